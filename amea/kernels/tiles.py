"""A tile: 16 complex numbers in vector registers, with real and imaginary parts interleaved.

It is either a stretch of memory, in two wide registers, or a 4 × 4 block of a matrix, with one for each line.
Arrays are flat and real, and offsets and strides count floats. `simd` supplies the arithmetic, which acts on
each float alone. Nothing here checks bounds.
"""

from __future__ import annotations

import functools
from typing import Any

from llvmlite import ir
from numba import types

from amea.kernels.simd import INT32, INTP, Registers, intrinsic, packed, unpacked

SIDE = 4
STRIP = 2 * SIDE  # floats in one line of a tile
TILE = SIDE * STRIP
_WIDE = 2 * STRIP  # LLVM splits a register that the processor lacks


def _stretch(array: Any, tiles: int = 1) -> Registers:
    return Registers(array.dtype, tiles * TILE // _WIDE, _WIDE)


def _block(array: Any) -> Registers:
    return Registers(array.dtype, SIDE, STRIP)


def _places(
    context: Any, builder: Any, signature: Any, arguments: Any, kind: Registers, element: Any
) -> list:
    """Pointers to an `element` for each register, from array and offset, and for a block its stride."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    first = builder.gep(data, [context.cast(builder, arguments[1], signature.args[1], types.intp)])
    stride = INTP(_WIDE)
    if kind.lanes == STRIP:
        stride = context.cast(builder, arguments[2], signature.args[2], types.intp)
    places = [builder.gep(first, [builder.mul(stride, INTP(i))]) for i in range(kind.count)]
    return [builder.bitcast(place, element.as_pointer()) for place in places]


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(INT32, len(order)), order))


def _zeros(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return ir.Constant(context.get_value_type(signature.return_type), None)


def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.return_type
    places = _places(context, builder, signature, arguments, kind, kind.register)
    return packed(builder, [builder.load(place, align=4) for place in places])


def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    kind = signature.args[-1]
    for i, place in enumerate(_places(context, builder, signature, arguments, kind, kind.register)):
        builder.store(builder.extract_value(arguments[-1], i), place, align=4)


@intrinsic
def empty(_: Any, array: Any) -> Any:
    """Zeros of the array's precision."""
    return _stretch(array)(array), _zeros


@intrinsic
def read(_: Any, array: Any, offset: Any) -> Any:
    return _stretch(array)(array, offset), _load


@intrinsic(prefer_literal=True)
def empty_tiles(_: Any, array: Any, count: Any) -> Any:
    """A literal number of them, which travel together."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    return _stretch(array, count.literal_value)(array, count), _zeros


@intrinsic
def read_like(_: Any, array: Any, offset: Any, tiles: Any) -> Any:
    return tiles(array, offset, tiles), _load


@intrinsic
def length(_: Any, tiles: Any) -> Any:
    """In floats."""
    return types.intp(tiles), lambda *_: INTP(tiles.count * tiles.lanes)


@intrinsic
def write(_: Any, array: Any, offset: Any, tile: Any) -> Any:
    return types.void(array, offset, tile), _store


@intrinsic
def empty_block(_: Any, array: Any) -> Any:
    return _block(array)(array), _zeros


@intrinsic
def read_block(_: Any, array: Any, offset: Any, stride: Any) -> Any:
    return _block(array)(array, offset, stride), _load


@intrinsic
def write_block(_: Any, array: Any, offset: Any, stride: Any, block: Any) -> Any:
    return types.void(array, offset, stride, block), _store


@intrinsic
def read_column(_: Any, array: Any, offset: Any, stride: Any) -> Any:
    """A block of four complex numbers, each repeated along its line."""
    kind = _block(array)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = _places(
            context, builder, signature, arguments, kind, ir.VectorType(kind.register.element, 2)
        )
        pairs = [builder.load(place, align=4) for place in places]
        return packed(builder, [_shuffled(builder, pair, [0, 1] * SIDE) for pair in pairs])

    return kind(array, offset, stride), generate


@intrinsic
def times_i(_: Any, tile: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        signs, swap = ir.Constant(tile.register, [-1.0, 1.0] * STRIP), [i ^ 1 for i in range(_WIDE)]
        halves = [_shuffled(builder, half, swap) for half in unpacked(builder, arguments[0])]
        return packed(builder, [builder.fmul(half, signs, flags=("contract",)) for half in halves])

    return tile(tile), generate


@intrinsic
def summed(_: Any, tile: Any) -> Any:
    """The sums of the real and of the imaginary parts, in double precision."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = functools.reduce(builder.fadd, unpacked(builder, arguments[0]))
        if tile.dtype.bitwidth == 32:
            lanes = builder.fpext(lanes, ir.VectorType(ir.DoubleType(), _WIDE))
        for half in (8, 4, 2):
            lanes = builder.fadd(*(_shuffled(builder, lanes, list(range(at, at + half))) for at in (0, half)))
        parts = [builder.extract_element(lanes, INT32(i)) for i in (0, 1)]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(types.float64, 2)(tile), generate


@intrinsic
def product(_: Any, left: Any, right: Any) -> Any:
    """Of two 4 × 4 matrices, one of which is real and holds each number twice."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lefts, rights = (unpacked(builder, each) for each in arguments)
        halves = []
        for half in lefts:
            terms = []
            for k in range(SIDE):
                column = _shuffled(builder, half, [i & STRIP | 2 * k | i & 1 for i in range(_WIDE)])
                line = _shuffled(builder, rights[k // 2], [k % 2 * STRIP + i % STRIP for i in range(_WIDE)])
                terms.append(builder.fmul(column, line, flags=("contract",)))
            halves.append(functools.reduce(functools.partial(builder.fadd, flags=("contract",)), terms))
        return packed(builder, halves)

    return left(left, right), generate
