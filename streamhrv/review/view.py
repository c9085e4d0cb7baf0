"""What the page can ask of a recording, be it a file or a visit that is still running."""

import shutil
import tempfile
import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

import numpy as np

from streamhrv.engine.mending import corrections
from streamhrv.metrics.catalogue import CATALOGUE
from streamhrv.metrics.chance import companion_of
from streamhrv.model.blocks import BEAT, EDITED, EXCLUDED, MENDED, is_sound_pulse
from streamhrv.model.edits import Stretch
from streamhrv.model.messages import Event, is_heart
from streamhrv.model.records import LABELS, Table
from streamhrv.model.rows import Remark, Rows, within
from streamhrv.review.disk_tables import DiskTable, Waveform
from streamhrv.settings.events import Priority
from streamhrv.summaries.exercise.panels import panels_of
from streamhrv.summaries.shapes import shapes_of
from streamhrv.summaries.stretches import measure, span_of

MAX_LISTED_EVENTS = 2000
_SEARCHED_AT_ONCE_S = 1800.0
_SAME_BEAT_S = 0.02
_NORMAL = LABELS.index("N")


def own_folder(owner: object, scratch: Path) -> Path:
    """It goes when the last reader lets go of its owner."""
    folder = Path(tempfile.mkdtemp(dir=scratch))
    weakref.finalize(owner, shutil.rmtree, folder, ignore_errors=True)
    return folder


class Tables:
    """The results of one run of the engine."""

    def __init__(self, scratch: Path, names: Sequence[str]) -> None:
        folder = own_folder(self, scratch)
        self.names = list(names)
        self.beats = DiskTable(folder / "beats", BEAT)
        row = np.dtype([("time_s", "f8"), ("beat", "i8"), ("values", "f8", (len(names),))])
        self.rows = DiskTable(folder / "rows", row)
        self._reasons: list[Remark] = []
        self._undefined: dict[str, str] = {}
        self.events: list[Event] = []
        self.summary: dict[str, Any] = {}

    def add_rows(self, rows: Rows) -> None:
        table = np.empty(len(rows), self.rows.dtype)
        table["time_s"], table["beat"], table["values"] = rows.time_s, rows.beat, rows.values
        self._reasons += [remark.moved(len(self.rows)) for remark in rows.reasons]
        self._undefined |= rows.undefined if len(rows) else {}
        self.rows.append(table)

    def rows_between(self, from_s: float, to_s: float) -> Rows:
        first, stop = self.rows.place_of(from_s), self.rows.place_of(to_s) + 1
        table = self.rows.read(first, stop)
        columns = table["time_s"], table["beat"], table["values"]
        return Rows(self.names, *columns, within(self._reasons, first, stop), [], self._undefined)


