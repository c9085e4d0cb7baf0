"""Gas exchange: peak uptake, the thresholds, the carts' files, and placing a file by heart rate.

`--plots DIR` also draws the panels of each ramp.
"""

import argparse
import csv
import itertools
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from public_data import data_folder
from streamhrv.formats import open_file
from streamhrv.model.messages import Floats, Reading
from streamhrv.offline.analyze import analyze
from streamhrv.offline.placing.courses import Course, course_of
from streamhrv.offline.placing.offsets import found
from streamhrv.signals.gas.breaths import VCO2, VE, VO2, Breaths
from streamhrv.signals.gas.measures import peak
from streamhrv.signals.gas.ramp import find_ramp, trend
from streamhrv.signals.gas.thresholds import GasThreshold, find_thresholds
from streamhrv.simulator.gas import true_exchange
from streamhrv.simulator.scenario import Gas
from streamhrv.support.errors import InputError

_NAMES = ("vt1", "vt2")
_LEAD_S = 83.0
_DRAWS = 5


def breaths_in(path: Path) -> Breaths:
    items = open_file(path)[0].read()
    return Breaths.of(
        [item for item in items if isinstance(item, Reading) and item.signal == "gas"]
    )


def thresholds_in(breaths: Breaths) -> list[GasThreshold | None]:
    ramp = find_ramp(breaths)
    both = {} if isinstance(ramp, str) else find_thresholds(ramp)
    return [each if isinstance(each := both.get(name), GasThreshold) else None for name in _NAMES]


def uptakes(breaths: Breaths) -> Floats:
    return np.array([each.vo2_ml_min if each else np.nan for each in thresholds_in(breaths)])


def peak_ml_min(breaths: Breaths) -> float:
    return (peak(breaths, VO2) or (np.nan,))[0]


def real_ramps(ramps: dict[Path, Breaths]) -> None:
    with (data_folder() / "ramps/published.csv").open(encoding="utf-8") as file:
        published = {
            row["file"]: float(row["mass_kg"]) * float(row["vo2_peak_ml_kg_min"])
            for row in csv.DictReader(file)
        }
    errors = np.abs([peak_ml_min(own) / published[path.name] - 1 for path, own in ramps.items()])
    print(f"Peak uptake within 1.5%: {(errors <= 0.015).sum()} of {len(errors)};", end=" ")
    print(f"at worst {errors.max():.2%}")
    given = [thresholds_in(own) for own in ramps.values()]
    both = [(first, second) for first, second in given if first and second]
    in_order = sum(first.time_s < second.time_s for first, second in both)
    print(f"Both thresholds: {len(both)} of {len(given)} ({len(both) / len(given):.0%}),", end=" ")
    print(f"{in_order} in order")
    halves = [
        np.abs(uptakes(own.part(slice(0, None, 2))) - uptakes(own.part(slice(1, None, 2))))
        / peak_ml_min(own)
        for own in ramps.values()
    ]
    for n, (name, apart) in enumerate(zip(_NAMES, np.transpose(halves), strict=True)):
        methods = Counter(each.method for pair in given if (each := pair[n]))
        print(f"  {name}: {', '.join(f'{count} by the {how}' for how, count in methods.items())}")
        print(f"    odd against even breaths, in {np.isfinite(apart).sum()}:", end=" ")
        print(f"{np.nanmedian(apart):.1%} of peak apart in the median")


def with_real_noise(real: Breaths, gas: Gas, first_effort: float) -> Breaths:
    """A steady ramp at a real test's breaths, with each one's departure from that test's trend.

    The trend is a wide one, so that slow swings stay in the noise.
    """
    real = real.part(np.isfinite(real[VO2] + real[VCO2] + real[VE])).between(180, np.inf)
    time_s = real.time_s - real.time_s[0]
    truths = true_exchange(gas, first_effort + (1 - first_effort) * time_s / time_s[-1])
    noises = (real[name] / trend(time_s / 2, real[name]) for name in (VO2, VCO2, VE))
    noisy = (truth * noise for truth, noise in zip(truths, noises, strict=True))
    return Breaths(time_s, dict(zip((VO2, VCO2, VE), noisy, strict=True)))


