"""What the detector remembers, as records that kernels can share.

Whatever the input's rate, the detector works on the signal's slope, resampled to one grid.
A *tick* is a sample of that grid.
"""

import numpy as np

GRID_HZ = 125.0
RING = 512
MASK = RING - 1
LOOK_AHEAD = 21
"""Ticks of signal after a candidate that are seen before it is scored."""
POOL_TICKS = 8
POOLS = 40
TEMPLATES = 3
TEMPLATE_TICKS = 24
REACH = 7
"""Ticks by which a template may slide either way to fit a candidate."""
WINDOW_TICKS = TEMPLATE_TICKS + 2 * REACH + 2
QUEUE = 128
QUEUE_MASK = QUEUE - 1
INTERVALS = 9
ECHO_TICKS = 320
SHAPE_FEATURES = 128
RHYTHM_FEATURES = 64
TRACE_COLUMNS = SHAPE_FEATURES + 2
"""Training keeps each input to a network, with the candidate's tick and the lead."""
SHAPE, RHYTHM = 0, 1
"""The two networks: one judges a candidate's waveform, the other its place in the rhythm."""
NEVER = -(1 << 40)
TINY = 1e-30


def _record(**fields: object) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


# Slopes over TEMPLATE_TICKS with the R point at the centre, and their differences; unit length.
TEMPLATE = _record(
    slope=("f4", TEMPLATE_TICKS),
    bend=("f4", TEMPLATE_TICKS),
    size="f8",
    bend_size="f8",
    height="f8",
    weight="f8",  # recent beats of this shape
    beats="f8",  # beats in the average
)

# One for each of 50 and 60 Hz. Phasors are those of the differenced signal.
HUM = _record(
    nominal="f8",  # radians per sample
    pitch="f8",
    turn="c16",  # in one sample
    block_turn="c16",
    image="c16",
    resonance=("f8", 2),  # Goertzel's recurrence over the present block
    phasor="c16",  # at the end of the last block
    seen="c16",
    coherence="c16",
    usual_error="f8",
)

# Of one lead, in the order in which a sample meets them.
INTAKE = _record(
    previous="f8",
    previous_clean="f8",
    still="i8",  # samples since the value last changed
    missing="i8",  # samples since the last finite one
    hole="i8",  # the most that `missing` has been in this pool
    loose="?",
)
MAINS = _record(
    hum=(HUM, 2),
    removing="i8",  # which hum, or -1
    removed="c16",
    hum_power="f8",
    fade="f8",  # how much of it, from 0 to 1
    usual_hum="f8",
)
WAVE = _record(
    slope=("f4", RING),
    power=("f4", 8),
    power_sums=("f4", 4),
    energy=("f4", RING),
    pools=("f4", POOLS),  # the envelope's height in each run of POOL_TICKS
    recent_height="f8",
    gain="f8",  # its part in the energy of all leads together
)
SHAPES = _record(
    templates=(TEMPLATE, TEMPLATES),
    usual="i8",  # the commonest template
    last_height="f8",
    usual_fit="f8",
    usual_change="f8",
)
VOTE = _record(
    noise_now="f8",
    noise="f8",
    trust="f8",
    belief=("f4", QUEUE),  # its own probability for each candidate in the queue
)
TIMING = _record(
    offset="f8",  # ticks from the reported R point to its own
    offsets_seen="i8",
    point="f8",  # its own R time for the latest beat
    is_usual="?",
)
LEAD = _record(intake=INTAKE, mains=MAINS, wave=WAVE, shapes=SHAPES, vote=VOTE, timing=TIMING)

# Of all leads together.
CLOCK = _record(
    fs="f8",
    tick_samples="f8",
    hum_block="i8",  # samples between reviews of the hum
    count="i8",  # samples taken in
    shift="i8",  # stream position less `count`: gaps are longer or shorter than their padding
    delay="f8",  # samples by which the grid lags
    tick="i8",
    first="f8",  # the position of the first sample since the last gap
)
GRID = _record(
    energy=("f4", RING),
    stretch=("i8", RING // POOL_TICKS),  # the unbroken stretch of signal that each pool is in
    stretches="i8",
    blind="?",  # no lead has had a signal for so long that waiting is no use
    best_worth="f8",
)
CANDIDATE = _record(
    tick="i8",
    stretch="i8",
    evidence="f8",  # log odds of a beat, from the waveform alone
    belief="f8",
    noise="f8",
    size="f8",  # log of its height over the usual beat's
    fit="f8",
    log_height="f8",
)
CANDIDATES = _record(
    candidates=(CANDIDATE, QUEUE),
    head="i8",  # the oldest undecided candidate
    tail="i8",
    judge_at="i8",
    last_candidate="i8",
    echo=("f4", ECHO_TICKS),  # how often one candidate has followed another at each lag
    echo_weight="f8",
)
BEATS = _record(
    refractory="f8",  # ticks
    last_beat="i8",
    last_position="f8",
    last_stretch="i8",
    last_confidence="f8",
    intervals=("f8", INTERVALS),  # ticks, the newest first
    known_intervals="i8",
    usual_interval="f8",
    irregularity="f8",
    usual_evidence="f8",
    doubt="f8",
    timing_lead="i8",
)
SCRATCH = _record(
    window=("f4", WINDOW_TICKS),
    bends=("f4", WINDOW_TICKS),
    features=("f4", SHAPE_FEATURES),
    odds=("f4", 2),  # of a beat, and of strong noise
    traced=("i8", 2),
)
TRACKER = _record(
    hum_choice="i8", clock=CLOCK, grid=GRID, queue=CANDIDATES, beats=BEATS, scratch=SCRATCH
)
