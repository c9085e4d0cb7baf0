"""The wave limits marked in the QT Database and the Lobachevsky University Database."""

import numpy as np
import wfdb

from public_data import data_folder
from public_data.records import CLASS_OF
from streamhrv.model.messages import Floats

LUDB_LEADS = {"i": 0, "ii": 1, "v2": 7, "v5": 10}
"""The column of each lead that has marks. Its name is that of their annotator."""


def annotated_waves(name: str, annotator: str, database: str = "qtdb") -> Floats:
    """A row of samples per annotated beat: R, Q onset, QRS end, T peak, T end; NaN if unmarked."""
    notes = wfdb.rdann(str(data_folder() / database / name), annotator)
    symbols, samples = ["", *notes.symbol, ""], [0, *notes.sample, 0]
    rows = []
    for k, symbol in enumerate(symbols):
        if symbol in CLASS_OF or symbol == "t":
            onset = samples[k - 1] if symbols[k - 1] == "(" else np.nan
            end = samples[k + 1] if symbols[k + 1] == ")" else np.nan
            if symbol != "t":
                rows.append([samples[k], onset, end, np.nan, np.nan])
            elif rows:
                rows[-1][3:] = samples[k], end
    return np.array(rows, float)
