"""Training zones, the time spent in each, and the training impulse (TRIMP)."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.model.visit import Person

_SHARES_OF_MAX = (0.5, 0.6, 0.7, 0.8, 0.9)
_BANISTER = {"M": (0.64, 1.92), "F": (0.86, 1.67)}
_EVIDENCE = {
    "person": "as placed by hand",
    "gas": "as found in the gas exchange",
    "rule_of_thumb": "as estimated by a rule of thumb",
}
_DOMAINS = ("Moderate", "Heavy", "Severe")


def zones_and_trimp(rate_bpm: Floats, summary: Mapping[str, Any], person: Person) -> dict[str, Any]:
    """`rate_bpm` has a value for each second with clean beats; `summary` is the test so far."""
    maximal = _maximal_rate(summary, person)
    return {
        "zones": _zones(rate_bpm, summary, maximal),
        "trimp": _trimp(rate_bpm, maximal, _resting_rate(summary, person), person.sex_letter),
    }


def _maximal_rate(summary: Mapping[str, Any], person: Person) -> tuple[float, str] | None:
    peak_bpm = summary["peak_hr_bpm"] or 0.0
    if person.max_hr_bpm:
        bpm, origin = person.max_hr_bpm, "as entered"
    elif summary["thresholds"]["vt2"] and peak_bpm:
        bpm, origin = peak_bpm, "the peak of this test"
    elif person.age is not None:
        bpm, origin = 208 - 0.7 * person.age, "estimated from age"
    else:
        return None
    return (peak_bpm, "the peak of this test") if peak_bpm > bpm else (bpm, origin)


def _resting_rate(summary: Mapping[str, Any], person: Person) -> tuple[float, str] | None:
    if person.rest_hr_bpm:
        return person.rest_hr_bpm, "as entered"
    rates_bpm = [s["hr_bpm"] for s in summary["stages"] if s["kind"] == "rest" and s["hr_bpm"]]
    return (min(rates_bpm), "the rest of this test") if rates_bpm else None


def _divisions(summary: Mapping[str, Any]) -> Iterator[tuple[Any, Any, str]]:
    """Pairs of thresholds, the best first: measured or placed, then by lactate, then guessed."""
    thresholds, lactate = summary["thresholds"], summary["lactate"]
    guessed = thresholds.get("rule_of_thumb") or {}
    first, second = (thresholds[name] or guessed.get(name) for name in ("vt1", "vt2"))
    by_lactate = lactate["fixed_2"], lactate["fixed_4"], "Divided at 2 and 4 mmol/L of lactate"
    if not (first and second):
        yield by_lactate
        return
    one, other = (_EVIDENCE[each["evidence"]] for each in (first, second))
    basis = (
        f"the ventilatory thresholds, {one}" if one == other else f"VT1, {one}, and VT2, {other}"
    )
    pairs = [(first, second, f"Divided at {basis}"), by_lactate]
    yield from pairs[::-1] if _EVIDENCE["rule_of_thumb"] in (one, other) else pairs


def _zones(
    rate_bpm: Floats, summary: Mapping[str, Any], maximal: tuple[float, str] | None
) -> dict[str, Any]:
    for low, high, basis in _divisions(summary):
        if low and high and low["hr_bpm"] and high["hr_bpm"] and low["hr_bpm"] < high["hr_bpm"]:
            return _time_in(rate_bpm, [low["hr_bpm"], high["hr_bpm"]], _DOMAINS, basis)
    if not len(rate_bpm) and summary.get("gas"):
        return {"basis": None, "zones": [], "reason": "there is no heart rate"}
    if maximal is None:
        reason = "they need two thresholds, or the person's maximal heart rate or age"
        return {"basis": None, "zones": [], "reason": reason}
    labels = ["Below zone 1", *(f"Zone {n}" for n in range(1, 6))]
    basis = "Tenths of the maximal heart rate, {:.0f} bpm ({}), from half of it".format(*maximal)
    return _time_in(rate_bpm, [share * maximal[0] for share in _SHARES_OF_MAX], labels, basis)


def _time_in(
    rate_bpm: Floats, edges_bpm: list[float], names: Sequence[str], basis: str
) -> dict[str, Any]:
    seconds = np.bincount(np.digitize(rate_bpm, edges_bpm), minlength=len(names)).tolist()
    zones = [
        {"name": name, "from_bpm": low, "to_bpm": high, "time_s": time_s}
        for name, low, high, time_s in zip(
            names, [None, *edges_bpm], [*edges_bpm, None], seconds, strict=True
        )
    ]
    return {"basis": basis, "zones": zones, "reason": None}


def _trimp(
    rate_bpm: Floats,
    maximal: tuple[float, str] | None,
    resting: tuple[float, str] | None,
    sex: str | None,
) -> dict[str, Any]:
    if maximal is None or not len(rate_bpm):
        basis = "TRIMP needs clean beats, and the person's maximal heart rate or age"
        return {"banister": None, "edwards": None, "basis": basis}
    edwards = float(np.digitize(rate_bpm / maximal[0], _SHARES_OF_MAX).sum() / 60)
    basis = "Maximal heart rate {:.0f} bpm ({})".format(*maximal)
    if resting is None or sex is None or resting[0] >= maximal[0]:
        basis += "; Banister's TRIMP also needs the person's sex and resting rate"
        return {"banister": None, "edwards": edwards, "basis": basis}
    reserve = np.clip((rate_bpm - resting[0]) / (maximal[0] - resting[0]), 0, 1)
    scale, steepness = _BANISTER[sex]
    banister = float((reserve * scale * np.exp(steepness * reserve)).sum() / 60)
    basis += ", resting {:.0f} bpm ({})".format(*resting)
    return {"banister": banister, "edwards": edwards, "basis": basis}
