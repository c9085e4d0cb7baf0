"""Right about athletes, and still right about patients: `python -m benchmarks.athletes`."""

from collections import Counter

import numpy as np
import pandas as pd

import streamhrv
from benchmarks import collapse, events, respiration, trust
from benchmarks.trust import show
from benchmarks.watching import (
    Watched,
    each_record,
    gathered,
    profile,
    run_parts,
    watch_ecg,
    watch_intervals,
)
from public_data.breathing import worn_rates_bpm
from public_data.intervals import with_watch_faults
from public_data.records import Record, read_record, st_peaks
from public_data.waves import annotated_waves
from streamhrv.model.messages import Floats

COUNTS_PER_MV = 1000
"""As the Sport Database says of its strap."""
_INDICES = ("qt_avg_ms", "st_change_uv", "resp_rate_bpm")
_FAST_BPM = 150


def session_counts(record: Record) -> Counter:
    found = watch_ecg(
        record.ecg[:, 0] / COUNTS_PER_MV, record.fs, profile("exercise", 1, *_INDICES)
    )
    rate_bpm = found.index("hr_bpm")
    counts = Counter(event.kind for event in found.events)
    counts.update(seconds=len(rate_bpm), with_rate=np.isfinite(rate_bpm).sum())
    counts.update(_single_beats(found))
    counts.update(_averaged_qt(found.index("qt_avg_ms"), rate_bpm))
    ours = found.index("resp_rate_bpm")
    apart = np.abs(ours - worn_rates_bpm("sportdb", record.name, 1 + np.arange(len(ours))))
    counts.update(breathing=np.isfinite(ours).sum(), breathing_compared=np.isfinite(apart).sum())
    counts.update(breathing_apart=(apart > 10).sum())
    rr_ms = found.column("rr_ms")[np.isin(found.column("label"), ["N", "S"])]
    rr_ms = with_watch_faults(np.random.default_rng(0), rr_ms[rr_ms < 2000], 0.03)
    from_watch = watch_intervals(rr_ms, profile("exercise")).of_kind("irregular_rhythm")
    return counts + Counter(irregular_from_watch=len(from_watch))


def _single_beats(found: Watched) -> dict[str, int]:
    qtp_ms = pd.Series(found.column("qtp_ms")[found.column("label") == "N"])
    given_ms = qtp_ms.dropna()
    apart_ms = given_ms - given_ms.rolling(61, center=True, min_periods=1).median()
    return {"normal": len(qtp_ms), "qtp": len(given_ms), "qtp_apart": (apart_ms.abs() > 30).sum()}


def _averaged_qt(qt_ms: Floats, rate_bpm: Floats) -> dict[str, int]:
    root_s = np.sqrt(pd.Series(60 / rate_bpm).rolling(60, min_periods=1).mean().to_numpy())
    given, counts = np.isfinite(qt_ms + rate_bpm), {}
    for band, inside in (("slow", rate_bpm < _FAST_BPM), ("fast", rate_bpm >= _FAST_BPM)):
        counts |= {band: inside.sum(), f"qt_{band}": (given & inside).sum()}
    if given.sum() > 2:
        line_ms = np.polyval(np.polyfit(root_s[given], qt_ms[given], 1), root_s[given])
        counts["qt_apart"] = (np.abs(qt_ms[given] - line_ms) > 30).sum()
    return counts


def print_sessions(is_held_out: bool) -> None:
    total = sum(map(session_counts, each_record("sportdb", is_held_out)), Counter())
    total["pauses and runs"] = total["pause"] + total["ventricular_run"]
    total["qt"], hours = total["qt_slow"] + total["qt_fast"], total["seconds"] / 3600
    for title, kind, target in (
        ("fibrillation", "ventricular_fibrillation", "0"),
        ("irregular rhythm", "irregular_rhythm", "4"),
        ("pauses and runs", "pauses and runs", "6"),
        ("irregular, from a watch", "irregular_from_watch", ""),
        ("ST change", "st_change", ""),
    ):
        count = f"{90 * total[kind] / hours:.1f} ({total[kind]})"
        show(f"Athletes, each 90 h (in {hours:.0f} h): {title}", count, target)
    for title, part, whole, target in (
        ("seconds with a heart rate", "with_rate", "seconds", "74"),
        ("normal beats with a QTp", "qtp", "normal", "40"),
        ("  over 30 ms from their neighbours", "qtp_apart", "qtp", "2"),
        ("seconds below 150 bpm with qt_avg_ms", "qt_slow", "slow", "70"),
        ("seconds above 150 bpm with qt_avg_ms", "qt_fast", "fast", "40"),
        ("  over 30 ms from the session's line", "qt_apart", "qt", "5"),
        ("seconds with a breathing rate", "breathing", "seconds", "25"),
        ("  over 10 a minute from the strap's", "breathing_apart", "breathing_compared", "12"),
    ):
        show(f"  {title}, %", 100 * total[part] / total[whole], target)


