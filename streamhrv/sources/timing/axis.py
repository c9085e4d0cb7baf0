"""Times one signal by counting its samples."""

import numpy as np

from streamhrv.model.messages import Chunk
from streamhrv.sources.timing.packet import Packet
from streamhrv.sources.timing.rate import RateEstimator

_SHORTEST_INTERVAL_GAP_S = 0.1


class Axis:
    def __init__(self, subject: str, first: Packet, start_s: float) -> None:
        self.fs = first.fs
        """None for intervals."""
        self.start_s = self.end_s = start_s
        self.samples_lost = 0
        self.rate = RateEstimator(is_intervals=first.fs is None)
        self.rate_hz = first.fs or 1.0
        self.packet_s = self.duration_s(first)
        """The usual length of a packet."""
        self._subject = subject
        # Counting from an anchor gives exactly the times that a file's samples have.
        self._anchor_s, self._since_anchor = start_s, 0
        self._nominal_s = 0.0

    def duration_s(self, packet: Packet) -> float:
        count = float(np.sum(packet.values)) / 1000 if self.fs is None else len(packet.values)
        return count / self.rate_hz

    def learn_rate(self, packet: Packet) -> None:
        """Take the stamp of the packet that comes next as evidence."""
        if packet.stamp_s is not None:
            self.rate.fit.add(self._nominal_s + packet.stamped / (self.fs or 1), packet.stamp_s)

    def append(self, packet: Packet) -> Chunk:
        speed, duration_s = self.rate.speed, self.duration_s(packet)
        chunk = Chunk(
            subject=self._subject,
            signal=packet.signal,
            time_s=self.end_s,
            values=packet.values if self.fs else packet.values / speed,
            fs=self.fs,
            true_fs=self.rate_hz if self.fs and speed != 1 else None,
            unit=packet.unit,
        )
        if self.fs is None:
            self.end_s += duration_s
        else:
            self._count(len(packet.values))
        self._nominal_s += duration_s * speed
        self.packet_s += (duration_s - self.packet_s) / 8
        if self.rate.revise():
            self.rate_hz = (self.fs or 1.0) * self.rate.speed
            self._anchor_s, self._since_anchor = self.end_s, 0
        return chunk

    def skip(self, lost_s: float, following: Packet) -> None:
        if self.fs is None:
            interval_s = self.duration_s(following) / len(following.values)
            self.samples_lost += max(1, round(lost_s / interval_s))
            self.end_s += max(lost_s, _SHORTEST_INTERVAL_GAP_S)
        else:
            lost = max(1, round(lost_s * self.rate_hz))
            self.samples_lost += lost
            self._count(lost)

    def _count(self, samples: int) -> None:
        self._since_anchor += samples
        self.end_s = self._anchor_s + self._since_anchor / self.rate_hz
