"""A visit while its signal comes in: its engine, and what goes into its recording."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import cached_property

from streamhrv.engine import Engine
from streamhrv.live.analyser import Analyser, own_event
from streamhrv.live.storage import MAX_SCRATCH_SAMPLE_BYTES, VisitFiles
from streamhrv.live.visits import Visits
from streamhrv.model.messages import Beat, Chunk, Event, Indices, Input, Message, Reading, is_heart
from streamhrv.store.catalogue import Visit
from streamhrv.store.recorder import Fact
from streamhrv.summaries.strips import RECENT_S, span_of_strip


class Run:
    """All its times are on the visit's axis."""

    def __init__(
        self,
        visits: Visits,
        visit: Visit,
        executor: Executor,
        on_fault: Callable[[str], None],
        keeps_samples: bool,
    ) -> None:
        self.number, self.origin_s = visit.number, visit.origin_s
        self.time_s = self.began_s = visit.time_s
        self.next_beat = visit.next_beat
        self.last_beat_s: float | None = None
        self._is_part = visit.time_s > 0
        self.is_after_break = visit.origin_s is not None
        self.recent: deque[Chunk] = deque()
        self.held: list[object] | None = None
        """What has come since a strap's return, until someone says whose it is."""
        self._visits, self._storage, self._keeps_samples = visits, visits.storage, keeps_samples
        self._strip_until_s = self._stored_until_s = -math.inf
        self._lost_from_s: float | None = None
        self._lacks_samples = False
        settings = visits.settings.with_limits(visit.record.limits())
        engine = Engine(
            settings=settings,
            subject=visits.bed.name,
            executor=executor,
            keep_whole=not self._is_part,
        )
        # After a visit, the time outside may be anyone's.
        if visit.number or not visits.bed.last_number:
            engine.st_baselines.update(visit.st_baselines)
        self._baselines_saved = len(engine.st_baselines)
        self.analyser = Analyser(engine, on_fault, visit.next_beat, executor)
        visits.running = visit.number

    @cached_property
    def files(self) -> VisitFiles:
        files = self._visits.files(self.number)
        files.engine = None
        files.put([Fact("whole", None)])
        return files

    @property
    def whole_engine(self) -> Engine | None:
        """Its engine, if that has seen all of the visit and nothing else."""
        is_part = self._is_part or self.analyser.had_fault or self.held is not None
        return None if is_part else self.analyser.engine

    def feed(self, item: Input) -> list[Message]:
        if isinstance(item, Chunk) and item.fs:
            self.recent.append(item)
            while self.recent[0].end_s < item.time_s - RECENT_S:
                self.recent.popleft()
            self._store_samples(item)
        else:
            self.store([item])
        messages = self.analyser.feed(item)
        baselines = self.analyser.engine.st_baselines
        if len(baselines) > self._baselines_saved and self.held is None:
            self._baselines_saved = len(baselines)
            self._visits.update(self.number, st_baselines=dict(baselines))
        if is_heart(item):
            self.time_s = max(self.time_s, self.analyser.engine.time_s)
            if self.is_after_break and item.time_s > self.began_s + 0.01:
                gap = own_event("gap", "not part of this recording", self.began_s, item.time_s)
                messages.insert(0, gap)
            self.is_after_break = False
            if self._lost_from_s is not None and self._storage.disk.has_room(self.files.sink):
                messages.append(self._loss())
        elif isinstance(item, Reading) and not self.analyser.engine.time_s:
            self.time_s = max(self.time_s, item.time_s)  # A cart's file may be all that plays.
        return messages

    def finish(self) -> list[Message]:
        messages = self.analyser.step(self.analyser.engine.finish)
        return messages if self._lost_from_s is None else [*messages, self._loss()]

    def store(self, items: Sequence[object]) -> None:
        if self.held is not None:
            self.held += items
        elif self._storage.disk.has_room(self.files.sink):
            self.files.put(items)
            beats = (item.beat + 1 for item in reversed(items) if type(item) is Beat)
            self.next_beat = next(beats, self.next_beat)
        else:
            kept = [item for item in items if not isinstance(item, Chunk | Beat | Indices)]
            self._storage.disk.dropped += len(items) - len(kept)
            self._lost_from_s = self.time_s if self._lost_from_s is None else self._lost_from_s
            self.files.put(kept)

    def keep_strip(self, event: Event) -> None:
        """Where not all samples are kept, those around an alarm still are."""
        from_s, until_s = span_of_strip(event)
        self._strip_until_s = max(self._strip_until_s, until_s)
        for chunk in self.recent:
            if chunk.end_s > from_s and chunk.time_s > self._stored_until_s:
                self._store_samples(chunk)
        self.files.sink.due_at = 0.0

    def _store_samples(self, chunk: Chunk) -> None:
        storage = self._storage
        has_room = self._keeps_samples and storage.scratch_sample_bytes < MAX_SCRATCH_SAMPLE_BYTES
        if has_room or (is_heart(chunk) and chunk.time_s < self._strip_until_s):
            self.store([chunk])
            self._stored_until_s = chunk.time_s if is_heart(chunk) else self._stored_until_s
            storage.scratch_sample_bytes += 0 if storage.keeps_recordings else chunk.values.nbytes
        elif not self._lacks_samples:
            self._lacks_samples = True
            self.files.put([Fact("lacks_samples", True)])

    def _loss(self) -> Event:
        from_s, self._lost_from_s = self._lost_from_s or 0.0, None
        self.files.put([Fact("lost_rows", True)])
        return own_event("gap", "not saved: the disk could not be written", from_s, self.time_s)
