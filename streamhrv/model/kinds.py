"""Every kind of signal, declared once. Sources, the recorder, exports and the page read this."""

from collections.abc import Mapping
from typing import Literal

import msgspec

from streamhrv.support.errors import InputError

MAX_LEADS = 64
STANDARD_GRAVITY_M_S2 = 9.80665


class Column(msgspec.Struct, frozen=True):
    """One quantity of a reading, with the range outside which no person gives it."""

    label: str
    unit: str
    lowest: float
    highest: float
    aliases: dict[str, float] = {}
    """Other spellings of its name and unit, as letters and digits, and how many `unit` each is."""


class Ratio(msgspec.Struct, frozen=True):
    """Of two columns, with a range so wide that even an errant reading keeps within it."""

    label: str
    columns: tuple[str, str]
    lowest: float
    highest: float
    scale: float = 1.0


class Kind(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    label: str
    shape: Literal["samples", "intervals", "readings"] = "samples"
    rank: int = 0
    """Above 0 it gives beats, and of two such signals the higher is used. 0 accompanies them."""
    beside: str = ""
    """The kind that it becomes when a higher one gives the beats; without one it is passed over."""
    sent_as: str = ""
    """Its name in topics and on the feed, where that is not `name`."""
    unit: str = ""
    """The engine's. Without one, values keep the unit that the device states."""
    scales: dict[str, float] = {}
    """Each unit that a device may state, in lower case, and how many of `unit` it is."""
    fs_hz: tuple[float, float] = (1.0, 20_000.0)
    channels: tuple[int, int] | None = None
    """The fewest and the most values in a sample; None for a flat series."""
    axes: str = ""
    """A letter for each channel, where they are directions."""
    columns: dict[str, Column] = {}
    """What a reading may hold."""
    ratios: tuple[Ratio, ...] = ()
    mean_over_s: float = 0.0
    """A reading's index is the mean over this long, since single ones scatter."""
    name_pattern: str = ""
    """A pattern for how a word in the name of a file's channel begins, in lower case."""
    stream_types: tuple[str, ...] = ()
    """What LSL streams call it; we publish the first."""
    channel: str = ""
    """What the files that we write call it, if not its name in capitals."""
    stage: str = ""
    """A companion's stage in the engine, as `module:Class`. It is loaded with its first data."""

    @property
    def gives_beats(self) -> bool:
        return self.rank > 0

    @property
    def public_name(self) -> str:
        return self.sent_as or self.name

    def channel_names(self, count: int) -> list[str]:
        name, ends = self.channel or self.public_name.upper(), self.axes or range(1, count + 1)
        return [f"{name} {end}" for end in ends] if count > 1 else [name]

    @property
    def absence(self) -> str:
        """Why an index that needs it is withheld."""
        return f"no {self.label} sensor gives it"

    def fault_in_shape(self, shape: tuple[int, ...]) -> str:
        """Why samples cannot have this shape, or nothing."""
        if self.channels is None:
            return "" if len(shape) == 1 else f"{self.label} samples are a flat list of numbers"
        fewest, most = self.channels
        if len(shape) == 2 and fewest <= shape[1] <= most:
            return ""
        count = f"{fewest} to {most}" if fewest < most else most
        return f"each sample of {self.label} is a list of {count} numbers"

    def fault_in(self, column: str, value: float) -> str:
        """Why a reading cannot hold this value, or nothing."""
        if (known := self.columns.get(column)) is None:
            return f"{self.label} has no {column[:40]!r}; it has {', '.join(self.columns)}"
        if known.lowest <= value <= known.highest:
            return ""
        limits = f"{known.lowest:g} to {known.highest:g} {known.unit}".rstrip()
        return f"{column} is {value:g}, outside {limits}; check its unit"

    def faults_in(self, values: Mapping[str, float]) -> dict[str, str]:
        """By column, why each value that no person gives, alone or beside another, is left out."""
        faults = {name: fault for name, x in values.items() if (fault := self.fault_in(name, x))}
        sound = values.keys() - faults.keys()
        for ratio in self.ratios:
            above, below = ratio.columns
            if above in sound and below in sound:
                found = ratio.scale * values[above] / values[below]
                if not ratio.lowest <= found <= ratio.highest:
                    fault = (
                        f"{above} {values[above]:g} and {below} {values[below]:g} give "
                        f"{ratio.label} of {found:.3g}, which no person has; check their units, "
                        "and that neither is per kilogram"
                    )
                    faults = dict.fromkeys(ratio.columns, fault) | faults
        return faults


def _same(names: str) -> dict[str, float]:
    return dict.fromkeys(names.split(), 1.0)


_M_S2 = ("m/s2", "m/s^2", "m/s²", "m/s/s")
_PULSE_FS_HZ = (20.0, 20_000.0)
_KINDS = (
    Kind(
        name="ecg",
        label="ECG",
        rank=3,
        unit="mV",
        fs_hz=(50.0, 20_000.0),
        channels=(1, MAX_LEADS),
        stream_types=("ECG", "EKG"),
    ),
    Kind(name="rr", label="RR intervals", shape="intervals", rank=2, unit="ms"),
    Kind(
        name="ppg",
        label="pulse wave",
        rank=1,
        beside="ppg_beside",
        fs_hz=_PULSE_FS_HZ,
        name_pattern=r"(ppg|bvp)(?![a-z])|(photo ?)?pleth|puls(e ?wave|welle|kurve)"
        r"|(finger|ear|volume) pulse",
        stream_types=("PPG", "Pleth", "BVP"),
    ),
    Kind(
        name="ppg_beside",
        label="pulse wave",
        sent_as="ppg",
        fs_hz=_PULSE_FS_HZ,
        stage="streamhrv.signals.pulse.beside:PulseStage",
    ),
    Kind(
        name="acc",
        label="acceleration",
        unit="g",
        scales={"g": 1.0, "mg": 1e-3, **dict.fromkeys(_M_S2, 1 / STANDARD_GRAVITY_M_S2)},
        fs_hz=(10.0, 20_000.0),
        channels=(3, 3),
        axes="XYZ",
        name_pattern=r"(acc|accl|accel[a-z]*|beschleunigung)[xyz]?(?![a-z])"
        r"(?!.*(mag|norm|total|sum|vm|svm))|^a[xyz]( |$)|^[xyz] (m?g|m s ?2)$",
        stream_types=("Accelerometer", "Acceleration", "Accel", "Acc"),
        stage="streamhrv.signals.motion.stage:MotionStage",
    ),
    Kind(
        name="resp",
        label="respiration",
        name_pattern=r"resp(?!on)|rsp|breath|atem|atmung|thor|abd|airflow|nasal|pzt|rip(?![a-z])"
        r"|chest(?! ?(lead|acc))|flow$",
        stream_types=("Respiration", "Resp"),
        channel="Resp",
    ),
    Kind(
        name="load",
        label="load",
        shape="readings",
        columns={
            "power_w": Column("Power", "W", 0, 3000, _same("power powerwatt powerwatts watts")),
            "speed_kmh": Column("Speed", "km/h", 0, 130, {"speedms": 3.6, "speedmph": 1.609344}),
            "grade_pct": Column("Grade", "%", -50, 60, _same("grade incline gradepercent")),
            "cadence_per_min": Column(
                "Cadence", "/min", 0, 300, _same("cadence cadencerpm cadencespm")
            ),
            "level": Column("A load in no known unit", "", 0, 10_000),
            "hr_bpm": Column("The device's heart rate", "bpm", 20, 260),
        },
        mean_over_s=3.0,
        stage="streamhrv.signals.readings:ReadingStage",
        stream_types=("Load", "Ergometer", "Power", "Treadmill"),
    ),
    Kind(
        name="gas",
        label="gas exchange",
        shape="readings",
        columns={
            "vo2_ml_min": Column("Oxygen uptake", "mL/min", 20, 12_000, {"vo2lmin": 1000}),
            "vco2_ml_min": Column(
                "Carbon dioxide output", "mL/min", 20, 14_000, {"vco2lmin": 1000}
            ),
            "ve_l_min": Column("Ventilation", "L/min", 0.5, 400, _same("ve")),
            "tidal_volume_l": Column("Tidal volume", "L", 0.02, 10),
            "breaths_per_min": Column("Breathing rate", "/min", 1, 200),
            "peto2_mmhg": Column("End-tidal O₂", "mmHg", 30, 700),
            "petco2_mmhg": Column("End-tidal CO₂", "mmHg", 5, 100),
            "hr_bpm": Column("The cart's heart rate", "bpm", 20, 260),
        },
        ratios=(
            Ratio("an RER", ("vco2_ml_min", "vo2_ml_min"), 0.25, 4),
            Ratio("a VE/VO2", ("ve_l_min", "vo2_ml_min"), 5, 300, 1000),
            Ratio("a VE/VCO2", ("ve_l_min", "vco2_ml_min"), 5, 300, 1000),
        ),
        mean_over_s=30.0,
        stage="streamhrv.signals.readings:ReadingStage",
        stream_types=("Gas", "Metabolic", "Spirometry"),
    ),
)
KINDS: dict[str, Kind] = {kind.name: kind for kind in _KINDS}
SENT_KINDS = {name: kind for name, kind in KINDS.items() if not kind.sent_as}
"""By the names that devices use."""
LOAD_UNITS = {
    "W": ("power_w", 1.0),
    "km/h": ("speed_kmh", 1.0),
    "m/s": ("speed_kmh", 3.6),
    "mph": ("speed_kmh", 1.609344),
    "": ("level", 1.0),
}
"""For a load that comes as one number: its column, and how many of that column's unit it is."""


def kind_of(name: str) -> Kind:
    if name not in KINDS:
        known = ", ".join(SENT_KINDS)
        raise InputError(f"there is no kind of signal called {name[:40]!r}; the kinds are {known}")
    return KINDS[name]
