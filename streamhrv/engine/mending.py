"""The stage behind `series.cleaning = correct`.

It follows the events, so that alarms see the beats as they were measured: a dropped beat is a
pause to them, whatever the indices make of it.
"""

import math
from collections import Counter

import numpy as np

from streamhrv.engine.faults import AHEAD, BEHIND, EXTRA, MISPLACED, MISSED, ODD, SOUND, find_faults
from streamhrv.model.blocks import BEAT_COLUMNS, EXCLUDED, MENDED, NO_BEATS, Block, blank_beats
from streamhrv.model.records import LABELS, Table

KINDS = {MISSED: "missed", EXTRA: "extra", MISPLACED: "misplaced", ODD: "misplaced"}
"""An interval that is odd by itself counts as a misplaced beat."""

_NORMAL, _EARLY, _ARTEFACT = (LABELS.index(label) for label in ("N", "S", "X"))
_WAIT_S = 3.5
"""A beat waits this long for the next one, before it is judged without it."""
_SLACK_S = 0.05
_POSSIBLE_MS = (220.0, 3000.0)
_CROWD_BEATS, _CROWD_DOUBTFUL = 20, 8
"""Among so many doubtful beats, mending would invent the rhythm. They are left out instead."""
_WAVES = BEAT_COLUMNS[BEAT_COLUMNS.index("q_onset_s") : BEAT_COLUMNS.index("resp")]
_REMEMBERED = 256


def corrections(beats: Table) -> dict[str, int]:
    """How many faults of each kind were mended in these beats."""
    counts = dict.fromkeys(KINDS.values(), 0)
    for fault, kind in KINDS.items():
        counts[kind] += int(np.count_nonzero(beats["change"] == MENDED + fault))
    return counts


