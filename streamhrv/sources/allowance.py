"""How much one subject may send."""

from dataclasses import dataclass

PACKETS_PER_S, PACKET_BURST = 5000.0, 100_000.0
VALUES_PER_S, VALUE_BURST = 4e6, 32e6
"""The rate is that of twelve leads at 1 kHz and at top speed; the burst, a day of one lead."""


@dataclass
class Allowance:
    """What was spent beyond the steady rates. It is paid back as time passes."""

    _packets: float = 0.0
    _values: float = 0.0
    _at_s: float = 0.0
    _closed_until_s: float = 0.0

    def spend(self, values: int, now_s: float) -> bool:
        """Once it runs out it stays closed for a second, which makes one gap and not thousands."""
        passed_s, self._at_s = max(0.0, now_s - self._at_s), now_s
        self._packets = max(0.0, self._packets - passed_s * PACKETS_PER_S)
        self._values = max(0.0, self._values - passed_s * VALUES_PER_S)
        if now_s < self._closed_until_s:
            return False
        if self._packets + 1 > PACKET_BURST or self._values + values > VALUE_BURST:
            self._closed_until_s = now_s + 1
            return False
        self._packets += 1
        self._values += values
        return True
