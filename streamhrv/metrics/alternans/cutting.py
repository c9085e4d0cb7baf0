"""Cuts a row from the ECG for each beat: aligned, freed of baseline, and screened for noise.

The baseline is a cubic through four PQ levels, so a row comes two beats after its own.
"""

import math
from typing import TypeAlias

from streamhrv.metrics.alternans.layout import (
    BREATHING,
    COLUMNS,
    FIRST_MS,
    POINTS,
    PQ_LEVEL,
    QRS_GAIN,
    QRS_LEVEL,
    RR_MS,
    STEP_MS,
    st_t_columns,
    time_ms,
)
from streamhrv.metrics.alternans.resampling import resample
from streamhrv.metrics.alternans.state import BEFORE_R, KNOTS, MAX_SHIFT, QRS_HALF, QRS_POINTS, Row
from streamhrv.model.messages import Floats
from streamhrv.model.records import Table
from streamhrv.model.signal_history import LOOK_BACK_S
from streamhrv.support.compiled import part, vector_part

Signal: TypeAlias = tuple[Floats, Floats, Floats]
"""The ring of samples, the filter bank, and room to resample in."""

NOMINAL_QRS_UV = 1500.0
"""The size that an uncalibrated QRS is taken to have, wherever a limit is in µV."""
_KNOT_HALF = 2
_KNOT_BEFORE_Q_MS = 18.0
_KNOT_RANGE_MS = (40.0, 115.0)
_FIRST_KNOT_MS = 60.0
_TEMPLATE_BEATS = 24
_KNOT_BEATS = 128
_SHIFT_KEPT = 0.98
"""Just under 1, so that the template cannot creep away from the detector's R peak."""
_NEWEST, _CUT = KNOTS - 1, 1
"""Places among the waiting beats."""

_MAX_GAIN_CHANGE = 0.4
_OUTLIER_RATIO = 3.5
_OUTLIER_FLOOR_UV = 40.0
_SETTLING_BEATS = 6


@part
def forget_shapes(heart: Row, leads: Table) -> None:
    heart.waiting = heart.onsets = 0
    heart.knot_ms = _FIRST_KNOT_MS
    for lead in leads:
        lead.template[:] = lead.usual[:] = 0.0
        lead.taught = lead.screened = 0
        lead.usual_distance, lead.scale = 0.0, 1.0


@part
def align(heart: Row, leads: Table, signal: Signal, beat: Row) -> None:
    """Add a normal beat to those that wait, with its exact place and its PQ level."""
    for older in range(_NEWEST):
        for values in (heart.position, heart.knots_ms, heart.clear_s, heart.rr_ms, heart.breathing):
            values[older] = values[older + 1]
        heart.steps[older], heart.regular[older] = heart.steps[older + 1], heart.regular[older + 1]
    heart.waiting += 1
    if not math.isnan(beat.q_onset_s):
        heart.onsets = min(heart.onsets + 1, _KNOT_BEATS)
        wanted_ms = (beat.time_s - beat.q_onset_s) * 1000 + _KNOT_BEFORE_Q_MS
        wanted_ms = min(max(wanted_ms, _KNOT_RANGE_MS[0]), _KNOT_RANGE_MS[1])
        heart.knot_ms += (wanted_ms - heart.knot_ms) / heart.onsets
    step = STEP_MS * heart.samples_per_ms
    start = beat.ecg.position - BEFORE_R * step
    for number in range(len(leads)):
        _read(heart, signal, number, start, beat.ecg.emitted, leads[number].around_r[:])
    shift = _best_shift(leads, heart.match)
    for lead in leads:
        _mark(lead, BEFORE_R + shift, heart.knot_ms / STEP_MS)
        if not heart.calibrated and lead.qrs_uv > 0:
            lead.scale = lead.qrs_uv / NOMINAL_QRS_UV
    heart.position[_NEWEST] = beat.ecg.position + shift * step
    heart.knots_ms[_NEWEST] = heart.knot_ms


@part
def cut(heart: Row, leads: Table, signal: Signal, now_sample: int) -> None:
    """Put the second of the waiting beats in each lead's `row`."""
    stop = st_t_columns(heart.rr_ms[_CUT])[1]
    if not heart.regular[_CUT] or heart.clear_s[_CUT + 1] * 1000 < time_ms(stop):
        for lead in leads:
            lead.row[0] = math.nan
        return
    start = heart.position[_CUT] + FIRST_MS * heart.samples_per_ms
    for number in range(len(leads)):
        lead = leads[number]
        _read(heart, signal, number, start, now_sample, lead.row[:POINTS])
        _level(heart, lead)
        total = 0.0
        for column in range(COLUMNS):
            total += lead.row[column]
        if not abs(total) < math.inf:
            lead.row[0] = math.nan


@part
def has_usual_qrs(lead: Row) -> bool:
    return bool(abs(lead.row[QRS_GAIN] - 1) <= _MAX_GAIN_CHANGE)


