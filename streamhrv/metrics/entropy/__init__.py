"""Entropy and information flow.

Two unrelated series of 600 beats show about 0.32 nats of transfer, as much as real coupling does.
So lags enter one at a time, each only if it beats the best shuffled candidate in 96 of 100
shuffles; unrelated series then give exactly 0 in over 92% of windows. A source may act within the
same beat only if it is known first (`indices.zero_lag`). The p value comes from shifts of the
source, after each series has lost its trend and had its swings evened in size.
"""
