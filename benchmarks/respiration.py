"""The streaming breathing rate, from the belt and from the ECG alone, against NeuroKit2's."""

import dataclasses
import warnings
from pathlib import Path

import numpy as np

import streamhrv
from benchmarks.trust import show
from benchmarks.watching import each_record, profile, watch_ecg
from public_data import data_folder
from public_data.breathing import annotated_breaths_s, rates_over
from public_data.records import Record
from streamhrv.formats import open_file
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.model.messages import Chunk, Floats

RECORDS = {
    "03700181.hea": ReadOptions(),
    "mixedsignals.hea": ReadOptions(),
    "bidmc_01_Signals.csv": ReadOptions(channels=("II",)),
    "bio_resting_5min_100hz.csv": ReadOptions(fs=100),
}
SETTLED_S = 45


@dataclasses.dataclass
class Agreement:
    """Over the seconds after `SETTLED_S`, in breaths a minute."""

    reference: float
    mean: float
    mean_error: float
    """The mean absolute difference, second by second."""
    within_2: float
    given: float


def is_belt(item: object) -> bool:
    return isinstance(item, Chunk) and item.signal == "resp"


def whole_belt(recording: Recording) -> tuple[Floats, float]:
    chunks = [item for item in recording.read() if is_belt(item)]
    belt = np.concatenate([chunk.values for chunk in chunks])
    valid = np.flatnonzero(np.isfinite(belt))
    return np.interp(np.arange(len(belt)), valid, belt[valid]), chunks[0].fs


def spectral_peak_bpm(belt: Floats, fs: float) -> float:
    """A second reference, which counts no breaths: the peak of the whole belt's spectrum."""
    from scipy.signal import welch

    hz, power = welch(belt, fs, nperseg=round(60 * fs), nfft=round(600 * fs), average="median")
    return 60 * hz[np.argmax(power * (hz > 4 / 60))]


def reference_breaths_s(belt: Floats, fs: float) -> Floats:
    """NeuroKit2's default offline method."""
    import neurokit2

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        peaks = neurokit2.rsp_findpeaks(neurokit2.rsp_clean(belt, fs), fs)["RSP_Peaks"]
    return np.asarray(peaks) / fs


def compare(recording: Recording, breaths_s: Floats) -> Agreement:
    settings = streamhrv.Settings.load(overrides={"publish.indices": ["resp_rate_bpm"]})
    rows = [row for row in streamhrv.analyze(recording, settings).indices if row.time_s > SETTLED_S]
    ours = np.array([row.values["resp_rate_bpm"] for row in rows], dtype=float)
    theirs = rates_over(
        breaths_s, np.array([row.time_s for row in rows]), settings.respiration.window_s
    )
    both = np.isfinite(ours + theirs)
    if not both.any():
        return Agreement(np.nanmean(theirs), np.nan, np.nan, np.nan, 0.0)
    errors = np.abs(ours - theirs)[both]
    given = np.isfinite(ours).mean()
    return Agreement(
        theirs[both].mean(), ours[both].mean(), errors.mean(), (errors <= 2).mean(), given
    )


def measure(folder: Path, name: str) -> tuple[float, dict[str, Agreement]]:
    (recording,) = open_file(str(folder / "respiration" / name), RECORDS[name])
    belt, fs = whole_belt(recording)
    breaths_s = reference_breaths_s(belt, fs)
    without_belt = dataclasses.replace(
        recording, read=lambda: (item for item in recording.read() if not is_belt(item))
    )
    found = {"belt": compare(recording, breaths_s), "ECG": compare(without_belt, breaths_s)}
    return spectral_peak_bpm(belt, fs), found


def bidmc_errors(record: Record) -> Floats:
    """Each second's rate from the ECG less the annotator's over the same span; NaN if withheld."""
    settings = profile("bedside", 1, "resp_rate_bpm")
    ours = watch_ecg(record.ecg[:, 0], record.fs, settings).index("resp_rate_bpm")
    theirs = rates_over(
        annotated_breaths_s(record.name), 1 + np.arange(len(ours)), settings.respiration.window_s
    )
    return (ours - theirs)[SETTLED_S:][np.isfinite(theirs[SETTLED_S:])]


def print_from_ecg(is_held_out: bool) -> None:
    errors = np.abs(np.concatenate([*map(bidmc_errors, each_record("bidmc", is_held_out))]))
    show("bidmc, from the ECG: seconds with a breathing rate, %", 100 * np.mean(errors >= 0), "70")
    show("  mean error, a minute", np.nanmean(errors), "1")


def main() -> None:
    print("| Record | From | Spectrum | NeuroKit2 | Ours | Mean error | Within 2 | Given |")
    print("|---|---|---|---|---|---|---|---|")
    for name in RECORDS:
        peak_bpm, sources = measure(data_folder(), name)
        for source, found in sources.items():
            print(
                f"| {Path(name).stem} | {source} | {peak_bpm:.1f} | {found.reference:.1f} "
                f"| {found.mean:.1f} | {found.mean_error:.2f} "
                f"| {found.within_2:.0%} | {found.given:.0%} |"
            )


if __name__ == "__main__":
    main()
