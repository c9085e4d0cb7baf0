"""What each column of a table holds, by its name or else by its values."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from streamhrv.formats import limits, names, shapes
from streamhrv.formats.tables.clock import Clock, is_clock, moment, unix_moment
from streamhrv.formats.tables.numbers import is_missing, looks_numeric
from streamhrv.formats.tables.table import Table
from streamhrv.model.messages import Floats
from streamhrv.support.errors import InputError

_SET = re.compile(r"1([.,]0*)?|true|t|yes|y|wahr|vrai|verdadero|vero|waar|tosi", re.IGNORECASE)
_TIME_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9, 86_400.0)


@dataclass(frozen=True)
class TimeColumn:
    place: int
    is_clock: bool
    stated_s: float | None
    """Seconds per unit, if the column says."""

    def clock(self) -> Clock | None:
        return Clock() if self.is_clock else None

    @property
    def units_s(self) -> tuple[float, ...]:
        """The units that it may be in."""
        return (self.stated_s,) if self.stated_s else _TIME_UNITS_S


class Columns:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.all = range(len(table.header))
        self._cells = [table.head.cells(place) for place in self.all]
        self._filled = [
            list(islice((cell for cell in cells if not is_missing(cell)), 2000))
            for cells in self._cells
        ]
        self.numeric = [
            place
            for place, cells in enumerate(self._filled)
            if 2 * sum(map(looks_numeric, cells[:50])) > len(cells[:50])
        ]
        self.person = self._find_person()
        self.times = self._find_times()
        self.load = self._find_load()
        self.label = self._find_label()
        taken = {self.person, *(time.place for time in self.times)}
        self.values = [p for p in self.numeric if p not in taken and not self._is_counter(p)]

    def named(self, place: int) -> str:
        return self.table.header[place]

    def head(self, place: int) -> Floats:
        """The first block's values; seconds for a clock."""
        clock = next((time.clock() for time in self.times if time.place == place), None)
        return self.table.head.numbers(place, clock)

    def filled(self, place: int) -> NDArray[np.bool_]:
        """Which of the first rows hold something other than 0."""
        return np.array([not is_missing(c) and bool(c.strip("0.")) for c in self._cells[place]])

    def has_qrs(self, place: int, fs: float) -> bool:
        """Judged on half a minute, which at a high rate is more than the first block."""
        return shapes.has_qrs(self.table.first(place, round(30 * min(fs, limits.ECG_FS_HZ[1]))), fs)

    def flagged(self, is_flag: Callable[[str], bool]) -> NDArray[np.bool_] | None:
        """Which of all rows are set in the column of such a name; None if there is none."""
        place = next((place for place in self.all if is_flag(self.named(place))), None)
        if place is None:
            return None
        cells = (cell for block in self.table.blocks() for cell in block.cells(place))
        return np.array([bool(_SET.fullmatch(cell)) for cell in cells], bool)

    def rises(self, place: int) -> bool:
        """Whether the column holds times, from the oldest or from the newest."""
        if any(time.place == place for time in self.times):
            return True
        values = self._sample(place) if place in self.values else np.empty(0)
        return shapes.rise_like_times(values) or shapes.rise_like_times(values[::-1])

    def _find_label(self) -> int | None:
        """A column of beat labels, such as N and V."""
        for place, cells in enumerate(self._filled):
            is_typed = self.table.layout.has_remarks and self.named(place) == "type"
            if is_typed or 2 * sum(map(cells.count, "NLR/")) > len(cells) > 0:
                return place
        return None

    def start(self) -> tuple[datetime | None, str]:
        """The clock time of the first row, and how it is known."""
        for time in self.times:
            name = self.table.name(time.place)
            if time.is_clock and (start := moment(self._filled[time.place][0])):
                return start, f"start: from {name}"
        for time in self.times:
            first, name = float(self.head(time.place)[0]), self.table.name(time.place)
            for seconds_per_unit in () if time.is_clock else (1.0, 1e-3, 1e-6, 1e-9):
                if start := unix_moment(first * seconds_per_unit):
                    return start, f"start: from {name}, in UTC"
        return None, ""

    def _find_person(self) -> int | None:
        found = [
            place
            for place, name in enumerate(self.table.header)
            if names.is_person(name) and len(set(self._cells[place])) <= len(self._cells[place]) / 2
        ]
        # A code is a better name for a subject than the person's own.
        return min(found, key=lambda place: "name" in self.named(place).lower(), default=None)

    def _find_times(self) -> list[TimeColumn]:
        """The device's own clock first, and the phone's last."""
        times = []
        for place, name in enumerate(self.table.header):
            cells = self._filled[place][:50]
            if not cells or place == self.person:
                continue
            if 2 * sum(map(is_clock, cells)) > len(cells):
                times.append(TimeColumn(place, True, 1.0))
            elif place in self.numeric and self._is_time(place, name):
                times.append(TimeColumn(place, False, names.seconds_per(names.unit_in(name))))
        return sorted(
            times, key=lambda t: ("sensor" not in self.named(t.place).lower(), t.is_clock)
        )

    def _is_time(self, place: int, name: str) -> bool:
        if names.is_known(name) and not names.is_time(name) and not names.seconds_per(name):
            return False
        values = self._sample(place)
        if len(values) < 2:
            return False
        steps = np.diff(values) * np.sign(values[-1] - values[0])
        if names.is_interval(name):
            is_long_time = names.is_time(name) and len(values) > 20
            spreads = is_long_time or shapes.rise_like_times(np.sort(values))
            return spreads and bool(np.mean(steps > 0) > 0.98)
        if names.is_time(name):
            is_ordered = max(np.mean(np.diff(values) >= 0), np.mean(steps >= 0)) > 0.9
            # Rows in no order still have times, if these spread far wider than intervals do.
            is_spread = len(values) > 20 and shapes.rise_like_times(np.sort(values))
            is_wide = np.ptp(values) > 0.2 * len(values) and len(set(values)) == len(values)
            return bool(is_ordered or (is_spread and is_wide and len(self.numeric) > 1))
        rises = bool(
            np.all(steps >= 0) and np.any(steps > 0) and (steps.min() > 0 or values[-1] > values[0])
        )
        is_leading = place < self.numeric[-1] and place <= self.numeric[0] + 1
        return rises and is_leading and not self._is_counter(place)

    def _is_counter(self, place: int) -> bool:
        if names.is_other(self.named(place)) or names.is_interval(self.named(place)):
            return False
        if re.search(r"[.,]\d\d+$", self._filled[place][0]):
            return False
        steps = np.diff(self._sample(place))
        return (
            len(self.numeric) > 1
            and len(steps) > 0
            and bool(max(np.mean(steps == 1), np.mean(steps == -1)) > 0.9)
        )

    def _sample(self, place: int) -> Floats:
        try:
            values = self.table.head.parsed(place, self._filled[place])
        except InputError:
            usual = self._filled[place][len(self._filled[place]) // 2]
            if names.is_time(self.named(place)) and re.fullmatch(r"-?\d+([.,]\d+)?", usual):
                # Raises again, with the right line.
                self.table.head.numbers(place)
            return np.empty(0)
        return values[np.isfinite(values)]

    def _find_load(self) -> tuple[int, str] | None:
        """Power if there is any, or else speed, with its unit."""
        loads = [(place, names.load_unit(self.named(place))) for place in self.numeric]
        found = [(place, unit) for place, unit in loads if unit is not None]
        return min(found, key=lambda load: load[1] != "W", default=None)

    def people(self) -> dict[str, str]:
        """Each person's cell and the end of their subject's name, in the order of the table."""
        if self.person is None:
            return {"": ""}
        found: dict[str, None] = {}
        for block in self.table.blocks():
            found |= dict.fromkeys(map(person_key, block.cells(self.person)))
            if len(found) > limits.SUBJECTS:
                raise InputError(f"it holds over {limits.SUBJECTS:,} people; split the table")
        found.pop("", None)
        if len(found) < 2:
            self.person = None
            return {"": ""}
        if "name" in self.named(self.person).lower():
            return {key: f"-{number}" for number, key in enumerate(found, 1)}
        return {key: f"-{key}" for key in found}


def person_key(cell: str) -> str:
    """Spreadsheets may turn 7 into 7.0."""
    whole, _, fraction = cell.replace(",", ".").partition(".")
    return whole if whole.isdigit() and not fraction.strip("0") else cell


def carried_down(cells: list[str], previous: str = "") -> list[str]:
    """People often write an id on the first of its rows only."""
    keys = []
    for cell in cells:
        previous = person_key(cell) or previous
        keys.append(previous)
    return keys
