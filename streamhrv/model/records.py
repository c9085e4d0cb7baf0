"""What the stages that read an ECG hand to each other.

Positions are sample numbers from the start of the stream, lost samples included, and may fall
between samples. `emitted` is the last sample that had to arrive before the record was known.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamhrv.model.messages import Label

Table: TypeAlias = NDArray[Any]
"""A structured array: rows with named columns, which kernels also read by name."""

LABELS: tuple[Label, ...] = ("N", "S", "V", "Q", "X")
NORMAL, SUPRAVENTRICULAR, VENTRICULAR, UNKNOWN, ARTEFACT = range(len(LABELS))

FLAT_S = 1.5
"""A lead that holds one value for this long is dead. A noiseless ECG at 30 bpm does not."""
MISSING_S = 0.4
"""So is one that gives no number for this long."""

FIT_FOR_NOTHING, FIT_FOR_BEATS, FIT_FOR_WAVES = range(3)
REASONS = (
    "",
    "too much noise",
    "no signal",
    "noise hides the T waves",
    "waves in place of QRS complexes",
    "the beats keep time with the steps, so they may be the electrodes slipping",
)
"""Why the signal is not fit for waves."""
NO_REASON, TOO_NOISY, NO_SIGNAL, WAVES_HIDDEN, NO_COMPLEXES, IN_STEP = range(len(REASONS))


def record_type(**fields: object) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


def joined(tables: Sequence[Table]) -> Table:
    """One or more tables in a row. As bytes, because numpy copies named columns one by one."""
    filled = [table for table in tables if len(table)]
    if len(filled) < 2:
        return (filled or tables)[0]
    return np.frombuffer(
        bytearray().join(table.view(np.uint8).data for table in filled), filled[0].dtype
    )


PEAK = record_type(
    emitted="i8",
    position="f8",
    confidence="f8",  # 0 to 1
    lead="i8",  # the lead with the best evidence
    fit="f8",  # correlation with the commonest recent shape
    noise="f8",  # the chance that strong noise lies around it
    after_break="i8",  # 1 when no RR ends here: first beat, gap or signal loss
)

# What the last seconds showed. One comes every half second, unless all is plainly well.
VERDICT = record_type(
    emitted="i8",
    position="f8",  # from where the grade holds
    grade="i8",
    reason="i8",  # into REASONS
    lead="i8",  # the cleanest
    fit_for_beats="i8",  # a bit for each lead, as is the next
    fit_for_waves="i8",
    has_live_lead="i8",  # 1 unless every lead is flat or missing
    readable="f8",  # log odds, as are the next three: that no beat is missed and none is false
    short_run="f8",  # three ventricular beats in a row at over 100 a minute
    long_run="f8",  # five
    fibrillation="f8",  # ventricular fibrillation or flutter, for the last two seconds
    contact_lost="f8",  # the electrodes have just lost the skin, in every lead
    wave_bpm="f8",  # the rate at which ventricular waves repeat; NaN where there are none
    still_s="f8",  # how long the line has been still, if that can only be the heart's doing
)
NO_VERDICTS = np.empty(0, VERDICT)

# One for each PEAK, in the same order. NaN stands for what could not be measured.
MEASURED_BEAT = record_type(
    emitted="i8",
    position="f8",
    label="i8",  # into LABELS
    usable="i8",  # 1 when the interval ending here is a trusted normal-to-normal one
    grade="i8",  # of the signal over that interval
    q_onset="f8",
    t_peak="f8",
    t_end="f8",
    qrs_amp="f8",
    t_amp="f8",
    quality="f8",  # 0 to 1
    qrs_ms="f8",
    similarity="f8",  # correlation with the running normal template
    p_wave="f8",  # correlation of the stretch before the QRS with that of earlier beats
)
