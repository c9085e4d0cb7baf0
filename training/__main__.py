"""Trains the named networks again and ships them: `python -m training trust ventricular`.

A network learns from the output of those before it in the list, so train in that order. With
`--held-out` nothing is shipped: networks that each lack some of the people are kept for the
benchmarks' `--held-out`.
"""

import argparse

from public_data.folds import FOLDS, HELD_OUT
from streamhrv.support.learned.network import WEIGHTS, save_network
from training import breathing, detector, irregular, labels, manifests, trust, waves

# How each is trained, and into how many parts the people are split for held-out figures.
TRAINERS = {
    "peak_shape": (detector.train_shape, 2),
    "peak_rhythm": (detector.train_rhythm, 2),
    "trust": (trust.train, 2),
    "waves": (waves.train, FOLDS),
    "ventricular": (labels.train_ventricular, FOLDS),
    "early": (labels.train_early, FOLDS),
    "irregular": (irregular.train_timing, FOLDS),
    "atrial": (irregular.train_atrial, FOLDS),
    "breathing": (breathing.train, 2),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=TRAINERS)
    parser.add_argument("--held-out", action="store_true")
    parser.add_argument("--effort", type=float, default=1.0, help="scales examples and updates")
    options = parser.parse_args()
    for name in options.names:
        train, parts = TRAINERS[name]
        if not options.held_out:
            save_network(train(tuple(range(FOLDS)), options.effort), WEIGHTS / f"{name}.npz")
            manifests.write(name)
            continue
        HELD_OUT.mkdir(parents=True, exist_ok=True)
        for part in range(parts):
            seen = tuple(fold for fold in range(FOLDS) if fold % parts != part)
            network = train(seen, options.effort)
            for fold in range(part, FOLDS, parts):
                save_network(network, HELD_OUT / f"{name}-{fold}.npz")


if __name__ == "__main__":
    main()
