"""Keeps a stray packet from taking the place of a stream that is still running."""

from streamhrv.model.kinds import KINDS
from streamhrv.sources.timing.packet import Packet

ECG_PREFERRED_S = 10.0
"""Intervals are passed over until an ECG of the same subject has been silent this long."""
_PATIENCE_S = 1.0
_LONGEST_PATIENCE_S = 4.0
_MAX_WAITING = 4096


class Gate:
    """A packet of another kind, rate or layout waits until the stream in use has fallen silent.

    If that stream goes on instead, the packet was a stray. An ECG needs only a second packet to
    take over from intervals, since a strap may send both.
    """

    def __init__(self) -> None:
        self.strays = 0
        self._last: Packet | None = None
        self._kind: object = None
        self._waiting: list[Packet] = []

    def add(self, packet: Packet) -> list[Packet]:
        last, kind = self._last, _kind(packet)
        if last is None or kind == self._kind:
            self._last, self._kind = packet, kind
            if self._waiting and not self._may_join(self._waiting[0], packet.arrival_s):
                self._drop_waiting()
            return [packet]
        is_spare = _outranks(last, packet)
        if is_spare and packet.arrival_s < last.arrival_s + ECG_PREFERRED_S:
            return []
        if self._waiting and _kind(self._waiting[0]) != kind:
            self._drop_waiting()
        self._waiting.append(packet)
        is_better = _outranks(packet, last) and len(self._waiting) > 1
        if is_better or len(self._waiting) >= _MAX_WAITING:
            return self._take_over()
        return self.expire(packet.arrival_s)

    def expire(self, now_s: float) -> list[Packet]:
        last = self._last
        if not self._waiting or last is None:
            return []
        patience_s = min(_PATIENCE_S + 1.5 * _length_s(last), _LONGEST_PATIENCE_S)
        return self._take_over() if now_s > last.arrival_s + patience_s else []

    def _may_join(self, waiting: Packet, now_s: float) -> bool:
        """Whether this may be the first packet of an ECG that starts beside the intervals."""
        assert self._last is not None
        is_better = _outranks(waiting, self._last)
        return is_better and now_s < waiting.arrival_s + _PATIENCE_S + 2 * _length_s(waiting)

    def _take_over(self) -> list[Packet]:
        packets, self._waiting = self._waiting, []
        self._last, self._kind = packets[-1], _kind(packets[-1])
        return packets

    def _drop_waiting(self) -> None:
        self.strays += len(self._waiting)
        self._waiting = []


def _outranks(packet: Packet, other: Packet) -> bool:
    return KINDS[packet.signal].rank > KINDS[other.signal].rank


def _kind(packet: Packet) -> object:
    return packet.signal, packet.layout, packet.seq is None


def _length_s(packet: Packet) -> float:
    return len(packet.values) / packet.fs if packet.fs else float(packet.values.sum()) / 1000
