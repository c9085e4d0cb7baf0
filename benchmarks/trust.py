"""Nothing false about moving people, nothing missed in sick ones: `python -m benchmarks.trust`."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
from scipy.ndimage import median_filter

from benchmarks.detection import gross_f1, score
from benchmarks.events_scores import alarm_delays
from benchmarks.watching import Watched, each_record, profile, run_parts, watch_ecg
from benchmarks.waves import label_counts
from public_data.records import Record, icu_alarms, strip_classes
from streamhrv.model.messages import Event

BANDS_BPM = {"120-140": (120, 140), "140-160": (140, 160), "over 160": (160, 250)}
ANSWERS = {
    "Asystole": ("pause",),
    "Bradycardia": ("pause", "bradycardia"),
    "Tachycardia": ("ventricular_run", "tachycardia"),
    "Ventricular_Tachycardia": ("ventricular_run",),
    "Ventricular_Flutter_Fib": ("ventricular_run",),
}
"""The events that answer each alarm of alarms2015, as `ventricular_fibrillation` answers all."""


def show(name: str, value: float | str, target: str = "") -> None:
    print(f"{name:64}{value if isinstance(value, str) else f'{value:.2f}':>12}{target:>14}")


def healthy_counts(record: Record, found: Watched) -> Counter:
    labels, rr_ms = found.column("label"), found.column("rr_ms")
    counts = Counter(event.kind for event in found.events)
    counts.update(
        hours=record.duration_s / 3600,
        V=(labels == "V").sum(),
        beats=(labels != "X").sum(),
        rows=len(found.rows),
        rows_with_rate=sum(row.values["hr_bpm"] is not None for row in found.rows),
    )
    bpm = 60000 / median_filter(np.nan_to_num(rr_ms, nan=1000), 9)[labels == "N"]
    for name in ("qtp_ms", "qt_ms"):
        is_steady = near_neighbours(found.column(name)[labels == "N"])
        for band, (low, high) in BANDS_BPM.items():
            inside = (bpm >= low) & (bpm < high)
            counts[name, band] += (inside & is_steady).sum()
            counts["normal", band] = inside.sum()
    return counts


def near_neighbours(values_ms: np.ndarray) -> np.ndarray:
    """Which are given, and within 30 ms of the median of the 21 values around them."""
    is_near = np.isfinite(values_ms)
    given_ms = values_ms[is_near]
    is_near[is_near] = np.abs(given_ms - median_filter(given_ms, 21)) <= 30
    return is_near


def print_healthy(is_held_out: bool) -> None:
    by_device: dict[str, Counter] = {}
    matches = []
    for database in ("fieldwiz", "hexoskin", "wrist"):
        for record in each_record(database, is_held_out):
            found = watch_ecg(record.ecg[:, 0], record.fs, profile("exercise", 1))
            device = record.name.rstrip("0123456789") if database == "fieldwiz" else database
            by_device.setdefault(device, Counter()).update(healthy_counts(record, found))
            if database == "wrist":
                matches.append(score(record, found.column("time_s")))
    total = sum(by_device.values(), Counter())
    fibrillation = f"{total['ventricular_fibrillation']} in {total['hours']:.1f} h"
    show("Healthy and moving: fibrillation alarms", fibrillation, "0")
    grave = total["ventricular_run"] + total["pause"]
    show("  ventricular runs and pauses, an hour", grave / total["hours"], "0.2")
    show("  irregular rhythm, an hour", total["irregular_rhythm"] / total["hours"])
    for device, most, least in (
        ("strap", "0.5", "97"),
        ("shirt", "0.5", "85"),
        ("hexoskin", "2", ""),
    ):
        counts = by_device[device]
        show(f"  {device}: V among beats, %", 100 * counts["V"] / counts["beats"], most)
        share = counts["rows_with_rate"] / counts["rows"]
        show(f"  {device}: seconds with a heart rate, %", 100 * share, least)
    show("  wrist: R peak F1, %", gross_f1(matches), "99.0")
    counts = by_device["strap"] + by_device["gel"]
    for name, title, least in (("qtp_ms", "QTp", "90"), ("qt_ms", "QT", "85")):
        for band in BANDS_BPM:
            share = counts[name, band] / counts["normal", band]
            target = "" if (title, band) == ("QT", "over 160") else least
            show(
                f"  strap and gel, {band} bpm: beats with a steady {title}, %", 100 * share, target
            )


def answers_alarm(events: Iterable[Event], alarm: str) -> bool:
    """The ward's monitor alarmed at 120 s, for something that began in the seconds before."""
    kinds = ("ventricular_fibrillation", *ANSWERS[alarm])
    return any(it.kind in kinds and it.raised_s <= 121 and it.end_s >= 104 for it in events)


