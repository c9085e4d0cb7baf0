"""How an index is declared that is a function of a window of beats."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeAlias

from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.machinery.window import Needs, Shape, Window
from streamhrv.metrics.series.inputs import Ints, ratio
from streamhrv.metrics.series.preparation import Preparation
from streamhrv.metrics.series.stretch import SERIES, Span, Stretch, is_constant
from streamhrv.metrics.series.trend import reworked
from streamhrv.model.messages import Floats
from streamhrv.settings import Settings

MAX_BEATS = 1_000_000
"""About nine days. A longer recording gets no whole values."""
ANY_LENGTH = range(3, MAX_BEATS + 1)
QUADRATIC = range(120, 20_001)
"""The lengths of recording for which comparing every two beats is quick."""
NEVER = range(0)


class Noted(NamedTuple):
    """A value with a remark that is published beside it."""

    value: float
    note: str


Values: TypeAlias = Mapping[str, float | str | Noted]
"""By key: an index's name less its series. NaN is undefined; text is a reason to withhold."""


class Request(NamedTuple):
    """What a measure is asked for."""

    settings: Settings
    series: tuple[str, ...]
    keys: frozenset[str]


Compute: TypeAlias = Callable[[Stretch, Request], Values]
Caution: TypeAlias = Callable[[Stretch, Request], str]
"""A note on a window as it was measured, or nothing."""


class Slider(Protocol):
    """Stands in for a measure's `compute`, with one kernel call for all the rows of a batch."""

    @property
    def keys(self) -> tuple[str, ...]: ...

    def run(self, window: Window, first: int, stops: Ints, out: Floats) -> None:
        """Give `out[key, row]` where `stops[row] > 0`. Entries from `first` on are new to it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Measure:
    """One computation over one window, behind one or more indices."""

    family: str
    series: tuple[str, ...] = ("rr",)
    compute: Compute
    slider: Callable[[Request], Slider] | None = None
    caution: Caution | None = None
    span: Span = Span()  # noqa: RUF009 (a tuple)
    native_span: Span | None = None
    """Takes the place of `span` under `window.native`."""
    min_beats: int = 120
    max_rejected: float = 0.2
    every_s: float | None = None
    costly: bool = False
    """Whether a live monitor computes it off the event loop."""
    is_own: bool = False
    """Whether a user wrote it, so that it may take any time."""
    detrended: bool = False
    """Whether `series.ties` and `series.detrend` act on it."""
    matches: bool = False
    """Whether it counts matches within a tolerance, on which only some of that acts."""
    needs_variation: bool = True
    undefined: str = "undefined for these beats"
    """The reason given for NaN."""
    whole: Compute | None = None
    """Takes the place of `compute` for a whole recording."""
    whole_beats: range = range(120, MAX_BEATS + 1)
    """The lengths of recording that get a whole value."""

    def index(self, key: str, label: str, unit: str = "", **details: Any) -> Index:
        """Declare `<series>_<key>`, unless `name` says otherwise; `{}` in a label is the series."""
        details.setdefault("name", self.name(key))
        details.setdefault("min_beats", self.min_beats)
        label = label.replace("{}", "–".join(SERIES[name].label for name in self.series))
        return Index(
            label=label[0].upper() + label[1:] if label.startswith("resp") else label,
            unit=unit,
            family=self.family,
            series=self.series,
            window=str(self.span),
            calculator=self,
            every_s=self.every_s,
            max_rejected=self.max_rejected,
            **details,
        )

    def name(self, key: str) -> str:
        return "_".join((*self.series, key))

    def key(self, name: str) -> str:
        return name.removeprefix(self.name(""))

    def shape(self, settings: Settings) -> Shape:
        span = (settings.window.native and self.native_span) or self.span
        if not (self.detrended or self.matches):
            return Shape(self.series, span, Preparation())
        detrends = self.detrended or settings.series.detrend_sampen
        return Shape(self.series, span, Preparation.of(settings.series, detrends))

    def needs(self, settings: Settings, sinus: bool) -> Needs:
        native = self.native_span if settings.window.native else None
        capacity = (native or self.span).capacity(settings.window.beats)
        limit = settings.window.max_rejected
        return Needs(
            (native and native.beats) or min(self.min_beats, capacity),
            self.max_rejected if limit is None else limit,
            self.needs_variation,
            sinus,
        )

    def reworks(self, settings: Settings) -> bool:
        """Whether each window is changed as a whole, so that nothing can slide."""
        options = settings.series
        return self.detrended and (options.detrend in ("cubic", "emd") or options.dither_sd > 0)

    def reworked(self, stretch: Stretch, settings: Settings) -> Stretch:
        stretch.measured = stretch.measured or stretch.columns
        stretch.columns = reworked(
            stretch.columns, self.series, settings.series, stretch.newest_beat
        )
        return stretch

    def of_whole(self, stretch: Stretch, request: Request) -> Values | str:
        """Each key over a whole recording, or the reason why there is none."""
        settings, lengths, count = request.settings, self.whole_beats, len(stretch.times_s)
        if not lengths:
            return "is defined only for a sliding window"
        if count not in lengths:
            limit = f"at least {lengths[0]}" if count < lengths[0] else f"at most {lengths[-1]}"
            return f"needs {limit} beats; there are {count}"
        if self.needs_variation and any(map(is_constant, stretch.columns)):
            return "the series is constant"
        preparation = self.shape(settings).preparation
        stretch.measured = stretch.columns
        stretch.columns = list(map(preparation.applied, stretch.columns, self.series))
        if self.reworks(settings):
            stretch = self.reworked(stretch, settings)
        return (self.whole or self.compute)(stretch, request)


def segment_means(
    compute: Compute, seconds: float, step_s: float | None = None
) -> Callable[[Stretch, Request], dict[str, float]]:
    """For a whole recording: the mean of each value over the complete segments of RR."""

    def averaged(stretch: Stretch, request: Request) -> dict[str, float]:
        found: dict[str, list[float]] = {key: [] for key in request.keys}
        for segment in stretch.segments(seconds, step_s or seconds):
            values = compute(segment, request)
            for key, numbers in found.items():
                if isinstance(value := values[key], float) and math.isfinite(value):
                    numbers.append(value)
        return {key: ratio(sum(numbers), len(numbers)) for key, numbers in found.items()}

    return averaged
