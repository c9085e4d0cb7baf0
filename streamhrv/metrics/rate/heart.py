"""The current heart rate."""

import math
from collections.abc import Mapping

import numpy as np

from streamhrv.metrics.machinery.batch import Batch, known_by
from streamhrv.metrics.machinery.calculator import Calculator, Setup
from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.machinery.sheet import VERDICT, Reading, Sheet
from streamhrv.metrics.pulse import FROM_PULSE
from streamhrv.model.blocks import EXCLUDED, Course
from streamhrv.model.messages import Floats
from streamhrv.model.records import FIT_FOR_NOTHING, LABELS, REASONS, Table
from streamhrv.support.compiled import kernel, part

_RATE_S = 6
_RATE_INTERVALS = 3
_OLDEST_S = 20
_DOUBLED = 1.75
_NOISY_QUALITY, _LONG_IN_NOISE = 0.6, 3
_RING = 64
_LEAST_TRUSTED = 0.25
"""The share of intervals that a whole value needs. The few that noise leaves are no sample."""
_UNKNOWN, _ARTEFACT = LABELS.index("Q"), LABELS.index("X")
_STALE, _FILLING = 1, 2
_NO_PULSE: Course[float | None] = Course(None)
_NO_MOTION: Course[float | str] = Course("")
_PULSE_RATE = f"pulse rate, {FROM_PULSE}"
_MOTION_UNKNOWN = f"{_PULSE_RATE}; without acceleration, movement can pass for a pulse"
_IN_MOTION = f"pulse rate, {FROM_PULSE}'s spectrum, since movement hides its beats"
_MEMORY = np.dtype(
    [
        ("times_s", "f8", _RING),
        ("rr_ms", "f8", _RING),
        ("start", "i8"),
        ("end", "i8"),  # also the count of all intervals
        ("untrusted", "i8"),
        ("total_ms", "f8"),
        ("bpm", "f8"),
        ("after_doubtful", "?"),
        ("after_noisy", "?"),
        ("long_in_a_row", "i8"),
    ],
    align=True,
)


class _Rate(Calculator):
    def __init__(self, setup: Setup, names: tuple[str, ...]) -> None:
        super().__init__(setup, names)
        self._memory = np.zeros(1, _MEMORY)
        self._memory["bpm"] = math.nan

    def restart(self) -> None:
        self._memory["start"] = self._memory["end"]

    def run(self, batch: Batch, out: Floats, sheet: Sheet) -> None:
        verdicts = np.empty(len(batch.rows_s), VERDICT)
        is_withheld = _follow(batch.beats, batch.rows, self._memory, out, verdicts)
        rows_s, pulse = batch.rows_s, batch.block.pulse
        for start, end, in_motion_bpm in (pulse or _NO_PULSE).runs(rows_s):
            if in_motion_bpm:
                out[0, start:end], verdicts["reason"][start:end] = in_motion_bpm, 0
            if pulse:
                sheet.note(self.names, start, end, _IN_MOTION if in_motion_bpm else _PULSE_RATE)
        motion = batch.block.measured.get("acc", {}).get("motion_g", _NO_MOTION)
        for start, end, motion_g in motion.runs(rows_s) if pulse else ():
            if isinstance(motion_g, str):
                sheet.note(self.names, start, end, _MOTION_UNKNOWN)
        if is_withheld:
            sheet.explain(self.names, verdicts, _wording)
        for first, stop, grade in batch.block.grade.runs(rows_s):
            if grade.level == FIT_FOR_NOTHING:
                for start, end, in_motion_bpm in (pulse or _NO_PULSE).runs(rows_s[first:stop]):
                    if not in_motion_bpm:
                        reason = REASONS[grade.reason]
                        sheet.overrule(self.names, out, first + start, first + end, reason)
        for first, stop, rhythm in batch.block.rhythm.runs(batch.rows_s):
            if rhythm.no_rate:
                sheet.overrule(self.names, out, first, stop, rhythm.no_rate)

    def whole(self) -> Mapping[str, Reading]:
        count, untrusted, total_ms = self._memory[["end", "untrusted", "total_ms"]].item(0)
        if 0 < count < _LEAST_TRUSTED * (count + untrusted):
            return {"hr_bpm": f"only {count} of {count + untrusted} intervals can be trusted"}
        return {"hr_bpm": 60000 * count / total_ms if total_ms else "no usable interval"}


