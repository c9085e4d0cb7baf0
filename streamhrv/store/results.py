"""The four result files of one subject."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec

from streamhrv.engine.output import Output
from streamhrv.model.blocks import BEAT_COLUMNS
from streamhrv.model.messages import Event
from streamhrv.model.records import LABELS, Table
from streamhrv.model.rows import Rows
from streamhrv.store.statistics import IndexStatistics
from streamhrv.store.text_cells import table_csv
from streamhrv.support.whole_file import draft_of

EVENT_COLUMNS = ("start_s", "end_s", "raised_s", "kind", "detail")


class ResultFolder:
    """Appends whole rows. A write that fails leaves nothing behind, and can be tried again."""

    def __init__(self, path: Path, index_names: Sequence[str]) -> None:
        self.path = path
        self.statistics = IndexStatistics(index_names)
        self._index_names = index_names
        self._headers = {
            "beats.csv": BEAT_COLUMNS,
            "indices.csv": ("time_s", "beat", *index_names),
            "events.csv": EVENT_COLUMNS,
        }
        self._sizes = dict.fromkeys(self._headers, 0)
        self._events: list[Event] = []

    def write(self, messages: Sequence[object]) -> None:
        """Add the beats, index rows and closed events among `messages`."""
        self.write_tables(Output.of_messages(self._index_names, messages))

    def write_tables(self, output: Output) -> None:
        if not any(self._sizes.values()):
            self.path.mkdir(parents=True, exist_ok=True)
            (self.path / "summary.json").unlink(missing_ok=True)
        rows = Rows.joined(self._index_names, output.rows)
        lines = {
            "beats.csv": _beat_lines(output.beats),
            "indices.csv": _index_lines(rows),
            "events.csv": _event_lines(output.closed_events()),
        }
        sizes = {name: self._append(name, text) for name, text in lines.items()}
        self.statistics.add(rows)
        self._events += output.closed_events()
        self._sizes = sizes

    def close(self, summary: Mapping[str, Any]) -> None:
        """Put the events in order of their start, and write the summary, which comes last."""
        self.write([])
        events = sorted(self._events, key=lambda event: event.start_s)
        # Excel locks a file that it shows. The events then stay in the order in which they ended.
        with suppress(PermissionError):
            self._replace("events.csv", self._header("events.csv") + _event_lines(events))
        self._replace("summary.json", summary_json(summary))
        self.statistics.close()

    def _header(self, name: str) -> bytes:
        return (",".join(self._headers[name]) + "\n").encode()

    def _append(self, name: str, lines: bytes) -> int:
        size = self._sizes[name]
        if size and not lines:
            return size
        with (self.path / name).open("r+b" if size else "wb") as file:
            file.seek(size)
            file.write(lines if size else self._header(name) + lines)
            return file.truncate()

    def _replace(self, name: str, content: bytes) -> None:
        with draft_of(self.path / name) as draft:
            draft.write_bytes(content)


def summary_json(summary: Mapping[str, Any]) -> bytes:
    return msgspec.json.format(msgspec.json.encode(summary)) + b"\n"


def _beat_lines(beats: Table) -> bytes:
    columns = {name: beats[name].tolist() for name in BEAT_COLUMNS}
    columns["label"] = [LABELS[code] for code in columns["label"]]
    return _number_lines(list(zip(*columns.values(), strict=True)))


def _index_lines(rows: Rows) -> bytes:
    beats = [None if beat < 0 else beat for beat in rows.beat.tolist()]
    columns = rows.time_s.tolist(), beats, *rows.values.T.tolist()
    return _number_lines(list(zip(*columns, strict=True)))


def _number_lines(rows: Sequence[tuple[object, ...]]) -> bytes:
    """CSV for rows of numbers and label letters. None and NaN are left blank.

    Made from JSON because msgspec prints the shortest exact digits many times faster than `repr`.
    """
    return msgspec.json.Encoder().encode_lines(rows).translate(None, b'[]"null')


def _event_lines(events: Iterable[Event]) -> bytes:
    return table_csv((e.start_s, e.end_s, e.raised_s, e.kind, e.detail) for e in events)
