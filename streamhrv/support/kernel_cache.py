"""Keeps numba's cache of compiled code fresh and whole.

By itself numba notices an edit only in a kernel's own file, trusts whatever its cache files hold,
and fails if it cannot write them. So each kernel's files are named after all that is compiled into
it, and are used only if they match the checksum that was written after them.
"""

import hashlib
import inspect
import sys
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

OPTIONS: dict[object, str] = {}
"""How each kernel and part is compiled."""
_CACHES: dict[str, dict[str, "KernelCache"]] = {}
"""By module and name."""


def awaits_compiling(module: ModuleType) -> bool:
    """Whether none of its kernels is on disk, where another process could put them."""
    caches = _CACHES.get(module.__name__, {}).values()
    return bool(caches) and all(cache.is_empty() for cache in caches)


class KernelCache:
    """Stands before a dispatcher's `compile`, which numba calls for each new signature."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher, self._compile = dispatcher, dispatcher.compile
        self._folder: Path | None = None
        self._family = self._name = ""
        _CACHES.setdefault(dispatcher.py_func.__module__, {})[dispatcher.py_func.__name__] = self

    def is_empty(self) -> bool:
        """Whether the kernel can be kept on disk, and is not."""
        self._open()
        return self._folder is not None and not self._files(self._name)

    def compile(self, signature: object) -> object:
        self._open()
        misses = self._misses()
        try:
            entry = self._compile(signature)
        except OSError:
            # numba saves last, so the code is compiled; otherwise the cache could not be read.
            self._discard(self._family)
            return self._compile(signature)
        if self._misses() > misses:
            with suppress(OSError):
                if self._folder:
                    (self._folder / f"{self._name}.crc").write_bytes(self._checksum())
        return entry

    def _misses(self) -> int:
        return sum(self._dispatcher.stats.cache_misses.values())

    def _open(self) -> None:
        """Not before the first use, since a kernel may name what is defined below it."""
        if self._name:
            return
        function = self._dispatcher.py_func
        plain = function.__qualname__
        module = Path(inspect.getfile(function)).stem
        family = f"{plain}-{sys.implementation.cache_tag}-".replace("<", "").replace(">", "")
        digest = hashlib.sha256("\n".join(_described(function, (), set())).encode()).hexdigest()
        self._family, self._name = f"{module}.{family}", f"{module}.{family}{digest[:12]}"
        function.__qualname__ = family + digest[:12]  # numba names the files after it
        try:
            self._dispatcher.enable_caching()
        except RuntimeError:
            # Neither the install nor the user's cache folder can be written to.
            return
        finally:
            function.__qualname__ = plain
        self._folder = Path(self._dispatcher.stats.cache_path)
        with suppress(OSError):
            if (self._folder / f"{self._name}.crc").read_bytes() == self._checksum():
                return
        self._discard(self._family)

    def _files(self, prefix: str) -> list[Path]:
        names = self._folder.iterdir() if self._folder else ()
        return sorted(path for path in names if path.name.startswith(prefix))

    def _checksum(self) -> bytes:
        files = [path for path in self._files(self._name) if path.suffix in (".nbi", ".nbc")]
        return b" ".join(b"%08x" % zlib.crc32(path.read_bytes()) for path in files)

    def _discard(self, prefix: str) -> None:
        with suppress(OSError):
            for path in self._files(prefix):
                path.unlink(missing_ok=True)


def _described(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[str]:
    """The code and the constants that a value brings into a kernel whose code uses `names`."""
    if callable(value) and not isinstance(value, type):
        value = inspect.unwrap(value)
    if isinstance(value, FunctionType):
        yield f"{value.__name__} {OPTIONS.get(value)}"
        if value not in seen and (value in OPTIONS or _is_ours(value.__module__)):
            seen.add(value)
            names = _names_in(value.__code__)
            used = [value.__globals__[name] for name in names if name in value.__globals__]
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            yield from _described((value.__code__, value.__defaults__, *used, *cells), names, seen)
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()} {value.co_names}"
        yield from _described(value.co_consts, names, seen)
    elif isinstance(value, ModuleType):
        if _is_ours(value.__name__) and (value, names) not in seen:
            seen.add((value, names))
            yield from _described(tuple(vars(value).get(name) for name in names), names, seen)
    elif isinstance(value, tuple):
        yield f"{len(value)} {getattr(value, '_fields', '')}"
        for item in value:
            yield from _described(item, names, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {zlib.crc32(value.tobytes())}"
    elif isinstance(value, type):
        members = getattr(value, "__members__", None) or getattr(value, "_field_defaults", {})
        yield f"{value.__name__} {getattr(value, '_fields', '')} {members}"
    elif isinstance(value, frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype | None):
        yield repr(value)


def _names_in(code: CodeType) -> tuple[str, ...]:
    inner = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return sum(inner, code.co_names)


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] == "streamhrv"
