"""A tile: 4 × 4 complex numbers in four vector registers, with real and imaginary parts interleaved.

Arrays are flat and real, and offsets and strides count floats. `simd` supplies the arithmetic,
which acts on each float alone. Nothing here checks bounds.
"""

from __future__ import annotations

import functools
from typing import Any

from llvmlite import ir
from numba import types

from amea.solvers.kernels.simd import INT32, INTP, Registers, intrinsic, packed, unpacked

SIDE = 4
STRIP = 2 * SIDE  # floats in one line of a tile
TILE = SIDE * STRIP


def _kind(array: Any) -> Registers:
    return Registers(array.dtype, SIDE, STRIP)


def _lines(context: Any, builder: Any, signature: Any, arguments: Any, element: Any) -> list:
    """Pointers to an `element` at array[offset + line·stride]."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    offset, stride = (context.cast(builder, arguments[i], signature.args[i], types.intp) for i in (1, 2))
    first = builder.gep(data, [offset])
    places = [builder.gep(first, [builder.mul(stride, INTP(line))]) for line in range(SIDE)]
    return [builder.bitcast(place, element.as_pointer()) for place in places]


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(INT32, STRIP), order))


@intrinsic
def empty(_: Any, array: Any) -> Any:
    """Zeros of the array's precision."""
    kind = _kind(array)
    return kind(array), lambda context, *_: ir.Constant(context.get_value_type(kind), None)


@intrinsic
def read(_: Any, array: Any, offset: Any, stride: Any) -> Any:
    kind = _kind(array)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lines = _lines(context, builder, signature, arguments, kind.register)
        return packed(builder, [builder.load(line, align=4) for line in lines])

    return kind(array, offset, stride), generate


@intrinsic
def read_column(_: Any, array: Any, offset: Any, stride: Any) -> Any:
    """Four complex numbers, each repeated along its line."""
    kind = _kind(array)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lines = _lines(context, builder, signature, arguments, ir.VectorType(kind.register.element, 2))
        pairs = [builder.load(line, align=4) for line in lines]
        return packed(builder, [_shuffled(builder, pair, [0, 1] * SIDE) for pair in pairs])

    return kind(array, offset, stride), generate


@intrinsic
def write(_: Any, array: Any, offset: Any, stride: Any, tile: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for i, line in enumerate(_lines(context, builder, signature, arguments, tile.register)):
            builder.store(builder.extract_value(arguments[3], i), line, align=4)

    return types.void(array, offset, stride, tile), generate


@intrinsic
def times_i(_: Any, tile: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        signs, swap = ir.Constant(tile.register, [-1.0, 1.0] * SIDE), [i ^ 1 for i in range(STRIP)]
        lines = [_shuffled(builder, line, swap) for line in unpacked(builder, arguments[0])]
        return packed(builder, [builder.fmul(line, signs, flags=("contract",)) for line in lines])

    return tile(tile), generate


@intrinsic
def summed(_: Any, tile: Any) -> Any:
    """The sums of the real and of the imaginary parts, in double precision."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        line = functools.reduce(builder.fadd, unpacked(builder, arguments[0]))
        if tile.dtype.bitwidth == 32:
            line = builder.fpext(line, ir.VectorType(ir.DoubleType(), STRIP))
        for distance in (4, 2):
            line = builder.fadd(line, _shuffled(builder, line, [i ^ distance for i in range(STRIP)]))
        parts = [builder.extract_element(line, INT32(i)) for i in (0, 1)]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(types.float64, 2)(tile), generate
