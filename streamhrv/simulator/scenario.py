"""What a simulated subject does, and what happens to them."""

from typing import Annotated, Literal, TypeAlias

import msgspec
from msgspec import Meta

from streamhrv.model.kinds import KINDS
from streamhrv.settings.loading import suggestion
from streamhrv.settings.section import Section
from streamhrv.simulator.leads import LEAD_AXES
from streamhrv.support.errors import InputError

_Seconds: TypeAlias = Annotated[float, Meta(gt=0, le=1e9)]
_HeartRate: TypeAlias = Annotated[float, Meta(ge=20, le=260)]
_BreathRate: TypeAlias = Annotated[float, Meta(ge=3, le=100)]
_Microvolts: TypeAlias = Annotated[float, Meta(ge=0, le=1e4)]
_Qtc: TypeAlias = Annotated[float, Meta(ge=300, le=700)]

EPISODE_KINDS: dict[str, dict[str, float | None]] = {
    "alternans": {"amplitude_uv": 60.0},
    "apnea": {},
    "atrial_fibrillation": {"heart_rate_bpm": 100.0},
    "bradycardia": {"heart_rate_bpm": 34.0},
    "fall": {},
    "gap": {},
    "long_qt": {"qtc_ms": 540.0},
    "loose_lead": {"lead": None},
    "noise": {"amplitude_uv": 800.0, "lead": None},
    "pause": {},
    "supraventricular_ectopy": {"every_beats": 12},
    "tachycardia": {"heart_rate_bpm": 155.0},
    "ventricular_ectopy": {"every_beats": 12},
    "ventricular_fibrillation": {"amplitude_uv": 500.0},
    "ventricular_run": {"heart_rate_bpm": 170.0},
}
"""Each kind's own keys, with their defaults."""

_PLAIN_DURATION_S = 300.0


class Stage(Section, frozen=True, kw_only=True):
    """A step of a protocol. Its name becomes a marker, and its load a `Reading` each second."""

    name: str = ""
    duration_s: _Seconds
    heart_rate_bpm: _HeartRate
    settle_s: _Seconds = 60.0
    ramp: bool = False
    """Reach the rate in a straight line over the whole stage, rather than settling on it."""
    load_w: Annotated[float, Meta(ge=0, le=3000)] | None = None
    cadence_per_min: Annotated[float, Meta(ge=40, le=240)] | None = None
    """Steps or pedal turns, which the accelerometer feels."""
    breathing_bpm: _BreathRate | None = None
    """By default it follows the effort."""


class Episode(Section, frozen=True, kw_only=True):
    """Something that happens from `start_s` on. `EPISODE_KINDS` says which keys a kind takes."""

    kind: str
    start_s: Annotated[float, Meta(ge=0, le=1e9)] = 0.0
    duration_s: _Seconds = 1e9
    amplitude_uv: _Microvolts | None = None
    heart_rate_bpm: _HeartRate | None = None
    qtc_ms: _Qtc | None = None
    every_beats: Annotated[int, Meta(ge=2)] | None = None
    lead: str | None = None

    def __post_init__(self) -> None:
        if self.kind not in EPISODE_KINDS:
            hint = suggestion(self.kind, EPISODE_KINDS) or f"; use {', '.join(EPISODE_KINDS)}"
            raise InputError(f"unknown kind of episode {self.kind!r}{hint}")
        allowed = ("kind", "start_s", "duration_s", *EPISODE_KINDS[self.kind])
        for key, value in msgspec.structs.asdict(self).items():
            if value is not None and key not in allowed:
                raise InputError(f"{self.kind} takes no {key}; use {', '.join(allowed)}")

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s

    @property
    def level(self) -> float:
        """The one number that this kind takes: as given, or else its default."""
        key, default = next(iter(EPISODE_KINDS[self.kind].items()))
        given = getattr(self, key)
        return float((default or 0.0) if given is None else given)


