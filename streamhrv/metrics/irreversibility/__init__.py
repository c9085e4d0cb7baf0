"""Irreversibility and coupling.

The surrogates of KLD are shuffles. Where a coarse grid or a trend raises KLD, they are scaled up to
the mean of 16 reversible twins: the window with stretches between equal values turned round at
random, then spread and detrended alike. A window whose ties were tilted keeps its published KLD,
but is tested with its ties spread. AVO is held against every shift of one series round the window,
and IMI against shifts within blocks of 100 beats, so that shared ties are not taken for coupling.

DI, from a T end to the next Q onset, is paired with the next RR: within one interval, arithmetic
alone would make their AVO 0.97. The degree exponent is fitted to degrees from 5 up, so compare only
values from one program.
"""