def challenge_score(outcomes: Counter) -> float:
    """`outcomes` counts pairs: whether the alarm was true, and whether we raised it."""
    right = outcomes[True, True] + outcomes[False, False]
    return 100 * right / (right + outcomes[False, True] + 5 * outcomes[True, False])


def icu_outcomes(records: Iterable[Record]) -> dict[str, Counter]:
    by_alarm = {alarm: Counter() for alarm in ANSWERS}
    for record in records:
        alarm, is_true = icu_alarms()[record.name]
        events = watch_ecg(record.ecg, record.fs, profile("icu")).events
        by_alarm[alarm][is_true, answers_alarm(events, alarm)] += 1
    return by_alarm


def print_icu(is_held_out: bool) -> None:
    by_alarm = icu_outcomes(each_record("alarms2015", is_held_out))
    show("alarms2015: score", challenge_score(sum(by_alarm.values(), Counter())), "78")
    for alarm, outcomes in by_alarm.items():
        for is_true, title in ((True, "true"), (False, "false")):
            count = outcomes[is_true, True] + outcomes[is_true, False]
            show(f"  {alarm}: {title} alarms raised", f"{outcomes[is_true, True]} of {count}")


def malignant_delays(record: Record) -> list[float]:
    """For each episode of 10 s or more. Ones that follow without a break are one."""
    episodes_s: list[list[float]] = []
    for start_s, end_s in record.notes.spans_s("VF", "VFIB", "VFL", "VT", "ASYS"):
        if episodes_s and episodes_s[-1][1] == start_s:
            episodes_s[-1][1] = end_s
        else:
            episodes_s.append([start_s, end_s])
    found = watch_ecg(record.ecg[:, 0], record.fs)
    events = found.of_kind("ventricular_fibrillation", "ventricular_run", "pause")
    return alarm_delays(events, [span for span in episodes_s if span[1] - span[0] >= 10])


def print_malignant(is_held_out: bool) -> None:
    delays_s = np.concatenate([*map(malignant_delays, each_record("vfdb", is_held_out))])
    found = f"{(delays_s <= 10).sum()} of {len(delays_s)}"
    show("vfdb: episodes of 10 s or more alarmed within 10 s", found, "89%")


def flagged_strips(records: Iterable[Record]) -> dict[str, float]:
    """By class: the share in per cent that raises `irregular_rhythm`."""
    flagged: dict[str, list[bool]] = {}
    for record in records:
        events = watch_ecg(record.ecg[:, 0], record.fs).of_kind("irregular_rhythm")
        flagged.setdefault(strip_classes()[record.name], []).append(bool(events))
    return {kind: 100 * float(np.mean(strips)) for kind, strips in flagged.items()}


def print_strips(is_held_out: bool) -> None:
    shares = flagged_strips(each_record("handheld2017", is_held_out))
    for kind, target in {"A": "85", "N": "2", "O": "12", "~": ""}.items():
        show(f"handheld2017: irregular_rhythm in {kind} strips, %", shares[kind], target)


def print_early(is_held_out: bool) -> None:
    total = sum(map(label_counts, each_record("svdb", is_held_out)), Counter())
    show("svdb: S beats, sensitivity, %", 100 * total["right S"] / total["true S"], "78")
    show("svdb: S beats, precision, %", 100 * total["right S"] / total["called S"], "78")


def print_ectopy(_: bool) -> None:
    for record in each_record("polar_ectopy", is_held_out=False):
        labels = watch_ecg(record.ecg[:, 0], record.fs).column("label")
        show("polar_ectopy: V beats", f"{(labels == 'V').sum()} of {len(labels)}")


if __name__ == "__main__":
    parts = print_healthy, print_icu, print_malignant, print_strips, print_early, print_ectopy
    show("", "streamhrv", "target")
    run_parts({part.__name__.removeprefix("print_"): part for part in parts}, __doc__)
