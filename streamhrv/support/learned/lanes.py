"""Sixteen numbers that a kernel holds in vector registers and works on at once.

numba does not keep a row of running sums in registers by itself, which makes a network several
times slower. LLVM splits a vector that is wider than the processor's, so this runs anywhere.
Nothing here checks an index, and the arrays must be contiguous rows of float32.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

LANES = 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)
_FUSED = ("contract",)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_lanes = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Of the element that a call's first two arguments, an array and an index, name."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]])


def _vector_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(_address(context, builder, signature, arguments), _VECTOR.as_pointer())


def _load(_: Any, array: Any, at: Any) -> Any:
    """The LANES numbers from `array[at]` on."""

    def build(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_vector_address(context, builder, *call), align=4)

    return _lanes(array, types.intp), build


def _store(_: Any, array: Any, at: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _vector_address(context, builder, signature, arguments)
        builder.store(arguments[2], address, align=4)

    return types.none(array, types.intp, lanes), build


def _add_product(_: Any, array: Any, at: Any, factors: Any, sums: Any) -> Any:
    """`array[at] * factors + sums`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = builder.load(_address(context, builder, signature, arguments))
        first = builder.insert_element(_VECTOR(None), value, _INDEX(0))
        every = builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))
        product = builder.fmul(every, arguments[2], flags=_FUSED)
        return builder.fadd(product, arguments[3], flags=_FUSED)

    return _lanes(array, types.intp, factors, sums), build


def _cleared(_: Any) -> Any:
    return _lanes(), lambda *call: _VECTOR(None)


def _add(_: Any, first: Any, second: Any) -> Any:
    return _lanes(first, second), lambda context, builder, signature, both: builder.fadd(*both)


def _rectify(_: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zero = _VECTOR(None)
        return builder.select(builder.fcmp_ordered(">", arguments[0], zero), arguments[0], zero)

    return _lanes(lanes), build


load, store, add_product, cleared, add, rectify = map(
    intrinsic, (_load, _store, _add_product, _cleared, _add, _rectify)
)
