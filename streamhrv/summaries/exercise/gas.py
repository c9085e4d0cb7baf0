"""What the cart measured of a test, as `summary.json` and the page give it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from streamhrv.model.messages import Floats
from streamhrv.signals.gas import measures
from streamhrv.signals.gas.breaths import VCO2, VE, VO2, Breaths
from streamhrv.signals.gas.measures import PEAK_SPAN_S
from streamhrv.signals.gas.ramp import PAUSED, GasRamp, find_ramp
from streamhrv.signals.gas.thresholds import GasThreshold, find_thresholds
from streamhrv.summaries.exercise.heart_rate import HeartRate
from streamhrv.summaries.exercise.measures import or_none
from streamhrv.summaries.exercise.stages import Stage, load_at, work_end_s

MAXIMAL_RER = 1.05
_POINT_S, _MOST_POINTS = 10.0, 360
_RECOVERING_SHARE = 0.75
_STAGE_END_S = 60.0
_PAUSE_S = 15.0


@dataclass(frozen=True)
class GasTest:
    """It has at least one reading."""

    breaths: Breaths
    rate: HeartRate
    stages: Sequence[Stage]

    @cached_property
    def highest(self) -> tuple[float, float] | None:
        return measures.peak(self.breaths, VO2)

    @property
    def peak(self) -> tuple[float, float] | None:
        return None if self.cut_short else self.highest

    @cached_property
    def cut_short(self) -> str:
        """How the cart missed the end of the work, if it did."""
        end_s, rate_bpm = work_end_s(self.stages), self.rate.smoothed(PEAK_SPAN_S)
        # Unless a recovery follows, the last stage may only have been left open.
        if np.isfinite(rate_bpm).any() and not (end_s and self.stages[-1].kind == "recovery"):
            end_s = min(end_s or math.inf, float(self.rate.time_s[np.nanargmax(rate_bpm)]))
        seen_s = self.breaths.time_s[self.breaths.time_s <= (end_s or -math.inf)]
        if end_s is None or len(seen_s) < 2:
            return ""
        missed_s = end_s - seen_s[-1]
        if missed_s <= max(PEAK_SPAN_S, 2.5 * np.median(np.diff(seen_s))):
            return ""
        if self._has_fallen(seen_s[-1]):
            return ""
        return f"the cart stopped {missed_s:.0f} s before the work ended"

    @cached_property
    def ramp(self) -> GasRamp | str:
        ramp = find_ramp(self.breaths) if self.breaths.has(VCO2) else "the cart gave no VCO2"
        if isinstance(ramp, str):
            return ramp
        first_s, last_s = ramp.breaths.time_s[[0, -1]]
        work_s = min((each.start_s for each in self.stages if each.kind == "stage"), default=last_s)
        is_paused = any(
            each.kind in ("rest", "recovery")
            and max(first_s, work_s) < each.start_s <= each.end_s - _PAUSE_S
            and each.end_s < last_s - _PAUSE_S
            for each in self.stages
        )
        return PAUSED if is_paused else ramp

    @cached_property
    def thresholds(self) -> Mapping[str, GasThreshold | str]:
        return {} if isinstance(self.ramp, str) else find_thresholds(self.ramp)

    @property
    def is_recovering(self) -> bool:
        """Whether uptake has fallen well below a ramp's peak."""
        return self._has_fallen(self.breaths.time_s[-1]) and not isinstance(self.ramp, str)

    def _has_fallen(self, by_s: float) -> bool:
        latest = self.at(by_s - PEAK_SPAN_S / 2)[VO2]
        return bool(self.highest and latest and latest < _RECOVERING_SHARE * self.highest[0])

    def at(self, time_s: float, span_s: float = PEAK_SPAN_S) -> dict[str, float | None]:
        """The means around a time."""
        middle_s = np.array([time_s])
        found = {name: self.breaths.means(name, middle_s, span_s) for name in (VO2, VCO2, VE)}
        found |= measures.ratios(self.breaths, middle_s, span_s)
        return {name: or_none(values[0]) for name, values in found.items()}

    def at_threshold(self, time_s: float, mass_kg: float | None) -> dict[str, float | None]:
        """Within the ramp, uptake and output are those of its trend."""
        found, ramp = self.at(time_s), self.ramp
        if (
            isinstance(ramp, GasRamp)
            and ramp.breaths.time_s[0] <= time_s <= ramp.breaths.time_s[-1]
        ):
            found[VO2] = ramp.vo2_at(time_s)
            found[VCO2] = float(np.interp(time_s, ramp.breaths.time_s, ramp.vco2_ml_min))
        vo2 = found[VO2]
        return found | {
            "vo2_ml_kg_min": vo2 and mass_kg and vo2 / mass_kg,
            "vo2_share_of_peak": vo2 and self.peak and vo2 / self.peak[0],
        }

    def of_stage(self, stage: Stage) -> dict[str, float | None]:
        """Over its last minute, when uptake has had the most time to settle."""
        span_s = min(_STAGE_END_S, stage.end_s - stage.start_s)
        found = self.at(stage.end_s - span_s / 2, span_s)
        return {name: found[name] for name in (VO2, "rer")}

    def summary(self, mass_kg: float | None, finished: bool) -> dict[str, Any]:
        breaths = self.breaths
        vo2, middle_s = self.peak or (None, None)
        # RER goes on rising in recovery, where it says nothing of the effort.
        end_s = middle_s + PEAK_SPAN_S / 2 if middle_s is not None else breaths.time_s[-1]
        if isinstance(self.ramp, GasRamp):
            end_s = max(end_s, self.ramp.breaths.time_s[-1])
        at_peak = self.at(middle_s) if middle_s is not None else {}
        late_s = np.arange(middle_s or 0.0, end_s - PEAK_SPAN_S / 2 + 1)
        rer = _highest(measures.ratios(breaths, late_s)["rer"]) if vo2 else None
        during_s = measures.seconds_of(breaths)
        during_s = during_s[during_s <= end_s]
        rate_bpm = None if middle_s is None else or_none(self.rate.around(middle_s, PEAK_SPAN_S))
        ventilation = None if self.cut_short else measures.peak(breaths, VE)
        slope, intercept = self._ventilation_line(end_s) or (None, None)
        found = {
            "readings": len(breaths),
            "vo2_peak_ml_min": vo2,
            **({"vo2_peak_ml_kg_min": vo2 and vo2 / mass_kg} if mass_kg else {}),
            "vo2_peak_time_s": middle_s,
            "ve_peak_l_min": ventilation and ventilation[0],
            "rer_peak": rer,
            "ve_vo2_at_peak": at_peak.get("ve_vo2"),
            "ve_vco2_at_peak": at_peak.get("ve_vco2"),
            "ve_vco2_lowest": _lowest(measures.ratios(breaths, during_s)["ve_vco2"]),
            "ve_vco2_slope": slope,
            "ve_vco2_intercept_l_min": intercept,
            "o2_pulse_peak_ml": vo2 and rate_bpm and vo2 / rate_bpm,
            "hr_from": self.rate.origin if len(self.rate.time_s) else None,
        }
        cautions = [] if finished else ["the test is under way, so these are the peaks so far"]
        if finished and rer and rer < MAXIMAL_RER:
            cautions.append(f"RER reached only {rer:.2f}, so the peak may not be the maximum")
        if self.cut_short and self.highest:
            seen = f"{self.highest[0]:,.0f} mL/min"
            cautions.append(f"{self.cut_short}; the highest uptake that it saw, {seen}, is no peak")
        return found | {
            "withheld": self._reasons(found),
            "cautions": cautions,
            "work_end_s": float(end_s),
            "series": self._series(),
            "ramp": self._ramp_trend(),
        }

    def _ventilation_line(self, end_s: float) -> tuple[float, float] | None:
        """Up to the second threshold, above which it is no line."""
        if isinstance(second := self.thresholds.get("vt2"), GasThreshold):
            end_s = second.time_s
        return measures.ve_vco2_line(self.breaths.between(-math.inf, end_s))

    def _reasons(self, found: Mapping[str, Any]) -> dict[str, str]:
        lacking = {VO2: "no VO2", VCO2: "no VCO2", VE: "no ventilation"}
        needs = {
            "vo2_peak_ml_min": [VO2],
            "rer_peak": [VO2, VCO2],
            "ve_peak_l_min": [VE],
            "ve_vo2_at_peak": [VO2, VE],
            "ve_vco2_at_peak": [VCO2, VE],
            "ve_vco2_lowest": [VCO2, VE],
            "ve_vco2_slope": [VCO2, VE],
            "o2_pulse_peak_ml": [VO2],
        }
        otherwise = {
            "ve_vco2_slope": "it needs twelve readings or more, over which VCO2 rises by a third",
            "o2_pulse_peak_ml": "there is no heart rate at the peak" if self.peak else "",
        }
        if self.cut_short:
            otherwise |= {name: self.cut_short for name in needs if "peak" in name}
        return {
            name: next(
                (f"the cart gave {lacking[each]}" for each in own if not self.breaths.has(each)),
                otherwise.get(name) or f"it needs {PEAK_SPAN_S:.0f} s of unbroken readings",
            )
            for name, own in needs.items()
            if found[name] is None
        }

    def _series(self) -> dict[str, list[float | None]]:
        """Means over ten seconds or more, or the cart's own where it has averaged already."""
        breaths, time_s = self.breaths.without_errant(), self.breaths.time_s
        span_s = max(_POINT_S, math.ceil(np.ptp(time_s) / _MOST_POINTS))
        if len(time_s) > 1 and np.median(np.diff(time_s)) < 0.8 * span_s:
            time_s = np.arange(math.ceil(time_s[0]) + span_s / 2, time_s[-1], span_s)
            found = {name: breaths.means(name, time_s, span_s) for name in breaths.columns}
        else:
            found = dict(self.breaths.columns)
        found["hr_bpm"] = self.rate.means(time_s - span_s / 2, time_s + span_s / 2)
        found |= {
            "rer": found[VCO2] / found[VO2],
            "ve_vo2": 1000 * found[VE] / found[VO2],
            "ve_vco2": 1000 * found[VE] / found[VCO2],
            "o2_pulse_ml": found[VO2] / found["hr_bpm"],
            "load": np.array([load_at(self.stages, each)[0] for each in time_s.tolist()], float),
        }
        kept = {
            name: _listed(values) for name, values in found.items() if np.isfinite(values).any()
        }
        return {"time_s": _listed(time_s), **kept}

    def _ramp_trend(self) -> dict[str, list[float | None]] | None:
        """What turns a place on the V-slope into a time."""
        if isinstance(ramp := self.ramp, str):
            return None
        own_s = ramp.breaths.time_s
        time_s = np.linspace(own_s[0], own_s[-1], 80)
        trends = {"time_s": own_s, VO2: ramp.vo2_ml_min, VCO2: ramp.vco2_ml_min}
        return {name: _listed(np.interp(time_s, own_s, each)) for name, each in trends.items()}


def _listed(values: Floats) -> list[float | None]:
    return [or_none(value) for value in np.round(values, 3).tolist()]


def _highest(values: Floats) -> float | None:
    return or_none(np.fmax.reduce(values, initial=np.nan))


def _lowest(values: Floats) -> float | None:
    return or_none(np.fmin.reduce(values, initial=np.nan))