def moving_alternans(record: Record) -> tuple[float, float, int]:
    """The whole record's value, the largest of any row, and the number of events."""
    ecg_mv = record.ecg[:, 0] / (COUNTS_PER_MV if record.database == "sportdb" else 1)
    engine = streamhrv.Engine(
        record.fs, profile("exercise", 1, "twa_uv", "twa_burst_uv"), keep_whole=True
    )
    found = gathered([*engine.push(ecg_mv), *engine.finish()])
    largest_uv = np.nanmax([*found.index("twa_uv"), *found.index("twa_burst_uv"), 0])
    return engine.whole().get("twa_uv", 0.0), largest_uv, len(found.of_kind("alternans"))


def print_alternans(is_held_out: bool) -> None:
    whole_uv, row_uv, raised = np.transpose(
        [
            moving_alternans(record)
            for database in ("sportdb", "wrist")
            for record in each_record(database, is_held_out)
        ]
    )
    show("Athletes and cyclists: alternans of a whole record, µV", whole_uv.max(), "20")
    show("  of any row, µV", row_uv.max(), "30")
    show("  events", f"{raised.sum():.0f}", "1")


def averaged_qt_error_ms(record: Record) -> float:
    """Our median over the cardiologist's first stretch of marked beats, less theirs."""
    waves = annotated_waves(record.name, "q1c") / record.fs
    waves = waves[np.isfinite(waves[:, 4] - waves[:, 1]) & (waves[:, 0] < waves[0, 0] + 60)]
    if not len(waves):
        return np.inf
    ecg = record.ecg[: int((waves[-1, 0] + 10) * record.fs), 0]
    ours_ms = watch_ecg(ecg, record.fs, profile("rest", 1, "qt_avg_ms")).index("qt_avg_ms")
    ours_ms = pd.Series(ours_ms[int(waves[0, 0]) + 10 :])
    return ours_ms.median() - 1000 * np.median(waves[:, 4] - waves[:, 1])


def print_qt(is_held_out: bool) -> None:
    errors_ms = np.abs([*map(averaged_qt_error_ms, each_record("qtdb", is_held_out))])
    given = np.isfinite(errors_ms)
    show("qtdb: median error of qt_avg_ms, ms", np.median(errors_ms[given]), "12")
    show("  marked records with a value", f"{given.sum()} of {(~np.isinf(errors_ms)).sum()}")


def st_at_peaks(record: Record) -> list[tuple[float, float]]:
    """Ours and the cardiologists', at the peak of each episode."""
    found = watch_ecg(record.ecg, record.fs, profile("holter", 1, "st_change_uv"))
    change_uv = found.index("st_change_uv")
    return [(change_uv[int(time_s)], size_uv) for time_s, _, size_uv in st_peaks(record.name)]


def depression_found(record: Record) -> tuple[float, int]:
    """200 µV from the QRS's end into the T wave, for five minutes: the change, and the events.

    The change is against the same record without it, whose own ST level moves too.
    """
    plain, beats_s = record.ecg[: int(800 * record.fs), 0], record.notes.beats_s
    dip_mv = np.interp(
        np.arange(0, 0.36, 1 / record.fs), [0.03, 0.06, 0.22, 0.36], [0, 0.2, 0.2, 0]
    )
    depressed = plain.copy()
    for start in (record.fs * beats_s[(beats_s > 300) & (beats_s < 600)]).astype(int):
        depressed[start : start + len(dip_mv)] -= dip_mv
    settings = profile("bedside", 1, "st_change_uv")
    found, usual = (watch_ecg(ecg, record.fs, settings) for ecg in (depressed, plain))
    change_uv = found.index("st_change_uv") - usual.index("st_change_uv")
    return np.nanmedian(change_uv[340:600]), len(found.of_kind("st_change"))


def print_st(is_held_out: bool) -> None:
    for record in each_record("edb", is_held_out):
        for ours_uv, theirs_uv in st_at_peaks(record):
            show(f"edb {record.name}: ST change at a peak of {theirs_uv:.0f} µV", ours_uv, "30%")
    names = "101", "112", "115", "116", "122", "205", "220", "230"
    changes_uv, raised = np.transpose([depression_found(read_record("mitdb", it)) for it in names])
    show("mitdb, 200 µV put into 8 records: largest error, µV", max(abs(changes_uv + 200)), "35")
    show("  records with exactly one event", f"{(raised == 1).sum()} of {len(raised)}")


def print_collapse(is_held_out: bool) -> None:
    alarmed = np.concatenate([*map(collapse.cold_starts, each_record("cudb", is_held_out))])
    found = f"{alarmed.sum():.0f} of {len(alarmed)}"
    show("cudb, begun inside fibrillation: alarmed within 15 s", found, "65%")
    counts = collapse.under_artefact(is_held_out)
    for kind in ("fibrillation", "asystole"):
        outcomes = "; ".join(str(counts[kind, it]) for it in ("lethal", "technical", "silent"))
        show(f"  {kind} under artefact: lethal; technical; no alarm", outcomes)


PARTS = {
    "sessions": print_sessions,
    "qt": print_qt,
    "alternans": print_alternans,
    "breathing": respiration.print_from_ecg,
    "st": print_st,
    "early": trust.print_early,
    "cudb": events.print_ventricular,
    "vfdb": trust.print_malignant,
    "collapse": print_collapse,
    "atrial": events.print_atrial,
    "strips": trust.print_strips,
}

if __name__ == "__main__":
    show("", "streamhrv", "target")
    run_parts(PARTS, __doc__)
