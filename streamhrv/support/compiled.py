"""The one way that hot loops are compiled."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

from streamhrv.support.kernel_cache import OPTIONS, KernelCache

# On import, numba loads scipy.linalg to see whether it is there: a fifth of our start-up. Told that
# it is not, it only compiles np.convolve as a plain loop.
_hidden = sys.modules.setdefault("scipy.linalg", cast(Any, None)) is None
try:
    import numba
    import numba.np.arraymath
    from numba.core.cpu_options import FastMathOptions
    from numba.extending import register_jitable
finally:
    if _hidden:
        del sys.modules["scipy.linalg"]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_REORDER = {"reassoc", "contract"}


def kernel(function: _Function) -> _Function:
    """Compile on first use, keeping the result on disk. Division by zero gives inf or NaN."""
    return _compile(function, fastmath=False)


def vector_kernel(function: _Function) -> _Function:
    """A `kernel` whose sums may be reordered, so that its inner loops vectorise."""
    return _compile(function, fastmath=_REORDER)


def part(function: _Function) -> _Function:
    """A step that only kernels call: compiled into them and cached with them, so sooner.

    It counts no references, so it can neither allocate an array nor return one. Called from
    Python, it runs as plain Python.
    """
    return _register(function, fastmath=False)


def vector_part(function: _Function) -> _Function:
    """A `part` whose sums may be reordered."""
    return _register(function, fastmath=_REORDER)


def inlined_part(function: _Function) -> _Function:
    """A `part` so short that a call would cost more than it does."""
    return _register(function, fastmath=False, forceinline=True)


def inlined_vector_part(function: _Function) -> _Function:
    return _register(function, fastmath=_REORDER, forceinline=True)


def with_fixed_types(compiled: _Function) -> _Function:
    """A kernel whose arguments always have the types of its first call, arrays being contiguous.

    Working the types out again for each packet would take longer than the kernel itself.
    """
    entry = None

    def call(*arguments: object) -> object:
        nonlocal entry
        if entry is None:
            entry = cast(Any, compiled).compile(tuple(map(numba.typeof, arguments)))
        return entry(*arguments)

    return cast(_Function, call)


def is_cached() -> bool:
    """Whether compiled kernels are kept on disk, where other processes find them."""
    return not KernelCache.has_failed


def _register(function: _Function, fastmath: bool | set[str], **more: object) -> _Function:
    options = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False, **more}
    OPTIONS[function] = f"{options} {bool(fastmath)}"
    flags = fastmath and FastMathOptions(fastmath)
    return cast(_Function, register_jitable(fastmath=flags, **options)(function))


def _compile(function: _Function, fastmath: bool | set[str]) -> _Function:
    options = {"nogil": True, "error_model": "numpy"}
    OPTIONS[function] = f"{options} {bool(fastmath)}"
    dispatcher = numba.njit(fastmath=fastmath, **options)(function)
    if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT
        dispatcher.compile = KernelCache(dispatcher).compile
    return cast(_Function, dispatcher)
