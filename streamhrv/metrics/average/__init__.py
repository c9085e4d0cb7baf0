"""The averaged beat.

Every 4 s, each lead's normal beats of the last 30 s, 64 at most, are aligned on their R peaks, less
a straight baseline between PQ segments. A beat counts for less the further it lies from the
average, and is dropped at twice the usual distance. ST is that of the lead that has changed most,
and QT stays on one lead until that keeps failing.

All is withheld with under 8 beats, or in ventricular fibrillation. QT is withheld when the T wave
is flat, the noise left is over a quarter of it, or its mark is over 16 ms from most of the last
seven. ST is withheld when the noise left is over 25 µV, the QRS has grown or shrunk 2.5-fold since
the baseline, or the signal is uncalibrated. It carries a caution within 50 ms of the T peak. Its
baseline is the visit's first half minute of quiet signal. That outlasts a restart of the monitor,
but is learned again if the device changes its rate or leads. Steps that keep time with the heart
do not average out.
"""

from streamhrv.metrics.average.indices import INDICES as INDICES
