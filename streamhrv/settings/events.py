"""Limits of the events and alarms."""

from typing import Annotated, Literal

from msgspec import Meta

from streamhrv.settings.section import Section

Enabled = Annotated[bool, Meta(description="Whether this kind of event is raised.")]
Sustained = Annotated[
    float, Meta(ge=0, le=3600, description="Seconds beyond the limit before it is raised.")
]
MOST_RATE_BEATS = 32
RateBeats = Annotated[
    int,
    Meta(
        ge=0,
        le=MOST_RATE_BEATS,
        description="From 2 on: raised once so many beats are beyond the limit, whatever `for_s`.",
    ),
]
RegionDetector = Literal[
    "disturbed",
    "rmssd",
    "std",
    "avg",
    "rate",
    "shannon",
    "renyi",
    "apen",
    "sampen",
    "bubble",
    "haar",
]
RegionFilter = Literal["zeros", "mean", "median", "successor"]


class Switch(Section, frozen=True):
    enabled: Enabled = True


class PauseSettings(Switch, frozen=True):
    longer_than_s: Annotated[
        float, Meta(ge=1, le=30, description="The longest time without a beat that is let pass.")
    ] = 2.5
    asystole_s: Annotated[
        float, Meta(ge=1, le=60, description="From this length on, a pause has high priority.")
    ] = 4.0


class BradycardiaSettings(Switch, frozen=True):
    below_bpm: Annotated[float, Meta(ge=15, le=200, description="The lowest rate let pass.")] = 45.0
    for_s: Sustained = 10.0
    beats: RateBeats = 0


class TachycardiaSettings(Switch, frozen=True):
    above_bpm: Annotated[float, Meta(ge=50, le=350, description="The highest rate let pass.")] = (
        120.0
    )
    for_s: Sustained = 10.0
    beats: RateBeats = 0


class VentricularRunSettings(Switch, frozen=True):
    beats: Annotated[
        int, Meta(ge=2, le=100, description="Consecutive ventricular beats that make a run.")
    ] = 3
    above_bpm: Annotated[
        float, Meta(ge=0, le=350, description="Slower runs of ventricular beats are let pass.")
    ] = 100.0
    urgent_beats: Annotated[
        int, Meta(ge=2, le=1000, description="From this many beats on, a run has high priority.")
    ] = 10
    gather_s: Annotated[
        float, Meta(ge=0, le=3600, description="Short runs closer than this are one event.")
    ] = 180.0


class BigeminySettings(Switch, frozen=True):
    cycles: Annotated[
        int, Meta(ge=3, le=100, description="Pairs of a normal and a ventricular beat in a row.")
    ] = 5


class FibrillationSettings(Switch, frozen=True):
    for_s: Annotated[
        float, Meta(ge=3, le=30, description="Seconds of plain fibrillation before it is raised.")
    ] = 5.0


class IrregularRhythmSettings(Switch, frozen=True):
    for_s: Annotated[
        float, Meta(ge=0, le=600, description="It is raised no sooner than this after it began.")
    ] = 0.0


class LongQtSettings(Switch, frozen=True):
    above_ms: Annotated[
        float, Meta(ge=300, le=800, description="The longest Fridericia-corrected QT let pass.")
    ] = 500.0
    for_s: Sustained = 30.0


class AlternansEventSettings(Switch, frozen=True):
    above_uv: Annotated[
        float, Meta(ge=0, le=1000, description="The largest `twa_uv` let pass.")
    ] = 15.0
    for_s: Sustained = 20.0
    burst_above_uv: Annotated[
        float, Meta(ge=0, le=10_000, description="The largest `twa_burst_uv` let pass.")
    ] = 47.0


class StChangeSettings(Switch, frozen=True):
    above_uv: Annotated[
        float, Meta(ge=10, le=2000, description="The largest `st_change_uv` let pass, up or down.")
    ] = 100.0
    for_s: Sustained = 60.0


class ApneaSettings(Switch, frozen=True):
    longer_than_s: Annotated[
        float, Meta(ge=5, le=300, description="The longest time without a breath that is let pass.")
    ] = 15.0


class AnomalySettings(Switch, frozen=True):
    above_score: Annotated[
        float, Meta(gt=0, le=100, description="The robust score beyond which it is raised.")
    ] = 5.0
    learn_beats: Annotated[
        int, Meta(ge=48, le=100_000, description="Beats learned from before it can be raised.")
    ] = 240
    baseline_beats: Annotated[
        int, Meta(ge=240, le=100_000, description="The baseline covers this many recent beats.")
    ] = 3600


class RegionSettings(Section, frozen=True):
    detectors: Annotated[
        tuple[RegionDetector, ...], Meta(description="The scores by which windows are ranked.")
    ] = ("disturbed", "rmssd", "std", "haar")
    filters: Annotated[
        tuple[RegionFilter, ...],
        Meta(description="Cleaning before ranking. Each filter also erases real events."),
    ] = ()
    window_s: Annotated[float, Meta(ge=1, le=300, description="The length of a window.")] = 60.0
    count: Annotated[int, Meta(ge=1, le=100, description="Windows kept per detector.")] = 4
    haar_scale: Annotated[
        int, Meta(ge=2, le=10, description="The Haar wavelet spans 2 to this power of beats.")
    ] = 2


class EventSettings(Section, frozen=True):
    gap: Switch = Switch()
    disconnected: Switch = Switch()
    signal_loss: Switch = Switch()
    noise: Switch = Switch()
    pause: PauseSettings = PauseSettings()
    bradycardia: BradycardiaSettings = BradycardiaSettings()
    tachycardia: TachycardiaSettings = TachycardiaSettings()
    bigeminy: BigeminySettings = BigeminySettings()
    ventricular_run: VentricularRunSettings = VentricularRunSettings()
    ventricular_fibrillation: FibrillationSettings = FibrillationSettings()
    irregular_rhythm: IrregularRhythmSettings = IrregularRhythmSettings()
    long_qt: LongQtSettings = LongQtSettings()
    alternans: AlternansEventSettings = AlternansEventSettings()
    st_change: StChangeSettings = StChangeSettings()
    apnea: ApneaSettings = ApneaSettings()
    anomaly: AnomalySettings = AnomalySettings()
    marker: Switch = Switch()
    regions: RegionSettings = RegionSettings()
