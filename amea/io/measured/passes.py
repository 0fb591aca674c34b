"""The passes of a measurement through its biases: there and back, or again and again, and their mean."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

Points = tuple[np.ndarray, np.ndarray]

_REVERSAL = 0.05  # of the range; a smaller step back is the noise of a measured bias
_FEWEST_ROWS = 4  # shorter passes mean that the rows are in no order
_BINS = 8


def split(bias: np.ndarray) -> list[np.ndarray]:
    """The rows of each pass, in the file's order. Rows in no order are one pass."""
    parts = _between_turns(bias)
    return parts if parts and _are_passes(parts, len(bias)) else [np.arange(len(bias))]


def is_ordered(bias: np.ndarray) -> bool:
    return _are_passes(_between_turns(bias), len(bias))


def _are_passes(parts: list[np.ndarray], rows: int) -> bool:
    if len(parts) == 1:
        return len(parts[0]) > 0.8 * rows
    return sum(len(part) for part in parts if len(part) >= _FEWEST_ROWS) > 0.8 * rows


def _between_turns(bias: np.ndarray) -> list[np.ndarray]:
    if len(bias) < 2:
        return []
    edges = [0, *(_boundary(bias, turn) for turn in _turns(bias)), len(bias)]
    parts = (np.arange(start, end) for start, end in itertools.pairwise(edges))
    return [part for part in parts if len(part) > 1 and np.ptp(bias[part]) > 0]


def _turns(bias: np.ndarray) -> list[int]:
    """The first row of each extreme from which the bias goes back by more than noise."""
    steps = np.diff(bias)
    moves = np.flatnonzero(steps)
    ends = moves[np.diff(np.sign(steps[moves]), append=0) != 0] + 1
    turns, extreme, direction, least = [], 0, 0.0, _REVERSAL * np.ptp(bias)
    for row in ends.tolist():
        change = bias[row] - bias[extreme]
        if change * direction > 0:
            extreme = row
        elif abs(change) > least:
            if direction:
                turns.append(extreme)
            extreme, direction = row, np.sign(change)
    return turns


def _boundary(bias: np.ndarray, turn: int) -> int:
    """The next pass's first row. A turning point belongs to the pass whose steps it continues."""
    last = turn
    while bias[last + 1] == bias[turn]:
        last += 1
    if last > turn:
        return (turn + last + 1) // 2

    def mismatch(side: int) -> float:
        if not 0 <= turn + 2 * side < len(bias):
            return np.inf
        near, far = np.abs(np.diff(bias[[turn, turn + side, turn + 2 * side]]))
        return abs(near - far) / (near + far)

    return turn + int(mismatch(-1) <= mismatch(1) + 0.1)


def curve(bias: np.ndarray, signal: np.ndarray, *, differentiate: bool = False) -> Points:
    """One pass by rising bias, with repeated biases averaged."""
    steps = np.diff(bias)
    jitter = min(steps.max(initial=0), -steps.min(initial=0))
    places = bias
    if differentiate and 0 < jitter <= _REVERSAL * np.ptp(bias):
        places = np.round(bias / (2 * jitter))  # no slope can be taken within the noise of the bias
    _, first, group = np.unique(places, return_index=True, return_inverse=True)
    x = bias[first] if places is bias else np.bincount(group, bias) / np.bincount(group)
    y = np.bincount(group, signal) / np.bincount(group)
    return x, np.gradient(y, x) if differentiate else y


def alike(biases: Sequence[np.ndarray]) -> list[int]:
    """The passes that are worth averaging, the fullest first: no ramps, and none that was broken off.

    One that goes on where the fullest ends is kept, as when each sign of the bias has its own pass.
    """
    main = max(range(len(biases)), key=lambda index: len(biases[index]))
    low, high = biases[main][[0, -1]]

    def is_kept(bias: np.ndarray) -> bool:
        shared = min(bias[-1], high) - max(bias[0], low)
        dense = 2 * len(bias) * (high - low) >= len(biases[main]) * np.ptp(bias)
        gap = 1.5 * (high - low) / len(biases[main])  # a turning point is in one pass only
        return dense and (shared >= 0.95 * (high - low) - 2 * gap or shared < 0.2 * np.ptp(bias))

    return [main, *(index for index, bias in enumerate(biases) if index != main and is_kept(bias))]


def mean(curves: Sequence[Points]) -> tuple[np.ndarray, np.ndarray, float]:
    """On the first curve's biases, continued by the others'. Also how far they lie apart beyond their noise.

    That is the root-mean-square distance from the mean, in a few bins, as a share of the mean's own.
    """
    grid = curves[0][0]
    margin = np.ptp(grid) / len(grid) / 2
    for x, _ in curves[1:]:
        grid = np.concatenate([x[x < grid[0] - margin], grid, x[x > grid[-1] + margin]])
    bins = np.arange(len(grid)) * min(_BINS, len(grid)) // len(grid)
    inside = [(grid >= x[0] - margin) & (grid <= x[-1] + margin) for x, _ in curves]
    values = [np.interp(grid, *points) for points in curves]
    average = np.sum(values, axis=0, where=inside) / np.sum(inside, axis=0)
    apart = [np.bincount(bins, (y - average) * covered) for y, covered in zip(values, inside, strict=True)]
    size = np.mean(np.bincount(bins, average) ** 2)
    return grid, average, float(np.sqrt(np.mean(np.square(apart)) / size)) if size else 0.0