class Gas(Section, frozen=True, kw_only=True):
    """An athlete on a metabolic cart. The thresholds are shares of the peak uptake."""

    vo2_peak_ml_min: Annotated[float, Meta(ge=1000, le=7500)] = 4000.0
    """Reached at the maximal heart rate."""
    mass_kg: Annotated[float, Meta(ge=20, le=200)] = 72.0
    vt1_share: Annotated[float, Meta(ge=0.3, le=1)] = 0.6
    vt2_share: Annotated[float, Meta(ge=0.3, le=1)] = 0.85

    def __post_init__(self) -> None:
        if self.vt2_share < self.vt1_share:
            raise InputError("vt2_share is below vt1_share; raise it")


class Scenario(Section, frozen=True, kw_only=True):
    """One subject's recording. The defaults give five minutes of lead II at rest."""

    name: str = "simulated"
    duration_s: _Seconds | None = None
    """By default the stages' total, or five minutes when there are none."""
    seed: Annotated[int, Meta(ge=0)] = 0
    """The same seed gives the same samples, whatever the duration."""
    fs: Annotated[float, Meta(ge=50, le=8000)] = 250.0
    leads: Annotated[tuple[str, ...], Meta(min_length=1, max_length=12)] = ("II",)
    heart_rate_bpm: _HeartRate = 65.0
    max_heart_rate_bpm: _HeartRate = 190.0
    """Effort runs from 0 at `heart_rate_bpm` to 1 here."""
    variability_ms: Annotated[float, Meta(ge=0, le=150)] = 40.0
    """About the SDNN at rest."""
    qtc_ms: _Qtc = 400.0
    breathing_bpm: _BreathRate = 14.0
    breathing_depth: Annotated[float, Meta(ge=0, le=0.5)] = 0.06
    """The share by which breathing swings the height of the waves."""
    resp_fs: Annotated[float, Meta(ge=0, le=2000)] = 25.0
    """The belt's rate; 0 for no belt."""
    acc_fs: Annotated[float, Meta(ge=0, le=2000)] = 0.0
    """The accelerometer's rate; 0 for none."""
    ppg_fs: Annotated[float, Meta(ge=0, le=2000)] = 0.0
    """The pulse wave's rate; 0 for none."""
    wander_uv: _Microvolts = 50.0
    muscle_uv: _Microvolts = 8.0
    """RMS at rest, like `wander_uv`. Effort triples this, and doubles that."""
    mains_uv: _Microvolts = 5.0
    mains_hz: Literal[50, 60] = 50
    gas: Gas | None = None
    load_wobble_w: Annotated[float, Meta(ge=0, le=100)] = 0.0
    """The standard deviation of the measured power about each stage's load."""
    stages: tuple[Stage, ...] = ()
    episodes: tuple[Episode, ...] = ()

    def __post_init__(self) -> None:
        for lead in self.leads:
            if lead not in LEAD_AXES:
                raise InputError(f"unknown lead {lead!r}; use {', '.join(LEAD_AXES)}")
        if len(set(self.leads)) < len(self.leads):
            raise InputError("leads names a lead twice; give each once")
        if 0 < self.resp_fs < 2:
            raise InputError("resp_fs is too slow to show breathing; give 2 or more, or 0")
        for kind, fs in (("acc", self.acc_fs), ("ppg", self.ppg_fs)):
            if 0 < fs < (slowest := KINDS[kind].fs_hz[0]):
                raise InputError(f"{kind}_fs is too slow; give {slowest:g} or more, or 0")
        if self.max_heart_rate_bpm <= self.heart_rate_bpm:
            raise InputError("max_heart_rate_bpm is not above heart_rate_bpm; raise it")
        for episode in self.episodes:
            if episode.lead is not None and episode.lead not in self.leads:
                raise InputError(f"{episode.kind} names lead {episode.lead!r}; add it to leads")

    @property
    def length_s(self) -> float:
        """The duration, given or implied."""
        staged_s = sum(stage.duration_s for stage in self.stages)
        return self.duration_s or staged_s or _PLAIN_DURATION_S

    def during(self, start_s: float, end_s: float, *kinds: str) -> list[Episode]:
        """The episodes of these kinds that touch a stretch of time."""
        return [
            episode
            for episode in self.episodes
            if episode.kind in kinds and episode.start_s <= end_s and start_s < episode.end_s
        ]
