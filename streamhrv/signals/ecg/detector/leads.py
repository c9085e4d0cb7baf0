"""Which leads are working, and how much each one's word counts."""

import numpy as np

from streamhrv.model.records import FLAT_S, MISSING_S, Table
from streamhrv.signals.ecg.detector.grid import worth
from streamhrv.signals.ecg.detector.state import GRID_HZ, LOOK_AHEAD, MASK, POOL_TICKS
from streamhrv.support.compiled import part

DRAIN_S = 0.32
"""After this long without signal, every candidate has been scored and decided."""
_BLIND_S = 0.24
_BREAK_S = 0.03
_LOOSE_S = 1.5


@part
def review_leads(tracker: np.record, leads: Table) -> None:
    """Run after every pool."""
    quiet_s = (tracker.clock.tick - LOOK_AHEAD - max(tracker.beats.last_beat, 0)) / GRID_HZ
    tracker.beats.doubt *= 0.975
    tracker.grid.best_worth, tracker.grid.blind, broken = 0.0, True, True
    for lead in leads:
        if tracker.clock.tick - tracker.queue.last_candidate > GRID_HZ:
            lead.vote.noise_now *= 0.8
        lead.vote.noise += 0.06 * (lead.vote.noise_now - lead.vote.noise)
        is_dead = _is_dead(lead, tracker.clock.fs, quiet_s)
        tracker.grid.blind &= lead.intake.missing > _BLIND_S * tracker.clock.fs or is_dead
        broken &= lead.intake.hole > _BREAK_S * tracker.clock.fs or is_dead
        lead.intake.hole = 0
        if not is_dead:
            tracker.grid.best_worth = max(tracker.grid.best_worth, worth(lead))
    # A beat could hide in a hole, so no interval spans one.
    tracker.grid.stretches += broken
    tracker.grid.stretch[(tracker.clock.tick & MASK) // POOL_TICKS] = tracker.grid.stretches


@part
def _is_dead(lead: np.record, fs: float, quiet_s: float) -> bool:
    """Whether the lead is missing, flat or loose."""
    if lead.intake.missing >= MISSING_S * fs or lead.intake.still >= FLAT_S * fs:
        return True
    # An electrode that has come off picks up far more hum than it did while there were beats.
    hum, height = lead.mains.hum_power, lead.shapes.templates[lead.shapes.usual].height
    if quiet_s < 0.1 + LOOK_AHEAD / GRID_HZ:
        lead.mains.usual_hum += 0.05 * (hum - lead.mains.usual_hum)
    lead.intake.loose = (
        quiet_s > _LOOSE_S and hum > 16 * lead.mains.usual_hum and hum > height * height > 0
    )
    return bool(lead.intake.loose)
