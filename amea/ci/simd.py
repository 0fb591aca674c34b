"""Explicit vector registers for Numba kernels.

A row of a CI vector is too short for the compiler's loop vectoriser, so the kernels say which floats travel
together. LLVM maps `Lanes` to whatever registers the processor has. Nothing here checks bounds.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

REGISTER_BYTES = 32


class Lanes(types.Type):
    """`count` floats of one precision."""

    def __init__(self, dtype: Any, registers: int) -> None:
        self.dtype, self.count = dtype, registers * REGISTER_BYTES * 8 // dtype.bitwidth
        super().__init__(f"Lanes({dtype}, {self.count})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(
            manager, lanes, ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), lanes.count)
        )


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Zeros that begin on a cache line, so that no register straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    skip = -raw.ctypes.data % 64
    return raw[skip : skip + size].view(dtype).reshape(shape)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, lanes: Lanes) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    offset = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [offset]), context.get_value_type(lanes).as_pointer())


def _broadcast(context: Any, builder: Any, value: Any, source: Any, lanes: Lanes) -> Any:
    if isinstance(source, Lanes):
        return value
    empty, index = ir.Constant(context.get_value_type(lanes), ir.Undefined), ir.IntType(32)
    first = builder.insert_element(empty, context.cast(builder, value, source, lanes.dtype), index(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(index, lanes.count), None))


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, offset: Any, registers: Any) -> Any:
    """A literal number of registers from a contiguous array, at a flat offset."""
    if not isinstance(registers, types.IntegerLiteral):
        return None
    lanes = Lanes(array.dtype, registers.literal_value)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, lanes), align=4)

    return lanes(array, offset, registers), generate


@intrinsic(prefer_literal=True)
def zero(_: Any, array: Any, registers: Any) -> Any:
    """A literal number of empty registers of the array's precision."""
    if not isinstance(registers, types.IntegerLiteral):
        return None
    lanes = Lanes(array.dtype, registers.literal_value)
    return lanes(array, registers), lambda context, *_: ir.Constant(context.get_value_type(lanes), None)


@intrinsic
def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments, value), align=4)

    return types.void(array, offset, value), generate


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum over the lanes, in double precision."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = ir.DoubleType()(0)
        for i in range(value.count):
            lane = builder.extract_element(arguments[0], cgutils.int32_t(i))
            result = builder.fadd(result, context.cast(builder, lane, value.dtype, types.float64))
        return result

    return types.float64(value), generate


def _define(operation: Callable, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        lanes = left if isinstance(left, Lanes) else right

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pair = [
                _broadcast(context, builder, *item, lanes)
                for item in zip(arguments, (left, right), strict=True)
            ]
            return getattr(builder, instruction)(*pair, flags=("contract",))

        return lanes(left, right), generate

    @overload(operation)
    def on_lanes(left, right):  # type: ignore[no-untyped-def]  # Numba wants the signatures to match
        if isinstance(left, Lanes) or isinstance(right, Lanes):
            return lambda left, right: apply(left, right)
        return None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
