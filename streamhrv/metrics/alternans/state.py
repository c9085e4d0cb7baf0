"""What is kept of one ECG between beats, as records that kernels read by name."""

from typing import Any, TypeAlias

import numpy as np

from streamhrv.metrics.alternans.layout import BEATS, COLUMNS, POINTS
from streamhrv.metrics.alternans.spectra import WIDE_BAND, band_bins

Row: TypeAlias = Any
"""One record of a table."""

RECENT_INTERVALS = 9
KNOTS = 4
# Around the R peak, in steps of the grid.
BEFORE_R, AFTER_R, QRS_HALF, MAX_SHIFT = 32, 18, 10, 6
QRS_POINTS = 2 * QRS_HALF + 1

BINS = band_bins(BEATS, WIDE_BAND)
MEAN, DIFFERENCE, BESIDE, BAND = 0, 1, 2, 4
"""The terms of a column's spectrum. A cosine and a sine stand for each bin: first the one beside
0.5 cycles per beat, then those of the wide band."""
TERMS = BAND + 2 * len(BINS)

BURST_BEATS = 14
POINTS_PER_CELL = 5
CELLS = POINTS // POINTS_PER_CELL

REASONS = (
    "",
    "the QRS alternates too, as when breathing is near half the heart rate",
    "the baseline alternates too, as when pedalling, steps or breaths are near half the heart rate",
    "the RR intervals alternate too, as when breathing is near half the heart rate",
    "breathing is near half the heart rate, which imitates alternans",
    "the alternation changes its phase, as that of steps or breaths does",
    "too noisy to tell whether there is alternans",
    "over 25 of 128 beats are ectopic or noisy",
    "collecting beats again after losing count of even and odd",
    "collecting 128 beats",
    "waiting for normal beats",
)
"""Why there is no value."""
(
    CLEAR, QRS, BASELINE, INTERVALS, BREATHS, PHASE, NOISY, BAD_BEATS, RECOLLECTING, COLLECTING,
    WAITING,
) = range(len(REASONS))  # fmt: skip

HEART = np.dtype(
    [
        # The settings.
        ("samples_per_ms", "f8"),
        ("calibrated", "i8"),
        ("min_uv", "f8"),
        ("max_noise_uv", "f8"),
        ("critical_t", "f8", (BEATS + 1,)),  # by the number of good beats
        # Counting the beats.
        ("intervals_s", "f8", (RECENT_INTERVALS,)),
        ("intervals", "i8"),
        ("usual_rr_s", "f8"),
        ("last_normal_s", "f8"),
        ("found", "i8"),  # beats since then
        ("premature_s", "f8"),  # how long after it a premature one began
        # The normal beats that wait for their baseline, oldest first.
        ("waiting", "i8"),
        ("position", "f8", (KNOTS,)),
        ("knots_ms", "f8", (KNOTS,)),
        ("steps", "i8", (KNOTS,)),  # beats since the normal one before; 0 if the count is lost
        ("regular", "i8", (KNOTS,)),
        ("clear_s", "f8", (KNOTS,)),  # how long the beat before was left undisturbed
        ("rr_ms", "f8", (KNOTS,)),
        ("breathing", "f8", (KNOTS,)),
        ("knot_ms", "f8"),  # how long before the R peak the PQ level is taken
        ("onsets", "i8"),
        ("match", "f8", (2 * MAX_SHIFT + 1,)),
        # The window.
        ("count", "i8"),
        ("restarted", "i8"),
        ("moves", "i8"),
        ("moved_s", "f8"),
        ("moved_rr_ms", "f8"),
        ("moved_knot_ms", "f8"),
        ("examined", "i8"),
        ("in_step_until", "i8"),  # the count up to which the alternation is known to be the heart's
        ("burst_uv", "f8"),
        ("burst_until", "i8"),
    ]
)

LEAD = np.dtype(
    [
        # Cutting.
        ("around_r", "f8", (BEFORE_R + AFTER_R + 1,)),
        ("qrs", "f8", (QRS_POINTS,)),
        ("template", "f8", (QRS_POINTS,)),
        ("taught", "i8"),
        ("qrs_uv", "f8"),  # from the template's lowest point to its highest
        ("scale", "f8"),  # what a µV amounts to; 1 unless the signal is uncalibrated
        ("pq_uv", "f8", (KNOTS,)),
        ("gain", "f8", (KNOTS,)),
        ("level_uv", "f8", (KNOTS,)),
        ("row", "f8", (COLUMNS,)),  # starts with NaN when it is bad
        ("usual", "f8", (POINTS,)),
        ("usual_distance", "f8"),
        ("screened", "i8"),
        # The window. Two more columns hold 1 for a good even and a good odd beat.
        ("beats", "f4", (BEATS, COLUMNS + 2)),
        ("sums", "f8", (COLUMNS + 2, TERMS)),
        ("averages", "f8", (2, POINTS)),
        ("averaged", "i8", (2,)),
        ("spectra", "f8", (COLUMNS, TERMS)),
        ("total", "f8", (TERMS,)),
        # Bursts.
        ("recent", "f8", (BURST_BEATS, CELLS + COLUMNS - POINTS)),
        ("unbroken", "i8"),
        # The finding: what the window showed when it was last examined.
        ("good_beats", "i8"),  # 0 when too few to say anything
        ("variance_scale", "f8"),
        ("first", "i8"),  # the ST-T segment's columns
        ("stop", "i8"),
        ("segment", "i8", (2,)),  # those around the T peak
        ("amplitude_uv", "f8"),
        ("error_uv", "f8"),
        ("t", "f8"),
        ("column", "i8"),
        ("detected", "i8"),  # the difference is more than noise
        ("twa_uv", "f8"),  # 0 unless it is also certain to be large enough to count
        ("imitator", "i8"),
        ("moved_until", "i8"),  # the count up to which motion explains an amplitude like the next
        ("moved_uv", "f8"),
        ("looks_shown", "i8"),  # how many in a row have detected it, with no imitator
        ("doubt", "i8"),  # why no value should be given
        ("reported", "i8"),
    ],
    align=True,
)
