"""Indices that a companion signal's stage measures, and that are only passed on."""

from functools import partial

from streamhrv.metrics.machinery.batch import Batch
from streamhrv.metrics.machinery.calculator import Calculator
from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.machinery.sheet import Sheet
from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import Floats


class _PassedOn(Calculator):
    """An index's `series` are the kinds that can give it. The first that has a value does."""

    def run(self, batch: Batch, out: Floats, sheet: Sheet) -> None:
        measured, rows_s = batch.block.measured, batch.rows_s
        for line, name in enumerate(self.names if rows_s else ()):
            kinds = _SOURCES[name]
            absence = KINDS[kinds[0]].absence
            courses = [course for kind in kinds if (course := measured.get(kind, {}).get(name))]
            if not courses:
                sheet.withhold((name,), 0, len(rows_s), absence)
            for row, states in enumerate(zip(*(c.at_each(rows_s) for c in courses), strict=True)):
                best = min(states, key=lambda state: (isinstance(state, str), state == absence))
                if isinstance(best, str):
                    sheet.withhold((name,), row, row + 1, best)
                else:
                    out[line, row] = best


_passed_on = partial(
    Index,
    family="effort",
    calculator=_PassedOn,
    min_beats=0,
    max_rejected=1.0,
    assumes_sinus=False,
    needs_beats=False,
)
INDICES = (
    _passed_on(
        name="power_w",
        unit="W",
        label="Power",
        meaning="The power that the ergometer or power meter measures.",
        formula="mean of the readings",
        series=("load",),
        window="3 s",
    ),
    _passed_on(
        name="speed_kmh",
        unit="km/h",
        label="Speed",
        meaning="The speed that the treadmill, ergometer or foot pod measures.",
        formula="mean of the readings",
        series=("load",),
        window="3 s",
    ),
    _passed_on(
        name="cadence_per_min",
        unit="/min",
        label="Cadence",
        meaning="Steps or pedal turns a minute, from the ergometer or else from the acceleration.",
        formula="mean of the readings; from acceleration, the rate at which its length swings",
        series=("load", "acc"),
        window="3 s; from acceleration, 6 s",
    ),
    _passed_on(
        name="motion_g",
        unit="g",
        label="Motion",
        meaning="How much the sensor moves: about 0.01 at rest, 0.3 in walking and 1 in running.",
        formula="RMS of the acceleration about its mean, over all three axes",
        series=("acc",),
        window="2 s",
    ),
    _passed_on(
        name="pulse_arrival_ms",
        unit="ms",
        label="Pulse arrival time",
        family="rate",
        meaning="How long after the R peak the pulse rises. It shortens as the pressure rises.",
        formula="median time from the R peak to the pulse's steepest rise",
        series=("ppg_beside",),
        window="10 s",
        departure="It includes any delay between the two devices, so follow its changes.",
    ),
    _passed_on(
        name="vo2_ml_min",
        unit="mL/min",
        label="Oxygen uptake",
        meaning="The oxygen that the body takes up, as the metabolic cart measures it.",
        formula="mean of the readings",
        series=("gas",),
        window="30 s",
    ),
)
_SOURCES = {index.name: index.series for index in INDICES}
