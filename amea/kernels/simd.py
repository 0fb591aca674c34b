"""Explicit vector registers for Numba kernels.

A row of a CI vector is too short for the compiler's loop vectoriser, so the kernels say which floats travel
together. LLVM maps `Registers` to whatever the processor has. Nothing here checks bounds.
Only `numba.extending` and llvmlite are imported, since the names in `numba.core` may change in any release.
"""

from __future__ import annotations

import ctypes
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.extending import models, overload, register_model

REGISTER_BYTES = 32
INT32, INTP = ir.IntType(32), ir.IntType(8 * np.dtype(np.intp).itemsize)

intrinsic: Any = extending.intrinsic  # callers leave out the first argument, which Numba's type hints miss


class Registers(types.Type):
    """`count` registers of `lanes` floats each. One long LLVM vector would be padded to a power of two."""

    def __init__(self, dtype: Any, count: int, lanes: int = 0) -> None:
        self.dtype, self.count, self.lanes = dtype, count, lanes or REGISTER_BYTES * 8 // dtype.bitwidth
        self.register = ir.VectorType(ir.FloatType() if dtype.bitwidth == 32 else ir.DoubleType(), self.lanes)
        super().__init__(f"Registers({dtype}, {count}, {self.lanes})")

    def __reduce__(self) -> tuple:
        return Registers, (self.dtype, self.count, self.lanes)


@register_model(Registers)
class _RegistersModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Registers) -> None:
        super().__init__(manager, kind, ir.ArrayType(kind.register, kind.count))


def aligned_empty(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """An array that begins on a cache line, so that no register straddles two."""
    raw = np.empty(math.prod(shape) * np.dtype(dtype).itemsize + 64, np.uint8)
    return np.ndarray(shape, dtype, raw.data, -ctypes.addressof(ctypes.c_char.from_buffer(raw.data)) % 64)


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    array = aligned_empty(shape, dtype)
    array.fill(0)
    return array


def packed(builder: Any, values: list) -> Any:
    """One LLVM array of these values."""
    array = ir.Constant(ir.ArrayType(values[0].type, len(values)), ir.Undefined)
    for i, value in enumerate(values):
        array = builder.insert_value(array, value, i)
    return array


def unpacked(builder: Any, aggregate: Any) -> list:
    """The values in an LLVM array or structure."""
    return [builder.extract_value(aggregate, i) for i in range(len(aggregate.type.elements))]


def _addresses(context: Any, builder: Any, signature: Any, arguments: Any, kind: Registers) -> list:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    offset = context.cast(builder, arguments[1], signature.args[1], types.intp)
    first = builder.bitcast(builder.gep(data, [offset]), kind.register.as_pointer())
    return [builder.gep(first, [INT32(i)]) for i in range(kind.count)]


def _split(context: Any, builder: Any, value: Any, source: Any, kind: Registers) -> list:
    """The registers of `value`; a scalar fills them all."""
    if isinstance(source, Registers):
        return unpacked(builder, value)
    empty = ir.Constant(kind.register, ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, source, kind.dtype), INT32(0))
    everywhere = ir.Constant(ir.VectorType(INT32, kind.lanes), None)
    return [builder.shuffle_vector(first, empty, everywhere)] * kind.count


@intrinsic
def lanes_of(_: Any, array: Any) -> Any:
    """How many of the array's floats fill a register, as a constant that the compiler can see."""
    return types.intp(array), lambda *_: INTP(Registers(array.dtype, 1).lanes)


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, offset: Any, count: Any) -> Any:
    """A literal number of registers from a contiguous array, at a flat offset."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    kind = Registers(array.dtype, count.literal_value)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, signature, arguments, kind)
        return packed(builder, [builder.load(address, align=4) for address in addresses])

    return kind(array, offset, count), generate


@intrinsic(prefer_literal=True)
def zero(_: Any, array: Any, count: Any) -> Any:
    """A literal number of empty registers of the array's precision."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    kind = Registers(array.dtype, count.literal_value)
    return kind(array, count), lambda context, *_: ir.Constant(context.get_value_type(kind), None)


@intrinsic
def store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for i, address in enumerate(_addresses(context, builder, signature, arguments, value)):
            builder.store(builder.extract_value(arguments[2], i), address, align=4)

    return types.void(array, offset, value), generate


@intrinsic
def add_product(_: Any, array: Any, offset: Any, gap: Any, factor: Any, re: Any, im: Any) -> Any:
    """(re, im) + factor·(array[offset:] + i·array[offset + gap:]), one register at a time, so none spills."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts, gap = unpacked(builder, arguments[3]), arguments[2]
        a, b = (_split(context, builder, part, re.dtype, re)[0] for part in parts)
        kind = ir.FunctionType(re.register, [re.register] * 3)
        name = f"llvm.fmuladd.v{re.lanes}f{re.dtype.bitwidth}"
        fused = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
        minus_b = builder.fneg(b)
        real = _addresses(context, builder, signature, arguments, re)
        imaginary = _addresses(
            context, builder, signature, [arguments[0], builder.add(arguments[1], gap)], re
        )
        sums = [unpacked(builder, value) for value in arguments[4:]]
        for i in range(re.count):
            for address, factors in ((real[i], (a, b)), (imaginary[i], (minus_b, a))):
                value = builder.load(address, align=4)
                for part in (0, 1):
                    sums[part][i] = builder.call(fused, [value, factors[part], sums[part][i]])
        return context.make_tuple(builder, signature.return_type, [packed(builder, s) for s in sums])

    return types.UniTuple(re, 2)(array, types.intp, types.intp, factor, re, im), generate


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum over all lanes, in double precision."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = ir.DoubleType()(0)
        for register in unpacked(builder, arguments[0]):
            for i in range(value.lanes):
                lane = builder.extract_element(register, INT32(i))
                result = builder.fadd(result, context.cast(builder, lane, value.dtype, types.float64))
        return result

    return types.float64(value), generate


def _define(operation: Callable, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        kind = left if isinstance(left, Registers) else right

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            first, second = (_split(context, builder, arguments[i], signature.args[i], kind) for i in (0, 1))
            emit = getattr(builder, instruction)
            results = [emit(a, b, flags=("contract",)) for a, b in zip(first, second, strict=True)]
            return packed(builder, results)

        return kind(left, right), generate

    @overload(operation, jit_options={"forceinline": True})
    def on_registers(left, right):  # type: ignore[no-untyped-def]  # Numba wants the signatures to match
        if isinstance(left, Registers) or isinstance(right, Registers):
            return lambda left, right: apply(left, right)
        return None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
