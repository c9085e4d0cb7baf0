"""What imitates alternans, and how to tell.

Anything that swings at half the heart rate makes even and odd T waves differ. Unlike true
alternans, it also shows outside the ST-T segment.
"""

import math

from streamhrv.metrics.alternans import layout, window
from streamhrv.metrics.alternans.layout import BEATS
from streamhrv.metrics.alternans.state import (
    BASELINE,
    CLEAR,
    DIFFERENCE,
    INTERVALS,
    MEAN,
    PHASE,
    QRS,
    Row,
)
from streamhrv.support.compiled import part

EXPLAINED_SHARE = 0.5
T_TO_QRS_SWING = 1.5
"""Breathing swings the T wave by up to this many times the share that it swings the QRS."""
T_SHIFT_PER_RR = 0.4
"""The most that the T wave moves when the interval changes: the whole beat is stretched."""
ENDS_SHARE = 0.3
NEARBY_POINTS = 8
_CONTROL_RATIOS = (2.5, 3.0)
"""How far above its noise a control must swing: at 0.5 cycles per beat, and one bin away."""
_RR_WITH_TP_SEGMENT_MS = 700.0

_WANDER_BEATS = 0.5
_PARTS = 8
_PART_BEATS = BEATS // _PARTS
_STEADY_SHARE = 0.5
_REVERSED_SHARE, _REVERSED_ERRORS = 0.25, 2.0
_FEWEST_BENDS = 4
_BETWEEN_SHARE = 0.3
_FAINT_UV, _QUIET_UV = 1.0, 3.0
"""The least and the most of a swing that is put down to noise. True alternans leaves a trace under
the QRS, and a noisy baseline cannot show that it is still."""
_LINGERS_BEATS, _OUTGROWN = BEATS // 2, 2.0


@part
def imitator(heart: Row, lead: Row, amplitude_uv: float) -> int:
    """The reason, if a control swings enough to account for half of what the T wave shows."""
    spectra, column, enough_uv = lead.spectra, lead.column, EXPLAINED_SHARE * amplitude_uv
    step_uv = 0.0
    for at in range(max(column - NEARBY_POINTS, 0) + 1, min(column + NEARBY_POINTS, layout.POINTS)):
        step_uv = max(step_uv, abs(spectra[at, MEAN] - spectra[at - 1, MEAN]))
    if _swing(lead, layout.RR_MS) * T_SHIFT_PER_RR * step_uv / layout.STEP_MS > enough_uv:
        return INTERVALS
    by_gain_uv = _swing(lead, layout.QRS_GAIN) * T_TO_QRS_SWING * abs(spectra[column, MEAN])
    if by_gain_uv > enough_uv and heart.count > heart.in_step_until:
        return QRS
    if _is_moved(heart, lead, amplitude_uv):
        return BASELINE
    if _changes_phase(lead, heart.count):
        return PHASE
    lingers = heart.count < lead.moved_until and lead.amplitude_uv < _OUTGROWN * lead.moved_uv
    return BASELINE if lingers else CLEAR


@part
def remember_motion(heart: Row, lead: Row) -> None:
    """As steps drift against the beats, they pass through phases in which no control shows them."""
    if _is_moved(heart, lead, lead.amplitude_uv * lead.scale):
        lead.moved_until, lead.moved_uv = heart.count + _LINGERS_BEATS, lead.amplitude_uv


@part
def _is_moved(heart: Row, lead: Row, amplitude_uv: float) -> bool:
    return (
        _baseline_swing_uv(heart, lead, amplitude_uv) > EXPLAINED_SHARE * amplitude_uv
        or _between_t_waves_uv(lead) > _BETWEEN_SHARE * amplitude_uv
    )


@part
def _between_t_waves_uv(lead: Row) -> float:
    """What alternates, beyond its noise, in the PQ segment and under the QRS.

    A stride's wave can cross zero at one of them, but not at both.
    """
    total_uv = 0.0
    for column, share in ((layout.PQ_LEVEL, 0.5), (layout.QRS_LEVEL, 1.0)):
        size_uv, error_uv, _, _ = window.swings(lead, column)
        noise_uv = min(max(share * error_uv, _FAINT_UV * lead.scale), _QUIET_UV * lead.scale)
        total_uv += max(share * size_uv - noise_uv, 0.0)
    return total_uv


