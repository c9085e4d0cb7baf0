"""Judges a window: is there alternans, and could something else have made it?"""

import math

from streamhrv.metrics.alternans import imitators, layout, window
from streamhrv.metrics.alternans.state import BREATHS, CLEAR, MEAN, NOISY, Row
from streamhrv.model.records import Table
from streamhrv.support.compiled import part

FULL_BEATS = layout.BEATS - layout.MAX_REPLACED
FEWEST_BEATS = 32
"""A whole record's estimate makes do with this many when no window is full."""
NO_LEAD = -1

_BREATHING_SHARE = 0.2
_RESOLUTION_UV = 0.5
_MARGIN_ERRORS = 3.0
_DWARFS = 2.0


@part
def examine(heart: Row, leads: Table) -> None:
    """Fill in each lead's finding, unless nothing has changed since the last time."""
    if heart.examined:
        return
    heart.examined = 1
    for lead in leads:
        even, odd = window.count_good(lead)
        lead.good_beats = even + odd if 2 * min(even, odd) >= FEWEST_BEATS else 0
        if not lead.good_beats:
            continue
        window.refresh(lead, layout.POINTS, layout.COLUMNS)
        first, stop = layout.st_t_columns(min(lead.spectra[layout.RR_MS, MEAN], heart.moved_rr_ms))
        reach = imitators.NEARBY_POINTS
        window.refresh(lead, max(first - reach, 0), min(stop + reach, layout.POINTS))
        lead.first, lead.stop = first, stop
        lead.segment[0], lead.segment[1] = window.around_t_peak(lead, first, stop)
        amplitude, error, lead.t, lead.column = window.peak(lead, first, stop)
        lead.amplitude_uv, lead.error_uv = amplitude / lead.scale, error / lead.scale
        critical = heart.critical_t[lead.good_beats]
        lead.detected = lead.t >= critical and lead.amplitude_uv >= _RESOLUTION_UV
        is_large = lead.amplitude_uv >= heart.min_uv + _MARGIN_ERRORS * lead.error_uv
        lead.twa_uv = lead.amplitude_uv if lead.detected and is_large else 0.0
        lead.imitator = imitators.imitator(heart, lead, amplitude) if lead.detected else CLEAR
        if lead.spectra[layout.BREATHING, MEAN] > _BREATHING_SHARE:
            lead.imitator = lead.doubt = BREATHS
        elif lead.error_uv > heart.max_noise_uv and lead.t < _DWARFS * critical:
            lead.doubt = NOISY
        else:
            lead.doubt = lead.imitator if lead.twa_uv else CLEAR


@part
def choose(leads: Table, fewest_beats: int) -> tuple[int, int]:
    """Mark the leads that can be reported. Gives the leading one or NO_LEAD, and any doubt.

    What imitates alternans in one lead is at work in the others too, so they are reported only
    if one of them shows far more than was imitated. The leading lead has the most alternans, or
    with none in any, is the nearest to it.
    """
    best, doubt, doubted_uv = NO_LEAD, CLEAR, -1.0
    for number in range(len(leads)):
        lead = leads[number]
        lead.reported = lead.good_beats >= fewest_beats and lead.doubt == CLEAR
        if lead.reported:
            if best == NO_LEAD or (lead.twa_uv, lead.t) > (leads[best].twa_uv, leads[best].t):
                best = number
        elif lead.good_beats >= fewest_beats and lead.twa_uv > doubted_uv:
            doubt, doubted_uv = lead.doubt, lead.twa_uv
    if best == NO_LEAD or leads[best].twa_uv < _DWARFS * doubted_uv:
        return NO_LEAD, doubt
    return best, CLEAR


@part
def spectral(lead: Row) -> tuple[float, float, float]:
    """The spectral method's amplitude, its K score (NaN without noise) and its noise power."""
    power, noise, noise_sd = window.powers(lead, lead.segment[0], lead.segment[1])
    k = (power - noise) / noise_sd if noise_sd >= layout.FLAT_UV2 else math.nan
    return math.sqrt(max(power - noise, 0.0)), k, noise
