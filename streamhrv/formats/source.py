"""The bytes of one input: a file, a gzipped file, or a member of a zip archive."""

import gzip
import importlib
import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

from streamhrv.formats import limits
from streamhrv.support.errors import InputError
from streamhrv.support.text import decoded, is_text

CUT_OFF = "it is cut off; what it holds up to there is read"
_HEAD_BYTES = 8192
_ZIP = "a zip archive"


@dataclass(frozen=True)
class Source:
    stem: str
    open: Callable[[], IO[bytes]]
    inner_stem: str = ""
    """Its own stem, if it lies in an archive."""
    warnings: set[str] = field(default_factory=set)
    """What showed while its bytes were read."""
    path: Path | None = None
    """None for a member or a sheet."""
    beside: Callable[[str], "Source | None"] = lambda name: None
    """Finds a file of the same folder by its name."""

    @classmethod
    def of_file(cls, path: Path) -> "Source":
        if path.is_dir():
            raise InputError("it is a folder; name the files in it")
        if not path.is_file():
            raise InputError("there is no such file; check the path")

        def beside(name: str) -> Source | None:
            other = path.parent / name
            return cls.of_file(other) if other.is_file() else None

        source = cls(path.stem, lambda: path.open("rb"), path=path, beside=beside)
        if not source.head().startswith(b"\x1f\x8b"):
            return source
        stem = Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
        warnings: set[str] = set()

        def unpacked() -> IO[bytes]:
            return io.BufferedReader(_Bounded(cast(IO[bytes], _Gzip(path, warnings))))

        return replace(source, stem=stem, open=unpacked, warnings=warnings)

    def head(self) -> bytes:
        return self._head

    @cached_property
    def _head(self) -> bytes:
        with self.open() as stream:
            return stream.read(_HEAD_BYTES)

    @cached_property
    def head_text(self) -> str:
        """Empty if it is not text."""
        return decoded(io.BytesIO(self._head)).read() if is_text(self._head) else ""

    def size(self) -> int:
        with self.open() as stream:
            return stream.seek(0, io.SEEK_END)

    def member_names(self) -> list[str]:
        """The files in a zip archive that is to be read whole."""
        sizes = self.member_sizes()
        limits.check_unpacked(sum(sizes.values()))
        return sorted(sizes)

    def member_sizes(self) -> dict[str, int]:
        """The files in a zip archive, less what operating systems leave there."""
        with self.open() as stream, library_reading(_ZIP):
            members = zipfile.ZipFile(stream).infolist()
        if len(members) > limits.ARCHIVE_MEMBERS:
            raise InputError(f"it holds over {limits.ARCHIVE_MEMBERS:,} files; unpack it first")
        if any(member.flag_bits & 1 for member in members):
            raise InputError("it is protected by a password; unpack it first")
        return {
            member.filename: member.file_size
            for member in members
            if not member.filename.endswith("/")
            and not any(part.startswith((".", "__MACOSX")) for part in member.filename.split("/"))
        }

    def member(self, name: str) -> "Source":
        def open_member() -> IO[bytes]:
            with ExitStack() as on_failure, library_reading(_ZIP):
                outer = on_failure.enter_context(self.open())
                inner = on_failure.enter_context(zipfile.ZipFile(outer).open(name))
                on_failure.pop_all()
            return io.BufferedReader(_Bounded(inner, outer))

        def beside(other: str) -> Source | None:
            other = str(PurePosixPath(name).parent / other)
            return self.member(other) if other in self.member_sizes() else None

        return Source(PurePosixPath(name).stem, open_member, beside=beside)


class _Gzip(gzip.GzipFile):
    """Ends where the file was cut off, with a warning."""

    def __init__(self, path: Path, warnings: set[str]) -> None:
        super().__init__(path)
        self._warnings = warnings

    def read(self, size: int | None = -1) -> bytes:
        try:
            return self.read1(size or 0)
        except EOFError:
            if not self.tell():
                raise
            self._warnings.add(CUT_OFF)
            return b""

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        offset += self.tell() if whence == io.SEEK_CUR else 0
        if offset < self.tell():
            super().seek(0)
        while offset > self.tell() and self.read(min(offset - self.tell(), 1 << 20)):
            pass
        return self.tell()

    def tell(self) -> int:
        return super().seek(0, io.SEEK_CUR)


class _Bounded(io.RawIOBase):
    """An unpacking stream that stops at the limit, whatever size its container declares."""

    def __init__(self, stream: IO[bytes], outer: IO[bytes] | None = None) -> None:
        self._stream, self._outer = stream, outer

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._stream.read(len(buffer))
        limits.check_unpacked(self._stream.tell())
        buffer[: len(data)] = data
        return len(data)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:
            self._stream.seek(limits.UNPACKED_BYTES + 1)
            limits.check_unpacked(self._stream.tell())
            whence = io.SEEK_CUR
        return self._stream.seek(offset, whence)

    def close(self) -> None:
        self._stream.close()
        if self._outer:
            self._outer.close()
        super().close()


def extra_module(name: str, kind: str) -> Any:
    """One of the large libraries that only some formats need."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(f"{kind} needs an extra; pip install 'streamhrv[formats]'") from None


@contextmanager
def library_reading(kind: str) -> Iterator[None]:
    """Other people's parsers raise anything on a damaged file, at times quoting its header."""
    try:
        yield
    except (InputError, PermissionError):
        raise
    except Exception:
        raise InputError(f"it is cut off or damaged, as {kind}; copy or export it again") from None
