"""Running averages of a lead's commonest QRS shapes, and the R time that they give.

A beat is timed by sliding a template over it, so the R point stays on one part of the complex
even where two of its peaks take turns at being the taller.
"""

import math

import numpy as np

from streamhrv.signals.ecg.detector.state import (
    MASK,
    REACH,
    TEMPLATE_TICKS,
    TEMPLATES,
    TINY,
    WINDOW_TICKS,
)
from streamhrv.support.compiled import inlined_part, part, vector_part
from streamhrv.support.learned.network import Singles

_HALF = TEMPLATE_TICKS // 2
_SAME_SHAPE = 0.85
_RECOGNISABLE = 0.6
_AVERAGED_BEATS = 12
_FORGETTING = 0.95


@part
def cut_window(tracker: np.record, lead: np.record, at: int) -> None:
    """Copy the slopes around a tick, and their differences, to where templates can slide."""
    start = at - REACH - _HALF
    for k in range(WINDOW_TICKS):
        tracker.scratch.window[k] = lead.wave.slope[(start + k) & MASK]
        tracker.scratch.bends[k] = (
            tracker.scratch.window[k] - lead.wave.slope[(start + k - 1) & MASK]
        )


@vector_part
def slide(shape: Singles, window: Singles) -> tuple[float, float, float]:
    """The correlation, size and shift in ticks at which a unit shape fits the window best."""
    best, best_lag = -math.inf, 0
    before = after = last = 0.0
    for lag in range(2 * REACH + 1):
        products = np.float32(0)
        for k in range(TEMPLATE_TICKS):
            products += shape[k] * window[lag + k]
        total = float(products)
        if total > best:
            best, best_lag, before = total, lag, last
        elif lag == best_lag + 1:
            after = total
        last = total
    shift = 0.0
    if 0 < best_lag < 2 * REACH:
        shift = 0.5 * (before - after) / (before - 2 * best + after)
        best -= 0.25 * (before - after) * shift
    energy = TINY
    for k in range(TEMPLATE_TICKS):
        energy += window[best_lag + k] * window[best_lag + k]
    return best / math.sqrt(energy), max(best, 0.0), best_lag - REACH + shift


@part
def place_beat(
    tracker: np.record, lead: np.record, at: int, height: float, confidence: float
) -> bool:
    """Set `lead.timing.point` to the beat's R time in ticks, and learn its shape.

    Returns whether it has the lead's usual shape.
    """
    cut_window(tracker, lead, at)
    chosen = weakest = lead.shapes.usual
    usual_fit, _, usual_shift = slide(lead.shapes.templates[chosen].slope, tracker.scratch.window)
    fit, shift = usual_fit, usual_shift
    for index in range(TEMPLATES):
        other = lead.shapes.templates[index]
        other.weight *= _FORGETTING
        if index == lead.shapes.usual:
            continue
        if weakest == lead.shapes.usual or other.weight < lead.shapes.templates[weakest].weight:
            weakest = index
        if usual_fit < _SAME_SHAPE:
            other_fit, _, other_shift = slide(other.slope, tracker.scratch.window)
            if other_fit > max(fit, _SAME_SHAPE):
                chosen, fit, shift = index, other_fit, other_shift

    if fit > _RECOGNISABLE:
        correction = _apex(lead.shapes.templates[chosen].slope, 0, True)
        lead.timing.point = at + shift + correction
        if abs(correction) > 1.5:
            lead.shapes.templates[chosen].beats = 0
    else:
        lead.timing.point = at + _apex(tracker.scratch.window, REACH, False)

    lead.shapes.usual_fit += 0.15 * (usual_fit - lead.shapes.usual_fit)
    # In noise no beat matches well, and the usual shape must not be forgotten for that.
    if fit < (_SAME_SHAPE if lead.vote.noise < 0.5 else _RECOGNISABLE):
        chosen = weakest
        lead.shapes.templates[chosen].weight = lead.shapes.templates[chosen].beats = 0
    _learn(tracker, lead, chosen, height, confidence)
    if lead.shapes.templates[chosen].weight > 1.2 * lead.shapes.templates[lead.shapes.usual].weight:
        lead.shapes.usual = chosen
    return bool(usual_fit > _SAME_SHAPE)


@part
def _apex(slopes: Singles, start: int, prefer_centre: bool) -> float:
    """Ticks from the centre of TEMPLATE_TICKS slopes to the tip of their main deflection.

    Of two deflections of like size the earlier wins, which is R rather than S in either polarity.
    """
    trend = 0.0
    for k in range(TEMPLATE_TICKS):
        trend += slopes[start + k] / TEMPLATE_TICKS
    level = best = apex = 0.0
    for k in range(TEMPLATE_TICKS - 1):
        here, following = slopes[start + k] - trend, slopes[start + k + 1] - trend
        level += here
        if here * level > 0 >= following * level:
            tip = k - _HALF + here / (here - following)
            score = abs(level) * (2.0 if prefer_centre and abs(tip) < 1.5 else 1.0)
            if score > 1.5 * best and abs(tip) <= REACH + 1:
                best, apex = score, tip
    return apex


@part
def _learn(
    tracker: np.record, lead: np.record, index: int, height: float, confidence: float
) -> None:
    template, beat = lead.shapes.templates[index], tracker.scratch.window
    whole = math.floor(lead.timing.point)
    size = bend_size = TINY
    for k in range(TEMPLATE_TICKS + 1):
        beat[k] = _between(lead.wave.slope, whole - _HALF - 1 + k, lead.timing.point - whole)
        if k:
            size += beat[k] * beat[k]
            bend_size += (beat[k] - beat[k - 1]) ** 2
    size, bend_size = math.sqrt(size), math.sqrt(bend_size)

    weight = max(confidence - 0.4, 0.01) / 0.6 * (1.1 - lead.vote.noise_now) / 1.1
    template.weight += confidence
    template.beats = min(template.beats + weight, _AVERAGED_BEATS)
    rate = weight / template.beats
    length = bend_length = TINY
    for k in range(TEMPLATE_TICKS):
        template.slope[k] += rate * (beat[k + 1] / size - template.slope[k])
        template.bend[k] += rate * ((beat[k + 1] - beat[k]) / bend_size - template.bend[k])
        length += template.slope[k] ** 2
        bend_length += template.bend[k] ** 2
    along = bend_along = 0.0
    for k in range(TEMPLATE_TICKS):
        template.slope[k] /= math.sqrt(length)
        template.bend[k] /= math.sqrt(bend_length)
        along += template.slope[k] * beat[k + 1]
        bend_along += template.bend[k] * (beat[k + 1] - beat[k])

    # Sizes follow faster than the shape, and by ratios, so that they fall as fast as they rise.
    rate = max(rate, 0.25 * weight)
    template.size = _towards(template.size, max(along, 0.3 * size), rate)
    template.bend_size = _towards(template.bend_size, max(bend_along, 0.3 * bend_size), rate)
    template.height = _towards(template.height, height, rate)


@inlined_part
def _between(ring: Singles, tick: int, fraction: float) -> float:
    """Cubic interpolation between a tick and the next."""
    a, b = ring[(tick - 1) & MASK], ring[tick & MASK]
    c, d = ring[(tick + 1) & MASK], ring[(tick + 2) & MASK]
    curve = 2 * a - 5 * b + 4 * c - d + fraction * (3 * (b - c) + d - a)
    return float(b + 0.5 * fraction * (c - a + fraction * curve))


@inlined_part
def _towards(old: float, new: float, rate: float) -> float:
    return old * math.exp(rate * math.log((new + TINY) / old)) if old > 0 else new
