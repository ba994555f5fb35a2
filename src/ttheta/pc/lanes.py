"""A SIMD vector of doubles for numba.

Numba's own vectoriser will not carry vectors in registers from one site to the next, which the
stencil needs. LLVM maps these operations to the widest instructions that the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _Lanes()


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


def _spread(builder: Any, number: Any) -> Any:
    index = ir.IntType(32)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, WIDTH)(None))


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """WIDTH numbers from `index` on, in a contiguous array taken as flat."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature.args[0], *arguments[:2]), align=8)

    return _LANES(array, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(
            arguments[2], _address(context, builder, signature.args[0], *arguments[:2]), align=8
        )

    return types.void(array, types.intp, _LANES), emit


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """The same number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _spread(builder, arguments[0])

    return _LANES(types.float64), emit


@intrinsic
def splat(typing: Any, array: Any, index: Any) -> Any:
    """One number of such an array, in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return _spread(builder, builder.load(builder.gep(data, [arguments[1]])))

    return _LANES(array, types.intp), emit


@intrinsic
def copy_transposed(
    typing: Any, source: Any, start: Any, stride: Any, out: Any, out_start: Any, out_stride: Any
) -> Any:
    """Copy a square of WIDTH vectors, `stride` apart, so that its rows become columns."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def addresses(first: int) -> list[Any]:
            array, start, stride = arguments[first : first + 3]
            offsets = (
                builder.add(start, builder.mul(stride, stride.type(k))) for k in range(WIDTH)
            )
            return [_address(context, builder, signature.args[first], array, at) for at in offsets]

        vectors = [builder.load(address, align=8) for address in addresses(0)]
        riffle = [k // 2 + k % 2 * WIDTH for k in range(2 * WIDTH)]
        mask = ir.VectorType(ir.IntType(32), WIDTH)
        for _ in range(WIDTH.bit_length() - 1):
            vectors = [
                builder.shuffle_vector(vectors[k], vectors[k + WIDTH // 2], mask(half))
                for k in range(WIDTH // 2)
                for half in (riffle[:WIDTH], riffle[WIDTH:])
            ]
        for vector, address in zip(vectors, addresses(3), strict=True):
            builder.store(vector, address, align=8)

    return types.void(source, types.intp, types.intp, out, types.intp, types.intp), emit


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Ask for the cache line of a flat index, which may lie outside the array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        word, pointer = ir.IntType(32), ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        address = builder.bitcast(
            _address(context, builder, signature.args[0], *arguments[:2]), pointer
        )
        builder.call(function, [address, word(0), word(3), word(1)])

    return types.void(array, types.intp), emit


def _define(operation: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def lanewise(typing: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=["contract"])

        return _LANES(_LANES, _LANES), emit

    @overload(operation, strict=False)
    def select(left: Any, right: Any) -> Any:
        if left == right == _LANES:
            return lambda left, right: lanewise(left, right)
        return None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
