"""The indices of information stored in a series and passed between series."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from streamhrv.metrics.entropy.embedding import (
    Embedding,
    own_information,
    shared_information,
    transfers_alone,
)
from streamhrv.metrics.entropy.flows import PAIRS, STUDIED
from streamhrv.metrics.entropy.regularity import FAMILY
from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.machinery.measure import Compute, Measure, Noted, Request, Values
from streamhrv.metrics.series.inputs import generator
from streamhrv.metrics.series.preparation import from_beat_before
from streamhrv.metrics.series.stretch import SERIES, Stretch
from streamhrv.model.rows import LAGS

# The order in which one beat's values become known. RR is the interval that ends at the beat.
_ORDER = ("resp", "di", "rr", "qrs_amp", "t_amp", "qtp", "qt")
_TRIPLES = (("qt", "di", "rr"), ("rr", "di", "qt"), ("rr", "qt", "di"))
_GATE = "Lags up to 5 enter one by one, each only if it beats 96 of 100 shuffles."


def _zero_lag(request: Request, target: str, sources: Sequence[str]) -> list[bool]:
    rule = request.settings.indices.zero_lag
    if rule != "ordered":
        return [rule == "all"] * len(sources)
    earlier = from_beat_before(request.series)
    order = sorted(_ORDER, key=lambda name: name not in earlier)
    return [order.index(source) < order.index(target) for source in sources]


def _embed(stretch: Stretch, request: Request, target: str, *sources: str) -> Embedding:
    columns = [stretch.columns[request.series.index(name)] for name in (target, *sources)]
    zero_lag = _zero_lag(request, target, sources)
    return Embedding(columns, stretch.joined).select(zero_lag, generator(stretch.newest_beat))


def _lags(embedding: Embedding, *series: str) -> str:
    terms = ", ".join(f"{SERIES[series[at]].label} {lag}" for at, lag in embedding.terms)
    return f"{LAGS}{terms or 'none'}"


def _own(stretch: Stretch, request: Request) -> Values:
    embedding = _embed(stretch, request, *request.series)
    note = _lags(embedding, *request.series)
    return {key: Noted(value, note) for key, value in own_information(embedding).items()}


def _between(stretch: Stretch, request: Request) -> Values:
    first, second = request.series
    backwards = f"{second}_{first}_te"
    found: dict[str, float | Noted] = {}
    directed = 0.0
    for key, sign, target, source in (("te", 1, second, first), (backwards, -1, first, second)):
        if {key, f"{key}_p", "dte"} & request.keys:
            embedding = _embed(stretch, request, target, source)
            found[key] = Noted(embedding.transfer(1), _lags(embedding, target, source))
            directed += sign * embedding.transfer(1)
            if f"{key}_p" in request.keys:
                found[f"{key}_p"] = embedding.p_value(1)
    return {**found, "dte": directed}


def _conditional_name(source: str, target: str, given: str) -> str:
    return f"{source}_{target}_te_given_{given}"


def _into(stretch: Stretch, request: Request) -> Values:
    first, second, target = request.series
    both = _embed(stretch, request, target, first, second)
    alone = 0.0
    if "interaction" in request.keys:
        zero_lag = _zero_lag(request, target, (first, second))
        alone = transfers_alone(both, zero_lag, stretch.newest_beat)
    found = shared_information(both, alone)
    note = _lags(both, target, first, second)
    values: dict[str, float | Noted] = {key: found[key] for key in found if "interaction" in key}
    for key, name, sources in (
        ("joint_te", "joint", (1, 2)),
        (_conditional_name(first, target, second), "first_given_second", (1,)),
        (_conditional_name(second, target, first), "second_given_first", (2,)),
    ):
        values[key] = Noted(found[name], note)
        if f"{key}_p" in request.keys:
            values[f"{key}_p"] = both.p_value(*sources)
    return values


def _measure(series: tuple[str, ...], compute: Compute, every_s: float) -> Measure:
    return Measure(
        family=FAMILY,
        series=series,
        compute=compute,
        detrended=True,
        max_rejected=0.1,
        every_s=every_s,
        costly=True,
        undefined="too few unbroken runs of six beats",
        whole_beats=range(120, 5001),
    )


def _own_indices(series: str) -> Iterator[Index]:
    measure = _measure((series,), _own, 120)
    yield measure.index(
        "new_information",
        "{} new information",
        "nats",
        meaning="What the series' own past does not predict.",
        formula="H(y | Y⁻), over ten bins",
        departure=_GATE,
        noise_floor=1.9,
    )
    yield measure.index(
        "self_entropy",
        "{} self-entropy",
        "nats",
        meaning="What its own past does predict.",
        formula="H(y) − H(y | Y⁻)",
        departure=_GATE,
        noise_floor=0.0,
    )


def _pair_indices(first: str, second: str) -> Iterator[Index]:
    measure = _measure((first, second), _between, 120)
    for source, target in ((first, second), (second, first)):
        yield measure.index(
            "te",
            f"{SERIES[source].label}→{SERIES[target].label} transfer entropy",
            "nats",
            name=f"{source}_{target}_te",
            meaning="What the first series tells about the second beyond the second's own past.",
            formula="H(y | Y⁻) − H(y | Y⁻, X⁻), over ten bins",
            departure=_GATE,
            noise_floor=0.0,
        )
    yield measure.index(
        "dte",
        "{} direction of transfer",
        "nats",
        meaning="Positive when the first series leads; 0 may mean balanced or absent coupling.",
        formula="T(X→Y) − T(Y→X)",
    )


def _triple_indices(first: str, second: str, target: str) -> Iterator[Index]:
    measure = _measure((first, second, target), _into, 240)
    labels = {name: SERIES[name].label for name in measure.series}
    for source, given in ((first, second), (second, first)):
        yield measure.index(
            "te",
            f"{labels[source]}→{labels[target]} transfer given {labels[given]}",
            "nats",
            name=_conditional_name(source, target, given),
            meaning="The transfer that a third series does not account for.",
            formula="H(y | Y⁻, Z⁻) − H(y | Y⁻, Z⁻, X⁻)",
            departure=_GATE,
            noise_floor=0.0,
        )
    both = f"{labels[first]} and {labels[second]}→{labels[target]}"
    yield measure.index(
        "joint_te",
        f"{both} joint transfer",
        "nats",
        meaning="What the first two series together tell about the third.",
        formula="H(y | Y⁻) − H(y | Y⁻, X⁻, Z⁻)",
        departure=_GATE,
        noise_floor=0.0,
    )
    yield measure.index(
        "interaction",
        f"{both} interaction",
        "nats",
        meaning="Synergy if positive, redundancy if negative; RR ≈ QT + DI may explain it.",
        formula="joint transfer − T(X→Y) − T(Z→Y)",
    )
    yield measure.index(
        "conditional_interaction",
        f"{both} conditional interaction",
        "nats",
        meaning="Redundancy if positive, synergy if negative; all from one choice of lags.",
        formula="joint transfer − T(X→Y | Z) − T(Z→Y | X)",
    )


def _p_value(transfer: Index) -> Index:
    return replace(
        transfer,
        name=f"{transfer.name}_p",
        label=f"{transfer.label} p",
        unit="",
        meaning="The chance that the source's best lag tells so much without coupling.",
        formula="(1 + shifts that tell as much) / 100, from 99 of the source round the window",
        departure="Tested without each series' trend, and with its swings evened in size.",
        noise_floor=None,
    )


_MEASURED = (
    *(index for series in STUDIED for index in _own_indices(series)),
    *(index for pair in PAIRS for index in _pair_indices(*pair)),
    *(index for triple in _TRIPLES for index in _triple_indices(*triple)),
)
INDICES = (*_MEASURED, *(_p_value(each) for each in _MEASURED if "te" in each.name.split("_")))
