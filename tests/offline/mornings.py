"""One-minute morning readings, as an app exports them."""

from datetime import date, timedelta

import numpy as np


def write_mornings(folder, days, seed=0, bad_days=(), first=0):
    """Gives each one's intervals. A bad day has a faster heart, and a third of the variability."""
    folder.mkdir(parents=True, exist_ok=True)
    mornings = []
    for day in range(first, first + days):
        draw = np.random.default_rng([seed, day])
        mean_ms, depth_ms = (880, 15) if day in bad_days else (1000, 45 * draw.lognormal(0, 0.1))
        beats = np.arange(round(60_000 / mean_ms))
        rr_ms = (
            mean_ms + depth_ms * (np.sin(1.4 * beats) + draw.normal(0, 0.4, len(beats)))
        ).round()
        np.savetxt(folder / f"{date(2026, 3, 1) + timedelta(day)} 07-11-00.txt", rr_ms, fmt="%d")
        mornings.append(rr_ms)
    return mornings
