"""A limit on a rate, with room for a burst."""

from dataclasses import dataclass


@dataclass(slots=True)
class TokenBucket:
    per_s: float
    burst: float
    _spent: float = 0.0
    _at_s: float = 0.0

    def take(self, amount: float, now_s: float) -> bool:
        """Whether there was that much. If not, nothing is taken."""
        self._spent = max(0.0, self._spent - max(0.0, now_s - self._at_s) * self.per_s)
        self._at_s = now_s
        if self._spent + amount > self.burst:
            return False
        self._spent += amount
        return True
