"""Decides, packet by packet, whether anything is missing from one signal.

Delay and loss both make a packet late, but a delay is made up for. So late packets are held
until it is clear which it was. Where that stays unclear it is a gap: a false gap costs one
interval, and a missed one makes a wrong interval.
"""

import math
from collections import deque

from streamhrv.model.messages import Chunk
from streamhrv.sources.timing.axis import Axis
from streamhrv.sources.timing.packet import Packet
from streamhrv.sources.timing.sender import Sender

CONFIRM_S = 1.0
"""Lateness that does not shrink for this long is a loss."""
MAX_HOLD_S = 10.0
MAX_HELD_PACKETS = 4096


class Track:
    def __init__(self, subject: str, first: Packet, start_s: float) -> None:
        self.layout = first.layout
        self.axis = Axis(subject, first, start_s)
        self.sender = Sender(self.axis, first)
        self._interrupted = False
        self._offset_before_step_s = math.nan
        self._held: list[Packet] = []
        self._held_s = 0.0
        self._settling = (0.0, 0.0)
        """The lateness when it last changed much, and how far into the held packets that was."""
        self._gaps_s: deque[tuple[float, float]] = deque(maxlen=4)
        """The latest gaps, on the sender's clock."""
        self._ready: list[Chunk] = []

    def add(self, packet: Packet) -> list[Chunk]:
        self._admit(packet)
        ready, self._ready = self._ready, []
        return ready

    def expire(self, now_s: float) -> list[Chunk]:
        """Decide about held packets if their sender has gone quiet."""
        while self._held:
            patience_s = CONFIRM_S if self.sender.is_exact() else MAX_HOLD_S
            if now_s <= self._held[-1].arrival_s + patience_s:
                break
            self._settle()
        ready, self._ready = self._ready, []
        return ready

    def interrupt(self) -> None:
        """The connection broke: only a counter or a stamp can now show that nothing was lost."""
        self._interrupted = True

    def _admit(self, packet: Packet) -> None:
        sender = self.sender
        if self._gaps_s and self._was_given_up(packet):
            return
        changes_clock = (packet.stamp_s is not None) != sender.has_stamps
        while self._held and (changes_clock or packet.missing != 0):
            self._settle()
        if self._held:
            self._hold(packet)
        elif self.axis.end_s == self.axis.start_s:
            self._resume(packet, 0.0)
        elif changes_clock or self._lacks_any_clue(packet):
            self._go_by_silence(packet)
        else:
            self._judge(packet, sender.lateness_s(packet), sender.tolerance_s(packet))

    def _lacks_any_clue(self, packet: Packet) -> bool:
        was_cut_off = self._interrupted and packet.seq is None
        return packet.stamp_s is None and (packet.missing is None or was_cut_off)

    def _judge(self, packet: Packet, lateness_s: float, tolerance_s: float) -> None:
        sender = self.sender
        if packet.missing:
            self._after_skip(packet, packet.missing * self.axis.packet_s, lateness_s, tolerance_s)
        elif lateness_s > tolerance_s:
            self._when_late(packet, lateness_s, tolerance_s)
        elif lateness_s < -tolerance_s and sender.has_stamps:
            sender.learn_jitter(lateness_s, tolerance_s)
            self._offset_before_step_s = sender.usual_offset_s
            self._gaps_s.clear()
            self._go_by_silence(packet)
        else:
            sender.learn_jitter(lateness_s, tolerance_s)
            self._place(packet)

    def _when_late(self, packet: Packet, lateness_s: float, tolerance_s: float) -> None:
        sender = self.sender
        undoes_step = abs(sender.offset_s(packet) - self._offset_before_step_s) <= tolerance_s
        if undoes_step and sender.silence_s(packet) < lateness_s / 2:
            self._offset_before_step_s = math.nan
            self._resume(packet, 0.0)
        elif sender.has_stamps and not sender.can_have_lost(lateness_s, packet):
            self._go_by_silence(packet)
        elif sender.has_stamps and self._interrupted:
            self._resume(packet, lateness_s)
        else:
            self._held, self._held_s = [packet], self.axis.duration_s(packet)
            self._settling = (lateness_s, self._held_s)

    def _after_skip(
        self, packet: Packet, counted_s: float, lateness_s: float, tolerance_s: float
    ) -> None:
        """The counter skipped. Stamps know best how much is gone, then the counter."""
        sender = self.sender
        stamps_tell = sender.has_stamps and sender.can_have_lost(lateness_s, packet)
        if stamps_tell and sender.is_exact() and lateness_s > -tolerance_s:
            self._resume(packet, lateness_s if lateness_s > 1e-4 else 0.0)
        elif stamps_tell and lateness_s > 0 and abs(lateness_s - counted_s) > tolerance_s:
            self._resume(packet, lateness_s)
        elif sender.can_have_lost(counted_s, packet):
            self._resume(packet, counted_s)
        else:
            self._go_by_silence(packet)

    def _go_by_silence(self, packet: Packet) -> None:
        """Neither counter nor stamp says how much is gone, if anything."""
        silence_s = self.sender.silence_s(packet)
        counter_jumped = packet.missing != 0 and packet.seq not in (0, 1)
        if counter_jumped or (self._interrupted and not packet.counts_on):
            self._resume(packet, max(silence_s, self.axis.packet_s))
        elif silence_s > (2.0 if packet.counts_on else 0.3) + 1.5 * self.sender.usual_silence_s:
            self._resume(packet, silence_s)
        else:
            self._resume(packet, 0.0)

    def _hold(self, packet: Packet) -> None:
        sender, held = self.sender, self._held
        lateness_s = sender.lateness_s(packet) - self._held_s
        tolerance_s = sender.tolerance_s(packet)
        if self._was_overtaken(packet):
            self._admit_again(sorted([*held, packet], key=lambda each: each.stamp_s or 0.0))
        elif sender.has_stamps and lateness_s < -tolerance_s - 1:
            self._settle()
            self._admit(packet)
        elif lateness_s <= tolerance_s:
            sender.learn_jitter(sender.lateness_s(held[0]), tolerance_s)
            self._ready += map(self.axis.append, held)
            self._held = []
            self._place(packet)
        else:
            held.append(packet)
            self._held_s += self.axis.duration_s(packet)
            is_full = (
                len(held) > MAX_HELD_PACKETS or packet.arrival_s > held[0].arrival_s + MAX_HOLD_S
            )
            if self._is_steady(lateness_s) or is_full:
                self._settle()

    def _is_steady(self, lateness_s: float) -> bool:
        earlier_s, since_s = self._settling
        catches_up = lateness_s < earlier_s - 0.05 - 0.1 * (self._held_s - since_s)
        stalls_again = lateness_s > earlier_s + 0.25 + 4 * self.sender.jitter_s
        if catches_up or (stalls_again and not self.sender.is_exact()):
            self._settling = (lateness_s, self._held_s)
            return False
        return self._held_s - since_s >= CONFIRM_S

    def _was_given_up(self, packet: Packet) -> bool:
        """Whether its stamp puts this packet in a gap that is already announced."""
        if packet.stamp_s is None or not packet.is_ordered_by_stamp:
            return False
        middle_s = packet.stamp_s + self.axis.duration_s(packet) / 2
        return any(start_s < middle_s < end_s for start_s, end_s in self._gaps_s)

    def _was_overtaken(self, packet: Packet) -> bool:
        """Whether precise stamps show that this packet belongs before one that is held."""
        last_s, sender, packet_s = self._held[-1].stamp_s, self.sender, self.axis.packet_s
        if packet.stamp_s is None or last_s is None or not packet.is_ordered_by_stamp:
            return False
        skipped = sender.lateness_s(self._held[0]) / packet_s
        on_grid = abs(skipped - round(skipped)) * packet_s <= 4 * sender.jitter_s + 0.002
        in_hole = packet.stamp_s < last_s and sender.lateness_s(packet) > -packet_s / 2
        return in_hole and (on_grid or self.axis.fs is None) and skipped < 16

    def _settle(self) -> None:
        """The held packets come after a loss."""
        held, sender, ahead_s, lateness_s = self._held, self.sender, 0.0, []
        for packet in held:
            lateness_s.append(sender.lateness_s(packet) - ahead_s)
            ahead_s += self.axis.duration_s(packet)
        lost_s = min(lateness_s)
        if held[0].stamp_s is not None:
            self._gaps_s.append((held[0].stamp_s - lost_s, held[0].stamp_s))
        if not sender.is_exact() and max(lateness_s) - lost_s > sender.tolerance_s(held[0]) / 2:
            # Delay and loss came together. The loss may lie between any two of these packets.
            held, lost_s = held[-1:], sender.lateness_s(held[-1])
        self._resume(held[0], lost_s)
        self._admit_again(held[1:])

    def _admit_again(self, packets: list[Packet]) -> None:
        self._held = []
        for packet in packets:
            self._admit(packet)

    def _resume(self, packet: Packet, lost_s: float) -> None:
        """Go on after a gap, or after a step of the sender's clock."""
        if lost_s > 0:
            self.axis.skip(lost_s, packet)
        self.axis.rate.fit.break_run()
        self.sender.start_again(packet)
        self._place(packet)

    def _place(self, packet: Packet) -> None:
        self.sender.follow(packet)
        self.axis.learn_rate(packet)
        self._ready.append(self.axis.append(packet))
        self._interrupted = False
