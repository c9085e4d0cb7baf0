"""The stage that applies a person's edits to the beats, before anything is made of them."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

import numpy as np

from streamhrv.model.blocks import (
    EDITED,
    EXCLUDED,
    NO_BEATS,
    NO_PEAKS,
    R_PEAK,
    Block,
    blank_beats,
    is_sound_pulse,
)
from streamhrv.model.edits import (
    NEAR_S,
    Add,
    BeatEdit,
    Edit,
    EditError,
    Exclude,
    Relabel,
    Remove,
    described,
    excluded_spans,
)
from streamhrv.model.messages import Event
from streamhrv.model.records import LABELS, Table
from streamhrv.settings import Settings
from streamhrv.support.errors import InputError

_Numbered: TypeAlias = tuple[int, Add | Remove | Relabel]

_NORMAL, _EARLY, _ARTEFACT = (LABELS.index(label) for label in ("N", "S", "X"))
_PEAK_WAIT_S, _BEAT_WAIT_S = 1.5, 4.0
"""How long after an edit's time a row that it may name can still arrive."""
_LONGEST_ADDED_MS = 3000.0
"""An added beat further than this from its neighbour lies in lost signal, and ends no interval."""
_PLAUSIBLE = (0.6, 1.6)
_ON_TIME = 0.85
"""These are shares of the last used interval."""
_EVENT_SLACK_S = 5.0


def _refusal(number: int, edit: Edit, cause: str) -> InputError:
    return EditError(f"edit {number} ({described(edit)}): {cause}")


