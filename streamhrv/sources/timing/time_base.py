"""One subject's signals on one time axis."""

import math
from collections import defaultdict, deque

from streamhrv.model.messages import Chunk, Signal
from streamhrv.sources.timing.gate import Gate
from streamhrv.sources.timing.order import Sequencer
from streamhrv.sources.timing.packet import Packet
from streamhrv.sources.timing.track import Track

_EARLY_RESP_PACKETS = 64


class TimeBase:
    """Turns packets into chunks. Time 0 is the first ECG sample, or the first interval's start."""

    def __init__(self, subject: str) -> None:
        self._subject = subject
        self._sequencers: defaultdict[Signal, Sequencer] = defaultdict(Sequencer)
        self._tracks: dict[Signal, Track] = {}
        self._heart: Track | None = None
        self._early_resp: deque[Packet] = deque(maxlen=_EARLY_RESP_PACKETS)
        self._heart_gate, self._belt_gate = Gate(), Gate()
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
        return self._heart_gate.strays + self._belt_gate.strays + out_of_turn

    @property
    def warning(self) -> str:
        """What the user should know about the heart signal's clock, or nothing."""
        return self._heart.axis.rate.warning if self._heart else ""

    def add(self, packet: Packet) -> list[Chunk]:
        """The chunks that can now be placed. Packets that are in doubt come out later."""
        gate = self._belt_gate if packet.signal == "resp" else self._heart_gate
        return self._in_order(gate.add(packet))

    def expire(self, now_s: float) -> list[Chunk]:
        """Call this a few times a second: it gives the packets that have waited long enough."""
        chunks = self._in_order(self._heart_gate.expire(now_s) + self._belt_gate.expire(now_s))
        for sequencer in self._sequencers.values():
            if overdue := sequencer.expire(now_s):
                chunks += self._place(overdue)
        for track in self._tracks.values():
            chunks += track.expire(now_s)
        return chunks

    def interrupt(self, belt_only: bool = False) -> None:
        """Say that the connection has broken."""
        for name, track in self._tracks.items():
            if name == "resp" or not belt_only:
                track.interrupt()

    def time_at(self, stamp_s: float | None, arrival_s: float) -> float | None:
        """The time of a marker; None before the first sample."""
        return max(0.0, self._heart.sender.time_at(stamp_s, arrival_s)) if self._heart else None

    def _in_order(self, packets: list[Packet]) -> list[Chunk]:
        chunks = []
        for packet in packets:
            chunks += self._place(self._sequencers[packet.signal].add(packet))
        return chunks

    def _place(self, packets: list[Packet]) -> list[Chunk]:
        chunks = []
        for packet in packets:
            track = self._tracks.get(packet.signal)
            if track is not None and track.layout == packet.layout:
                chunks += track.add(packet)
            elif packet.signal == "resp":
                chunks += self._start_resp(packet)
            else:
                chunks += self._start_heart(packet)
        return chunks

    def _start_heart(self, packet: Packet) -> list[Chunk]:
        old = self._heart
        chunks = self._close("ecg") + self._close("rr")
        start_s = 0.0 if old is None else max(old.axis.end_s, _start_s(old, packet))
        self._heart = self._tracks[packet.signal] = Track(self._subject, packet, start_s)
        first = self._heart.add(packet)
        early_resp = list(self._early_resp)
        self._early_resp.clear()
        return chunks + self._place(early_resp) + first

    def _start_resp(self, packet: Packet) -> list[Chunk]:
        if self._heart is None:
            self._early_resp.append(packet)
            return []
        assert packet.fs is not None
        chunks = self._close("resp")
        start_s = _start_s(self._heart, packet)
        # Stamps in Unix seconds are rounded to a fraction of a microsecond.
        on_grid_s = round(start_s * packet.fs) / packet.fs
        start_s = on_grid_s if abs(on_grid_s - start_s) < 1e-5 else start_s
        if start_s >= 0:
            self._tracks["resp"] = Track(self._subject, packet, start_s)
            chunks += self._tracks["resp"].add(packet)
        return chunks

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
