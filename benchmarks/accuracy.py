"""Accuracy of beats, waves and labels beside the peers: `python -m benchmarks.accuracy`.

The peers see each whole record at once, and take some minutes; `--no-peers` leaves them out.
"""

import argparse
from collections.abc import Callable, Iterable
from functools import cache

import numpy as np
from scipy.signal import butter, sosfiltfilt

from benchmarks import athletes, waves
from benchmarks.detection import detect, gross_f1, score
from benchmarks.watching import add_held_out_flag, each_record
from public_data.noise import recorded_noise
from public_data.records import Notes, Record, read_records
from streamhrv.model.messages import Floats
from streamhrv.simulator import Scenario, Stage, simulate

Finder = Callable[[Floats, float], Floats]
"""From one lead and its rate to beat times in seconds."""

STRAP_FS = 130
TARGETS = {
    "mitdb, gross F1, %": "99.6",
    "nstdb 118, six levels, gross F1, %": "94",
    "ramp to 200 bpm with noise at 6 dB, F1, %": "99.5",
    "ramp to 200 bpm, R jitter, ms": "2",
    "mitdb peaks announced within 250 ms, %": "95",
} | waves.TARGETS


def ours(ecg: Floats, fs: float) -> Floats:
    return detect(ecg, fs).times_s


def xqrs(ecg: Floats, fs: float) -> Floats:
    from wfdb.processing import xqrs_detect

    return xqrs_detect(ecg, fs, verbose=False) / fs


def neurokit(method: str) -> Finder:
    def find(ecg: Floats, fs: float) -> Floats:
        import neurokit2 as nk

        clean = nk.ecg_clean(ecg, sampling_rate=round(fs), method=method)
        return nk.ecg_findpeaks(clean, sampling_rate=round(fs), method=method)["ECG_R_Peaks"] / fs

    return find


def sleepecg(ecg: Floats, fs: float) -> Floats:
    from sleepecg import detect_heartbeats

    return detect_heartbeats(ecg, fs) / fs


PEERS = {
    "wfdb xqrs": xqrs,
    "NeuroKit2": neurokit("neurokit"),
    "NeuroKit2 vg": neurokit("vg"),
    "sleepecg": sleepecg,
}


def mitdb() -> list[Record]:
    return read_records("mitdb")


def nstdb() -> list[Record]:
    return [record for record in read_records("nstdb") if "118" in record.name]


@cache
def ramp() -> Record:
    """Ten minutes on a chest strap: rest, a ramp from 70 to 200 bpm, and two minutes there."""
    stages = (
        Stage(duration_s=60, heart_rate_bpm=70),
        Stage(duration_s=420, heart_rate_bpm=200, ramp=True),
        Stage(duration_s=120, heart_rate_bpm=200),
    )
    run = simulate(Scenario(fs=STRAP_FS, heart_rate_bpm=70, max_heart_rate_bpm=205, stages=stages))
    return Record("simulated", "ramp", run.fs, run.ecg_mv, Notes(run.truth.time_s))


def noisy_ramp(snr_db: float = 6) -> Record:
    """Equal parts of `em` and `ma`. As in nstdb, the signal's power is its QRS size squared / 8."""
    clean = ramp()
    ecg, reach = clean.ecg[:, 0], STRAP_FS // 20
    beats = np.round(clean.notes.beats_s[1:-1] * STRAP_FS).astype(int)
    size = np.median([np.ptp(ecg[beat - reach : beat + reach + 1]) for beat in beats])
    # Drift would count towards the noise's power, and troubles no detector.
    without_drift = butter(2, 0.5, "high", fs=STRAP_FS, output="sos")
    noise = np.zeros(len(ecg))
    for kind in ("em", "ma"):
        part = recorded_noise(kind, STRAP_FS, for_training=False)[: len(ecg)]
        noise += part / sosfiltfilt(without_drift, part).std()
    noise *= size / np.sqrt(8) / 10 ** (snr_db / 20) / sosfiltfilt(without_drift, noise).std()
    return clean._replace(ecg=(ecg + noise)[:, None])


def f1(records: Iterable[Record], find: Finder = ours, leads: int | slice = 0) -> float:
    return gross_f1(score(each, find(each.ecg[:, leads], each.fs)) for each in records)


def jitter_ms(record: Record, find: Finder = ours) -> float:
    """The standard deviation of the error in R time."""
    found_s = find(record.ecg[:, 0], record.fs)
    match = score(record, found_s)
    return float(1000 * np.std(found_s[match.found] - record.notes.beats_s[match.reference]))


def prompt_share(records: list[Record]) -> float:
    delays_s = np.concatenate([detect(each.ecg[:, 0], each.fs).delays_s for each in records])
    return float(100 * np.mean(delays_s <= 0.25))


def sped_up(record: Record, factor: float) -> Record:
    notes = Notes(record.notes.beats_s / factor, flutter_s=record.notes.flutter_s / factor)
    return record._replace(fs=record.fs * factor, notes=notes)


def beat_figures(find: Finder, arrhythmia: list[Record], stress: list[Record]) -> dict:
    return {
        "mitdb, gross F1, %": f1(arrhythmia, find),
        "nstdb 118, six levels, gross F1, %": f1(stress, find),
        "ramp to 200 bpm with noise at 6 dB, F1, %": f1([noisy_ramp()], find),
        "ramp to 200 bpm, R jitter, ms": jitter_ms(ramp(), find),
    }


def further_figures(arrhythmia: list[Record], stress: list[Record]) -> dict:
    return {
        "mitdb peaks announced within 250 ms, %": prompt_share(arrhythmia),
        "nstdb peaks announced within 250 ms, %": prompt_share(stress),
        "mitdb at 125 Hz, gross F1, %": f1([each.at_rate(125) for each in arrhythmia]),
        "mitdb sped up 1.5 times, gross F1, %": f1([sped_up(each, 1.5) for each in arrhythmia]),
        "mitdb lead 1, gross F1, %": f1(arrhythmia, leads=1),
        "mitdb both leads, gross F1, %": f1(arrhythmia, leads=slice(None)),
        "nstdb both leads, gross F1, %": f1(stress, leads=slice(None)),
        "ramp to 200 bpm with noise at 0 dB, F1, %": f1([noisy_ramp(0)]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-peers", action="store_true")
    add_held_out_flag(parser)
    options, records, peers = parser.parse_args(), (mitdb(), nstdb()), {}
    figures = waves.figures(options.held_out)
    if options.held_out:
        figures["mitdb, gross F1, %"] = f1(each_record("mitdb", is_held_out=True))
    else:
        figures |= beat_figures(ours, *records) | further_figures(*records)
    if not (options.no_peers or options.held_out):
        peers = {name: beat_figures(find, *records) for name, find in PEERS.items()}
        peers |= waves.peer_figures()

    print(f"{'':50}{'streamhrv':>10}{'target':>8}  {'peers' if peers else ''}")
    for name in sorted(figures, key=lambda name: name not in TARGETS):
        theirs = (f"{peer} {found[name]:.2f}" for peer, found in peers.items() if name in found)
        print(f"{name:50}{figures[name]:10.2f}{TARGETS.get(name, ''):>8}  {', '.join(theirs)}")
    print()
    for part in athletes.PARTS.values():
        part(options.held_out)


if __name__ == "__main__":
    main()
