"""Reference breathing rates: from marked breaths, or as a worn device gave them."""

import numpy as np
import wfdb

from public_data import data_folder
from streamhrv.model.messages import Floats

_WORN = {"sportdb": "sportdb/{}.strap.csv.gz", "hexoskin": "motion/{}.shirt.csv.gz"}
_MOST_BPM = 80
"""A device gives more than this when it has no rate."""


def annotated_breaths_s(name: str) -> Floats:
    """Of a bidmc record."""
    marks = wfdb.rdann(str(data_folder() / "bidmc" / name), "breath")
    return marks.sample / marks.fs


def rates_over(breaths_s: Floats, ends_s: Floats, window_s: float) -> Floats:
    """Breaths a minute in the window before each time; NaN with fewer than two."""
    windows = (breaths_s[(breaths_s > end_s - window_s) & (breaths_s <= end_s)] for end_s in ends_s)
    return np.array([60 / np.diff(it).mean() if len(it) > 1 else np.nan for it in windows])


def worn_rates_bpm(database: str, name: str, times_s: Floats) -> Floats:
    """The strap's or the shirt's own rate, which is a second opinion and no truth."""
    table = np.genfromtxt(data_folder() / _WORN[database].format(name), delimiter=",", names=True)
    rates_bpm = np.where(table["breaths_bpm"] <= _MOST_BPM, table["breaths_bpm"], np.nan)
    return np.interp(times_s, table["time_s"], rates_bpm, np.nan, np.nan)
