"""Every kind of event and alarm, declared once in `EventSettings`, with its limits."""

from typing import Annotated, Literal, NamedTuple, get_type_hints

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


Priority = Literal["high", "medium", "low", "technical", "info"]


class AlarmKind(NamedTuple):
    """Marks a field of `EventSettings`. The feed, the page and the reports all come from this."""

    priority: Priority
    label: str
    about: Literal["rhythm", "signal", "device", "person", "record"]
    """The first two go on when a visit ends. `person` is measured against their own past."""
    form: tuple[tuple[str, str], ...] | None = None
    """The limits that the page offers, each with its label; None keeps it off that form."""
    rule: str = ""
    """An `IndexRule`, as `module:Class`. Those on beats work together, in `events.watch`."""
    needs: str = ""
    """The least kind of heart signal from which it can be raised."""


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


_FOR = ("for_s", "For (s)")
_LONGER = ("longer_than_s", "Longer than (s)")
_ABOVE = ("above_bpm", "Above (bpm)")


class EventSettings(Section, frozen=True):
    """A long pause and a long ventricular run are raised to high priority."""

    gap: Annotated[Switch, AlarmKind("technical", "gap in the data", "record")] = Switch()
    """Data was lost."""
    disconnected: Annotated[Switch, AlarmKind("medium", "disconnected", "device")] = Switch()
    """A device or its broker is silent for `monitor.silent_s`."""
    signal_loss: Annotated[Switch, AlarmKind("technical", "signal loss", "signal")] = Switch()
    """A lead is flat, loose or missing."""
    noise: Annotated[Switch, AlarmKind("technical", "noise", "signal")] = Switch()
    """The beats cannot be trusted."""
    pause: Annotated[
        PauseSettings,
        AlarmKind(
            "medium", "pause", "rhythm", (_LONGER, ("asystole_s", "Asystole from (s)")), needs="rr"
        ),
    ] = PauseSettings()
    """No beat comes, and the ECG is still. From intervals alone, it has low priority."""
    bradycardia: Annotated[
        BradycardiaSettings,
        AlarmKind("medium", "bradycardia", "rhythm", (("below_bpm", "Below (bpm)"), _FOR)),
    ] = BradycardiaSettings()
    """The heart is too slow."""
    tachycardia: Annotated[
        TachycardiaSettings, AlarmKind("medium", "tachycardia", "rhythm", (_ABOVE, _FOR))
    ] = TachycardiaSettings()
    """The heart is too fast."""
    bigeminy: Annotated[
        BigeminySettings, AlarmKind("low", "bigeminy", "rhythm", (), needs="ecg")
    ] = BigeminySettings()
    """Every second beat is ventricular."""
    ventricular_run: Annotated[
        VentricularRunSettings,
        AlarmKind("medium", "ventricular run", "rhythm", (("beats", "Beats"), _ABOVE), needs="ecg"),
    ] = VentricularRunSettings()
    """Fast ventricular beats follow each other."""
    ventricular_fibrillation: Annotated[
        FibrillationSettings, AlarmKind("high", "ventricular fibrillation", "rhythm", needs="ecg")
    ] = FibrillationSettings()
    """Fibrillation or flutter waves replace the beats."""
    irregular_rhythm: Annotated[
        IrregularRhythmSettings, AlarmKind("medium", "irregular rhythm", "rhythm", ())
    ] = IrregularRhythmSettings()
    """The intervals, and the lack of P waves, look like atrial fibrillation."""
    long_qt: Annotated[
        LongQtSettings,
        AlarmKind("medium", "long QT", "rhythm", (("above_ms", "QTc above (ms)"),), needs="ecg"),
    ] = LongQtSettings()
    """QTc is long, below 120 bpm, less any width of the QRS over 110 ms."""
    alternans: Annotated[
        AlternansEventSettings,
        AlarmKind(
            "low",
            "alternans",
            "person",
            (("above_uv", "Above (µV)"),),
            "streamhrv.events.limits:AlternansRule",
            needs="ecg",
        ),
    ] = AlternansEventSettings()
    """`twa_uv` or a short burst is large."""
    st_change: Annotated[
        StChangeSettings,
        AlarmKind(
            "low",
            "ST change",
            "person",
            (("above_uv", "Beyond (µV)"), _FOR),
            "streamhrv.events.limits:StChangeRule",
            needs="ecg",
        ),
    ] = StChangeSettings()
    """The ST level leaves the visit's baseline. Above 120 bpm, a rise must be twice as large."""
    apnea: Annotated[ApneaSettings, AlarmKind("high", "apnea", "rhythm", (_LONGER,))] = (
        ApneaSettings()
    )
    """A belt shows no breath. Obstructive apnea is not seen."""
    anomaly: Annotated[
        AnomalySettings, AlarmKind("low", "unusual for this subject", "person", ())
    ] = AnomalySettings()
    """The rhythm leaves the subject's own baseline."""
    marker: Annotated[Switch, AlarmKind("info", "marker", "record")] = Switch()
    """Someone made a note, or began a stage."""
    regions: RegionSettings = RegionSettings()


ALARMS: dict[str, AlarmKind] = {
    kind: declared
    for kind, hint in get_type_hints(EventSettings, include_extras=True).items()
    for declared in getattr(hint, "__metadata__", ())
}


def alarms_about(*topics: str) -> frozenset[str]:
    return frozenset(kind for kind, alarm in ALARMS.items() if alarm.about in topics)
