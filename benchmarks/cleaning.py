"""How much is rejected when there are intervals but no ECG: `python -m benchmarks.cleaning`."""

import csv

import numpy as np

from public_data import data_folder
from public_data.records import PACED, read_notes, record_names
from streamhrv.signals.ecg.beats import IntervalLabeller


def usable(intervals_ms):
    labeller = IntervalLabeller()
    return np.array([labeller.label(rr_ms)[1] for rr_ms in np.asarray(intervals_ms).tolist()])


def actes(data):
    with (data / "actes" / "test_measure.csv").open(encoding="utf-8", newline="") as file:
        table = [(row["ID"], row["RR"]) for row in csv.DictReader(file)]
    table = np.array([row for row in table if row[1].replace(".", "").isdigit()], float)
    return [table[table[:, 0] == athlete, 1] for athlete in np.unique(table[:, 0])]


def lists(folder, to_ms=1):
    return [np.loadtxt(path, encoding="utf-8") * to_ms for path in sorted(folder.glob("*.txt*"))]


def rejected_percent(series):
    return np.array([100 - 100 * usable(intervals_ms).mean() for intervals_ms in series])


def against_annotations(database):
    """The percentages rejected of normal-to-normal intervals, and of all the others."""
    normal, kept = [], []
    for name in set(record_names(database)) - set(PACED):
        times_s, classes, *_ = read_notes(database, name)
        normal.append((classes[1:] == "N") & (classes[:-1] == "N"))
        kept.append(usable(np.diff(times_s) * 1000))
    normal, kept = np.concatenate(normal), np.concatenate(kept)
    return 100 - 100 * kept[normal].mean(), 100 - 100 * kept[~normal].mean()


def with_faults(intervals_ms, rng):
    """Every 50th interval gets a missed, a false or a premature beat; and which are spoilt."""
    spoilt = []
    for block in np.reshape(intervals_ms[: len(intervals_ms) // 50 * 50], (-1, 50)):
        *good, a, b = block
        split, early = rng.uniform(0.2, 0.8), rng.uniform(0.6, 0.75)
        faults = [a + b], [split * b, (1 - split) * b], [early * a, b + (1 - early) * a]
        spoilt += [(rr_ms, False) for rr_ms in good]
        spoilt += [(rr_ms, True) for rr_ms in faults[rng.integers(3)]]
    intervals_ms, is_fault = np.transpose(spoilt)
    return intervals_ms, is_fault > 0


def faults_caught_percent(series):
    rng = np.random.default_rng(0)
    spoilt = (with_faults(intervals_ms, rng) for intervals_ms in series)
    return 100 * np.concatenate([~usable(rr_ms)[is_fault] for rr_ms, is_fault in spoilt]).mean()


def main():
    data = data_folder()
    healthy = {
        "actes": actes(data),
        "fantasia": lists(data / "fantasia", 1000),
        "nsr2db": lists(data / "nsr2db"),
    }
    print(f"{'% rejected':12}{'median':>10}{'worst':>10}{'added faults':>14}")
    for name, series in healthy.items():
        shares, caught = rejected_percent(series), faults_caught_percent(series)
        print(f"{name:12}{np.median(shares):10.2f}{shares.max():10.2f}{caught:14.1f}")
    print(f"\n{'% rejected':12}{'normal':>10}{'others':>10}")
    for name in ("nsrdb", "mitdb"):
        normal, others = against_annotations(name)
        print(f"{name:12}{normal:10.2f}{others:10.1f}")


if __name__ == "__main__":
    main()
