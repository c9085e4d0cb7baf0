"""The engine at full speed over a recording."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Any

import msgspec
from numpy.typing import ArrayLike

from streamhrv.engine import Engine
from streamhrv.engine.output import Output
from streamhrv.formats.arrays import ecg_array, interval_array
from streamhrv.formats.phases import fitted
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.model.blocks import NO_PEAKS
from streamhrv.model.edits import (
    WHOLE,
    Choice,
    EditError,
    GivenEdits,
    Stretch,
    Threshold,
    With,
    additions,
    choice_of,
    excluded_spans,
)
from streamhrv.model.messages import Chunk, Input, Reading, is_heart
from streamhrv.model.rows import Rows
from streamhrv.offline.placing import with_added
from streamhrv.settings import Settings
from streamhrv.sources.files import one_subject, open_input
from streamhrv.sources.provenance import provenance
from streamhrv.store.results import ResultFolder
from streamhrv.store.statistics import IndexStatistics
from streamhrv.summaries.analysis import Analysis
from streamhrv.summaries.digest import Digest
from streamhrv.summaries.excerpt import excerpt
from streamhrv.summaries.stretches import (
    Row,
    checked_stretch,
    chosen_in,
    fixed_steps,
    stretch_rows,
    with_choices,
)
from streamhrv.support.errors import InputError

_BATCH_S = 1200.0
"""Stream time between writes, which bounds the tables held and the delay of a Ctrl-C."""


class Run:
    """One recording on its way through one engine."""

    def __init__(
        self, recording: Recording, settings: Settings | None, choice: Choice = WHOLE
    ) -> None:
        settings = settings or recording.settings or Settings.load()
        wanted = [edit for edit in (*choice.edits, *choice.added) if isinstance(edit, With)]
        self.recording = recording = with_added(recording, wanted)
        self.engine = Engine(
            settings=settings,
            subject=recording.name,
            executor=ThreadPoolExecutor(1, "indices"),  # Its thread starts only if it gets work.
            keep_whole=True,
            edits=choice.edits,
        )
        self._choice, self._reading_s = choice, 0.0
        self._input = provenance(recording)
        self.has_read_all = False
        self.digest = Digest(
            settings, recording.source, recording.start, recording.simulated, recording.visit
        )
        placed = (edit for edit in choice.edits if isinstance(edit, Threshold))
        self.digest.exercise.placed_s = {edit.name: edit.time_s for edit in placed}

    @property
    def time_s(self) -> float:
        """How far it has come: by the heart's signal, or without one by a cart's or a watch's."""
        return self.engine.time_s or self._reading_s

    def steps(self) -> Iterator[tuple[Input, Output]]:
        """Each piece of the recording with the tables that it gave."""
        # Where there are no beats to exclude, it is the breaths that are meant.
        has_heart = self.recording.has_heart
        excluded = [] if has_heart else excluded_spans(self._choice.edits)
        for item in self.recording.read():
            if isinstance(item, Reading):
                self._reading_s = item.time_s
                if item.signal == "gas" and any(a <= item.time_s <= b for a, b in excluded):
                    continue
            for piece in _pieces(item):
                try:
                    outputs = self.engine.feed_tables(piece)
                except InputError as error:
                    raise InputError(f"{self.recording.source}: {error}") from None
                yield piece, self._digested(outputs)
        if has_heart:
            self.engine.check_edits_reached()
        for name, time_s in self.digest.exercise.placed_s.items():
            if time_s > max(self.time_s, self._reading_s):
                raise EditError(
                    f"{name.upper()} is placed at {time_s:.0f} s, and the recording ends at "
                    f"{self.time_s:.0f} s; check that the edits are its own"
                )
        self.has_read_all = True

    def stretch(self) -> Stretch:
        return checked_stretch(self._choice.start_s, self._choice.end_s, self.time_s)

    def stretches(self) -> tuple[Stretch, ...]:
        """Those that were chosen, or else the phases. Call once all has been read."""
        if self._choice.stretches or self._choice.is_part:
            return self._choice.stretches
        try:
            return fitted(self.recording.phases(), self.time_s)
        except InputError as error:
            raise InputError(f"{self.recording.source}: {error}") from None

    def finish(self) -> Output:
        return self._digested(self.engine.finish_tables())

    def _digested(self, outputs: list[Output]) -> Output:
        output = Output.joined(outputs)
        self.digest.add_tables(output)
        return output

    def summary(self, statistics: IndexStatistics) -> dict[str, Any]:
        summary = self.digest.summary(
            self.time_s,
            statistics.summary(),
            self.engine.whole(),
            left_out=self.engine.left_out,
            averaged=self.engine.averaged_beats(),
        )
        channels = [channel.name for channel in self.recording.channels if channel.used_as]
        summary["input"] = {key: value for key, value in self._input.items() if key != "with"}
        if self.recording.placed:
            summary["with"] = list(self.recording.placed)
        summary |= {"channels": channels, "warnings": self.recording.warnings}
        if self.recording.clock:
            summary["clock"] = self.recording.clock.isoformat()
        if self._choice.edits:
            summary["edits"] = list(msgspec.to_builtins(self._choice.edits))
        if (corrected := self.engine.corrections()) is not None:
            summary["corrected"] = corrected
        stretches = self.stretches() if self.has_read_all else ()
        return with_choices(summary, stretches, self._choice.person)

    def analysis(self, outputs: Sequence[Output]) -> Analysis:
        """Finish, and join what all the steps gave."""
        output = Output.joined([*outputs, self.finish()])
        rows = Rows.joined(self.engine.index_names, output.rows)
        with closing(IndexStatistics(rows.names)) as statistics:
            statistics.add(rows)
            summary = self.summary(statistics)
        events = sorted(output.closed_events(), key=lambda event: event.start_s)
        if self._choice.is_part:
            return excerpt(self.engine.subject, output.beats, rows, events, summary, self.stretch())
        return Analysis.of_tables(self.engine.subject, output.beats, rows, events, summary)