@vector_part
def screen(lead: Row, first: int, stop: int) -> None:
    """Mark a row whose QRS height or ST-T shape is far from the usual, whatever its parity."""
    row, usual = lead.row, lead.usual
    if math.isnan(row[0]):
        return
    squares = 0.0
    for point in range(first, stop):
        squares += (row[point] - usual[point]) * (row[point] - usual[point])
    distance = math.sqrt(squares / (stop - first))
    limit = max(_OUTLIER_RATIO * lead.usual_distance, _OUTLIER_FLOOR_UV * lead.scale)
    seen = lead.screened = min(lead.screened + 1, _TEMPLATE_BEATS)
    # An outlier teaches a little, so that a lasting change of shape is soon accepted.
    taught = 1.0 if seen <= _SETTLING_BEATS or distance <= limit else limit / distance
    for point in range(POINTS):
        usual[point] += (row[point] - usual[point]) * (taught / seen)
    if seen > 1:
        lead.usual_distance += (distance * taught - lead.usual_distance) / (seen - 1)
    if taught < 1 or not has_usual_qrs(lead):
        row[0] = math.nan


@part
def _read(heart: Row, signal: Signal, lead: int, start: float, now: int, out: Floats) -> None:
    ring, bank, room = signal
    if start - bank.shape[1] < max(now - LOOK_BACK_S * 1000 * heart.samples_per_ms, 0):
        out[:] = math.nan
    else:
        resample(ring[lead], bank, room, start, STEP_MS * heart.samples_per_ms, now, out)


@vector_part
def _best_shift(leads: Table, match: Floats) -> float:
    """The shift, in grid steps, at which all leads together best match their templates."""
    best = 0
    for lag in range(len(match)):
        match[lag] = 0.0
        for lead in leads:
            total = 0.0
            for i in range(QRS_POINTS):
                total += lead.template[i] * lead.around_r[BEFORE_R - QRS_HALF - MAX_SHIFT + lag + i]
            if not math.isnan(total):
                match[lag] += total
        if match[lag] > match[best]:
            best = lag
    if best == 0 or best == 2 * MAX_SHIFT:
        return 0.0
    left, top, right = match[best - 1], match[best], match[best + 1]
    vertex: float = 0.5 * (left - right) / (left - 2 * top + right)
    return _SHIFT_KEPT * (best - MAX_SHIFT + vertex)


@part
def _between(values: Floats, place: float) -> float:
    """Cubic interpolation."""
    i = int(place)
    u = place - i
    a, b, c, d = values[i - 1], values[i], values[i + 1], values[i + 2]
    return float(
        b + 0.5 * u * (c - a + u * (2 * a - 5 * b + 4 * c - d + u * (3 * (b - c) + d - a)))
    )


@part
def _mark(lead: Row, r_peak: float, knot: float) -> None:
    """Measure the aligned beat, and teach it to the template."""
    for older in range(_NEWEST):
        for values in (lead.pq_uv, lead.gain, lead.level_uv):
            values[older] = values[older + 1]
    qrs, template = lead.qrs, lead.template
    pq_uv = mean_uv = overlap = energy = 0.0
    for i in range(-_KNOT_HALF, _KNOT_HALF + 1):
        pq_uv += _between(lead.around_r, r_peak - knot + i) / (2 * _KNOT_HALF + 1)
    for i in range(QRS_POINTS):
        qrs[i] = _between(lead.around_r, r_peak - QRS_HALF + i)
        mean_uv += qrs[i] / QRS_POINTS
        overlap += qrs[i] * template[i]
        energy += template[i] * template[i]
    lead.pq_uv[_NEWEST], lead.level_uv[_NEWEST] = pq_uv, mean_uv
    lead.gain[_NEWEST] = overlap / energy
    if not math.isnan(mean_uv):
        lead.taught = min(lead.taught + 1, _TEMPLATE_BEATS)
        lowest = highest = 0.0
        for i in range(QRS_POINTS):
            template[i] += (qrs[i] - mean_uv - template[i]) / lead.taught
            lowest, highest = min(lowest, template[i]), max(highest, template[i])
        lead.qrs_uv = highest - lowest


@part
def _knot_ms(heart: Row, place: int) -> float:
    """The time of a waiting beat's PQ level, from the R peak of the beat that is cut."""
    r_peak_ms = (heart.position[place] - heart.position[_CUT]) / heart.samples_per_ms
    return float(r_peak_ms - heart.knots_ms[place])


@part
def _level(heart: Row, lead: Row) -> None:
    """Subtract the cubic through the four knots, and fill in the controls."""
    t0, t1, t2, t3 = _knot_ms(heart, 0), _knot_ms(heart, 1), _knot_ms(heart, 2), _knot_ms(heart, 3)
    y0, y1, y2, y3 = lead.pq_uv[0], lead.pq_uv[1], lead.pq_uv[2], lead.pq_uv[3]
    # Newton's divided differences.
    d01, d12, d23 = (y1 - y0) / (t1 - t0), (y2 - y1) / (t2 - t1), (y3 - y2) / (t3 - t2)
    d012 = (d12 - d01) / (t2 - t0)
    d0123 = ((d23 - d12) / (t3 - t1) - d012) / (t3 - t0)
    row = lead.row
    for point in range(POINTS):
        t = min(FIRST_MS + STEP_MS * point, t3)
        row[point] -= y0 + (t - t0) * (d01 + (t - t1) * (d012 + (t - t2) * d0123))
    row[QRS_LEVEL] = lead.level_uv[_CUT] - (y0 - t0 * (d01 - t1 * (d012 - t2 * d0123)))
    row[QRS_GAIN] = lead.gain[_CUT]
    row[PQ_LEVEL] = y1 - 0.5 * (y0 + y2)
    row[RR_MS] = (heart.position[_CUT] - heart.position[_CUT - 1]) / heart.samples_per_ms
    row[BREATHING] = heart.breathing[_CUT]
