"""A table's column read as RR intervals or as beat times, for one person or many."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property

import numpy as np

from streamhrv.formats import limits, names, shapes
from streamhrv.formats.beat_clock import Beats, from_intervals, from_times, unit_of
from streamhrv.formats.carts.beside_beats import gas_columns, held_breaths
from streamhrv.formats.carts.titles import Title
from streamhrv.formats.intervals import interval_recording, load_readings
from streamhrv.formats.recording import ReadOptions, Recording
from streamhrv.formats.repeats import Rows
from streamhrv.formats.stamps import Stamps
from streamhrv.formats.tables.beat_series import read_series
from streamhrv.formats.tables.columns import Columns, TimeColumn, carried_down
from streamhrv.formats.tables.table import Block, side_by_side
from streamhrv.formats.wfdb_annotations import BEAT_SYMBOLS
from streamhrv.model.messages import Floats, Reading
from streamhrv.support.errors import InputError

_SAMPLES_OR_MS_BELOW = 375
"""Even under the name of a time, whole numbers closer than this may be sample numbers."""


@dataclass(frozen=True)
class _Cells:
    """What is needed of each row."""

    values: Floats
    stamps: Floats
    labels: list[str]
    people: list[str]


@dataclass(frozen=True)
class BeatColumn:
    columns: Columns
    place: int
    are_times: bool
    options: ReadOptions
    further: int = 0
    """How many of the next columns hold a row's second and later intervals."""

    @property
    def places(self) -> range:
        return range(self.place, self.place + 1 + self.further)

    @cached_property
    def trial(self) -> Beats | None:
        """The first person's first rows, read this way; None if they cannot be."""
        try:
            cells = self._cells([self.columns.table.head])
            return self._beats(cells, next(iter(_rows_by_person(cells).values())))
        except InputError:
            return None

    @property
    def is_proved(self) -> bool:
        return bool(self.columns.times and self.trial and self.trial.is_proved)

    def with_further_columns(self) -> "BeatColumn":
        """Joined with `rr2`, `rr3` and so on, if these continue it and are no one else's."""
        columns, last = self.columns, self.place
        stem = _stem(columns.named(last))
        while last + 1 in columns.all and _stem(columns.named(last + 1)) in (stem, ""):
            if np.any(columns.filled(last + 1) & ~columns.filled(last)):
                break
            last += 1
        joined = replace(self, further=last - self.place)
        if self.are_times or last == self.place or not joined.trial:
            return self
        has_holes = any(np.any(np.diff(columns.filled(p) * 1) > 0) for p in joined.places[1:])
        return joined if joined.is_proved or (has_holes and not self.is_proved) else self

    def recordings(self, stem: str) -> list[Recording]:
        """One for each person."""
        columns, endings = self.columns, self.columns.people()
        cells = self._cells(columns.table.blocks())
        loads = columns.table.column(columns.load[0]) if columns.load else None
        gas = gas_columns(columns.table)
        series, cautions = read_series(columns) if cells.values.shape[1] == 1 else ({}, [])
        offline, doubtful = map(columns.flagged, (names.is_offline, names.is_doubtful))
        recordings, failures = [], []
        for key, rows in _rows_by_person(cells).items():
            subject = stem + endings[key]
            try:
                beats = self._beats(cells, rows)
                if offline is not None:
                    beats = beats.without(offline[rows[beats.rows]])
                elif not (beats.is_proved or self._is_named()):
                    beats.warnings.append(
                        f"{columns.named(self.place)} is taken for RR intervals by its size alone"
                    )
                if doubtful is not None and (count := doubtful[rows[beats.rows]].sum()):
                    beats.warnings.append(
                        f"the sensor doubts {count:,} interval(s), which are kept"
                    )
                own = {name: values[rows[beats.rows]] for name, values in series.items()}
                own_loads = None if loads is None else loads[rows]
                own_gas = {title: values[rows] for title, values in gas.items()}
                recordings.append(self._recording(subject, beats, own, own_loads, own_gas))
            except InputError as error:
                failures.append(f"subject {endings[key][1:]}: {error}" if key else str(error))
        if not recordings:
            raise InputError(failures[0])
        recordings[0].warnings += cautions + [f"left out {failure}" for failure in failures]
        return recordings

    def _is_named(self) -> bool:
        """Whether the column is said to be beats, or at least not said to be something else."""
        name = self.columns.named(self.place)
        is_told = self.options.channels or names.seconds_per(self.options.unit)
        return bool(self.are_times or is_told or not name or names.is_known(name))

    @cached_property
    def _time(self) -> TimeColumn | None:
        """The column itself if it holds times, else the best one beside it."""
        times = self.columns.times
        return next((t for t in times if (t.place == self.place) == self.are_times), None)

    def _cells(self, blocks: Iterable[Block]) -> _Cells:
        columns, time = self.columns, self._time
        clock = time.clock() if time else None
        values, stamps, labels = [], [], []
        people: list[str] = []
        for block in blocks:
            if self.are_times:
                block.refuse_extra_cells()
                values.append(block.numbers(self.place, clock)[:, None])
            else:
                values.append(block.intervals(self.places))
                stamps.append(block.numbers(time.place, clock) if time else np.empty(0))
            if columns.label is not None and self.are_times:
                labels += block.cells(columns.label)
            if columns.person is not None:
                people += carried_down(block.cells(columns.person), people[-1] if people else "")
            limits.check_intervals(sum(map(len, values)))
        return _Cells(side_by_side(values), np.concatenate([[], *stamps]), labels, people)

    def _beats(self, cells: _Cells, rows: Rows) -> Beats:
        table, values, options = self.columns.table, cells.values[rows], self.options
        name = table.name(self.place)
        if self.are_times:
            labels = [cells.labels[row] for row in rows] if cells.labels else ["N"] * len(rows)
            return self._between_times(name, values[:, 0], labels)
        stamps = None
        if self._time:
            stamps = Stamps(table.name(self._time.place), cells.stamps[rows], self._time.units_s)
        elif options.fs and shapes.is_held(values[:, 0]):
            stamps = Stamps("--fs", np.arange(len(rows)) / options.fs, (1.0,))
        stated = names.unit_in(self.columns.named(self.place))
        beats = from_intervals(name, values, stamps, stated, options.unit)
        if not beats.is_proved and shapes.is_smooth_wave(values[:, 0]):
            beats.warnings.append(f"{name} is smoother than a heart's beats; was it resampled?")
        return beats

    def _between_times(self, name: str, times: Floats, labels: list[str]) -> Beats:
        order = np.arange(len(times))
        if np.all(np.diff(times[np.isfinite(times)]) <= 0):
            order = order[::-1]
        is_beat = np.array([label in BEAT_SYMBOLS for label in labels], bool)[order]
        times = np.where([label == "X" for label in labels], np.nan, times)[order]
        unit_s, why = self._unit_of_times(name, times[is_beat & np.isfinite(times)])
        beats = from_times(name, times, is_beat, unit_s)
        beats.rows, beats.basis = order[beats.rows], f"{beats.basis} {why}; time 0 is the first"
        return beats

    def _unit_of_times(self, name: str, times: Floats) -> tuple[float, str]:
        steps, options = np.diff(times), self.options
        stated = names.unit_in(self.columns.named(self.place))
        are_whole = len(steps) > 0 and np.all(steps == np.round(steps))
        if are_whole and np.median(steps) <= 2:
            raise InputError(
                f"{name} counts in whole seconds or rows, too coarse for beat times; "
                "export the RR intervals"
            )
        if self._time and self._time.is_clock:
            if len(steps) and shapes.interval_unit_s(steps) != 1:
                raise InputError(
                    f"the times in {name} are not a heart's beats; "
                    "export the ECG or the RR intervals with them"
                )
            return 1.0, "by the clock"
        if are_whole and not (stated or names.seconds_per(options.unit)):
            if options.fs:
                return 1 / options.fs, "as sample numbers, by --fs"
            is_time = times[0] > 1e12 or (names.is_time(name) and not names.counts_samples(name))
            if not is_time or (np.median(steps) < _SAMPLES_OR_MS_BELOW and times[0] < 1e12):
                raise InputError(
                    f"the whole numbers in {name} may be beat times in ms or sample numbers; "
                    "give --unit ms or --fs HZ"
                )
        return unit_of(name, steps, stated, options.unit)

    def _recording(
        self,
        subject: str,
        beats: Beats,
        series: dict[str, Floats],
        loads: Floats | None,
        gas: dict[Title, Floats],
    ) -> Recording:
        columns = self.columns
        extras: list[Reading] = []
        notes: list[str] = []
        is_newest_first = len(beats.rows) > 1 and beats.rows[0] > beats.rows[-1]
        if (loads is not None or gas) and len(beats.rows):
            # Loads and breaths are also written in rows that hold no beat.
            rows, order = np.unique(beats.rows, return_index=True)
            ends_s = np.cumsum(beats.rr_ms / 1000 + beats.lost_s)
            ends_s[0] = 0.0
            times_s = np.interp(np.arange(rows[-1] + 1), rows, ends_s[order])
            order = np.argsort(times_s, kind="stable")
            if columns.load and loads is not None:
                extras += load_readings(subject, times_s[order], loads[order], columns.load[1])
                notes.append(f"load: {columns.named(columns.load[0])}")
            own = {title: values[order] for title, values in gas.items()}
            extras += held_breaths(subject, times_s[order], own, notes, beats.warnings)
        kind = "beat times" if self.are_times else "RR intervals"
        recording = interval_recording(
            subject, kind, beats.rr_ms, beats.lost_s, extras, beats.basis, series
        )
        start, how = columns.start()
        if start and columns.person is None and self._is_in_order(beats):
            # The first row's time is the end of the first interval, or of the last.
            lead_s = 0.0 if self.are_times else beats.rr_ms[0] / 1000
            lead_s = (recording.duration_s or 0.0) if is_newest_first else lead_s
            recording.start = start - timedelta(seconds=lead_s)
            notes.append(how)
        recording.notes[:0] = notes
        recording.warnings += beats.warnings
        return recording

    @staticmethod
    def _is_in_order(beats: Beats) -> bool:
        steps = np.diff(beats.rows)
        return bool(np.all(steps >= 0) or np.all(steps <= 0))


def _rows_by_person(cells: _Cells) -> dict[str, Rows]:
    first = next(filter(None, cells.people), "")
    rows: dict[str, list[int]] = {}
    for row, key in enumerate(cells.people):
        rows.setdefault(key or first, []).append(row)
    return {key: np.array(own) for key, own in rows.items()} or {"": np.arange(len(cells.values))}


def _stem(name: str) -> str:
    return re.sub(r"[\d ]+", "", names.words(name))
