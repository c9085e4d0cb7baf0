"""The thresholds by the best evidence: a person's, else the cart's, else a rule of thumb."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.signals.gas.breaths import VCO2, VO2
from streamhrv.signals.gas.ramp import GasRamp
from streamhrv.signals.gas.thresholds import GasThreshold
from streamhrv.summaries.exercise.gas import GasTest
from streamhrv.summaries.exercise.heart_rate import HeartRate
from streamhrv.summaries.exercise.measures import or_none
from streamhrv.summaries.exercise.stages import Stage, load_at

NAMES = ("vt1", "vt2")
BY_HAND = "placed by hand"
_RATE_SPAN_S = 30.0
_GAS_NOTE = "a likely range says how well the breaths fix a bend, not how far experts would differ"


@dataclass(frozen=True)
class Evidence:
    rate: HeartRate
    stages: Sequence[Stage]
    gas: GasTest | None
    mass_kg: float | None

    def best(
        self, by_rule: dict[str, Any], placed_s: Mapping[str, float], finished: bool
    ) -> dict[str, Any]:
        """`by_rule` is from the heart rate alone. Beside gas it is kept as `rule_of_thumb`."""
        found = dict(by_rule)
        found["reasons"] = {name: by_rule["reason"] for name in NAMES if not by_rule[name]}
        gas = self.gas
        if gas and isinstance(gas.ramp, GasRamp) and finished:
            found |= dict.fromkeys(NAMES) | {"reasons": {}, "note": _GAS_NOTE, "provisional": None}
            found["rule_of_thumb"] = {name: by_rule[name] for name in NAMES}
            for name, each in gas.thresholds.items():
                if isinstance(each, str):
                    found["reasons"][name] = each
                else:
                    found[name] = self._measured(each)
        elif gas and isinstance(gas.ramp, str) and finished:
            found["gas_reason"] = reason = f"the gas exchange cannot give thresholds: {gas.ramp}"
            found["reasons"] = dict.fromkeys(found["reasons"], reason)
        elif gas and gas.breaths.has(VCO2) and not finished:
            reason = "the test is still under way; the gas exchange is judged once the work ends"
            found["reasons"] = dict.fromkeys(NAMES, reason)
        for name, time_s in placed_s.items():
            found[name] = self._placed(time_s, found[name])
            found["reasons"].pop(name, None)
        first, second = (found[name] for name in NAMES)
        if first and second and first["time_s"] >= second["time_s"]:
            second["cautions"] = [*second["cautions"], "it does not come after VT1"]
        reasons = found["reasons"]
        found["reason"] = "; ".join(dict.fromkeys(reasons.values())) or None
        return found | {"remarks": _in_words(found) if first or second else []}

    def _at(self, time_s: float) -> dict[str, Any]:
        load, unit = load_at(self.stages, time_s)
        return {
            "time_s": time_s,
            "hr_bpm": or_none(self.rate.around(time_s, _RATE_SPAN_S)),
            "load": load,
            "load_unit": unit,
            **(self.gas.at_threshold(time_s, self.mass_kg) if self.gas else {}),
        }

    def _measured(self, found: GasThreshold) -> dict[str, Any]:
        # A rate or a load may dip, so its range is not that between the two ends.
        times_s = np.append(np.linspace(*found.time_interval_s, 30), found.time_s)
        rates_bpm = self.rate.means(times_s - _RATE_SPAN_S / 2, times_s + _RATE_SPAN_S / 2)
        loads = np.array([load_at(self.stages, each)[0] for each in times_s.tolist()], float)
        cut_short = self.gas and self.gas.cut_short
        return self._at(found.time_s) | {
            "method": found.method,
            "evidence": "gas",
            "placed_by": "program",
            "time_interval_s": list(found.time_interval_s),
            "vo2_interval_ml_min": list(found.vo2_interval_ml_min),
            "hr_interval_bpm": _range_of(rates_bpm),
            "load_interval": _range_of(loads),
            "estimates_vo2_ml_min": found.estimates_ml_min,
            "fit": [list(corner) for corner in found.bend.corners()],
            "cautions": [
                *found.cautions,
                *([f"{cut_short}, so it may lie later"] if cut_short else []),
            ],
        }

    def _placed(self, time_s: float, automatic: Mapping[str, Any] | None) -> dict[str, Any]:
        found = self._at(time_s)
        is_blank = found["hr_bpm"] is None and found.get(VO2) is None
        return found | {
            "method": BY_HAND,
            "evidence": "person",
            "placed_by": "user",
            **dict.fromkeys(("time_interval_s", "hr_interval_bpm", "load_interval")),
            "cautions": ["no heart rate or uptake was measured around that time"] * is_blank,
            "automatic": automatic,
        }


def _range_of(values: Floats) -> list[float] | None:
    return [float(values.min()), float(values.max())] if np.isfinite(values).all() else None


def _in_words(thresholds: Mapping[str, Any]) -> list[str]:
    """Who placed each and how, what is doubtful about it, and why one is missing."""
    said, evidence = [], set()
    for name in NAMES:
        if not (found := thresholds[name]):
            said.append(f"No {name.upper()}: {thresholds['reasons'][name]}")
            continue
        evidence.add(found["evidence"])
        how = f"was placed by the program, by the {found['method']}"
        if found["placed_by"] == "user":
            own = found["automatic"]
            how = "was placed by hand, by the person who reviewed it"
            if own:
                apart_s = own["time_s"] - found["time_s"]
                side = "later" if apart_s > 0 else "earlier"
                how += f"; the program put it {abs(apart_s):.0f} s {side}"
        said.append("; ".join([f"{name.upper()} {how}", *found["cautions"]]))
    if "gas" in evidence:
        said.append(_GAS_NOTE[0].upper() + _GAS_NOTE[1:])
    if "rule_of_thumb" in evidence:
        said.append(
            f"The rule is estimated from heartbeats, not from gas exchange; it {thresholds['note']}"
        )
        said.append("Its likely range holds about four errors in five")
        said += [
            text[0].upper() + text[1:] for text in filter(None, [thresholds.get("gas_reason")])
        ]
    return said
