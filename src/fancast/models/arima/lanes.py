"""Eight numbers that kernels treat as one, in the processor's vector registers.

A filter written in lanes runs eight sets of parameters at once, which yields a finite-difference
Jacobian for little more than the price of the residuals.

In a kernel, `Lanes` take + - * / with each other and with floats. A `Strip` is a row of a float
array seen as a sequence of `Lanes`; its indexes are not checked, and may not be negative.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from fancast.models.arima.layout import LANES
from fancast.models.vectors import Vector

Lanes: TypeAlias = Any
Strip: TypeAlias = Any

_lanes = Vector(types.float64, LANES)
_VECTOR = _lanes.llvm
_INDEX = ir.IntType(32)


class _StripType(types.Type):  # type: ignore[misc, unused-ignore]
    pass


@register_model(_StripType)
class _StripModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR.as_pointer())


_strip = _StripType("ArimaStrip")
_matrix = types.float64[:, ::1]


def _define(function: Any, result: Any, *accepted: Any) -> Callable[[Callable[..., Any]], Any]:
    """Let kernels call `function`, for which `emit(builder, *values)` writes the instructions."""

    def decorate(emit: Callable[..., Any]) -> Any:
        def typer(*given: Any) -> Any:
            fits = tuple(map(types.unliteral, given)) == accepted
            return result(*accepted) if fits else None

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            if accepted[0] == _matrix:
                values = [context.make_array(_matrix)(context, builder, values[0]), *values[1:]]
            value = emit(builder, *values)
            return context.get_dummy_value() if result == types.none else value

        # numba reads the number of arguments from the typer's own signature.
        typers = (lambda a: typer(a), lambda a, b: typer(a, b), lambda a, b, c: typer(a, b, c))
        type_callable(function)(lambda _: typers[len(accepted) - 1])
        lower_builtin(function, *accepted)(lower)
        return function

    return decorate


def _builtin(result: Any, *accepted: Any) -> Callable[[Callable[..., Any]], Any]:
    """A function for kernels only, whose arguments are those after `builder`."""
    return lambda emit: _define(emit, result, *accepted)(emit)


def _llvm(builder: Any, name: str, value: Any) -> Any:
    signature = ir.FunctionType(_VECTOR, [_VECTOR])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, [value])


@_define(operator.getitem, _lanes, _strip, types.int64)
def _load(builder: Any, strip: Any, index: Any) -> Any:
    return builder.load(builder.gep(strip, [index]), align=8)


@_define(operator.setitem, types.none, _strip, types.int64, _lanes)
def _store(builder: Any, strip: Any, index: Any, value: Any) -> None:
    builder.store(value, builder.gep(strip, [index]), align=8)


@_builtin(_strip, _matrix, types.int64)
def strip_of(builder: Any, matrix: Any, row: Any) -> Any:
    """A row of a matrix, which the caller must keep alive."""
    first = builder.gep(matrix.data, [builder.mul(row, builder.extract_value(matrix.shape, 1))])
    return builder.bitcast(first, _VECTOR.as_pointer())


@_builtin(types.float64, _strip, types.int64, types.int64)
def lane_at(builder: Any, strip: Any, index: Any, lane: Any) -> Any:
    """One lane of `strip[index]`."""
    numbers = builder.bitcast(builder.gep(strip, [index]), ir.DoubleType().as_pointer())
    return builder.load(builder.gep(numbers, [lane]))


@_builtin(types.float64, _lanes)
def first(builder: Any, value: Any) -> Any:
    """Lane 0."""
    return builder.extract_element(value, _INDEX(0))


@_builtin(_lanes, types.float64)
def every(builder: Any, value: Any) -> Any:
    """The same number in every lane."""
    return _lanes.repeated(builder, value)


@_builtin(_lanes, types.int64)
def only(builder: Any, lane: Any) -> Any:
    """1 in the given lane, if there is such a lane, and 0 in the others."""
    wanted = _lanes.repeated(builder, builder.sitofp(lane, ir.DoubleType()))
    chosen = builder.fcmp_ordered("==", wanted, _VECTOR([float(one) for one in range(LANES)]))
    return builder.uitofp(chosen, _VECTOR)


@_builtin(types.boolean, _lanes, types.float64)
def within(builder: Any, value: Any, limit: Any) -> Any:
    """Whether no lane is further than `limit` from 0, or NaN."""
    inside = builder.fcmp_ordered(
        "<=", _llvm(builder, "fabs", value), _lanes.repeated(builder, limit)
    )
    bits = ir.IntType(LANES)
    return builder.icmp_signed("==", builder.bitcast(inside, bits), bits(-1))


@_builtin(_lanes, _lanes)
def sqrt(builder: Any, value: Any) -> Any:
    return _llvm(builder, "sqrt", value)


@_builtin(_lanes, _lanes)
def log(builder: Any, value: Any) -> Any:
    return _llvm(builder, "log", value)


@_builtin(_lanes, _lanes)
def exp(builder: Any, value: Any) -> Any:
    return _llvm(builder, "exp", value)


def _keep_small(_: Any) -> Any:
    """Stop LLVM from unrolling the caller's loops and inlining into it, to compile sooner."""

    def emit(context: Any, builder: Any, *_: Any) -> Any:
        builder.function.attributes.add("minsize")
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()

    return types.none(), emit


keep_small: Callable[[], None] = intrinsic(_keep_small)