class Editor:
    """A beat depends only on the edits and beats near it, so a slice may be edited alone."""

    def __init__(self, edits: Iterable[tuple[int, Edit]], settings: Settings) -> None:
        self._edits = [(n, edit) for n, edit in edits if isinstance(edit, BeatEdit)]
        points = [(n, edit) for n, edit in self._edits if not isinstance(edit, Exclude)]
        moves: list[_Numbered] = [(n, e) for n, e in points if not isinstance(e, Relabel)]
        self._peaks = _Peaks(moves)
        self._beats = _Beats(points, settings.series.cleaning != "off")
        self._excluded = np.array(excluded_spans(edit for _, edit in self._edits)).reshape(-1, 2)
        self._last = Block(0.0, 0.0)

    def apply(self, blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            if block.is_gap:
                yield from self.release(block.start_s)
                self._peaks.known_s = self._beats.known_s = block.end_s
            yield block if block.is_gap else self._edited(block, is_last=False)

    def release(self, now_s: float) -> Iterator[Block]:
        """The rows still held, since no more will come for a while."""
        block = self._edited(self._last.still(now_s), is_last=True)
        if len(block.peaks) or len(block.beats):
            yield block

    def check_all_reached(self, end_s: float) -> None:
        for number, edit in self._edits:
            time_s = edit.start_s if isinstance(edit, Exclude) else edit.time_s - NEAR_S
            if time_s > end_s:
                cause = f"the recording ends at {end_s:.1f} s; check that the edits are its own"
                raise _refusal(number, edit, cause)

    def keeps(self, event: Event) -> bool:
        """An event that hardly reaches beyond an excluded stretch goes with it."""
        if event.kind == "marker" or event.priority == "technical":
            return True
        starts_s, ends_s = self._excluded.T
        if event.end_s is None:
            near = (starts_s - _EVENT_SLACK_S <= event.start_s) & (event.start_s <= ends_s)
            return not near.any()
        inside_s = np.minimum(ends_s, event.end_s) - np.maximum(starts_s, event.start_s)
        outside_s = event.end_s - event.start_s - inside_s
        return not (outside_s <= np.minimum(inside_s, _EVENT_SLACK_S)).any()

    def _edited(self, block: Block, is_last: bool) -> Block:
        self._last = block
        block.peaks = self._peaks.take(block.peaks, block, is_last)
        block.beats = beats = self._beats.take(block.beats, block, is_last)
        if len(self._excluded) and len(beats):
            ends_s = beats["time_s"]
            begins_s = ends_s - np.nan_to_num(beats["rr_ms"]) / 1000
            latest = np.searchsorted(self._excluded[:, 0], ends_s) - 1
            until_s = np.where(latest >= 0, self._excluded[latest, 1], -math.inf)
            touched = (begins_s < until_s - 1e-6) | (ends_s <= until_s)
            beats["change"][touched] = EXCLUDED
            beats["used"][touched] = beats["ecg"]["usable"][touched] = 0
            beats["label"][ends_s <= until_s] = beats["ecg"]["label"][ends_s <= until_s] = _ARTEFACT
        return block


class _Peaks:
    """Holds back the rows near a group of edits, until it can apply the group in its order."""

    _wait_s, _none = _PEAK_WAIT_S, NO_PEAKS

    def __init__(self, edits: Sequence[_Numbered]) -> None:
        self._groups: deque[list[_Numbered]] = deque()
        for numbered in sorted(edits, key=lambda each: each[1].time_s):
            if not self._groups or numbered[1].time_s - self._groups[-1][-1][1].time_s > 2 * NEAR_S:
                self._groups.append([])
            self._groups[-1].append(numbered)
        self._held: list[Table] = []
        self._shift = 0
        """Rows added less rows removed."""
        self._number = -1
        self._last_s = self.known_s = -math.inf
        self._removed_ms: float | None = None
        self._after_added = False

    def take(self, rows: Table, block: Block, is_last: bool) -> Table:
        done = [self._none]
        while self._groups:
            group = self._groups[0]
            from_s, to_s = group[0][1].time_s - NEAR_S, group[-1][1].time_s + NEAR_S
            first, stop = np.searchsorted(rows["time_s"], (from_s - 1e-9, to_s + 1e-9))
            done.append(self._passed(rows[:first]))
            self._held += [rows[at : at + 1] for at in range(first, stop)]
            rows = rows[stop:]
            due_s = min([to_s + self._wait_s, *rows["known_s"][:1]])
            if is_last and from_s <= block.end_s:
                due_s = min(due_s, block.end_s)
            if due_s > block.end_s:
                break
            done += self._resolved(self._groups.popleft(), due_s, block)
        return np.concatenate([*done, self._passed(rows)])

    def _resolved(self, group: list[_Numbered], now_s: float, block: Block) -> Iterator[Table]:
        rows, self._held = self._held, []
        self.known_s = max(self.known_s, now_s, *(row["known_s"][0] for row in rows))
        added: set[int] = set()
        removed: set[int] = set()
        for number, edit in sorted(group, key=lambda each: each[0]):
            distances_s = {
                at: abs(row["time_s"][0] - edit.time_s)
                for at, row in enumerate(rows)
                if at not in removed
            }
            nearest = min(distances_s, key=distances_s.__getitem__, default=-1)
            is_taken = distances_s.get(nearest, math.inf) <= NEAR_S + 1e-9
            if is_taken == isinstance(edit, Add):
                self._refuse(number, edit)
            elif isinstance(edit, Add):
                added.add(len(rows))
                rows.append(self._new(edit.time_s, block))
            elif isinstance(edit, Remove):
                removed.add(nearest)
            else:
                rows[nearest]["change"] = EDITED
                rows[nearest]["label"] = LABELS.index(edit.label)
        for at in sorted(range(len(rows)), key=lambda at: rows[at]["time_s"][0]):
            self._shift += (at in added) - (at in removed)
            if at not in removed:
                yield self._passed(rows[at], at in added)
            elif at not in added:
                self._removed_ms = (self._removed_ms or 0.0) + rows[at]["rr_ms"][0]

    def _passed(self, rows: Table, is_added: bool = False) -> Table:
        """Rows that follow each other, timed and numbered after those before them."""
        if not len(rows):
            return rows
        first = rows[0]
        is_retimed = is_added or self._after_added or self._removed_ms is not None
        if is_added or self._after_added:
            interval_ms = 1000 * (first["time_s"] - self._last_s)
            is_known = interval_ms <= _LONGEST_ADDED_MS or interval_ms < first["rr_ms"]
            first["rr_ms"] = interval_ms if is_known and interval_ms > 0 else math.nan
        elif self._removed_ms is not None:
            first["rr_ms"] += self._removed_ms
        self._judge(rows, is_retimed)
        rows["beat"] = self._number + 1 if is_added else rows["beat"] + self._shift
        rows["known_s"] = np.maximum(rows["known_s"], self.known_s)
        self._number, self._last_s, self.known_s = rows[["beat", "time_s", "known_s"]][-1].item()
        self._removed_ms, self._after_added = None, is_added
        return rows

    def _new(self, time_s: float, block: Block) -> Table:
        return np.array([(0, time_s, math.nan, self.known_s)], R_PEAK)

    def _refuse(self, number: int, edit: Edit) -> None:
        """The beats will."""

    def _judge(self, rows: Table, is_retimed: bool) -> None:
        """A peak has no label, and is not used."""


class _Beats(_Peaks):
    _wait_s, _none = _BEAT_WAIT_S, NO_BEATS

    def __init__(self, edits: Sequence[_Numbered], cleaning: bool) -> None:
        super().__init__(edits)
        self._cleaning = cleaning
        self._last_label = _NORMAL
        self._last_used_ms = math.nan
        self._label_changed = False

    def _new(self, time_s: float, block: Block) -> Table:
        row = blank_beats(1)
        row["time_s"], row["change"] = time_s, EDITED
        row["known_s"] = row["emitted_s"] = self.known_s
        if block.ecg:
            row["ecg"]["position"] = block.ecg.clock.sample_at(time_s)
            row["ecg"]["emitted"] = block.ecg.clock.sample_at(self.known_s)
        return row

    def _refuse(self, number: int, edit: Edit) -> None:
        near = f"within {1000 * NEAR_S:.0f} ms"
        if isinstance(edit, Add):
            raise _refusal(number, edit, f"there is a beat {near} already; remove that one first")
        raise _refusal(number, edit, f"it names no beat, as none lies {near}; mend or delete it")

    def _judge(self, rows: Table, is_retimed: bool) -> None:
        """Decide anew whether each interval that an edit touches is normal to normal."""
        for beat in rows:
            if not (is_retimed or self._label_changed or beat["change"]):
                break
            share = beat["rr_ms"] / self._last_used_ms
            self._label_changed = bool(beat["change"])
            if is_retimed:
                beat["di_ms"], is_retimed = math.nan, False
                # These labels came from the timing, which has now changed.
                by_timing = (_EARLY, _ARTEFACT) if math.isnan(beat["quality"]) else (_EARLY,)
                if not beat["change"] and beat["label"] in by_timing and share > _ON_TIME:
                    beat["label"], self._label_changed = _NORMAL, True
            has_interval = not math.isnan(beat["rr_ms"])
            is_odd = share < _PLAUSIBLE[0] or share > _PLAUSIBLE[1]
            label = _NORMAL if is_sound_pulse(beat) else beat["label"]
            usable = has_interval and label == self._last_label == _NORMAL and not is_odd
            beat["ecg"]["label"], beat["ecg"]["usable"] = beat["label"], usable
            beat["used"] = usable if self._cleaning else has_interval
            self._last_label = label
            if usable:
                self._last_used_ms = beat["rr_ms"]
        self._last_label = _NORMAL if is_sound_pulse(rows[-1]) else rows["label"][-1]
        if len(used_ms := rows["rr_ms"][rows["used"] == 1]):
            self._last_used_ms = used_ms[-1]
