"""T-wave alternans.

1. Ectopic and missed beats keep their even or odd places, and false ones take none. The clock
   decides over up to three missing beats; after a longer doubt the window starts again.
2. Each normal beat is low-passed at 40 Hz, aligned within 30 ms on a running QRS, and loses a cubic
   through four PQ levels. The ST-T segment runs from 40 + 1.3√RR ms to the T end or the next P
   wave. `twa_uv` searches all of it, and the other methods 200 ms around the T peak.
3. A bad beat is replaced by the mean of its parity: an ectopic one and the next, one that the next
   overlaps, a QRS that changed by 40%, and a segment 3.5 times further from the usual than usual.
4. The difference is averaged over 45 ms, with its standard error from 0.40 to 0.49 cycles a beat.
   It must pass a t test that allows for every place and lead searched, and lie three standard
   errors above `alternans.min_uv`. A row also needs it at the last two looks, 8 beats apart.
5. It is withheld when breathing lies within 0.03 cycles a beat of half the heart rate; when the
   QRS, baseline or RR alternate enough to explain half of it; when the PQ segment and the level
   under the QRS swing by 30% of it; when 16 beats alternate the other way round; with over 25 bad
   beats, or too much noise; and below 100 Hz. An imitation in one lead withholds all, unless
   another shows far more.

For `twa_verdict`, a window alternates when `twa_spectral_uv` ≥ 1.9, `twa_k` ≥ 3 and `twa_uv` > 0.
It is positive (1) after a minute of that which began at 110 bpm or less; else negative (0) after a
minute at 105 bpm without it, in noise up to 1.8 µV; else indeterminate (2), or incomplete (3) if
that rate was never held.

For the whole record, levels over 128 to 1024 beats compete by their lower confidence limits. It can
be above 0 when no row is: small alternans passed the t test in a third of the windows, or the QRS
alternates steadily while the heart strays from a steady clock, or a record of under 512 beats has
no window fit for a row. The whole values of the other methods are plain maxima.

A 200 ms bump of 100 µV, even less odd, reads 100 by `peak` and `moving_average`, 61 by `klt`, 50 by
`demodulation` and `poincare`, 50 to 100 by `correlation`, and 31 by the spectral methods. These
functions take a row for each beat, NaN for a bad one, and a column for each point, in µV.
"""

from streamhrv.metrics.alternans.clusters import poincare, poincare_m2, presence
from streamhrv.metrics.alternans.experimental import cepstrum, scaling_index
from streamhrv.metrics.alternans.indices import INDICES as INDICES
from streamhrv.metrics.alternans.spectra import peak, spectral, spectrum
from streamhrv.metrics.alternans.surrogates import method_test
from streamhrv.metrics.alternans.trends import (
    correlation,
    demodulation,
    klt,
    moving_average,
    sliding_spectral,
)

__all__ = [
    "cepstrum",
    "correlation",
    "demodulation",
    "klt",
    "method_test",
    "moving_average",
    "peak",
    "poincare",
    "poincare_m2",
    "presence",
    "scaling_index",
    "sliding_spectral",
    "spectral",
    "spectrum",
]
