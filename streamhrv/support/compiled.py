"""The one way that hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.cpu_options import FastMathOptions
from numba.extending import register_jitable

from streamhrv.support.kernel_cache import OPTIONS, KernelCache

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

    Called from Python, it runs as plain Python.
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


def _register(function: _Function, fastmath: bool | set[str], **more: object) -> _Function:
    options = {"error_model": "numpy", "no_cfunc_wrapper": True, **more}
    OPTIONS[function] = f"{options} {bool(fastmath)}"
    flags = fastmath and FastMathOptions(fastmath)
    return cast(_Function, register_jitable(fastmath=flags, **options)(function))


def _compile(function: _Function, fastmath: bool | set[str]) -> _Function:
    options = {"nogil": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    OPTIONS[function] = f"{options} {bool(fastmath)}"
    dispatcher = numba.njit(fastmath=fastmath, **options)(function)
    if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT
        dispatcher.compile = KernelCache(dispatcher).compile
    return cast(_Function, dispatcher)
