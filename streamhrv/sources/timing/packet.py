"""What a transport hands to the time base."""

import msgspec

from streamhrv.model.messages import Floats, Signal


class Packet(msgspec.Struct, kw_only=True, eq=False):
    """Values as a device sent them, shaped and scaled like those of a `Chunk`.

    A reading has a value for each column of its kind, NaN where it gave none.
    """

    signal: Signal
    values: Floats
    arrival_s: float
    """On the receiver's monotonic clock."""
    fs: float | None = None
    unit: str = "mV"
    seq: int | None = None
    stamp_s: float | None = None
    """On the sender's clock, whatever its epoch."""
    stamped: int = 0
    """Which sample the stamp belongs to."""
    in_order: bool = False
    """The transport neither repeats nor reorders packets."""
    missing: int | None = 0
    """Filled in from `seq`: the packets lost just before this one, or None when unknown."""

    @property
    def layout(self) -> tuple[float | None, tuple[int, ...], str]:
        return self.fs, self.values.shape[1:], self.unit

    @property
    def counts_on(self) -> bool:
        """Whether a counter says that nothing was lost before this packet."""
        return self.seq is not None and self.missing == 0

    @property
    def is_ordered_by_stamp(self) -> bool:
        return self.seq is None and not self.in_order

    @property
    def fingerprint(self) -> int:
        """Equal for two deliveries of one packet."""
        return hash((self.seq, self.stamp_s, self.values.tobytes()))
