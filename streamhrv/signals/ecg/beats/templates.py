"""Running averages of each shape of beat, and the choice of the one that counts as normal."""

import math

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.model.records import Table
from streamhrv.signals.ecg.beats.shape import (
    MARKS,
    ONSET,
    POINTS,
    QRS_END,
    QRS_FIRST,
    QRS_LAST,
    STEP_MS,
    T_END,
    T_PEAK,
    align,
)
from streamhrv.support.compiled import part

TEMPLATES = 8
SAME_SHAPE = 0.88
"""The cosine between QRS slopes from which a beat joins a template."""
REACH = 12.0
"""Points by which the detector may have chosen another part of the same complex."""
AVERAGED_BEATS = 10
SHARE_BEATS = 32


@part
def match(beat: np.record, templates: Table, normal: int) -> tuple[int, float, float, float]:
    """The template that fits, or else a cleared one; the beat's shift and cosine against it;
    and its cosine against the normal template."""
    best, best_shift, best_fit, similarity, spare = -1, 0.0, SAME_SHAPE, 1.0, normal
    for turn in range(TEMPLATES):
        k = (normal + turn) % TEMPLATES
        template = templates[k]
        if turn == 1 or template.share < templates[spare].share:
            spare = k
        if template.count == 0:
            continue
        shift, fit = align(beat.fine, template.fine, float(QRS_FIRST), float(QRS_LAST), REACH)
        similarity = fit if k == normal else similarity
        if fit >= best_fit and math.isfinite(shift):
            best, best_shift, best_fit = k, shift, fit
            if k == normal:
                break
    if best >= 0:
        return best, best_shift, best_fit, similarity
    spare = normal if templates[normal].count == 0 else spare
    templates[spare].count = 0
    return spare, 0.0, SAME_SHAPE, similarity


@part
def learn(template: np.record, beat: np.record, shifts: Floats, measured_on_it: bool) -> None:
    """Average a beat in. Its waves lie `shifts` later, so the marks move with the average."""
    template.count += 1
    weight = min(1.0, (2 * template.misfit / beat.misfit) ** 2)
    gain = max(1 / template.count, weight / AVERAGED_BEATS)
    stop = int(beat.length)
    single = np.float32(gain)
    # Past the beat's end the template keeps its own shape, joined on without a step.
    join = single * (beat.level[stop - 1] - template.level[stop - 1])
    for i in range(stop):
        template.level[i] += single * (beat.level[i] - template.level[i])
        template.fine[i] += single * (beat.fine[i] - template.fine[i])
        template.coarse[i] += single * (beat.coarse[i] - template.coarse[i])
    for i in range(stop, POINTS):
        template.level[i] += join
    template.length += gain * (beat.length - template.length)
    template.rr_ms += gain * (beat.rr_ms - template.rr_ms)
    template.earliness += gain * (beat.earliness - template.earliness)
    template.misfit += gain * (beat.misfit - template.misfit)
    template.strength += max(gain, 0.25) * (beat.strength - template.strength)
    for mark in range(MARKS):
        if measured_on_it and math.isfinite(shifts[mark]):
            template.marks[mark] += gain * shifts[mark]
            template.located[mark] += gain * shifts[mark]
    count, lost = template.count, math.isnan(shifts[T_END])
    template.stale = count % (8 if lost else 16) == 0 or count == 2 or count == 4 or count == 8


@part
def settle(template: np.record) -> None:
    """Ease the marks towards the network's, so that its refreshes leave no steps in the QT."""
    if template.stale:
        template.stale = False
        template.located[T_PEAK] = turning_point(template, template.located[T_PEAK])
    pull = min(1.0, max(3 / template.count, 1 / 24))
    for mark in range(MARKS):
        gap = template.located[mark] - template.marks[mark]
        template.marks[mark] += gap if abs(gap) > 10 else pull * gap


@part
def turning_point(shape: np.record, near: float) -> float:
    """The summit or trough nearest to a grid point, if there is one within 20 ms."""
    slope, found, nearest = shape.fine, near, 5.0
    for i in range(max(int(near) - 5, 0), min(int(near) + 6, POINTS - 1)):
        if slope[i] * slope[i + 1] < 0:
            turning = i + float(slope[i] / (slope[i] - slope[i + 1]))
            if abs(turning - near) < nearest:
                found, nearest = turning, abs(turning - near)
    return found


@part
def width_ms(template: np.record) -> float:
    return float(template.marks[QRS_END] - template.marks[ONSET]) * STEP_MS


@part
def is_broad_tachycardia(template: np.record, normal: np.record) -> bool:
    broad = width_ms(template) > 1.2 * width_ms(normal)
    return broad and template.rr_ms < min(600.0, 0.85 * normal.rr_ms)


@part
def elect(templates: Table, normal: int, seen: int, run_odds: float) -> int:
    """Count a beat for template `seen`, and say which template is the normal one now.

    The commonest shape wins, but one that is wider or comes earlier needs a far larger share:
    bigeminy and runs of tachycardia stay abnormal, while a moved electrode is soon accepted.
    A holder that was seen only briefly has no such claim; nor has one that stays away while the
    rhythm is plainly no ventricular run, for which `run_odds` are the log odds.
    """
    for k in range(TEMPLATES):
        templates[k].share += ((k == seen) - templates[k].share) / SHARE_BEATS
    holder, rival = templates[normal], templates[seen]
    if seen == normal or rival.count < 3:
        return normal
    narrower = math.log(width_ms(holder) / width_ms(rival))
    slower = math.log(rival.rr_ms / holder.rr_ms)
    merit = 4 * min(narrower, 0.5) + 6 * min(slower, 0.3 if narrower > -0.05 else 0.0)
    if is_broad_tachycardia(rival, holder):
        merit -= 12
    if holder.count < 12 or (holder.share < 0.02 and run_odds < -2):
        merit = max(merit, -0.7)
    return seen if rival.share * math.exp(merit) > 1.3 * holder.share else normal
