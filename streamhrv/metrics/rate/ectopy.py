"""How many beats a minute arise outside the sinus node."""

import math
from collections.abc import Mapping

import numpy as np

from streamhrv.metrics.machinery.batch import Batch, known_by
from streamhrv.metrics.machinery.calculator import Calculator, Setup
from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.machinery.sheet import VERDICT, Reading, Sheet
from streamhrv.model.messages import Floats
from streamhrv.model.records import LABELS, Table
from streamhrv.support.compiled import kernel, part

_WINDOW_S = 60.0
_FEWEST_S = 15
"""How much of the window must have been read."""
_RING = 512
"""More beats than a minute holds."""
_ROUNDING_S = 1e-6
_SUPRAVENTRICULAR, _VENTRICULAR, _ARTEFACT = LABELS.index("S"), LABELS.index("V"), LABELS.index("X")
BY_TIMING = "without an ECG, ectopic beats cannot be told in an irregular rhythm"
_MEMORY = np.dtype(
    [
        # Each beat's time, and the totals once it was in.
        ("times_s", "f8", _RING),
        ("ectopics", "i8", _RING),
        ("unread_s", "f8", _RING),
        ("start", "i8"),
        ("end", "i8"),
        ("origin_s", "f8"),
    ]
)


class _Ectopy(Calculator):
    def __init__(self, setup: Setup, names: tuple[str, ...]) -> None:
        super().__init__(setup, names)
        self._memory = np.zeros(1, _MEMORY)
        self._is_miscounted = False
        """Whether the totals hold beats of fibrillation that only their timing labelled."""

    def run(self, batch: Batch, out: Floats, sheet: Sheet) -> None:
        verdicts = np.empty(len(batch.rows_s), VERDICT)
        if _follow(batch.beats, batch.rows, self._memory, out, verdicts):
            sheet.explain(self.names, verdicts, _wording)
        for first, stop, rhythm in batch.block.rhythm.runs(batch.rows_s):
            if rhythm.no_rate:
                sheet.overrule(self.names, out, first, stop, rhythm.no_rate)
            elif rhythm.fibrillating_since_s is not None and batch.block.ecg is None:
                sheet.overrule(self.names, out, first, stop, BY_TIMING)
        if batch.fibrillating_since_s:
            beats = batch.beats[[since_s is not None for since_s in batch.fibrillating_since_s]]
            by_timing = (beats["label"] == _SUPRAVENTRICULAR) & np.isnan(beats["quality"])
            self._is_miscounted |= bool(by_timing.any())

    def whole(self) -> Mapping[str, Reading]:
        if self._is_miscounted:
            return {"ectopy_per_min": BY_TIMING}
        memory = self._memory[0]
        newest = memory["end"] % _RING
        read_s = float(memory["times_s"][newest] - memory["origin_s"] - memory["unread_s"][newest])
        if read_s < _FEWEST_S:
            return {"ectopy_per_min": _wording(1, int(read_s))}
        return {"ectopy_per_min": 60 * int(memory["ectopics"][newest]) / read_s}


def _wording(reason: int, read_s: int) -> str:
    return f"only {read_s} s of readable beats; needs {_FEWEST_S}"


@kernel
def _follow(beats: Table, rows: Table, memories: Table, out: Floats, verdicts: Table) -> bool:
    taken, withheld = 0, False
    for due in range(len(rows) + 1):
        while taken < known_by(rows, due, len(beats)):
            _add(beats, taken, memories)
            taken += 1
        if due < len(rows):
            count, read_s = _last_minute(memories)
            verdicts[due].reason = read_s < _FEWEST_S
            verdicts[due].number = int(read_s) if read_s < _FEWEST_S else 0
            withheld |= read_s < _FEWEST_S
            out[0, due] = math.nan if read_s < _FEWEST_S else count * (_WINDOW_S / read_s)
    return withheld


@part
def _add(beats: Table, at: int, memories: Table) -> None:
    beat, memory = beats[at], memories[0]
    if memory.end == 0:
        opening_s = beat.time_s - (beat.rr_ms / 1000 if beat.rr_ms > 0 else 0.0)
        memory.origin_s = memory.times_s[0] = opening_s
    last, new = memory.end % _RING, (memory.end + 1) % _RING
    elapsed_s = beat.time_s - memory.times_s[last]
    read_s = beat.rr_ms / 1000 if beat.rr_ms > 0 and beat.label != _ARTEFACT else 0.0
    unread_s = elapsed_s - read_s if elapsed_s - read_s > _ROUNDING_S else 0.0
    is_ectopic = beat.label == _SUPRAVENTRICULAR or beat.label == _VENTRICULAR
    memory.times_s[new] = beat.time_s
    memory.ectopics[new] = memory.ectopics[last] + is_ectopic
    memory.unread_s[new] = memory.unread_s[last] + unread_s
    memory.end += 1
    # `start` is the last beat before the window.
    while (
        memory.end - memory.start >= _RING
        or memory.times_s[(memory.start + 1) % _RING] <= beat.time_s - _WINDOW_S
    ):
        memory.start += 1


@part
def _last_minute(memories: Table) -> tuple[int, float]:
    """The ectopic beats in the minute up to the newest beat, and how much of it was read."""
    memory = memories[0]
    if memory.end == 0:
        return 0, 0.0
    before, first, newest = memory.start % _RING, (memory.start + 1) % _RING, memory.end % _RING
    length_s = memory.times_s[newest] - memory.times_s[before]
    outside_s = length_s - _WINDOW_S if length_s > _WINDOW_S else 0.0
    unread_s = memory.unread_s[newest] - memory.unread_s[before]
    at_front_s = memory.unread_s[first] - memory.unread_s[before]
    unread_s -= at_front_s if at_front_s < outside_s else outside_s
    count = memory.ectopics[newest] - memory.ectopics[before]
    return count, (_WINDOW_S if outside_s else length_s) - unread_s


INDICES = (
    Index(
        name="ectopy_per_min",
        unit="beats/min",
        label="Ectopic beats",
        family="rate",
        meaning="How many beats a minute are premature: supraventricular (S) or ventricular (V).",
        formula="60 · S and V beats in the last 60 s / the seconds of it that could be read",
        series=("rr",),
        window=f"{_WINDOW_S:g} s, from {_FEWEST_S} s",
        calculator=_Ectopy,
        min_beats=0,
        max_rejected=1,
        assumes_sinus=False,
        needs_labels=True,
        departure="Gaps and intervals that end in an artefact are not counted as time. Without "
        "an ECG, every early beat counts, so a stretch with fibrillation has no value.",
    ),
)
