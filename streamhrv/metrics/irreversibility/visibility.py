"""The indices of the horizontal visibility graphs, on every series and pair."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from streamhrv.metrics.irreversibility import graphs, significance
from streamhrv.metrics.irreversibility.sliding import BlockAVO, BlockKLD
from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.machinery.measure import QUADRATIC, Compute, Measure, Request, Values
from streamhrv.metrics.machinery.window import Window
from streamhrv.metrics.series.inputs import Ints
from streamhrv.metrics.series.stretch import SERIES, Stretch
from streamhrv.model.messages import Floats

FAMILY = "irreversibility"
TEST_EVERY_S = 10.0


def kld_rule(request: Request) -> float:
    options = request.settings.indices
    return graphs.empty_rule(options.kld_empty, options.kld_epsilon)


def _divergences(stretch: Stretch, request: Request) -> Values:
    kld, jsd = graphs.divergences(stretch.columns[0], kld_rule(request))
    return {"kld": kld, "jsd": jsd}


class _DivergenceSlider(BlockKLD):
    keys = ("kld", "jsd")

    def __init__(self, request: Request) -> None:
        options = request.settings.indices
        window = request.settings.window.beats
        super().__init__(window, empty=options.kld_empty, epsilon=options.kld_epsilon)

    def run(self, window: Window, first: int, stops: Ints, out: Floats) -> None:
        self.slide(window.values, first, window.end, stops, out)


def _kld_test(stretch: Stretch, request: Request) -> Values:
    (values,), (measured,) = stretch.columns, stretch.measured or stretch.columns
    made_by = request.series[0], request.settings.series, kld_rule(request), stretch.newest_beat
    return _named("kld", significance.kld_against_chance(values, measured, *made_by))


def _named(key: str, test: significance.Chance) -> dict[str, float]:
    return {f"{key}_p": test.p, f"{key}_chance": test.chance, f"{key}_excess": test.excess}


def _from_degrees(degrees: graphs.Counts, keys: frozenset[str]) -> dict[str, float]:
    readers = {"davo": graphs.directed_overlap, "imi": graphs.degree_information}
    return {key: read(degrees) for key, read in readers.items() if key in keys}


def _pair_overlaps(stretch: Stretch, request: Request) -> Values:
    degrees = graphs.pair_degrees(*stretch.columns)
    first, second, shared = degrees[::2].sum(axis=1)
    avo = (first + second) / (2 * (first + second - shared))
    return {"avo": avo, **_from_degrees(degrees, request.keys)}


class _OverlapSlider(BlockAVO):
    def __init__(self, request: Request) -> None:
        super().__init__(request.settings.window.beats)
        self.keys = ("avo",) if request.keys == {"avo"} else ("avo", "davo", "imi")

    def run(self, window: Window, first: int, stops: Ints, out: Floats) -> None:
        self.slide(window.values, first, window.end, stops, out)


def _pair_tests(stretch: Stretch, request: Request) -> Values:
    tests = {
        "avo": significance.overlap_against_shifts,
        "imi": significance.information_against_shifts,
    }
    found: dict[str, float] = {}
    for key, test in tests.items():
        if any(wanted.startswith(key) for wanted in request.keys):
            found |= _named(key, test(*stretch.columns))
    return found


def _companions(
    measure: Measure, key: str, unit: str, absent: str, surrogates: str, **details: str
) -> Iterator[Index]:
    yield measure.index(
        f"{key}_p",
        f"{{}} {key.upper()} p",
        meaning=f"The chance of so large a value without {absent}; under 0.05 is beyond chance.",
        formula=f"(1 + surrogates at least as large) / (1 + surrogates), from {surrogates}",
        **details,
    )
    yield measure.index(
        f"{key}_chance",
        f"{{}} {key.upper()} limit of chance",
        unit,
        meaning=f"The top of the range that this window gives without {absent}.",
        formula=f"The 95th percentile of {surrogates}",
    )
    yield measure.index(
        f"{key}_excess",
        f"{{}} {key.upper()} excess",
        unit,
        meaning=f"{key.upper()} beyond what chance gives; about 0 without {absent}.",
        formula=f"{key.upper()} − the mean of {surrogates}",
    )


def _triple_overlap(stretch: Stretch, request: Request) -> Values:
    return {"avo": graphs.edge_overlap(np.array(stretch.columns))}


def _single(series: str) -> Iterator[Index]:
    measure = Measure(
        family=FAMILY,
        series=(series,),
        compute=_divergences,
        slider=_DivergenceSlider,
        detrended=True,
        max_rejected=0.3,
    )
    yield measure.index(
        "kld",
        "{} KLD",
        "nats",
        meaning="How differently the series reads forwards and backwards.",
        formula="Σ P_out(k)·ln(P_out(k) / P_in(k)) over the horizontal visibility graph's degrees",
        noise_floor=0.013,
        departure="½ is added to the count of each degree that occurs, which keeps the sum finite.",
    )
    yield measure.index(
        "jsd",
        "{} JSD",
        "nats",
        meaning="A symmetric, bounded form of KLD.",
        formula="½·KL(P_out‖M) + ½·KL(P_in‖M), M = (P_out + P_in) / 2",
        noise_floor=0.004,
    )
    tests = _tests((series,), _kld_test, "is tested in windows of 40 to 20,000 beats")
    yield from _companions(
        tests,
        "kld",
        "nats",
        "irreversibility",
        "999 shuffles",
        departure="Ties are spread before any detrending, and the shuffles are scaled up where the "
        "grid or a trend raises KLD. Ties that are not detrended make p too large.",
    )


def _tests(series: tuple[str, ...], compute: Compute, undefined: str) -> Measure:
    return Measure(
        family=FAMILY,
        series=series,
        compute=compute,
        detrended=True,
        max_rejected=0.3,
        every_s=TEST_EVERY_S,
        undefined=undefined,
        whole_beats=QUADRATIC,
    )


def _pair(series: tuple[str, ...]) -> Iterator[Index]:
    measure = Measure(
        family=FAMILY,
        series=series,
        compute=_pair_overlaps,
        slider=_OverlapSlider,
        detrended=True,
        max_rejected=0.3,
    )
    yield measure.index(
        "avo",
        "{} AVO",
        meaning="How alike two series rise and fall, from ½ to 1.",
        formula="(edges of A + edges of B) / (2·edges of A or B)",
        noise_floor=0.707,
    )
    yield measure.index(
        "davo",
        "{} DAVO",
        meaning="How much that likeness differs between looking back and looking ahead.",
        formula="abs(mean AVO of a node's incoming edges − mean AVO of its outgoing edges)",
        noise_floor=0.003,
        departure="Taken node by node, since over whole edge sets the two sides are equal.",
    )
    yield measure.index(
        "imi",
        "{} IMI",
        "nats",
        meaning="How much a beat's degree in one graph tells about its degree in the other.",
        formula="Σ P(a,b)·ln(P(a,b) / (P(a)·P(b))) over total degrees",
        noise_floor=0.11,
    )
    if series[0] != "rr" and series != ("qt", "di"):
        return
    tests = _tests(series, _pair_tests, "is tested in windows of 40 beats or more")
    yield from _companions(
        tests, "avo", "", "coupling", "every shift of one series round the window"
    )
    yield from _companions(
        tests, "imi", "nats", "coupling", "99 shifts of one series within blocks of 100 beats"
    )


def _triple(series: tuple[str, ...]) -> Index:
    measure = Measure(
        family=FAMILY, series=series, compute=_triple_overlap, detrended=True, max_rejected=0.3
    )
    return measure.index(
        "avo",
        "{} AVO",
        meaning="How alike three series rise and fall, from ⅓ to 1.",
        formula="edges of all three graphs / (3·edges of any)",
        noise_floor=0.565,
    )


_TRIPLES = (("rr", "qt", "di"), ("rr", "qt", "resp"), ("rr", "qtp", "resp"))

INDICES = (
    *(index for series in SERIES for index in _single(series)),
    *(index for series in combinations(SERIES, 2) for index in _pair(series)),
    *map(_triple, _TRIPLES),
)
