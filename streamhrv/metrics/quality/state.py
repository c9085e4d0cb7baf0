"""What the signal is fit for, and the state of the windows."""

from collections.abc import Mapping

import numpy as np

from streamhrv.metrics.machinery.batch import Batch, known_by
from streamhrv.metrics.machinery.calculator import Calculator, Setup
from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.machinery.sheet import Reading, Sheet
from streamhrv.metrics.pulse import FROM_PULSE
from streamhrv.metrics.series.inputs import Flags
from streamhrv.model.blocks import EXCLUDED
from streamhrv.model.messages import Floats
from streamhrv.model.records import FIT_FOR_BEATS, REASONS, Table
from streamhrv.support.compiled import kernel

_MEMORY = np.dtype([(name, "i8") for name in ("seen", "used", "rejected", "all", "all_rejected")])


class _SignalGrade(Calculator):
    def run(self, batch: Batch, out: Floats, sheet: Sheet) -> None:
        block = batch.block
        for first, stop, grade in block.grade.runs(batch.rows_s):
            if block.is_gap:
                sheet.withhold(self.names, first, stop, "gap in the data")
            elif block.pulse:
                out[0, first:stop] = grade.level
                sheet.note(self.names, first, stop, REASONS[grade.reason] or f"beats {FROM_PULSE}")
            elif block.ecg is None:
                out[0, first:stop] = FIT_FOR_BEATS
                sheet.note(self.names, first, stop, "this source gives intervals only")
            else:
                out[0, first:stop] = grade.level
                if grade.reason:
                    sheet.note(self.names, first, stop, REASONS[grade.reason])


class _WindowState(Calculator):
    def __init__(self, setup: Setup, names: tuple[str, ...]) -> None:
        super().__init__(setup, names)
        self.fills = ("window_fill", "window_rejected")
        self._recent = np.zeros(setup.settings.window.beats, np.bool_)
        self._memory = np.zeros(1, _MEMORY)

    def restart(self) -> None:
        self._recent[:] = False
        self._memory[["seen", "used", "rejected"]] = 0

    def run(self, batch: Batch, out: Floats, sheet: Sheet) -> None:
        empty_rows = _follow(batch.beats, batch.rows, self._recent, self._memory, out)
        if empty_rows and "window_rejected" in self.names:
            sheet.withhold(("window_rejected",), 0, empty_rows, "no interval yet")

    def whole(self) -> Mapping[str, Reading]:
        count, rejected = self._memory[["all", "all_rejected"]].item(0)
        return {"window_rejected": rejected / count} if count else {}


@kernel
def _follow(beats: Table, rows: Table, recent: Flags, memories: Table, out: Floats) -> int:
    """Gives the number of rows that came before any interval."""
    memory, length = memories[0], len(recent)
    taken = empty_rows = 0
    for due in range(len(rows) + 1):
        while taken < known_by(rows, due, len(beats)):
            if not np.isnan(beats[taken].rr_ms) and beats[taken].change != EXCLUDED:
                rejected, slot = 1 - beats[taken].used, memory.seen % length
                memory.rejected += rejected - recent[slot]
                recent[slot] = rejected
                memory.seen += 1
                memory.used += 1 - rejected
                memory.all += 1
                memory.all_rejected += rejected
            taken += 1
        if due < len(rows):
            out[0, due] = memory.used / length if memory.used < length else 1.0
            out[1, due] = memory.rejected / (memory.seen if memory.seen < length else length)
            empty_rows += memory.seen == 0
    return empty_rows


INDICES = (
    *(
        Index(
            name=name,
            unit="",
            label=label,
            family="quality",
            meaning=meaning,
            formula=formula,
            series=("rr",),
            window="window.beats",
            calculator=_WindowState,
            min_beats=min_beats,
            max_rejected=1,
            assumes_sinus=False,
        )
        for name, label, meaning, formula, min_beats in (
            (
                "window_fill",
                "Window fill",
                "How full the RR window is, from 0 to 1.",
                "beats in the window / window.beats",
                0,
            ),
            (
                "window_rejected",
                "Beats rejected",
                "The share of recent intervals kept out of the windows, from 0 to 1.",
                "intervals with used = 0 / the last window.beats intervals",
                1,
            ),
        )
    ),
    Index(
        name="signal_grade",
        unit="",
        label="Signal grade",
        family="quality",
        meaning="What the signal is fit for: 2 for waves, 1 for beats only, 0 for nothing.",
        formula="the grade that labels, windows and alarms obey; 1 for a source of intervals",
        series=("ecg",),
        window="the present",
        calculator=_SignalGrade,
        min_beats=0,
        max_rejected=1,
        assumes_sinus=False,
        needs_beats=False,
    ),
)
