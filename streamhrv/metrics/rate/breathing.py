"""The breathing rate, which `signals.respiration` measures."""

from streamhrv.metrics.machinery.batch import Batch
from streamhrv.metrics.machinery.calculator import Calculator
from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.machinery.sheet import Sheet
from streamhrv.model.messages import Floats


class _BreathingRate(Calculator):
    def run(self, batch: Batch, out: Floats, sheet: Sheet) -> None:
        for first, stop, breathing in batch.block.breathing.runs(batch.rows_s):
            if isinstance(breathing.rate_bpm, str):
                sheet.withhold(self.names, first, stop, breathing.rate_bpm)
                continue
            out[0, first:stop] = breathing.rate_bpm
            if breathing.derived:
                sheet.note(self.names, first, stop, "derived from the ECG")
            if breathing.may_be_steps:
                sheet.note(self.names, first, stop, "the steps would show at this rate too")


INDICES = (
    Index(
        name="resp_rate_bpm",
        unit="breaths/min",
        label="Breathing rate",
        family="breathing",
        meaning="Breaths a minute, from the belt or else from the changing size of the QRS.",
        formula="60 / mean breath length; from the ECG, the rate at which the beats swing",
        series=("resp",),
        window="32 s",
        calculator=_BreathingRate,
        min_beats=0,
        max_rejected=1.0,
        assumes_sinus=False,
    ),
)
