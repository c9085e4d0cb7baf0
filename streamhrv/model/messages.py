"""What goes into an engine and what comes out. Times are seconds from a subject's first sample."""

import math
from typing import Literal, TypeAlias, TypeGuard

import msgspec
import numpy as np
from numpy.typing import NDArray

from streamhrv.model.kinds import kind_of
from streamhrv.settings.events import Priority

Floats: TypeAlias = NDArray[np.float64]
Signal: TypeAlias = str
"""The name of one of `kinds.KINDS`."""
Label: TypeAlias = Literal["N", "S", "V", "Q", "X"]
State: TypeAlias = Literal["waiting", "live", "lost", "ended"]


class Chunk(msgspec.Struct, kw_only=True, eq=False):
    """Consecutive values of one signal. Starting later than the last chunk ended makes a gap."""

    subject: str
    signal: Signal
    time_s: float
    """When the first sample was taken; for `rr`, when the first interval began."""
    values: Floats
    """(samples, channels) or (samples,), as its kind says; `rr`: intervals in ms. NaN: invalid."""
    fs: float | None = None
    """The nominal rate in Hz; None for `rr`."""
    true_fs: float | None = None
    """The measured rate, which then times these samples in place of `fs`."""
    unit: str = "mV"
    """For `ecg`, `mV`, or `counts` when the scale is unknown."""
    series: dict[str, Floats] | None = None
    """For `rr`, other columns of `Beat`, such as `qt_ms`, for the beat that ends each interval."""

    @property
    def end_s(self) -> float:
        """Where the next chunk starts if nothing is lost."""
        rate = self.true_fs or self.fs
        if rate is None:
            return self.time_s + float(np.nansum(self.values)) / 1000
        return self.time_s + len(self.values) / rate

    def split(self, until_s: float) -> tuple["Chunk | None", "Chunk | None"]:
        """What is known by `until_s`, and the rest; None for a part that would be empty."""
        rate = self.true_fs or self.fs
        if until_s >= self.end_s:
            return self, None
        if rate is None:
            ends_s = self.time_s + np.nancumsum(self.values) / 1000
            count = int(np.searchsorted(ends_s, until_s, side="right"))
        else:
            count = math.floor((until_s - self.time_s) * rate) + 1
        if count <= 0:
            return None, self
        if count >= len(self.values):
            return self, None
        head = self._part(slice(count), self.time_s)
        return head, self._part(slice(count, None), head.end_s)

    def _part(self, rows: slice, time_s: float) -> "Chunk":
        series = self.series and {name: values[rows] for name, values in self.series.items()}
        return msgspec.structs.replace(self, time_s=time_s, values=self.values[rows], series=series)


class Marker(msgspec.Struct, kw_only=True, tag="marker"):
    """A note on the time axis; without a time, it is placed at the newest sample."""

    subject: str
    text: str
    time_s: float | None = None


class Reading(msgspec.Struct, kw_only=True, tag="reading"):
    """What an ergometer or a metabolic cart measured at one time, by the columns of its kind."""

    subject: str
    signal: Signal
    time_s: float
    values: dict[str, float]


class Limits(msgspec.Struct, kw_only=True, tag="limits"):
    """Alarm limits that hold from here on, keyed as under `events` in the settings."""

    subject: str
    time_s: float
    values: dict[str, object]


class Status(msgspec.Struct, kw_only=True, tag="status"):
    """Whether a subject's source is `waiting`, `live`, `lost` or `ended`, with running totals."""

    subject: str
    state: State
    samples_lost: int = 0
    messages_refused: int = 0
    detail: str = ""


class RPeak(msgspec.Struct, kw_only=True, tag="r_peak"):
    """An R peak, announced as soon as it is certain."""

    subject: str = ""
    beat: int
    time_s: float
    rr_ms: float | None


class Beat(msgspec.Struct, kw_only=True, tag="beat"):
    """A beat once its T wave is in. None stands for a value that could not be measured.

    `emitted_s` is the last sample that had to arrive before its R peak was announced. `label` is N
    (normal), S (early, from above the ventricles), V (ventricular), Q (paced or unknown) or X
    (artefact), and `used` is 1 if it entered the windows. `di_ms` runs from the last T end to this
    Q onset, `resp` is the respiration at the R time, and `quality` runs from 0 to 1.
    """

    subject: str = ""
    beat: int
    time_s: float
    emitted_s: float
    rr_ms: float | None
    label: Label
    used: int
    q_onset_s: float | None = None
    t_peak_s: float | None = None
    t_end_s: float | None = None
    qt_ms: float | None = None
    qtp_ms: float | None = None
    di_ms: float | None = None
    qrs_amp_mv: float | None = None
    t_amp_mv: float | None = None
    resp: float | None = None
    quality: float | None = None


class Indices(msgspec.Struct, kw_only=True, tag="indices"):
    """Every index that is switched on; each None in `values` has its reason in `withheld`."""

    subject: str = ""
    time_s: float
    beat: int | None
    values: dict[str, float | None]
    withheld: dict[str, str]
    notes: dict[str, str] = {}
    """Cautions about values that are given, such as "derived from the ECG"."""


class Event(msgspec.Struct, kw_only=True, tag="event"):
    """Sent on opening (`end_s` is None) and again, with the same `id`, on closing."""

    subject: str = ""
    start_s: float
    end_s: float | None
    raised_s: float
    kind: str
    detail: str = ""
    priority: Priority = "info"
    id: int = 0


class AlternansPicture(msgspec.Struct, kw_only=True, tag="alternans"):
    """The mean even and odd beats, and the spectrum from 0 to 0.5 cycles per beat."""

    subject: str = ""
    time_s: float
    start_ms: float
    """The first point's time after the R peak."""
    step_ms: float
    even_uv: list[float]
    odd_uv: list[float]
    spectrum_uv2: list[float]


class AveragedBeat(msgspec.Struct, kw_only=True, tag="averaged_beat"):
    """The average of the latest normal beats, and that of the visit's first ones."""

    subject: str = ""
    time_s: float
    lead: int = 0
    """Counted from 0: the one whose ST level has changed most."""
    qt_lead: int = 0
    """The one on which QT is measured. Only that has marks on its T wave."""
    beats: int = 0
    unit: str = "µV"
    start_ms: float = 0.0
    """The first point's time after the R peak."""
    step_ms: float = 0.0
    now: list[float] = []
    resting: list[float] = []
    marks_ms: dict[str, float] = {}
    """Those that can be believed of `q_onset`, `qrs_end`, `st`, `t_peak` and `t_end`."""
    caution: str = ""


StBaselines: TypeAlias = dict[str, tuple[float, list[float]]]
"""By lead: the ST level in µV that changes are counted from, and the beat in mV that had it."""
Input: TypeAlias = Chunk | Marker | Reading | Limits
Message: TypeAlias = RPeak | Beat | Indices | Event | Reading


def is_heart(item: object) -> TypeGuard[Chunk]:
    """Whether it is signal that gives beats."""
    return isinstance(item, Chunk) and kind_of(item.signal).gives_beats
