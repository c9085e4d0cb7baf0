"""What is kept of one ECG's averaged beat, as records that kernels read by name."""

from streamhrv.metrics.average.averaging import FEWEST_BEATS, STACK
from streamhrv.model.records import record_type
from streamhrv.signals.ecg.beats.shape import MARKS, POINTS

FILLS = ("qt_avg_ms", "qtp_avg_ms", "st_uv", "st_change_uv")
QT, QTP, ST, ST_CHANGE = range(len(FILLS))
RECENT = 7
"""Measurements by which the newest is judged."""

REASONS = (
    "",
    f"needs {FEWEST_BEATS} recent normal beats to average",
    "too much noise is left in the averaged beat",
    "the T wave is too flat",
    "the T wave's end cannot be made out, or lies under the next P wave",
    "the mark wavers from one averaged beat to the next",
    "learning this visit's baseline, which needs clean signal",
    "needs ECG in volts; this source gives counts of unknown size (see --unit)",
    "the QRS is far from its size at the baseline, as when an electrode has moved",
)
"""Why there is no value."""
CLEAR, STALE, NOISY, FLAT, HIDDEN, WAVERING, LEARNING, UNCALIBRATED, RESIZED = range(len(REASONS))

LEAD = record_type(
    stack=STACK,
    resting=("f4", POINTS),  # the mean of the visit's first quiet averages
    resting_length="i8",
    resting_st="f8",
    resting_count="i8",
)

HEART = record_type(
    fs="f8",
    calibrated="?",
    # The beat that waits for the next.
    is_clean="?",  # whether the signal is fit for waves at this measurement
    was_normal="?",
    last_s="f8",
    last_position="f8",
    knot="f8",  # the grid point of the PQ level
    # The latest measurement.
    measured_s="f8",
    due_s="f8",
    measurements="i8",  # on the lead that is marked now
    lead="i8",
    lead_doubts="i8",
    st_lead="i8",
    marks=("f8", MARKS),
    steady_marks=("f8", 2),  # the QRS's limits, over many measurements
    recent=("f8", (2, RECENT)),  # rings of QT and QTp, whether they were given or not
    is_on_t_wave="?",  # the ST point
    values=("f8", len(FILLS)),
    reasons=("i8", len(FILLS)),
    # The album.
    kept="i8",
    since_kept="i8",
    halvings="i8",
)
