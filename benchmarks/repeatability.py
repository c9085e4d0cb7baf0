"""How well each index of a person's history repeats: `python -m benchmarks.repeatability`.

Every value comes from one block of 120 usable beats at rest. The ICC is that of a one-way model,
and the least real change is 1.96 times the root of twice the variance within a person.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from public_data import data_folder
from streamhrv import Settings
from streamhrv.formats.recording import Recording
from streamhrv.metrics.catalogue import CATALOGUE
from streamhrv.metrics.whole import whole_values
from streamhrv.model.messages import Reading
from streamhrv.model.records import Table
from streamhrv.offline.saved_edits import edited_beats, finished
from streamhrv.offline.study.readings import BLOCK_BEATS, NONLINEAR
from streamhrv.sources.files import open_input
from streamhrv.summaries.stretches import values_only

NAMES = ("rr_rmssd_ms", *NONLINEAR)
SETTINGS = Settings.load()
Occasions = Iterator[tuple[str, Table]]


def _beats(recording: Recording, until_s: float = np.inf) -> Table:
    start = replace(recording, read=lambda: (i for i in recording.read() if i.time_s < until_s))
    beats, _ = finished(edited_beats(start, SETTINGS, ()))
    return beats[beats["time_s"] <= until_s]


def _blocks(beats: Table) -> list[Table]:
    used = np.flatnonzero(beats["used"])
    starts = range(0, len(used) - BLOCK_BEATS + 1, BLOCK_BEATS)
    return [beats[used[n] : used[n + BLOCK_BEATS - 1] + 1] for n in starts]


def _slowest(beats: Table) -> Table:
    """The block that is nearest to rest, of those with fewest beats left out."""
    blocks = _blocks(beats) or [beats[:0]]
    return max(blocks, key=lambda block: (-len(block), block["rr_ms"].sum()))


def _opened(pattern: str) -> Iterator[Recording]:
    return (each for path in sorted(data_folder().glob(pattern)) for each in open_input(str(path)))


def _rests() -> Occasions:
    for recording in _opened("sportdb/*_1.hea"):
        for rest in (phase for phase in recording.phases()[:1] if phase.label.startswith("Rest")):
            yield from ((recording.name, b) for b in _blocks(_beats(recording, rest.end_s))[:2])


def _sessions() -> Occasions:
    for again in _opened("sportdb/*_2.hea"):
        for recording in _opened(f"sportdb/{again.name[:-1]}?.hea"):
            yield again.name, _slowest(_beats(recording))


def _halves(pattern: str) -> Occasions:
    for recording in _opened(pattern):
        yield from ((recording.name, _slowest(h)) for h in np.array_split(_beats(recording), 2))


def _before_ramps() -> Occasions:
    """These rests are too short for two blocks, so they are halved."""
    for recording in _opened("actes/test_measure.csv"):
        loads = (
            item
            for item in recording.read()
            if isinstance(item, Reading) and item.values.get("power_w", 0) > 0
        )
        rest = _beats(recording, next(loads).time_s)
        yield from ((recording.name, half) for half in np.array_split(rest, 2))


def agreement(people: list[list[float]]) -> tuple[float, float]:
    """The ICC and the least real change."""
    counts, means = np.array([len(p) for p in people]), np.array([np.mean(p) for p in people])
    total, spare = counts.sum(), len(people) - 1
    within = sum(np.var(p) * len(p) for p in people) / (total - len(people))
    between = counts @ (means - counts @ means / total) ** 2 / spare
    usual_count = (total - counts @ counts / total) / spare
    icc = (between - within) / (between + (usual_count - 1) * within)
    return float(icc), float(1.96 * np.sqrt(2 * within))


def main() -> None:
    sets = {
        "sportdb, one rest": _rests(),
        "actes, one rest": _before_ramps(),
        "qtdb, halves": _halves("qtdb/*.hea"),
        "nsr2db, halves of a day": _halves("nsr2db/*.gz"),
        "sportdb, other sessions": _sessions(),
    }
    for title, occasions in sets.items():
        values: dict[str, dict[str, list[float]]] = {name: defaultdict(list) for name in NAMES}
        for person, block in occasions:
            for name, value in values_only(whole_values(block, SETTINGS, NAMES)).items():
                values[name][person].append(np.log(value) if name == NAMES[0] else value)
        print(title)
        for name, by_person in values.items():
            label = "ln RMSSD" if name == NAMES[0] else CATALOGUE[name].label
            people = [own for own in by_person.values() if len(own) > 1]
            if len(people) > 2:
                icc, change = agreement(people)
                print(f"  {label:26} ICC {icc:5.2f}  least change {change:.3f}  n {len(people)}")


if __name__ == "__main__":
    main()
