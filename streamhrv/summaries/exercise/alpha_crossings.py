"""Where DFA α1 fell through the levels that are used to mark exercise intensity."""

from collections.abc import Sequence

import numpy as np

from streamhrv.model.messages import Indices

_AVERAGED_OVER_S = 30.0
"""Single values jitter by about 0.1."""
_RISE_BEFORE_NEXT = 0.1


def alpha_crossings(rows: Sequence[Indices], level: float) -> list[dict[str, float | None]]:
    """A fall that happened while α1 was withheld has no known time, and is left out."""
    times_s = np.array([row.time_s for row in rows])
    alphas = np.array([row.values.get("rr_dfa_a1_2min") for row in rows], float)
    firsts, stops = np.searchsorted(times_s, times_s - _AVERAGED_OVER_S), np.arange(len(rows)) + 1
    running = np.cumsum([np.r_[0, np.nan_to_num(alphas)], np.r_[0, ~np.isnan(alphas)]], axis=1)
    sums, known = running[:, stops] - running[:, firsts]
    means = sums / np.where(known > 0.75 * (stops - firsts), known, np.nan)
    found, before, may_cross = [], np.nan, True
    for time_s, alpha in zip(((times_s[firsts] + times_s) / 2).tolist(), means, strict=True):
        may_cross |= alpha >= level + _RISE_BEFORE_NEXT
        if may_cross and before >= level > alpha:
            row = rows[np.searchsorted(times_s, time_s + 1e-6) - 1]
            found.append({"time_s": time_s, "hr_bpm": row.values.get("hr_bpm")})
            may_cross = False
        before = alpha
    return found
