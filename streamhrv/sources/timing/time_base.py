"""One subject's signals on one time axis."""

import math
from collections import defaultdict, deque
from typing import TypeAlias

from msgspec.structs import replace

from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import Chunk, Reading, Signal
from streamhrv.sources.timing.gate import Gate
from streamhrv.sources.timing.order import Sequencer
from streamhrv.sources.timing.packet import Packet
from streamhrv.sources.timing.track import Track

Placed: TypeAlias = list[Chunk | Reading]
_MAX_EARLY_PACKETS = 256
_BEST_HEART_WAIT_S, _MAX_UNDECIDED = 1.5, 4096
"""A pulse wave that comes first waits this long for an ECG that was switched on with it."""
_HEART_IS_FLOWING_S = 2.5
_CLOCK_RESET_S = 60.0


class TimeBase:
    """Places packets in time. Time 0 is the heart's first sample, or its first interval's start."""

    def __init__(self, subject: str) -> None:
        self._subject = subject
        self._sequencers: defaultdict[Signal, Sequencer] = defaultdict(Sequencer)
        self._tracks: dict[Signal, Track] = {}
        self._heart: Track | None = None
        self._best_rank = 0
        self._early: deque[Packet] = deque(maxlen=_MAX_EARLY_PACKETS)
        self._undecided: list[Packet] = []
        self._gates: defaultdict[Signal, Gate] = defaultdict(Gate)
        """One for each companion, and under "" the one that all heart signals share."""
        self._last_stamps_s: dict[Signal, float] = {}
        self._lost_in_old_tracks = 0

    @property
    def samples_lost(self) -> int:
        return self._lost_in_old_tracks + sum(
            track.axis.samples_lost for track in self._tracks.values()
        )

    @property
    def strays(self) -> int:
        """Packets that were dropped because they did not belong to the stream."""
        out_of_turn = sum(sequencer.strays for sequencer in self._sequencers.values())
        return sum(gate.strays for gate in self._gates.values()) + out_of_turn

    @property
    def warning(self) -> str:
        """What the user should know about the heart signal, or nothing."""
        if self._heart:
            return self._heart.axis.rate.warning
        came = self._early and KINDS[self._early[-1].signal].label
        return f"{came} data is coming, but counts only beside a heart's signal" if came else ""

    def is_out_of_order(self, reading: Packet) -> bool:
        """Whether it is older than the one before. A long way back, the clock has been set."""
        if reading.stamp_s is None:
            return False
        if (
            0
            < self._last_stamps_s.get(reading.signal, -math.inf) - reading.stamp_s
            < _CLOCK_RESET_S
        ):
            return True
        self._last_stamps_s[reading.signal] = reading.stamp_s
        return False

    def add(self, packet: Packet) -> Placed:
        """What can now be placed. Packets that are in doubt come out later."""
        kind = KINDS[packet.signal]
        if self._undecided or (kind.beside and not self._best_rank):
            self._undecided.append(packet)
            is_decided = kind.gives_beats and not kind.beside
            return self._decide() if is_decided or len(self._undecided) > _MAX_UNDECIDED else []
        if kind.columns:
            return self._place([packet])
        # Once there was an ECG, its loss is an alarm, and no reason to go by the pulse.
        if kind.beside and kind.rank < self._best_rank:
            packet, kind = replace(packet, signal=kind.beside), KINDS[kind.beside]
        return self._in_order(self._gates["" if kind.gives_beats else kind.name].add(packet))

    def expire(self, now_s: float) -> Placed:
        """Call this a few times a second: it gives the packets that have waited long enough."""
        is_due = self._undecided and now_s > self._undecided[0].arrival_s + _BEST_HEART_WAIT_S
        placed = self._decide() if is_due else []
        placed += self._in_order([p for gate in self._gates.values() for p in gate.expire(now_s)])
        for sequencer in self._sequencers.values():
            if overdue := sequencer.expire(now_s):
                placed += self._place(overdue)
        for track in self._tracks.values():
            placed += track.expire(now_s)
        return placed

    def interrupt(self, only: Signal | None = None) -> None:
        """Say that the connection has broken, of one signal or of all."""
        for name, track in self._tracks.items():
            if only in (None, KINDS[name].public_name):
                track.interrupt()

    def time_at(self, stamp_s: float | None, arrival_s: float) -> float | None:
        """The time of a marker; None before the first sample."""
        return max(0.0, self._heart.sender.time_at(stamp_s, arrival_s)) if self._heart else None

    def _decide(self) -> Placed:
        packets, self._undecided = self._undecided, []
        self._best_rank = max(KINDS[packet.signal].rank for packet in packets)
        return [item for packet in packets for item in self.add(packet)]

    def _in_order(self, packets: list[Packet]) -> Placed:
        placed = []
        for packet in packets:
            placed += self._place(self._sequencers[packet.signal].add(packet))
        return placed

    def _place(self, packets: list[Packet]) -> Placed:
        placed: Placed = []
        for packet in packets:
            track, kind = self._tracks.get(packet.signal), KINDS[packet.signal]
            if track is not None and track.layout == packet.layout:
                placed += track.add(packet)
            elif kind.gives_beats:
                placed += self._start_heart(packet)
            elif self._heart is None:
                self._early.append(packet)
            elif kind.columns:
                placed += self._reading(self._heart, packet)
            else:
                placed += self._start_companion(self._heart, packet)
        return placed

    def _start_heart(self, packet: Packet) -> Placed:
        old, hearts = self._heart, [name for name in self._tracks if KINDS[name].gives_beats]
        last = [chunk for name in hearts for chunk in self._close(name)]
        start_s = 0.0 if old is None else max(old.axis.end_s, _start_s(old, packet))
        self._heart = self._tracks[packet.signal] = Track(self._subject, packet, start_s)
        self._best_rank = max(self._best_rank, KINDS[packet.signal].rank)
        first = self._heart.add(packet)
        early = list(self._early)
        self._early.clear()
        return [*last, *self._place(early), *first]

    def _start_companion(self, heart: Track, packet: Packet) -> list[Chunk]:
        assert packet.fs is not None
        chunks = self._close(packet.signal)
        start_s = _start_s(heart, packet)
        # Stamps in Unix seconds are rounded to a fraction of a microsecond.
        on_grid_s = round(start_s * packet.fs) / packet.fs
        start_s = on_grid_s if abs(on_grid_s - start_s) < 1e-5 else start_s
        if start_s >= 0:
            track = self._tracks[packet.signal] = Track(self._subject, packet, start_s)
            chunks += track.add(packet)
        return chunks

    def _reading(self, heart: Track, packet: Packet) -> list[Reading]:
        """Without a stamp it belongs where the heart's signal has reached, while that flows."""
        since_s = packet.arrival_s - heart.sender.last_arrival_s
        if packet.stamp_s is None and 0 <= since_s < _HEART_IS_FLOWING_S:
            time_s = heart.axis.end_s
        else:
            time_s = round(heart.sender.time_at(packet.stamp_s, packet.arrival_s), 5)
        pairs = zip(KINDS[packet.signal].columns, packet.values.tolist(), strict=True)
        values = {name: value for name, value in pairs if not math.isnan(value)}
        reading = Reading(
            subject=self._subject, signal=packet.signal, time_s=max(0.0, time_s), values=values
        )
        return [reading] if time_s > -1 else []

    def _close(self, signal: Signal) -> list[Chunk]:
        track = self._tracks.pop(signal, None)
        if track is None:
            return []
        chunks = track.expire(math.inf)
        self._lost_in_old_tracks += track.axis.samples_lost
        return chunks


def _start_s(heart: Track, packet: Packet) -> float:
    """Where a packet of another signal begins on the heart's axis."""
    step_s = 1 / packet.fs if packet.fs else 0.0
    stamp_s = None if packet.stamp_s is None else packet.stamp_s - packet.stamped * step_s
    return heart.sender.time_at(stamp_s, packet.arrival_s - len(packet.values) * step_s)