def simulated_ramps(ramps: list[Breaths]) -> None:
    rng, errors, covered, false = np.random.default_rng(0), [], [], []
    for real, _ in itertools.product(ramps, range(_DRAWS)):
        shares = rng.uniform(0.5, 0.7), rng.uniform(0.78, 0.92)
        gas = Gas(vo2_peak_ml_min=rng.uniform(2500, 5500), vt1_share=shares[0], vt2_share=shares[1])
        pairs = zip(thresholds_in(with_real_noise(real, gas, 0.2)), shares, strict=True)
        own = [(each, share * gas.vo2_peak_ml_min) for each, share in pairs]
        errors.append([each.vo2_ml_min / truth - 1 if each else np.nan for each, truth in own])
        ranges = [(each.vo2_interval_ml_min, truth) for each, truth in own if each]
        covered += [low <= truth <= high for (low, high), truth in ranges]
    for real in ramps:
        without = (Gas(vt1_share=1, vt2_share=1), Gas(vt2_share=1))
        found_in = [thresholds_in(with_real_noise(real, g, 0.2))[n] for n, g in enumerate(without)]
        false.append([each and ("with" if each.cautions else "without") for each in found_in])
    print(f"{len(errors)} simulated ramps with real noise; the range held the truth in", end=" ")
    print(f"{np.mean(covered):.0%}")
    for name, error, wrong in zip(_NAMES, np.abs(errors).T, zip(*false, strict=True), strict=True):
        print(f"  {name}: given in {np.isfinite(error).mean():.0%},", end=" ")
        print(f"within 5% of the truth in {np.mean(error <= 0.05):.0%},", end=" ")
        print(f"median error {np.nanmedian(error):.1%};", end=" ")
        print(f"of {len(wrong)} athletes who have none, {wrong.count('with')} get one", end=" ")
        print(f"with a caution and {wrong.count('without')} without")


def carts() -> None:
    for path in sorted((data_folder() / "carts").iterdir()):
        summary = analyze(path).summary
        uptake = (summary.get("gas") or {}).get("vo2_peak_ml_min")
        print(f"  {path.name}: {summary['beats']} beats, peak uptake {uptake and round(uptake)}")


def actes_files(folder: Path) -> Iterator[tuple[Path, dict[str, Path]]]:
    """Each athlete's intervals, and tables as carts would have made them from 83 s on."""
    rows = np.genfromtxt(data_folder() / "actes/test_measure.csv", delimiter=",", skip_header=1)
    for person in np.unique(rows[:, 0]):
        _, _, rr_ms, vo2, power_w = rows[(rows[:, 0] == person) & np.isfinite(rows[:, 2])].T
        np.savetxt(strap := folder / f"strap{person:.0f}.txt", rr_ms, "%.0f")
        ends_s, tables = np.cumsum(rr_ms) / 1000 - _LEAD_S, {}
        for kind, step_s, columns in (
            ("heart rate each 2 s", 2, "HR,power"),
            ("heart rate each 10 s", 10, "HR,power"),
            ("power, no heart rate", 2, "power"),
            ("uptake alone", 2, ""),
        ):
            time_s = np.arange(step_s, ends_s[-1], step_s)
            beats = [
                np.interp(at_s, ends_s, np.arange(len(ends_s)))
                for at_s in (time_s - max(step_s, 5), time_s)
            ]
            known = {
                "time": time_s,
                "VO2": np.interp(time_s, ends_s, vo2),
                # A cart shows the mean of the last few seconds.
                "HR": np.round(60 * (beats[1] - beats[0]) / max(step_s, 5)),
                "power": np.interp(time_s, ends_s, power_w),
            }
            names = ["time", "VO2", *filter(None, columns.split(","))]
            tables[kind] = folder / f"cart{person:.0f}-{len(tables)}.csv"
            values = np.column_stack([known[name] for name in names])
            np.savetxt(tables[kind], values, "%g", ",", header=",".join(names), comments="")
        yield strap, tables


def offset_s(own: Course, other: Course) -> float:
    try:
        return found(own, other, None).offset_s
    except InputError:
        return np.nan


def placing() -> None:
    def course(path: Path) -> Course:
        return course_of(open_file(path)[0])

    with tempfile.TemporaryDirectory() as folder:
        files = list(actes_files(Path(folder)))
        straps = [course(strap) for strap, _ in files]
        for kind in files[0][1]:
            tables = [course(own[kind]) for _, own in files]
            offsets_s = np.array([[offset_s(strap, table) for table in tables] for strap in straps])
            errors_s = np.diag(offsets_s) - _LEAD_S
            others = offsets_s[~np.eye(len(files), dtype=bool)]
            print(f"  {kind}: errors in s {errors_s.tolist()};", end=" ")
            print(f"another's table is taken in {np.isfinite(others).sum()} of {len(others)}")
    watch = course(data_folder() / "carts/zan-ramp-watch.tcx")
    for name in ("zan-ramp.dat", "zan-steps.dat", "cosmed.xlsx"):
        print(f"  the watch on {name}: {offset_s(course(data_folder() / 'carts' / name), watch)} s")


def plot(path: Path, folder: Path) -> None:
    from streamhrv.summaries.documents import figure_style
    from streamhrv.summaries.report.gas import panels_figure

    folder.mkdir(parents=True, exist_ok=True)
    with figure_style():
        panels_figure(analyze(path).summary).savefig(folder / f"{path.stem}.png", dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plots", type=Path, metavar="DIR")
    given = parser.parse_args()
    ramps = {path: breaths_in(path) for path in sorted((data_folder() / "ramps").glob("*.dat"))}
    real_ramps(ramps)
    simulated_ramps(list(ramps.values()))
    print("Carts")
    carts()
    print(f"Placing a table that began {_LEAD_S:g} s after its strap; nan is a refusal")
    placing()
    for path in ramps if given.plots else ():
        plot(path, given.plots)


if __name__ == "__main__":
    main()