@part
def _swing(lead: Row, column: int) -> float:
    """The peak-to-peak size of a control's oscillation, if that is more than noise."""
    size, error, beside, beside_error = window.swings(lead, column)
    at_half = size if size > _CONTROL_RATIOS[0] * error else 0.0
    return max(at_half, beside if beside > _CONTROL_RATIOS[1] * beside_error else 0.0)


@part
def _baseline_swing_uv(heart: Row, lead: Row, amplitude_uv: float) -> float:
    """A swinging baseline cannot be confined to the middle of the ST-T segment."""
    end, rr_ms, knot_ms = lead.stop - 1, lead.spectra[layout.RR_MS, MEAN], heart.moved_knot_ms
    at_onset = abs(lead.spectra[lead.first, DIFFERENCE]) > ENDS_SHARE * amplitude_uv
    at_end = abs(lead.spectra[end, DIFFERENCE]) > ENDS_SHARE * amplitude_uv
    # This control is a second difference, which doubles an alternation.
    swing_uv = 0.5 * _swing(lead, layout.PQ_LEVEL) if at_onset or at_end else 0.0
    if at_end:
        # What the cubic misses of such a swing is an arch from knot to knot, low at the QRS.
        at_peak, at_qrs = (layout.time_ms(lead.column) + knot_ms) / rr_ms, knot_ms / rr_ms
        arch = abs(math.sin(math.pi * at_peak) / math.sin(math.pi * at_qrs))
        swing_uv = max(swing_uv, arch * _swing(lead, layout.QRS_LEVEL))
        if rr_ms > _RR_WITH_TP_SEGMENT_MS:
            swing_uv = max(swing_uv, _swing(lead, end))
    return swing_uv


@part
def keeps_step(lead: Row, count: int) -> bool:
    """Whether the T wave alternated steadily while the heart strayed from a steady clock.

    Breathing keeps its own time, so it could not have done that.
    """
    return _alternates_steadily(lead, count) and _strayed_beats(lead, count) > _WANDER_BEATS


@part
def _alternates_steadily(lead: Row, count: int) -> bool:
    """In all but one part of the window."""
    steady = 0
    for start in range(count - BEATS, count, _PART_BEATS):
        steady += _bends(lead, count, start)[0] > _STEADY_SHARE
    return steady >= _PARTS - 1


@part
def _changes_phase(lead: Row, count: int) -> bool:
    """Whether a part of the window alternates the other way round, by more than its noise."""
    lowest, variance = 0.0, 0.0
    for start in range(count - BEATS, count, _PART_BEATS):
        mean, scatter = _bends(lead, count, start)
        lowest, variance = min(lowest, mean), variance + scatter / _PARTS
    # Neighbouring bends share their beats, so their mean is less certain than their number says.
    error = math.sqrt(variance * 8 / 3 / _PART_BEATS)
    return lowest < -max(_REVERSED_SHARE, _REVERSED_ERRORS * error)


@part
def _bends(lead: Row, count: int, start: int) -> tuple[float, float]:
    """A part's alternation as a share of the window's, and its variance from beat to beat.

    Second differences keep slower swings out.
    """
    values, whole = lead.beats[:, lead.column], lead.spectra[lead.column, DIFFERENCE]
    total, squares, terms = 0.0, 0.0, 0
    for beat in range(max(start, count - BEATS + 1), min(start + _PART_BEATS, count - 1)):
        has_neighbours = window.is_good(lead, beat - 1) and window.is_good(lead, beat + 1)
        if has_neighbours and window.is_good(lead, beat):
            around = (values[(beat - 1) % BEATS] + values[(beat + 1) % BEATS]) / 2
            bend = (values[beat % BEATS] - around) * (1 - 2 * (beat % 2)) / whole
            total, squares, terms = total + bend, squares + bend * bend, terms + 1
    if terms < _FEWEST_BENDS:
        return 0.0, 0.0
    return total / terms, (squares - total * total / terms) / (terms - 1)


@part
def _strayed_beats(lead: Row, count: int) -> float:
    """The SD of the beats' times about the straight line through them."""
    mean_ms = lead.spectra[layout.RR_MS, MEAN]
    ahead = total = squares = tilt = 0.0
    for place in range(BEATS):
        beat = count + place
        if window.is_good(lead, beat):
            ahead += lead.beats[beat % BEATS, layout.RR_MS] / mean_ms - 1
        total += ahead
        squares += ahead * ahead
        tilt += ahead * (place - (BEATS - 1) / 2)
    along_line = tilt * tilt * 12 / (BEATS * (BEATS * BEATS - 1))
    return math.sqrt(max(squares - total * total / BEATS - along_line, 0.0) / BEATS)
