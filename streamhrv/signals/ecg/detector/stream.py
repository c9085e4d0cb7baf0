"""The detector's loop over samples. Nothing in it depends on where a block begins or ends.

Samples are taken in runs that stop wherever something falls due that looks at them: the end of a
block of the hum tracker, or of a pool of ticks.
"""

import math

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.model.records import FLAT_S, Table
from streamhrv.signals.ecg.detector import deciding, grid, mains, rhythm
from streamhrv.signals.ecg.detector.leads import review_leads
from streamhrv.signals.ecg.detector.state import POOL_TICKS
from streamhrv.support.compiled import inlined_part, kernel
from streamhrv.support.learned.network import Network, Singles

_LARGEST = 1e12
"""Beyond any converter's range; larger values are invalid, and would overflow the filters."""
_REJUDGE_TICKS = 12


@kernel
def detect(
    samples: Floats,
    trackers: Table,
    leads: Table,
    rises: Singles,
    filters: Singles,
    shape_network: Network,
    rhythm_network: Network,
    traces: Singles,
    peaks: Table,
) -> int:
    """Clean `samples` in place, fill `peaks`, and return how many peaks there are."""
    tracker = trackers[0]
    found = row = 0
    while row < len(samples):
        pool_tick = tracker.clock.tick + (-tracker.clock.tick) % POOL_TICKS
        hum_due = tracker.clock.hum_block - tracker.clock.count % tracker.clock.hum_block
        pool_due = math.ceil(_sample_of(tracker, pool_tick)) + 1 - tracker.clock.count
        run = min(len(samples) - row, hum_due, pool_due)
        for index in range(len(leads)):
            _take_run(tracker, leads[index], index, samples, rises, row, run)
            if run == hum_due:
                mains.review_hum(
                    leads[index].mains,
                    leads[index].intake,
                    tracker.clock.hum_block,
                    tracker.hum_choice,
                )
        row += run
        tracker.clock.count += run

        while _sample_of(tracker, tracker.clock.tick) <= tracker.clock.count - 1:
            grid.extend(tracker, leads, rises, filters, _sample_of(tracker, tracker.clock.tick))
            if tracker.clock.tick == pool_tick:
                grid.pool_energy(tracker, leads)
                review_leads(tracker, leads)
            if grid.is_summit(tracker) and deciding.score_candidate(
                tracker, leads, shape_network, traces
            ):
                rhythm.remember_lags(tracker)
                tracker.queue.judge_at = tracker.clock.tick
            while tracker.queue.head < tracker.queue.tail and (
                tracker.grid.blind or tracker.clock.tick >= tracker.queue.judge_at
            ):
                belief = deciding.judge_oldest(tracker, rhythm_network, traces)
                if math.isnan(belief):
                    tracker.queue.judge_at = tracker.clock.tick + _REJUDGE_TICKS
                    break
                if belief > 0.5:
                    tick = deciding.time_beat(tracker, leads, belief)
                    found += _announce(tracker, peaks[found], tick, belief)
                tracker.queue.head += 1
            tracker.clock.tick += 1
    return found


@inlined_part
def _take_run(
    tracker: np.record,
    lead: np.record,
    index: int,
    samples: Floats,
    rises: Singles,
    first: int,
    run: int,
) -> None:
    """Remove the hum, and keep each sample's rise from the one before: 0 if either is unusable."""
    size, flat = rises.shape[1] // 2, int(FLAT_S * tracker.clock.fs)
    missing, still, hole = lead.intake.missing, lead.intake.still, lead.intake.hole
    previous, previous_clean = lead.intake.previous, lead.intake.previous_clean
    count, is_loose = tracker.clock.count, lead.intake.loose
    low, high = lead.mains.hum[0], lead.mains.hum[1]
    at_low, at_high = (low.resonance[0], low.resonance[1]), (high.resonance[0], high.resonance[1])
    for k in range(run):
        row = np.uint64(first + k)
        value, hum = samples[row, index], mains.next_hum(lead.mains, tracker.clock.fs)
        raw_rise = rise = 0.0
        if abs(value) <= _LARGEST:
            if missing == 0:
                raw_rise, rise = value - previous, value - hum - previous_clean
            missing, still = 0, (still + 1) * (value == previous)
            previous, previous_clean = value, value - hum
        else:
            missing += 1
        hole = max(hole, missing)
        at_low, at_high = mains.rung(low, at_low, raw_rise), mains.rung(high, at_high, raw_rise)
        is_dead = missing or still >= flat or is_loose
        samples[row, index] = math.nan if is_dead else previous_clean
        # Written twice, so that any recent stretch lies in one piece.
        slot = np.uint64((count + k) & (size - 1))
        rises[index, slot] = rises[index, slot + np.uint64(size)] = rise
    low.resonance[0], low.resonance[1] = at_low
    high.resonance[0], high.resonance[1] = at_high
    lead.intake.missing, lead.intake.still, lead.intake.hole = missing, still, hole
    lead.intake.previous, lead.intake.previous_clean = previous, previous_clean


@inlined_part
def _announce(tracker: np.record, peak: np.record, tick: float, confidence: float) -> bool:
    """Fill in `peak`, unless it would follow the last one too closely."""
    position = max(
        tick * tracker.clock.tick_samples - tracker.clock.delay + tracker.clock.shift,
        tracker.clock.first,
    )
    if (
        position - tracker.beats.last_position
        < tracker.beats.refractory * tracker.clock.tick_samples
    ):
        return False
    deciding.remember_beat(tracker, peak, position, confidence)
    peak.emitted = math.ceil(_sample_of(tracker, tracker.clock.tick)) + tracker.clock.shift
    return True


@inlined_part
def _sample_of(tracker: np.record, tick: int) -> float:
    return float(tick * tracker.clock.tick_samples)
