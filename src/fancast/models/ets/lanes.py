"""Eight single-precision numbers that kernels add, multiply and divide as one."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from fancast._arrays import Floats
from fancast._kernel import helper
from fancast.models.vectors import Vector

Singles = NDArray[np.float32]

LANES = 8

# For helpers that allocate nothing: counting references would cost more than their work.
LEAN: dict[str, Any] = {"_nrt": False, "fastmath": {"contract"}}

_lanes = Vector(types.float32, LANES)


@helper(**LEAN)
def copy(source: Floats, target: Floats, count: int) -> None:
    for index in range(count):
        target[index] = source[index]


def aligned(rows: int, columns: int) -> Singles:
    """Zeros in rows of whole vectors, none of which straddles two cache lines."""
    columns = -(-columns // LANES) * LANES
    space = np.zeros(rows * columns + LANES, dtype=np.float32)
    skip = -space.ctypes.data // space.itemsize % LANES
    return space[skip : skip + rows * columns].reshape(rows, columns)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kinds = signature.args
    array = context.make_array(kinds[0])(context, builder, arguments[0])
    index = [context.cast(builder, arguments[k], kinds[k], types.intp) for k in (1, 2)]
    pointer = cgutils.get_item_pointer(context, builder, kinds[0], array, index)
    return builder.bitcast(pointer, _lanes.llvm.as_pointer())


def _load(_: Any, array: Any, row: Any, column: Any) -> Any:
    """`array[row, column:column + LANES]`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _lanes(array, types.intp, types.intp), build


def _store(_: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """`array[row, column:column + LANES] = value`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = _lanes.converted(context, builder, arguments[3], value)
        builder.store(vector, _address(context, builder, signature, arguments), align=4)

    return types.none(array, types.intp, types.intp, value), build


def _repeat(_: Any, value: Any) -> Any:
    """The number in every lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _lanes.converted(context, builder, arguments[0], value)

    return _lanes(value), build


def _spread(_: Any, array: Any, row: Any, column: Any) -> Any:
    """`array[row, column]` in every lane, with no test for a negative index."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        single = builder.load(builder.bitcast(address, ir.FloatType().as_pointer()))
        return _lanes.repeated(builder, single)

    return _lanes(array, types.intp, types.intp), build


load: Callable[[Singles, int, int], Any] = intrinsic(_load)
store: Callable[[Singles, int, int, Any], None] = intrinsic(_store)
repeat: Callable[[float], Any] = intrinsic(_repeat)
spread: Callable[[Singles, int, int], Any] = intrinsic(_spread)
