"""What a monitor showed of a visit, read from its recording: as files, or as an analysis."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import msgspec

from streamhrv.engine import Engine
from streamhrv.engine.output import Output
from streamhrv.model.messages import AveragedBeat, Event, is_heart
from streamhrv.model.rows import Rows
from streamhrv.model.visit import VisitRecord
from streamhrv.store.results import ResultFolder
from streamhrv.store.statistics import IndexStatistics
from streamhrv.store.stored import StoredRecording
from streamhrv.summaries.analysis import Analysis
from streamhrv.summaries.digest import Digest
from streamhrv.summaries.strips import Strip, StripKeeper, span_of_strip

AGAIN_UP_TO_S = 6 * 3600.0
"""A monitor analyses a visit of this length again, if no one engine saw all of it."""
_BATCH = 2000
_NO_WHOLE = "Values for the whole recording are left out after a break; `analyze` gives them."


def outputs_of(stored: StoredRecording, rows: Iterable[object]) -> Iterator[Output]:
    rest = iter(rows)
    while batch := list(itertools.islice(rest, _BATCH)):
        yield Output.of_messages(stored.index_names, batch)


def digest_of(stored: StoredRecording, outputs: Iterable[Output] = ()) -> Digest:
    """Of its log and readings, and of the beats in `outputs`."""
    own, played = stored.visit, msgspec.convert(stored.meta.get("played", {}), VisitRecord)
    record = VisitRecord(
        own.person or played.person,
        played.entries + own.entries,
        own.withdrawn,
        played.limit_changes + own.limit_changes,
    )
    start = stored.start if stored.meta.get("is_dated", True) else None
    digest = Digest(stored.settings, stored.source, start, stored.simulated, record)
    digest.add([*stored.events(), *stored.readings()])
    for output in outputs:
        digest.add_tables(msgspec.structs.replace(output, events=()))
    return digest


def write_tables(stored: StoredRecording, folder: ResultFolder) -> Iterator[Output]:
    folder.write(stored.events())
    for output in outputs_of(stored, itertools.chain(stored.beats(), stored.indices())):
        folder.write_tables(output)
        yield output


def write_results(
    stored: StoredRecording, path: Path, again_up_to_s: float = AGAIN_UP_TO_S
) -> None:
    folder = ResultFolder(path, stored.index_names)
    digest = digest_of(stored, write_tables(stored, folder))
    folder.close(_summary(stored, digest, folder.statistics, again_up_to_s))


def analysis_of(stored: StoredRecording) -> Analysis:
    whole = Output.joined([*outputs_of(stored, itertools.chain(stored.beats(), stored.indices()))])
    rows = Rows.joined(stored.index_names, whole.rows)
    with closing(IndexStatistics(rows.names)) as statistics:
        statistics.add(rows)
        summary = _summary(stored, digest_of(stored, [whole]), statistics, AGAIN_UP_TO_S)
    return Analysis.of_tables(stored.subject, whole.beats, rows, stored.events(), summary)


class Strips(Mapping[int, Strip]):
    """The ECG around each event, by its id. A strip is read only when it is asked for."""

    def __init__(self, stored: StoredRecording, events: Iterable[Event]) -> None:
        self._stored = stored
        self._events = {event.id: event for event in events if event.kind not in ("marker", "gap")}

    def __getitem__(self, event_id: int) -> Strip:
        event, keeper = self._events[event_id], StripKeeper(1)
        from_s, to_s = span_of_strip(event)
        signal = filter(is_heart, self._stored.sent(from_s))
        for chunk in itertools.takewhile(lambda chunk: chunk.time_s < to_s, signal):
            if chunk.signal == "ecg":
                keeper.add_chunk(chunk)
        keeper.add_event(event)
        return keeper.all()[event_id]

    def __iter__(self) -> Iterator[int]:
        return (event_id for event_id in self._events if event_id in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)


def _summary(
    stored: StoredRecording, digest: Digest, statistics: IndexStatistics, again_up_to_s: float
) -> dict[str, Any]:
    meta, warnings = stored.meta, list(stored.meta.get("warnings", ()))
    whole, left_out = meta.get("whole"), meta.get("left_out", ())
    averaged = msgspec.convert(meta.get("averaged_beats", ()), list[AveragedBeat])
    if whole is None and stored.duration_s <= again_up_to_s and not meta.get("lacks_samples"):
        engine = Engine(settings=stored.settings, keep_whole=True)
        for item in stored.inputs():
            engine.feed_tables(item)
        engine.finish_tables()
        whole, left_out, averaged = engine.whole(), engine.left_out, engine.averaged_beats()
    elif whole is None:
        whole, left_out = {}, ()
        warnings.append(_NO_WHOLE)
    is_over = not meta.get("is_open")
    summary = digest.summary(
        stored.duration_s, statistics.summary(), whole, is_over, left_out, averaged
    )
    summary |= {key: meta[key] for key in ("version", "input") if meta.get(key)}
    if "with" in summary.get("input", ()):
        summary["input"] = dict(summary["input"])
        summary["with"] = summary["input"].pop("with")
    summary["complete"] = not meta.get("lost_rows")
    return summary | ({"warnings": warnings} if warnings else {})