def _wording(reason: int, number: int) -> str:
    if reason == _STALE:
        return f"no usable beat for {number} s"
    return f"filling: {number} of {_RATE_INTERVALS} beats"


@kernel
def _follow(beats: Table, rows: Table, memories: Table, out: Floats, verdicts: Table) -> bool:
    memory = memories[0]
    taken, withheld = 0, False
    for due in range(len(rows) + 1):
        while taken < known_by(rows, due, len(beats)):
            _add(beats, taken, memories)
            taken += 1
        if due < len(rows):
            verdict, held = verdicts[due], memory.end - memory.start
            age_s = rows[due].time_s - memory.times_s[(memory.end - 1) % _RING]
            if held and age_s > _RATE_S:
                verdict.reason, verdict.number, withheld = _STALE, np.rint(age_s), True
            elif held < _RATE_INTERVALS:
                verdict.reason, verdict.number, withheld = _FILLING, held, True
            else:
                verdict.reason, verdict.number, out[0, due] = 0, 0, memory.bpm
    return withheld


@part
def _add(beats: Table, at: int, memories: Table) -> None:
    beat, memory = beats[at], memories[0]
    # A false or unread beat spoils the interval on either side of it. Only columns of `beats.csv`
    # say which those are, so that stored beats give the same rate.
    is_doubtful = beat.label == _ARTEFACT or (beat.label == _UNKNOWN and beat.quality == 0)
    spoilt, memory.after_doubtful = memory.after_doubtful or is_doubtful, is_doubtful
    is_noisy, memory.after_noisy = memory.after_noisy, beat.quality < _NOISY_QUALITY
    is_noisy |= memory.after_noisy
    if not beat.rr_ms > 0 or (spoilt and not beat.used):
        memory.untrusted += beat.rr_ms > 0 and beat.change != EXCLUDED
        return
    # Beats that a strap misses, or that noise hides, leave a long interval. A slow rhythm goes on.
    is_strap = np.isnan(beat.quality) and np.isnan(beat.ecg.position)
    is_long = not beat.used and beat.rr_ms * memory.bpm > _DOUBLED * 60000
    memory.long_in_a_row = memory.long_in_a_row + 1 if is_long else 0
    if 0 < memory.long_in_a_row <= (1 if is_strap else _LONG_IN_NOISE * is_noisy):
        return
    memory.times_s[memory.end % _RING], memory.rr_ms[memory.end % _RING] = beat.time_s, beat.rr_ms
    memory.end += 1
    memory.total_ms += beat.rr_ms
    memory.start += memory.end - memory.start > _RING
    while beat.time_s - memory.times_s[memory.start % _RING] >= (
        _RATE_S if memory.end - memory.start > _RATE_INTERVALS else _OLDEST_S
    ):
        memory.start += 1
    held_ms = 0.0
    for held in range(memory.start, memory.end):
        held_ms += memory.rr_ms[held % _RING]
    memory.bpm = 60000 * (memory.end - memory.start) / held_ms


INDICES = (
    Index(
        name="hr_bpm",
        unit="bpm",
        label="Heart rate",
        family="rate",
        meaning="The current rate, whatever the rhythm.",
        formula=f"60000 / mean RR, over the last {_RATE_S} s or {_RATE_INTERVALS} intervals",
        series=("rr",),
        window=f"{_RATE_S} s",
        calculator=_Rate,
        min_beats=_RATE_INTERVALS,
        max_rejected=1,
        assumes_sinus=False,
        departure="Ectopic beats count. The intervals beside an artefact or an unreadable beat are "
        "left out. So is one of 1.75 times the usual length, as a missed beat gives: a lone one "
        "without an ECG, and up to three in a row beside noisy beats. Withheld while the signal is "
        "fit for nothing, and in ventricular fibrillation. A whole value needs a quarter of the "
        "intervals.",
    ),
)
