"""Cadence, what it changes elsewhere, and what it costs: `python -m benchmarks.motion`.

The cadence's constants were chosen on every second shirt. The rule for steps that pass for beats
was drawn up on all the recordings that show it.
"""

import time
from collections import Counter
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.companions import chunks_of, percent, run
from public_data import data_folder
from streamhrv import Engine, Settings
from streamhrv.model.messages import Chunk, Floats, Input
from streamhrv.simulator import open_scenario

AROUND_S = 5
_TRULY_NEAR = ("h012", "s2_walk")
_FALSE = ("pause", "ventricular_fibrillation", "ventricular_run", "irregular_rhythm", "alternans")


def shirts() -> list[Path]:
    return sorted((data_folder() / "motion").glob("h*.edf"))


def shirt_says(path: Path, times_s: Floats) -> Floats:
    """Its steps and breaths a minute."""
    table = np.genfromtxt(path.with_suffix(".shirt.csv.gz"), delimiter=",", skip_header=1)
    return table[np.searchsorted(table[:, 0], times_s).clip(max=len(table) - 1), 1:].T


def cadence() -> None:
    counts = []
    for path in shirts():
        rows = run(chunks_of(path), "exercise", "cadence_per_min").rows
        ours, theirs = rows.column("cadence_per_min"), shirt_says(path, rows.time_s)[0]
        around = sliding_window_view(np.pad(theirs, AROUND_S, "edge"), 2 * AROUND_S + 1)
        steady, still = (np.ptp(around, axis=1) <= 6) & (theirs > 0), around.max(axis=1) == 0
        near, given, zero = abs(ours - theirs) <= 4, np.isfinite(ours), theirs == 0
        masks = near & steady, steady, given & still, still, given & zero, zero
        counts.append([mask.sum() for mask in masks])
    print("cadence: within 4 in steady seconds; given while still; while the shirt says 0")
    for title, some in (("tuned", counts[::2]), ("held out", counts[1::2]), ("all", counts)):
        print(f"  {title:9}", *(percent(*pair) for pair in np.sum(some, axis=0).reshape(3, 2)))


def effects() -> None:
    """All are healthy, so every alarm and all alternans is false."""
    print("what motion changes")
    for title, without in (("without", ("acc",)), ("with", ())):
        alarms, counts = Counter(), Counter()
        for path in sorted((data_folder() / "motion").glob("*.edf")):
            for belt in ("belt", "ECG") if path in shirts() else ("ECG",):
                chunks = chunks_of(path, without=(*without, "ppg_beside", "resp" * (belt == "ECG")))
                _, rows, events = run(chunks, "exercise", "hr_bpm", "twa_uv", "resp_rate_bpm")
                if path in shirts():
                    errors = abs(rows.column("resp_rate_bpm") - shirt_says(path, rows.time_s)[1])
                    counts[belt] += np.isfinite(errors).sum()
                    counts[belt, "off"] += (errors > 5).sum()
            alarms.update(event.kind for event in events if event.kind in _FALSE)
            counts["hr"] += np.isfinite(rows.column("hr_bpm")).sum()
            counts[path.stem, "hr"] += np.isfinite(rows.column("hr_bpm")).sum()
            if path in shirts():
                ratio = rows.column("hr_bpm") / np.maximum(shirt_says(path, rows.time_s)[0], 1)
                counts[path.stem] += (abs(ratio - 1) < 0.03).sum()
            counts["twa"] += np.isfinite(rows.column("twa_uv")).sum()
            counts["twa", "off"] += (rows.column("twa_uv") > 0).sum()
        print(f"  {title} it: alarms {dict(alarms)}; a heart rate for {counts['hr']} s")
        at_steps = {path.stem: int(counts[path.stem]) for path in shirts()}
        print(f"    seconds in which it is the shirt's step rate: {at_steps}")
        near = {name: int(counts[name, "hr"]) for name in _TRULY_NEAR}
        print(f"    seconds with a rate where a true heart beats near the step rate: {near}")
        print(f"    alternans is given for {counts['twa']} s, above 0 for {counts['twa', 'off']} s")
        for belt in ("belt", "ECG"):
            off = percent(counts[belt, "off"], counts[belt])
            print(f"    breathing from the {belt}: {counts[belt]} s, {off} over 5 from the shirt's")


def packets(items: list[Input], length_s: float) -> list[Input]:
    pieces = []
    for item in items:
        while isinstance(item, Chunk) and item.end_s - item.time_s > 1.5 * length_s:
            head, item = item.split(item.time_s + length_s - 1e-6)
            pieces.append(head)
        pieces.append(item)
    return sorted(pieces, key=lambda item: getattr(item, "end_s", item.time_s))


def cost() -> None:
    print("CPU time of the demo's athlete with all signals, against the ECG alone")
    everything = [i for i in open_scenario("exercise").read() if getattr(i, "signal", "") != "resp"]
    alone = [item for item in everything if getattr(item, "signal", "") == "ecg"]
    for title, cut in (("file", list), ("packets of 0.2 s", lambda items: packets(items, 0.2))):
        inputs, least_s = (cut(alone), cut(everything)), [np.inf, np.inf]
        for turn in range(8):
            engine, start_s = Engine(settings=Settings.load("exercise")), time.process_time()
            feed = engine.feed_tables if title == "file" else engine.feed
            for item in inputs[turn % 2]:
                feed(item)
            least_s[turn % 2] = min(least_s[turn % 2], time.process_time() - start_s)
        ratio = least_s[1] / least_s[0]
        print(f"  {title}: {least_s[1]:.2f} s against {least_s[0]:.2f} s, {ratio:.2f} times")


if __name__ == "__main__":
    cadence()
    effects()
    cost()