class Mender:
    """A beat depends only on the hundred before it and a few after, so a slice may be mended."""

    def __init__(self) -> None:
        self.counts = Counter(corrections(NO_BEATS))
        self._rows = NO_BEATS
        """The last beats that have gone on, as they came, and then those that wait."""
        self._gone = 0
        self._mended_ms, self._faults = np.empty(0), np.empty(0, np.int64)
        self._shift = 0
        self._gap_end_s = 0.0
        self._late = NO_BEATS
        self._sent: dict[int, Table] = {}

    def mend(self, block: Block) -> Block:
        """Hold each beat until those that it is judged by have come."""
        first, new = self._gone, block.beats
        rows = self._rows = np.concatenate([self._rows, new]) if len(new) else self._rows
        block.beats = NO_BEATS
        if block.is_gap:
            self._gap_end_s = block.end_s
        elif first < len(rows):
            rr_ms, joined = _series(rows)
            self._mended_ms = np.append(self._mended_ms, rr_ms[len(self._mended_ms) :])
            self._faults = np.append(self._faults, np.zeros(len(new), np.int64))
            reach, due_s = _horizons(rows["known_s"], joined, first, block)
            due_s = np.maximum(due_s, self._gap_end_s)
            left_alone = _is_crowded(rows)[first:][: len(reach)]
            left_alone |= rows["change"][first:][: len(reach)] != 0
            reach[left_alone] = -1
            find_faults(rr_ms, self._mended_ms, self._faults, first, reach)
            block.beats = self._released(due_s, left_alone, joined)
            self.counts.update(corrections(block.beats))
            self._forget(first + len(reach))
        if len(block.late_beats) or len(self._late):
            block.late_beats = self._late_beats(block.late_beats)
        return block

    def _released(self, due_s: Table, left_alone: Table, joined: Table) -> Table:
        span = slice(self._gone, self._gone + len(due_s))
        rows, faults, mended_ms = self._rows[span].copy(), self._faults[span], self._mended_ms[span]
        earlier = np.append(SOUND, self._faults)[span]
        # Where the ECG shows a beat's shape, timing does not overrule what it said.
        by_timing = np.isnan(rows["quality"]) | ((earlier != SOUND) & (rows["label"] == _NORMAL))
        possible = (mended_ms >= _POSSIBLE_MS[0]) & (mended_ms <= _POSSIBLE_MS[1])
        rows["used"][by_timing & possible & joined[span] & ~left_alone] = 1
        rows["ecg"]["position"][due_s - rows["known_s"] > (AHEAD + 1) * _WAIT_S] = math.nan
        rows["known_s"], numbers = due_s, rows["beat"].tolist()
        parts, done = [], 0
        for at in np.flatnonzero(faults).tolist():
            rows["beat"][done : at + 1] += self._shift
            mended = self._mended(rows[at : at + 1], span.start + at)
            parts += [rows[done:at], mended]
            self._shift += len(mended) - 1
            done = at + 1
        rows["beat"][done:] += self._shift
        for at in np.flatnonzero(np.isnan(rows["resp"]) & (faults == SOUND))[-_REMEMBERED:]:
            self._sent[numbers[at]] = rows[at : at + 1]
        while len(self._sent) > _REMEMBERED:
            del self._sent[next(iter(self._sent))]
        return np.concatenate([*parts, rows[done:]])

    def _mended(self, row: Table, at: int) -> Table:
        """What takes the place of one faulty beat: none, one, or those missed and itself."""
        fault, measured_ms, mended_ms = self._faults[at], row["rr_ms"][0], self._mended_ms[at]
        if fault == EXTRA:
            return NO_BEATS
        if at and self._faults[at - 1] == EXTRA:
            fault = EXTRA
            if row["label"] == _EARLY or (row["label"] == _ARTEFACT and np.isnan(row["quality"])):
                row["label"] = _NORMAL
        row["rr_ms"], row["di_ms"], row["change"] = mended_ms, math.nan, MENDED + fault
        row["used"] = _POSSIBLE_MS[0] <= mended_ms <= _POSSIBLE_MS[1]
        if row["label"] != _NORMAL:
            row[list(_WAVES)] = row["ecg"]["position"] = math.nan
        if fault == MISPLACED:
            pair_ms = measured_ms + self._rows["rr_ms"][at + 1]
            if abs(mended_ms + self._mended_ms[at + 1] - pair_ms) < 1e-6:
                row["time_s"] += (mended_ms - measured_ms) / 1000
        if fault != MISSED:
            return row
        missed = blank_beats(round(measured_ms / mended_ms) - 1)
        for name in ("rr_ms", "used", "change", "known_s", "emitted_s"):
            missed[name] = row[name]
        missed["time_s"] = row["time_s"] - np.arange(len(missed), 0, -1) * mended_ms / 1000
        missed["beat"] = row["beat"] + np.arange(len(missed))
        row["beat"] += len(missed)
        row["change"] = MENDED
        return np.concatenate([missed, row])

    def _forget(self, gone: int) -> None:
        old = max(0, gone - BEHIND - 1)
        self._rows, self._gone = self._rows[old:], gone - old
        self._mended_ms, self._faults = self._mended_ms[old:], self._faults[old:]

    def _late_beats(self, late: Table) -> Table:
        """Respiration that came after its beat must also follow that beat here."""
        late = np.concatenate([self._late, late])
        waits = np.isin(late["beat"], self._rows["beat"][self._gone :])
        self._late, ready = late[waits], [NO_BEATS]
        for number, resp, known_s in late[~waits][["beat", "resp", "known_s"]].tolist():
            if number in self._sent:
                ready.append(row := self._sent.pop(number).copy())
                row["resp"], row["known_s"] = resp, max(known_s, row["known_s"][0])
        return np.concatenate(ready)


def _series(rows: Table) -> tuple[Table, Table]:
    """The intervals, NaN where one is not to be judged, and whether each follows the last beat."""
    rr_ms = np.where(rows["change"] == EXCLUDED, math.nan, rows["rr_ms"])
    joined = ~np.isnan(rr_ms)
    joined[1:] &= np.diff(rows["time_s"]) < rr_ms[1:] / 1000 + _SLACK_S
    return np.where(joined, rr_ms, math.nan), joined


def _horizons(known_s: Table, joined: Table, first: int, block: Block) -> tuple[Table, Table]:
    """For each waiting beat that can now be judged: the last beat that it may look at, and when."""
    next_s = np.append(known_s[1:], math.inf)
    ends_run = ~np.append(joined[1:], False) | (next_s > known_s + _WAIT_S)
    ends = np.flatnonzero(ends_run)
    waiting = np.arange(first, len(known_s))
    reach = np.minimum(waiting + AHEAD, ends[np.searchsorted(ends, waiting)])
    given_up_s = np.minimum(next_s, known_s + _WAIT_S)[reach]
    due_s = np.where(reach == waiting + AHEAD, known_s[reach], given_up_s)
    if block.is_last:
        due_s = np.minimum(due_s, block.end_s)
    count = np.count_nonzero(due_s <= block.end_s)
    return reach[:count], due_s[:count]


def _is_crowded(rows: Table) -> Table:
    doubtful = (rows["used"] == 0) & (rows["change"] != EXCLUDED)
    return np.convolve(doubtful, np.ones(_CROWD_BEATS))[: len(rows)] >= _CROWD_DOUBTFUL
