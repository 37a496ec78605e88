"""A type for kernels that holds several numbers in the processor's vector registers.

The compiler cannot vectorise a recursion over time, so the vectors are spelled out. LLVM maps them
to whatever the processor has.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

_INDEX = ir.IntType(32)
_INSTRUCTIONS = {
    operator.add: "fadd",
    operator.iadd: "fadd",
    operator.sub: "fsub",
    operator.isub: "fsub",
    operator.mul: "fmul",
    operator.imul: "fmul",
    operator.truediv: "fdiv",
}


class Vector(types.Type):  # type: ignore[misc]
    """Takes + - * / with its own kind, and with a float, which stands for copies of itself."""

    def __init__(self, element: Any, lanes: int) -> None:
        super().__init__(f"Vector({element}, {lanes})")
        self.element, self.lanes = element, lanes

    @property
    def llvm(self) -> Any:
        single = self.element == types.float32
        return ir.VectorType(ir.FloatType() if single else ir.DoubleType(), self.lanes)

    def repeated(self, builder: Any, number: Any) -> Any:
        """An LLVM value of the element's type, in every lane."""
        first = builder.insert_element(self.llvm(ir.Undefined), number, _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, self.lanes)(None))

    def converted(self, context: Any, builder: Any, value: Any, kind: Any) -> Any:
        """An LLVM value of the numba type `kind`, which is this type or a number, as a vector."""
        if kind == self:
            return value
        return self.repeated(builder, context.cast(builder, value, kind, self.element))


register_model(Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.llvm))


def _result_type(left: Any, right: Any) -> Vector | None:
    vectors = {kind for kind in (left, right) if not isinstance(kind, types.Float)}
    result = vectors.pop() if len(vectors) == 1 else None
    return result if isinstance(result, Vector) else None


def _define(operation: Any, instruction: str) -> None:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        vectors = [signature.return_type.converted(context, builder, *pair) for pair in pairs]
        return getattr(builder, instruction)(*vectors, flags=["contract"])

    type_callable(operation)(lambda _: _result_type)
    for kinds in ((Vector, Vector), (Vector, types.Float), (types.Float, Vector)):
        lower_builtin(operation, *kinds)(build)


for _operation, _instruction in _INSTRUCTIONS.items():
    _define(_operation, _instruction)
