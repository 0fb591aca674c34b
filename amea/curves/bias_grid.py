"""Where a dI/dV curve needs more biases: halfway between two points whose straight line would mislead."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from amea.data.solution import Solution
from amea.model import symmetry
from amea.model.junction import Junction

ROUNDS = 3
"""Each round may halve a gap, so an added bias lies on a grid eight times as fine as the given one."""
_VISIBLE = 0.001  # of the curve's height
_LOW = 0.05  # of the height; below it, a miss no longer counts for more because dI/dV is small


def refined_biases(
    junction: Junction, biases: Iterable[float], solved: Callable[[float], Solution | None]
) -> list[float]:
    """`biases` and up to half as many again, in rising order. `solved(bias)` is None for an unsolved one.

    A round waits until all biases before it are solved, so the answer does not depend on the order in which
    results come. Call again after solving the new ones: the list is complete once it stays the same.
    """
    grid = sorted(set(map(float, biases)))
    even = symmetry.is_even(junction)
    left = len({abs(bias) if even else bias for bias in grid}) // 2
    for rounds_left in range(ROUNDS, 0, -1):
        results = [result for bias in grid if (result := solved(bias))]
        if len(results) < len(grid):
            break
        wanted = _midpoints(junction, results, even)
        wanted = wanted[: left if rounds_left == 1 else -(-2 * left // 3)]
        left -= len(wanted)
        images = [-bias for bias in wanted] if even else []
        grid = sorted({*grid, *(bias for bias in wanted + images if grid[0] < bias < grid[-1])})
    return grid


def _midpoints(junction: Junction, results: Sequence[Solution], even: bool) -> list[float]:
    """The middles of the gaps that need one, the worst first. An `even` curve is judged on φ ≥ 0."""
    points = {abs(r.junction.bias) if even else r.junction.bias: r for r in results}
    if even and len(points) > 1 and 0 in points:  # The peak at the end of the range has a far side.
        nearest = sorted(points)[1]
        points[-nearest] = points[nearest]
    x = np.array(sorted(points))
    y = np.array([points[bias].conductance if points[bias].converged else np.nan for bias in x])
    error = np.array([points[bias].conductance_error or 0 for bias in x])
    if len(x) < 3 or np.isnan(y).all():
        return []
    gaps, height = np.diff(x), np.nanmax(np.abs(y))
    # A parabola through three points has y″/2 = Σ w y, of which Σ |w| error may be the solver's doing.
    spans = gaps[:-1] + gaps[1:]
    weights = np.array([1 / (gaps[:-1] * spans), -1 / (gaps[:-1] * gaps[1:]), 1 / (gaps[1:] * spans)])
    bend = np.abs(np.sum(weights * [y[:-2], y[1:-1], y[2:]], axis=0))
    noise = np.sum(np.abs(weights) * [error[:-2], error[1:-1], error[2:]], axis=0)
    middles, level = (x[:-1] + x[1:]) / 2, np.abs(y[:-1] + y[1:]) / 2
    # A step of a few percent can hide within the bars. Where one is known to lie, any bend is believed.
    believed = _holds_threshold(junction, middles, gaps)
    miss = np.where(believed, _beside_gaps(bend), _beside_gaps(bend - noise)) * gaps**2 / 4  # of the chord
    needed = (miss > _VISIBLE * height) & np.isfinite(level) & ~(even & (middles < 0))
    needed &= gaps > junction.temperature  # Nothing in dI/dV is narrower than 3.5 T.
    order = np.argsort(-miss[needed] / (level[needed] + _LOW * height), kind="stable")
    return middles[needed][order].round(9).tolist()


def _beside_gaps(bend: np.ndarray) -> np.ndarray:
    """For each gap, the larger value at its two ends."""
    padded = np.pad(np.nan_to_num(bend), 1)
    return np.maximum(padded[:-1], padded[1:])


def _holds_threshold(junction: Junction, middles: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """The gaps within 2T of a bias at which an electron can first emit a phonon or flip the spin."""
    energies = np.array([junction.omega_b if junction.has_phonon else 0.0, abs(junction.field)])
    distances = np.abs(np.abs(middles) - energies[energies > 0, None])
    return np.any(distances <= gaps / 2 + 2 * junction.temperature, axis=0)
