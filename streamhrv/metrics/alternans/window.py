"""The last 128 beats of a lead, with the sliding sums that the headline methods need.

Beat `count` goes to slot `count % 128`, so a slot keeps its parity and its phase. A bad beat is
stored as zeros; the sums of the two columns that flag good beats say what replacing it would add.
"""

import math

import numpy as np

from streamhrv.metrics.alternans.layout import BEATS, COLUMNS, POINTS, SEGMENT_POINTS
from streamhrv.metrics.alternans.spectra import NOISE_BAND, SMOOTHING_POINTS, band_bins
from streamhrv.metrics.alternans.state import BAND, BESIDE, BINS, DIFFERENCE, MEAN, TERMS, Row
from streamhrv.metrics.alternans.trends import MMA_DIVISOR, MMA_STEP_UV
from streamhrv.model.messages import Floats
from streamhrv.support.compiled import part, vector_part

BAND_BINS = len(BINS)
_NOISE_BINS = len(band_bins(BEATS, NOISE_BAND))


def _weights() -> Floats:
    """For each slot: whether it is even, whether it is odd, and each bin's cosine and sine."""
    slots = np.arange(BEATS)
    turns = np.exp(2j * np.pi * np.outer(slots, [BEATS // 2 - 1, *BINS]) / BEATS)
    return np.column_stack([1 - slots % 2, slots % 2, turns.view(np.float64)])


_WEIGHTS = _weights()


def matrix(lead: Row, count: int, first: int, stop: int) -> Floats:
    """The beats in order once `count` have been pushed, with NaN for the bad ones."""
    beats = lead["beats"][np.arange(count - BEATS, count) % BEATS]
    columns: Floats = beats[:, first:stop].astype(np.float64)
    columns[~beats[:, COLUMNS:].any(axis=1)] = np.nan
    return columns


@part
def empty(lead: Row) -> None:
    lead.beats[:] = lead.sums[:] = 0.0
    lead.averaged[:] = 0


@vector_part
def push(lead: Row, count: int) -> None:
    """Take the lead's `row` as beat `count`."""
    row, sums, slot, parity = lead.row, lead.sums, count % BEATS, count % 2
    stored, weights, good = lead.beats[slot], _WEIGHTS[slot], not math.isnan(row[0])
    for column in range(COLUMNS + 2):
        value = row[column] if column < COLUMNS else 1.0 * (column - COLUMNS == parity)
        old = np.float64(stored[column])
        stored[column] = value if good else 0.0
        change = stored[column] - old
        for term in range(TERMS):
            sums[column, term] += change * weights[term]
    if good:
        average, started = lead.averages[parity], lead.averaged[parity]
        lead.averaged[parity] = 1
        for point in range(POINTS):
            gap = row[point] - average[point]
            step = min(max(gap / MMA_DIVISOR, -MMA_STEP_UV), MMA_STEP_UV)
            average[point] = average[point] + step if started else row[point]


@part
def is_good(lead: Row, count: int) -> bool:
    return bool(lead.beats[count % BEATS, COLUMNS + count % 2])


@part
def count_good(lead: Row) -> tuple[int, int]:
    """The good even and odd beats. Call it before anything is measured."""
    even, odd = lead.sums[COLUMNS, 0], lead.sums[COLUMNS + 1, 1]
    lead.variance_scale = (1 / even + 1 / odd) / ((even + odd) * BAND_BINS)
    return int(even), int(odd)


@vector_part
def refresh(lead: Row, first: int, stop: int) -> None:
    """The `spectra` of some columns, with each bad beat replaced by the mean of its parity."""
    sums, spectra = lead.sums, lead.spectra
    per_even, per_odd = 1 / sums[COLUMNS, 0], 1 / sums[COLUMNS + 1, 1]
    for signed in range(first, stop):
        column = np.uint64(signed)
        even, odd = sums[column, 0] * per_even, sums[column, 1] * per_odd
        for term in range(TERMS):
            replaced = even * sums[COLUMNS, term] + odd * sums[COLUMNS + 1, term]
            spectra[column, term] = sums[column, term] - replaced
        spectra[column, MEAN], spectra[column, DIFFERENCE] = 0.5 * (even + odd), even - odd


@part
def around_t_peak(lead: Row, first: int, stop: int) -> tuple[int, int]:
    """Up to SEGMENT_POINTS columns around the mean beat's largest deflection."""
    tallest = first
    for column in range(first, stop):
        if abs(lead.spectra[column, MEAN]) > abs(lead.spectra[tallest, MEAN]):
            tallest = column
    start = max(min(tallest - SEGMENT_POINTS // 2, stop - SEGMENT_POINTS), first)
    return start, min(start + SEGMENT_POINTS, stop)


@vector_part
def powers(lead: Row, first: int, stop: int) -> tuple[float, float, float]:
    """The fields of a `Spectral`."""
    spectra, points = lead.spectra, stop - first
    alternans = mean = spread = 0.0
    for column in range(first, stop):
        alternans += 0.25 * spectra[column, DIFFERENCE] * spectra[column, DIFFERENCE]
    for seen in range(_NOISE_BINS):
        term = TERMS - 2 - 2 * seen
        power = 0.0
        for column in range(first, stop):
            cosine, sine = spectra[column, term], spectra[column, term + 1]
            power += cosine * cosine + sine * sine
        # Welford's update.
        change = power / (points * BEATS * BEATS) - mean
        mean += change / (seen + 1)
        spread += change * change * seen / (seen + 1)
    return alternans / points, mean, math.sqrt(spread / (_NOISE_BINS - 1))


@vector_part
def peak(lead: Row, first: int, stop: int) -> tuple[float, float, float, int]:
    """The fields of a `Peak`."""
    spectra, total, variance_scale = lead.spectra, lead.total, lead.variance_scale
    total[:] = 0.0
    best_excess, best_error, best_ratio, best_column = -math.inf, 0.0, 0.0, first
    for column in range(first, stop):
        entering, leaving = np.uint64(column), np.uint64(max(column - SMOOTHING_POINTS, first))
        full = 1.0 if column - SMOOTHING_POINTS >= first else 0.0
        for term in range(TERMS):
            total[term] += spectra[entering, term] - full * spectra[leaving, term]
        if column - first + 1 < SMOOTHING_POINTS:
            continue
        squares = 0.0
        for term in range(BAND, TERMS):
            squares += total[term] * total[term]
        size, error = abs(total[DIFFERENCE]), math.sqrt(squares * variance_scale)
        if size > best_ratio * error:
            best_ratio = size / error
        if size - 2 * error > best_excess:
            best_excess, best_error, best_column = size - 2 * error, error, column
    centre = best_column - SMOOTHING_POINTS // 2
    square = spectra[centre, DIFFERENCE] * spectra[centre, DIFFERENCE]
    for term in range(BAND, TERMS):
        square -= spectra[centre, term] * spectra[centre, term] * variance_scale
    return math.sqrt(max(square, 0.0)), best_error / SMOOTHING_POINTS, best_ratio, centre


@part
def swings(lead: Row, column: int) -> tuple[float, float, float, float]:
    """A column's oscillation and what noise would give: at 0.5 cycles per beat, and a bin away."""
    terms, sizes = lead.spectra[column], lead.total
    squares = 0.0
    for count in range(BAND_BINS):
        size = math.hypot(terms[BAND + 2 * count], terms[BAND + 2 * count + 1])
        squares += size * size
        place = count
        while place and sizes[place - 1] > size:
            sizes[place] = sizes[place - 1]
            place -= 1
        sizes[place] = size
    # A drifting tone spills into the band, which the median ignores.
    median = (sizes[(BAND_BINS - 1) // 2] + sizes[BAND_BINS // 2]) / 2
    beside = math.hypot(terms[BESIDE], terms[BESIDE + 1])
    error = math.sqrt(squares * lead.variance_scale)
    return abs(terms[DIFFERENCE]), error, 4 * beside / BEATS, 4 * median / BEATS


@part
def widest_gap(lead: Row, first: int, stop: int) -> float:
    """Between the even and odd templates of the moving average."""
    widest = 0.0
    for column in range(first, stop):
        widest = max(widest, abs(lead.averages[0, column] - lead.averages[1, column]))
    return widest