class View(ABC):
    def __init__(self, scratch: Path) -> None:
        self.scratch = scratch
        self.waveform: Waveform | None = None

    @property
    @abstractmethod
    def tables(self) -> Tables:
        """The newest results. Raises `InputError` while there are none."""

    @abstractmethod
    def facts(self) -> dict[str, Any]:
        """All about it but its series."""

    @property
    def duration_s(self) -> float:
        return float(self.tables.summary["duration_s"])

    def beats(self, from_s: float, to_s: float) -> Table:
        """With at least one more at each end, where there is one."""
        return self.tables.beats.between(from_s, to_s)

    def beats_to_draw(self, from_s: float, to_s: float) -> Iterable[Table]:
        return self.tables.beats.blocks(from_s, to_s)

    def beats_in(self, stretch: Stretch) -> Table:
        beats = self.beats(stretch.start_s, stretch.end_s)
        return beats[span_of(beats["time_s"], stretch)]

    def keep_samples(self, item: object) -> None:
        if is_heart(item) and item.fs and len(item.values):
            if self.waveform is None or self.waveform.signal != item.signal:
                self.waveform = Waveform(own_folder(self, self.scratch), item)
            self.waveform.add(item)

    def measured(self, stretch: Stretch) -> dict[str, Any]:
        beats, summary = self.beats_in(stretch), self.tables.summary
        readings = measure(beats, summary)
        shapes = shapes_of(beats, summary, readings)
        values = [
            named(name)
            | ({"value": None, "reason": r} if isinstance(r, str) else {"value": r, "reason": ""})
            for name, r in readings.items()
        ]
        return {
            "beats": len(beats),
            "used": int(beats["used"].sum()),
            "corrected": sum(corrections(beats).values()),
            "values": values,
            "spectrum": shapes.spectrum,
            "poincare": shapes.poincare,
            "dfa": shapes.dfa,
        }

    def exercise_test(self) -> dict[str, Any]:
        summary = self.tables.summary
        return {key: summary.get(key) for key in ("thresholds", "gas")} | {
            "panels": panels_of(summary)
        }

    def next_beat_s(self, from_s: float, direction: int, only_doubtful: bool) -> float | None:
        near_s = from_s + direction * _SAME_BEAT_S
        while (near_s <= self.duration_s) if direction > 0 else (near_s >= 0):
            far_s = near_s + direction * _SEARCHED_AT_ONCE_S
            low_s, high_s = sorted((near_s, far_s))
            beats = self.beats(low_s, high_s)
            times_s = beats["time_s"][_is_doubtful(beats) if only_doubtful else slice(None)]
            if len(found_s := times_s[(times_s >= low_s) & (times_s <= high_s)]):
                return float(found_s[0 if direction > 0 else -1])
            near_s = far_s
        return None

    def result_facts(self) -> dict[str, Any]:
        tables = self.tables
        summary, series = tables.summary, tables.summary["settings"]["series"]
        ranked = sorted(tables.events, key=lambda event: get_args(Priority).index(event.priority))
        events = [
            {"start_s": e.start_s, "end_s": self.duration_s if e.end_s is None else e.end_s}
            | {"kind": e.kind, "detail": e.detail, "priority": e.priority}
            for e in sorted(ranked[:MAX_LISTED_EVENTS], key=lambda event: event.start_s)
        ]
        return {
            "duration_s": self.duration_s,
            "has_beats": len(tables.beats) > 0 or self.waveform is not None,
            "is_pulse": "variability" in summary,
            "is_test": "thresholds" in summary,
            "profile": summary["settings"]["profile"],
            "cleaning": series["cleaning"],
            "smoothing": series["smoothness_priors"],
            "leads": self.waveform.names if self.waveform else [],
            "unit": self.waveform.unit if self.waveform else "",
            "indices": [named(name) for name in tables.names if not companion_of(name)],
            "events": events,
            "unlisted": len(ranked) - len(events),
            "regions": list(_regions(summary.get("regions", {}))),
            "stages": [
                Stretch(stage["start_s"], stage["end_s"], stage["label"][:100])
                for stage in summary.get("stages") or ()
                if stage["end_s"] > stage["start_s"] >= 0
            ],
        }


BLANK_FACTS: dict[str, Any] = {
    **dict.fromkeys(("person", "how_read", "profile", "cleaning", "unit"), ""),
    **dict.fromkeys(("undo", "undo_request", "redo", "version", "command"), ""),
    **dict.fromkeys(("leads", "indices", "events", "regions", "stages"), ()),
    **dict.fromkeys(("warnings", "stretches", "excluded", "added"), ()),
    **dict.fromkeys(("duration_s", "smoothing", "unlisted", "edits"), 0),
    **dict.fromkeys(("can_name", "is_live", "is_test", "is_pulse", "has_beats"), False),
    **dict.fromkeys(("start", "clock", "progress")),
}


def named(name: str) -> dict[str, Any]:
    return {"name": name, "label": CATALOGUE[name].label, "unit": CATALOGUE[name].unit}


def _regions(by_detector: Mapping[str, Sequence[Mapping[str, float]]]) -> Iterator[Stretch]:
    for detector, regions in by_detector.items():
        yield from (Stretch(each["start_s"], each["end_s"], detector) for each in regions)


def _is_doubtful(beats: Table) -> Table:
    """One stop for each odd beat: not the normal beat after it, nor one that a person has seen."""
    is_odd = (beats["label"] != _NORMAL) & ~is_sound_pulse(beats)
    is_explained = np.append(True, is_odd[:-1])[: len(beats)]
    is_left_out = (beats["used"] == 0) & np.isfinite(beats["rr_ms"]) & ~is_explained
    is_seen = np.isin(beats["change"], (EDITED, EXCLUDED))
    doubtful: Table = (is_odd | is_left_out | (beats["change"] > MENDED)) & ~is_seen
    return doubtful
