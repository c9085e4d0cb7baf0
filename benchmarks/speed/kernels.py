"""The sliding indices and the R detector, called from Python."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks.detection import detect
from benchmarks.speed.table import Row, best_s
from streamhrv import metrics
from streamhrv.model.messages import Floats
from streamhrv.simulator import Scenario, simulate

WINDOW = 600
_STEPS, _PEER_STEPS = 10_000, 100
_REPEATS = 40
_TOLERANCE_MS = 8.0


def _series(seed: int) -> Floats:
    """Correlated like RR intervals, with an SD of about 40 ms."""
    noise = np.random.default_rng(seed).normal(0, 14, 6000 + _STEPS + 7)
    return 800 + np.convolve(noise, np.ones(8), "valid")


def _our_step_us(window: Any, *series: Floats) -> float:
    def slide_one() -> None:
        for value in columns[0]:
            window.update(value)
            window.get()

    def slide_pair() -> None:
        for first, second in zip(*columns, strict=True):
            window.update(first, second)
            window.get()

    columns = [values.tolist() for values in series]
    return 1e6 * best_s(slide_pair if series[1:] else slide_one, _REPEATS) / len(series[0])


def _peer_step_us(index: Callable[..., float], *series: Floats) -> float:
    def rebuild() -> None:
        for start in range(_PEER_STEPS):
            index(*(values[start : start + WINDOW] for values in series))

    return 1e6 * best_s(rebuild, _REPEATS) / _PEER_STEPS


def _ts2vg_kld(values: Floats) -> float:
    from ts2vg import HorizontalVG

    graph = HorizontalVG(directed="left_to_right").build(values, only_degrees=True)
    size = max(graph.degrees_in.max(), graph.degrees_out.max()) + 1
    ins, outs = (
        np.bincount(degrees, minlength=size) for degrees in (graph.degrees_in, graph.degrees_out)
    )
    both = (ins > 0) & (outs > 0)
    return float(outs[both] @ np.log(outs[both] / ins[both]) / len(values))


def _ts2vg_avo(first: Floats, second: Floats) -> float:
    from ts2vg import HorizontalVG

    a, b = (set(HorizontalVG().build(values).edges) for values in (first, second))
    return (len(a) + len(b)) / (2 * len(a | b))


def _antropy_sampen(values: Floats) -> float:
    from antropy import sample_entropy

    return sample_entropy(values, order=2, tolerance=_TOLERANCE_MS)


def sliding() -> Iterator[Row]:
    rr, qt = _series(0), _series(1)
    contests = {
        "SlidingKLD": (metrics.SlidingKLD(WINDOW), "ts2vg", _ts2vg_kld, [rr]),
        "SlidingAVO": (metrics.SlidingAVO(WINDOW), "ts2vg", _ts2vg_avo, [rr, qt]),
        "SlidingSampEn": (
            metrics.SlidingSampEn(WINDOW, r=_TOLERANCE_MS),
            "antropy",
            _antropy_sampen,
            [rr],
        ),
    }
    for name, (window, peer, index, series) in contests.items():
        ours_us, peer_us = _our_step_us(window, *series), _peer_step_us(index, *series)
        cells = f"{ours_us:.2f} µs", f"{peer} {peer_us:.0f} µs", f"{peer_us / ours_us:.0f}"
        yield Row(f"{name}({WINDOW}), update and get", *cells, "50")
    short_us, long_us = (_our_step_us(metrics.SlidingKLD(size), rr) for size in (WINDOW, 6000))
    cells = f"{long_us:.2f} µs", f"itself at {WINDOW}", f"{long_us / short_us:.2f}"
    yield Row("SlidingKLD(6000)", *cells, "at most 1.5")


def detection() -> Iterator[Row]:
    from sleepecg import detect_heartbeats

    duration_s = 1800
    run = simulate(Scenario(duration_s=duration_s, fs=360, heart_rate_bpm=75, resp_fs=0))
    ecg = np.ascontiguousarray(run.ecg_mv[:, 0])
    ours = duration_s / best_s(lambda: detect(ecg, run.fs))
    peer = duration_s / best_s(lambda: detect_heartbeats(ecg, run.fs))
    cells = f"{ours:,.0f} x real time", f"sleepecg {peer:,.0f} x", f"{ours / peer:.2f}"
    yield Row("R detection, 360 Hz", *cells, "1")
