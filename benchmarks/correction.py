"""How well `series.cleaning = correct` restores RMSSD, with a fault put in every 50 beats.

The thresholds were chosen on the odd-numbered people of Fantasia; the even ones are held out.
"""

import sys

import numpy as np

import streamhrv
from public_data import data_folder
from streamhrv.model.messages import Floats

FAULTS = ("missed", "extra", "early")
EVERY = 50
WITHIN_PERCENT, CHANGED_PERCENT = 3.0, 1.0
_ONLY_RMSSD = {"publish.indices": ["rr_rmssd_ms"], "publish.every_s": 3600}


def spoiled(rr_ms: Floats, fault: str, early_by: float = 0.3) -> Floats:
    """An extra beat falls anywhere in the middle half of its interval."""
    times_ms = np.append(0, np.cumsum(rr_ms))
    places = np.arange(EVERY // 2, len(rr_ms) - 1, EVERY)
    if fault == "missed":
        times_ms = np.delete(times_ms, places)
    elif fault == "extra":
        shares = np.random.default_rng(0).uniform(0.25, 0.75, len(places))
        times_ms = np.sort(np.append(times_ms, times_ms[places] + shares * rr_ms[places]))
    else:
        times_ms[places] -= early_by * rr_ms[places - 1]
    return np.diff(times_ms)


def corrected(rr_ms: Floats, clean_ms: Floats) -> tuple[float, float]:
    """The error of RMSSD against the plain formula on the clean list, and beats changed, in %."""
    settings = streamhrv.Settings.load(overrides={"series.cleaning": "correct", **_ONLY_RMSSD})
    engine = streamhrv.Engine(settings=settings, keep_whole=True)
    messages = engine.push_rr(rr_ms) + engine.finish()
    beats = [m for m in messages if isinstance(m, streamhrv.Beat)]
    measured = set(zip(np.round(np.cumsum(rr_ms)).tolist(), rr_ms.tolist(), strict=True))
    kept = sum(b.used and (round(1000 * b.time_s), b.rr_ms) in measured for b in beats)
    error = engine.whole()["rr_rmssd_ms"] / np.sqrt(np.mean(np.diff(clean_ms) ** 2)) - 1
    return 100 * error, 100 * (1 - kept / len(rr_ms))


def main() -> None:
    titles = ("changed", "clean", *FAULTS, "early 20%")
    print("Beats changed or left out of the clean list, then the error of RMSSD, all in %")
    print("list" + "".join(f"{title:>10}" for title in titles))
    missed = False
    for path in sorted((data_folder() / "fantasia").glob("*.txt")):
        clean_ms = np.round(1000 * np.loadtxt(path))
        error, changed = corrected(clean_ms, clean_ms)
        errors = [corrected(spoiled(clean_ms, fault), clean_ms)[0] for fault in FAULTS]
        slight = corrected(spoiled(clean_ms, "early", 0.2), clean_ms)[0]
        cells = "".join(f"{value:>10.2f}" for value in (changed, error, *errors, slight))
        print(f"{path.stem:<4}{cells}{'' if int(path.stem[1]) % 2 else '  held out'}")
        missed |= changed >= CHANGED_PERCENT or max(map(abs, errors)) > WITHIN_PERCENT
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
