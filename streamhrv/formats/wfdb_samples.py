"""The storage formats of WFDB's data files."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamhrv.formats.source import library_reading
from streamhrv.model.messages import Floats
from streamhrv.support.errors import InputError

_Counts = NDArray[Any]
_DIFFERENCES = 8
_FLAC_BITS = {508: 8, 516: 16, 524: 24}


def _signed(values: _Counts, bits: int) -> _Counts:
    half = 1 << (bits - 1)
    return ((values.astype(np.int32) & (2 * half - 1)) ^ half) - half


def _212(data: _Counts) -> _Counts:
    """Two low bytes, with both high nibbles in the byte between them."""
    low, high, other = data.reshape(-1, 3).T.astype(np.int16)
    return _signed(np.column_stack([low | (high << 8), other | (high >> 4 << 8)]), 12)


def _310(data: _Counts) -> _Counts:
    """A sample in bits 1 to 10 of each of two words, and a third in their top five bits."""
    one, two = data.view("<u2").reshape(-1, 2).T
    return _signed(np.column_stack([one >> 1, two >> 1, (one >> 11) | (two >> 11 << 5)]), 10)


def _311(data: _Counts) -> _Counts:
    return _signed(data.view("<u4")[:, None] >> np.array([0, 10, 20], np.uint32), 10)


def _24(data: _Counts) -> _Counts:
    return _signed(data.reshape(-1, 3) @ np.array([1, 1 << 8, 1 << 16]), 24)


class _Packing(NamedTuple):
    bits: int
    samples: int
    """How many samples lie in each group of `size` bytes."""
    size: int
    unpack: Callable[[_Counts], _Counts]


_PACKINGS = {
    _DIFFERENCES: _Packing(8, 1, 1, lambda data: data.view("i1")),
    16: _Packing(16, 1, 2, lambda data: data.view("<i2")),
    24: _Packing(24, 1, 3, _24),
    32: _Packing(32, 1, 4, lambda data: data.view("<i4")),
    61: _Packing(16, 1, 2, lambda data: data.view(">i2")),
    80: _Packing(8, 1, 1, lambda data: data - 128.0),
    160: _Packing(16, 1, 2, lambda data: data.view("<u2") - 32768.0),
    212: _Packing(12, 2, 3, _212),
    310: _Packing(10, 3, 4, _310),
    311: _Packing(10, 3, 4, _311),
}


@dataclass(frozen=True)
class DataFile:
    path: Path
    format: int
    offset: int
    """In bytes; for FLAC, in samples."""
    per_frame: int
    """The samples of all its signals in one frame."""

    def __post_init__(self) -> None:
        if self.format not in _PACKINGS and self.format not in _FLAC_BITS:
            raise InputError(f"storage format {self.format} is unknown; convert it to 16")

    @property
    def holds_differences(self) -> bool:
        return self.format == _DIFFERENCES

    def frames(self) -> int:
        if self.format in _FLAC_BITS:
            import soundfile

            with library_reading("a WFDB record"):
                info = soundfile.info(self.path)
            return max(0, int((info.frames - self.offset) * info.channels // self.per_frame))
        packing, size = _PACKINGS[self.format], self.path.stat().st_size - self.offset
        return max(0, size * packing.samples // packing.size // self.per_frame)

    def read(self, first: int, count: int) -> Floats:
        """A row of counts for each frame; NaN where invalid, or past the end."""
        is_flac = self.format in _FLAC_BITS
        counts = self._flac(first, count) if is_flac else self._unpacked(first, count)
        values = np.full(count * self.per_frame, np.nan)
        values[: len(counts)] = counts
        if not self.holds_differences:
            bits = _FLAC_BITS[self.format] if is_flac else _PACKINGS[self.format].bits
            values[values == -(1 << (bits - 1))] = np.nan
        return values.reshape(count, self.per_frame)

    def _unpacked(self, first: int, count: int) -> _Counts:
        packing, wanted = _PACKINGS[self.format], count * self.per_frame
        group, skipped = divmod(first * self.per_frame, packing.samples)
        with self.path.open("rb") as stream:
            stream.seek(self.offset + group * packing.size)
            data = stream.read(-(-(skipped + wanted) // packing.samples) * packing.size)
        held = len(data) * packing.samples // packing.size
        padded = np.frombuffer(data + bytes(-len(data) % packing.size), np.uint8)
        return packing.unpack(padded).ravel()[skipped : min(held, skipped + wanted)]

    def _flac(self, first: int, count: int) -> _Counts:
        """Each signal is a channel, so all have the same number of samples in a frame."""
        import soundfile

        with library_reading("a WFDB record"), soundfile.SoundFile(self.path) as sound:
            each = self.per_frame // sound.channels
            sound.seek(min(self.offset + first * each, sound.frames))
            samples = sound.read(count * each, "int32", always_2d=True)
            frames = samples[: len(samples) // each * each].reshape(-1, each, sound.channels)
            counts: _Counts = frames.transpose(0, 2, 1).ravel() >> (32 - _FLAC_BITS[self.format])
        return counts
