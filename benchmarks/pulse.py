"""Beats, rates and alarms from a pulse wave: `python -m benchmarks.pulse`.

Constants were chosen on every second patient of bidmc, and on the wrists s2 and s5. The others
are held out only in part: each set showed one fault, which was then mended.
"""

import numpy as np

from benchmarks.companions import chunks_of, percent, run, samples_of, whole
from public_data import data_folder
from public_data.records import read_notes, read_record, record_names, resample
from streamhrv.model.messages import Floats
from streamhrv.model.records import ARTEFACT
from streamhrv.offline.matching import match_beats

FS = 125.0
SPLICE_S, SPLICED_S = 60, 30


def f1(peaks_s: Floats, pulses_s: Floats) -> float:
    """Within 150 ms, at the delay that suits the record: its monitor's is not known."""
    delays_s = np.arange(0, 1.3, 0.02)
    return 100 * max(match_beats(peaks_s + delay_s, pulses_s).f1 for delay_s in delays_s)


def fingers() -> None:
    import neurokit2 as nk

    scores = []
    for name in record_names("bidmc"):
        path = data_folder() / "bidmc" / f"{name}.hea"
        of_ecg = run(chunks_of(path), "icu", "hr_bpm", "pulse_arrival_ms")
        peaks_s = of_ecg.beats["time_s"][of_ecg.beats["label"] != ARTEFACT]
        wave = samples_of(chunks_of(path, "PLETH"), "ppg")
        ours = run([whole("ppg", wave, FS)], "icu", "hr_bpm")
        peer = nk.ppg_findpeaks(nk.ppg_clean(wave, sampling_rate=FS), sampling_rate=FS)
        slow = run([whole("ppg", -resample(wave, FS, 20), 20)], "icu", "hr_bpm")
        errors = abs(ours.rows.column("hr_bpm") - of_ecg.rows.column("hr_bpm"))
        scores.append(
            [
                f1(peaks_s, ours.beats["time_s"]),
                f1(peaks_s, peer["PPG_Peaks"] / FS),
                f1(peaks_s, slow.beats["time_s"]),
                100 * np.isfinite(errors).mean(),
                100 * (errors > 10).sum() / np.isfinite(errors).sum(),
                100 * np.isfinite(of_ecg.rows.column("pulse_arrival_ms")).mean(),
            ]
        )
    print("bidmc: F1, NeuroKit2's, at 20 Hz upside down; % of rates given, off by 10; of arrivals")
    for title, some in (("tuned", scores[::2]), ("held out", scores[1::2]), ("all", scores)):
        print(f"  {title:9}", *(f"{mean:7.2f}" for mean in np.mean(some, axis=0)))


def wrists() -> None:
    print("wrists: seconds with a rate, and those over 10 bpm off; with motion, then without")
    totals = {"tuned": np.zeros(5), "held out": np.zeros(5)}
    for name in record_names("wrist"):
        peaks_s, counts = read_notes("wrist", name).beats_s, []
        for without in ((), ("acc",)):
            chunks = chunks_of(data_folder() / "motion" / f"{name}.edf", "PPG", without=without)
            rows = run(chunks, "exercise", "hr_bpm").rows
            last, first = (np.searchsorted(peaks_s, rows.time_s - s) for s in (0, 6))
            known = last - first > 2
            spans_s = peaks_s[last[known] - 1] - peaks_s[first[known]]
            errors = abs(rows.column("hr_bpm")[known] - 60 * (last - first - 1)[known] / spans_s)
            counts += [np.isfinite(errors).sum(), (errors > 10).sum()]
        totals["tuned" if name[:2] in ("s2", "s5") else "held out"] += [known.sum(), *counts]
    for title, (seconds, *each) in (*totals.items(), ("all", sum(totals.values()))):
        shares = (f"{percent(n, seconds)} {percent(off, n)}" for n, off in (each[:2], each[2:]))
        print(f"  {title:9}", "   ".join(shares), f"of {seconds:.0f} s")


def alarms() -> None:
    """No public record here has an arrest with a pulse wave, so one is spliced into each ECG."""
    waves = []
    for name in record_names("cudb"):
        record = read_record("cudb", name)
        for start_s, end_s in record.notes.flutter_s[:1]:
            if end_s - start_s > SPLICED_S + 2:
                waves.append(record.at_rate(FS).ecg[int((start_s + 2) * FS) :, 0])
    first, count = int(SPLICE_S * FS), int(SPLICED_S * FS)
    dice, raised = np.random.default_rng(0), {}
    for number, name in enumerate(record_names("bidmc")):
        chunks = chunks_of(data_folder() / "bidmc" / f"{name}.hea")
        ecg, wave = samples_of(chunks, "ecg")[:first, 0], samples_of(chunks, "ppg_beside")
        dying = wave[: first + count].copy()
        fading = np.exp(-np.arange(count) / FS)  # The monitor's delay, and a last weak beat or two.
        dying[first:] = wave.mean() + (dying[first:] - wave.mean()) * fading
        dying[first:] += dice.normal(0, 0.01 * wave.std(), count)
        for kind, arrest in (
            ("ventricular_fibrillation", np.nan_to_num(waves[number % len(waves)][:count])),
            ("pause", np.median(ecg[-250:]) + dice.normal(0, 0.005, count)),
        ):
            for case, pulse in (("none", None), ("goes on", wave), ("dies", dying)):
                beside = [] if pulse is None else [whole("ppg_beside", pulse, FS)]
                events = run([*beside, whole("ecg", np.append(ecg, arrest), FS)], "icu", "hr_bpm")[
                    2
                ]
                grave = [e.raised_s for e in events if e.kind == kind and e.priority == "high"]
                raised.setdefault((kind, case), []).append(min(grave, default=np.nan) - SPLICE_S)
    print("bidmc with an arrest spliced into the ECG: grave alarms, and their mean delay")
    for (kind, case), delays_s in raised.items():
        given = [delay_s for delay_s in delays_s if delay_s == delay_s]
        mean = f"{np.mean(given):.1f} s" if given else ""
        print(f"  {kind:25} pulse: {case:8} {len(given):2} of {len(delays_s)}  {mean}")


if __name__ == "__main__":
    fingers()
    wrists()
    alarms()
