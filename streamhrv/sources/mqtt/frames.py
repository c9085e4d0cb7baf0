"""The frames of MQTT 3.1.1 that carry a message and need no answer: a ward sends little else."""

from collections.abc import Callable

Receiver = Callable[[str, bytes, bool], None]
"""Takes a message's topic, its payload, and whether it was retained."""

_PUBLISH, _RETAINED = 0x30, 0x01
_READ_BYTES = 1 << 18
_PASS_BYTES = 1 << 22
_FULL_READ_BYTES = 1 << 14
"""TLS gives no more at a time. After a shorter read, nothing is left to read."""


def plain_frame(topic: str, payload: bytes) -> bytes:
    name = topic.encode(errors="replace")
    head, rest = [_PUBLISH], 2 + len(name) + len(payload)
    while rest > 127:
        head.append(rest & 127 | 128)
        rest >>= 7
    return bytes((*head, rest, len(name) >> 8, len(name) & 255)) + name + payload


class Sieve:
    """Stands before a socket: takes out the plain frames, and lets the others be read in turn."""

    def __init__(self, read_socket: Callable[[int], bytes], receive: Receiver) -> None:
        self._read_socket, self._receive = read_socket, receive
        self._buffer = bytearray()
        self._passing = 0
        """How much of the buffer's start belongs to a frame of another kind."""
        self._readable_bytes, self.is_dry = 0, False

    def begin_pass(self) -> None:
        """A pass reads only so much, so that a flood cannot keep the event loop."""
        self._readable_bytes, self.is_dry = _PASS_BYTES, False

    def read(self, size: int) -> bytes:
        """As `recv` of a socket that does not block."""
        while not (self._passing or self._sift()):
            self.is_dry = True
            if self._readable_bytes <= 0:
                raise BlockingIOError
            if not (data := self._read_socket(_READ_BYTES)):
                return b""
            self._readable_bytes -= len(data) if len(data) >= _FULL_READ_BYTES else _PASS_BYTES
            self._buffer += data
            self.is_dry = False
        taken = bytes(self._buffer[: min(size, self._passing)])
        del self._buffer[: len(taken)]
        self._passing -= len(taken)
        return taken

    def _sift(self) -> int:
        buffer, start = self._buffer, 0
        while (span := _body_span(buffer, start)) and span[1] <= len(buffer):
            body, end = span
            if buffer[start] & ~_RETAINED != _PUBLISH or end < body + 2:
                self._passing = end - start
                break
            payload = body + 2 + (buffer[body] << 8 | buffer[body + 1])
            topic = buffer[body + 2 : min(payload, end)].decode(errors="replace")
            self._receive(topic, bytes(buffer[payload:end]), buffer[start] != _PUBLISH)
            start = end
        del buffer[:start]
        return self._passing


def _body_span(buffer: bytearray, start: int) -> tuple[int, int] | None:
    """Where the body of the frame at `start` begins and ends; None until its length has come."""
    length = shift = 0
    for at in range(start + 1, len(buffer)):
        if shift > 21:
            return at + 1, at + 1  # No length is this long: the client is left to refuse it.
        length |= (buffer[at] & 127) << shift
        if buffer[at] < 128:
            return at + 1, at + 1 + length
        shift += 7
    return None