def analyze(
    source: str | os.PathLike[str] | Recording | ArrayLike,
    settings: Settings | None = None,
    *,
    channel: str | int | Sequence[str | int] | None = None,
    fs: float | None = None,
    unit: str | None = None,
    subject: str | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
    edits: GivenEdits = (),
    with_files: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] = (),
    with_offset_s: float | None = None,
) -> Analysis:
    """Analyse a file, a scenario or an array of ECG, keeping the results in memory.

    `channel`, `fs`, `unit`, `start_s`, `end_s` and `edits` are the command line's options, and
    so are `with_files` and `with_offset_s`.
    `subject` picks one person from a file that holds several.
    """
    if isinstance(source, str | os.PathLike):
        channels = [channel] if isinstance(channel, str | int) else channel or []
        options = ReadOptions(tuple(map(str, channels)), fs, unit)
        source = one_subject(open_input(os.fspath(source), options), subject)
    elif not isinstance(source, Recording):
        if channel is not None:
            raise InputError("an array has no named channels; give only the columns to use")
        source = ecg_array(source, fs, unit, subject or "array")
    offsets_s = () if with_offset_s is None else (with_offset_s,)
    added = additions(
        [with_files] if isinstance(with_files, str | os.PathLike) else with_files, offsets_s
    )
    run = Run(
        source, settings, msgspec.structs.replace(choice_of(edits, start_s, end_s), added=added)
    )
    return run.analysis([output for _, output in run.steps()])


def analyze_rr(
    rr_ms: ArrayLike,
    settings: Settings | None = None,
    *,
    start_s: float | None = None,
    end_s: float | None = None,
    edits: GivenEdits = (),
) -> Analysis:
    """Analyse RR intervals in milliseconds. NaN stands for one that was lost."""
    recording = interval_array(rr_ms, "intervals")
    return analyze(recording, settings, start_s=start_s, end_s=end_s, edits=edits)


def analyze_to_folder(
    recording: Recording,
    settings: Settings | None,
    path: Path,
    keep_going: Callable[[float], bool] = lambda time_s: True,
    choice: Choice = WHOLE,
) -> tuple[dict[str, Any], list[Row]]:
    """Write the result files, and give the summary and the values of the chosen stretches.

    `keep_going` is told the stream time reached. If it says no, or the file turns out to be
    damaged, the results so far are closed properly and marked as not complete. Memory stays flat
    unless something was chosen: then nothing is written until the choice is known to fit.
    """
    run = Run(recording, settings, choice)
    is_plain = msgspec.structs.replace(choice, added=()) == WHOLE and not recording.phases()
    folder = ResultFolder(path, run.engine.index_names)
    batch: list[Output] = []
    written_s, failure = 0.0, None
    try:
        for _, output in run.steps():
            batch.append(output)
            if run.engine.time_s - written_s >= _BATCH_S / 2:
                if is_plain:
                    folder.write_tables(Output.joined(batch))
                    batch = []
                if not keep_going(written_s := run.engine.time_s):
                    break
    except InputError as error:
        if run.engine.time_s == 0 or not is_plain:
            raise
        failure = error
    rows = []
    if is_plain:
        folder.write_tables(Output.joined([*batch, run.finish()]))
        summary = run.summary(folder.statistics)
    else:
        found = run.analysis(batch)
        summary, beats = found.summary, found.beat_table
        if choice.every_s is not None:
            steps = fixed_steps(run.stretch(), choice.every_s)
        else:
            steps = chosen_in(summary) or [run.stretch()] * choice.wants_table
        rows = stretch_rows(recording.name, beats, summary, steps)
        events = [(event.raised_s, event) for event in found.events]
        folder.write_tables(Output(NO_PEAKS, beats, [found.index_table], events, ()))
    summary |= {"complete": run.has_read_all}
    folder.close(summary)
    if failure is not None:
        raise InputError(f"{failure} (the first {run.engine.time_s:.0f} s are in {path})")
    return summary, rows


def _pieces(item: Input) -> Iterator[Input]:
    if not is_heart(item):
        yield item
        return
    rest: Chunk | None = item
    until_s = item.time_s
    while rest is not None:
        until_s += _BATCH_S
        piece, rest = rest.split(until_s)
        if piece is not None:
            yield piece
