"""How much one subject may send."""

from streamhrv.support.token_bucket import TokenBucket

PACKETS_PER_S, PACKET_BURST = 5000.0, 100_000.0
VALUES_PER_S, VALUE_BURST = 4e6, 32e6
"""The rate is that of twelve leads at 1 kHz and at top speed; the burst, a day of one lead."""


class Allowance:
    def __init__(self) -> None:
        self._packets = TokenBucket(PACKETS_PER_S, PACKET_BURST)
        self._values = TokenBucket(VALUES_PER_S, VALUE_BURST)
        self._closed_until_s = 0.0

    def spend(self, values: int, now_s: float) -> bool:
        """Once it runs out it stays closed for a second, which makes one gap and not thousands."""
        if now_s < self._closed_until_s:
            return False
        if not (has_room := self._packets.take(1, now_s) and self._values.take(values, now_s)):
            self._closed_until_s = now_s + 1
        return has_room
