"""What the judge remembers. It works on *strips*: four seconds of one lead, as `POINTS` points."""

from streamhrv.model.records import PEAK, VERDICT, record_type

RATE_HZ = 100.0
POINTS = 400
CHANNELS = 6
HOP_S = 0.5
QRS_POINTS = 20
PEAKS = 32
"""More than a strip can hold."""

READABLE, CLEAN, SHORT_RUN, LONG_RUN, FIBRILLATION, CONTACT_LOST = range(6)
OUTPUTS = 6

COMPLEX = record_type(
    slope=("f4", QRS_POINTS),  # of unit length
    strength="f8",  # the steepest slope
    support="f8",  # recent beats of this shape
)

LEAD = record_type(
    usual=COMPLEX,
    rival=COMPLEX,
    learned_until="f8",  # the position of the last beat offered to those two
    slope=("f4", POINTS),  # of the latest strip; 0 where it is missing
    missing=("u1", POINTS),
    is_alive="?",
    odds=("f4", OUTPUTS),
    grade="i8",
    recovered="f8",  # when the amplifier should be over its latest overload
)

JUDGE = record_type(
    fs="f8",
    hops="i8",
    peaks=(PEAK, PEAKS),  # a ring
    peak_count="i8",
    plain_from="f8",  # every beat after this position was beyond doubt
    last=VERDICT,
    heart_seen="f8",  # when beats or ventricular waves were last trusted
    blind_s="f8",  # unreadable time since then
    contact_lost="f8",  # the latest log odds of it, summed with a leak
    still_seen="f8",  # when the heart was last seen to be still
    inputs=("f4", POINTS * CHANNELS),
    traced="i8",
)
