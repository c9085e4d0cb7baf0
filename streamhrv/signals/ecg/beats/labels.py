"""A beat's label. One small network finds ventricular beats and artefacts, and another finds early
beats from above the ventricles. Paced beats are found by their stimulus."""

import numpy as np

from streamhrv.model.records import ARTEFACT, NORMAL, SUPRAVENTRICULAR, UNKNOWN, VENTRICULAR
from streamhrv.signals.ecg.beats.rhythm import EARLY, PREVIOUS
from streamhrv.signals.ecg.beats.shape import ONSET, POINTS, QRS_END, STEP_MS
from streamhrv.signals.ecg.beats.templates import is_broad_tachycardia
from streamhrv.support.compiled import part

VENTRICULAR_ODDS, ARTEFACT_ODDS, EARLY_ODDS = range(3)
"""The first network gives two log odds, each against an ordinary beat; the second gives one."""
TEMPLATE_VOTE = 0.5
_EXERCISE_MS = 520.0
_EARLY_BAR = -0.3
"""Log odds. On people that it has not seen, the network misses more than it invents."""
_FAINT = 0.25
"""Of the normal QRS slope."""
_ESTABLISHED_BEATS = 3
"""No beat is ventricular until a normal shape has been seen this often."""


@part
def choose_label(state: np.record, own: np.record, normal: np.record) -> int:
    ventricular = state.odds[VENTRICULAR_ODDS]
    leaves_rhythm = abs((state.rr_ms + state.next_rr_ms) / state.sinus_ms - 1) < 0.1
    is_t_wave = leaves_rhythm and state.beat.strength < _FAINT * normal.strength
    if is_t_wave or state.odds[ARTEFACT_ODDS] > max(ventricular, 0.0):
        return ARTEFACT
    never_early = own.earliness < 0.05 and own.rr_ms > max(450.0, 0.95 * normal.rr_ms)
    if own.count >= 3 and never_early and _begins_with_stimulus(own):
        return UNKNOWN
    # Beats of one shape have one origin, which shows best where the shape breaks into the rhythm.
    if state.own == state.normal:
        own.ventricular = 0
    elif state.repeats < 4:
        own.ventricular += (ventricular - own.ventricular) / min(own.count, 8)
    run_goes_on = state.previous_label == VENTRICULAR and is_broad_tachycardia(own, normal)
    if run_goes_on or ventricular + TEMPLATE_VOTE * own.ventricular > 0:
        return VENTRICULAR if normal.count >= _ESTABLISHED_BEATS else UNKNOWN
    if state.similarity < 0.5 and own.count < 3:
        return UNKNOWN
    goes_on = state.previous_label == SUPRAVENTRICULAR
    # A sprint and heavy breathing shorten the interval too, but smoothly and with no pause after.
    is_abrupt = state.rr_ms < min(0.9 * state.rhythm[PREVIOUS], 0.95 * state.next_rr_ms)
    is_short = state.beat.earliness > 0.03 and state.next_rr_ms > state.rr_ms
    is_early = state.timing == EARLY or (is_short and (is_abrupt or state.sinus_ms > _EXERCISE_MS))
    # The first beat of a run has no pause after it either, but comes in one step.
    has_leapt = state.rr_ms < min(0.85 * state.rhythm[PREVIOUS], 1.04 * state.next_rr_ms)
    has_leapt = has_leapt and state.beat.earliness > 0.1
    can_be_early = state.rr_ms > 0 and (goes_on or is_early or has_leapt)
    return SUPRAVENTRICULAR if can_be_early and state.odds[EARLY_ODDS] > _EARLY_BAR else NORMAL


@part
def _begins_with_stimulus(template: np.record) -> bool:
    """By far the sharpest bend comes straight out of the baseline, and 120 ms of QRS follow."""
    onset, end = max(int(template.marks[ONSET]), 10), min(int(template.marks[QRS_END]), POINTS - 1)
    level = template.level
    base = level[onset - 3]
    at, sharpest, later, tallest = onset, 0.0, 0.0, 0.0
    for i in range(onset - 6, end):
        bend = abs(level[i - 1] - 2 * level[i] + level[i + 1])
        if bend > sharpest:
            at, sharpest, later = i, bend, 0.0
        elif i >= at + 6:
            later = max(later, bend)
        tallest = max(tallest, abs(level[i] - base))
    from_baseline = abs(level[at - 4] - base) < 0.2 * tallest
    return from_baseline and sharpest > 2.5 * later and (end - at) * STEP_MS >= 120
