"""The search for a line shape, whose curves are cheap: over backgrounds, extras and neighbouring minima."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from amea.measurement import glitches
from amea.measurement.regression import NOTABLE, SIGNIFICANT, Regression, Solution
from amea.measurement.shapes.base import LineShape
from amea.measurement.trace import white_noise

_MISSING = 1.15  # times the noise; such residuals leave room for an extra that a quick model has missed
_MOST_HOPS = 4  # from one minimum to a neighbouring one

Tick = Callable[[], object]


def search(shape: LineShape, tick: Tick) -> tuple[Solution, list[Solution]]:
    """The best solution, and another minimum if the noise cannot tell it from that."""
    best = _with_extras(shape, tick)
    pairs = zip(best.shape.recordings, best.curves, strict=True)
    cleaned = [glitches.beside_the_fit(recording.data, curve) for recording, curve in pairs]
    if notes := [note for _, note in cleaned if note]:
        kept = zip(best.shape.recordings, cleaned, strict=True)
        recordings = [replace(recording, data=data) for recording, (data, _) in kept]
        best = _with_extras(shape.restricted(recordings, notes), tick)
    return _among_neighbours(best)


def _shape(solution: Solution) -> LineShape:
    assert isinstance(solution.shape, LineShape)
    return solution.shape


def _with_extras(shape: LineShape, tick: Tick) -> Solution:
    best = _refined(_with_best_background(shape, tick), tick)
    for extra in shape.EXTRAS:
        # Among a map's thousands of points, any flaw of the model gives an extra something to gain.
        if shape.TAKES_MAP and np.mean(best.residuals**2) < (1 + NOTABLE) * white_noise(best.residuals) ** 2:
            break
        if richer := _shape(best).with_extra(extra, best.values[0]):
            best = _richer_if_shown(extra, best, _with_best_background(richer, tick), tick)
    return best


def _refined(solution: Solution, tick: Tick) -> Solution:
    finer = _shape(solution).refined(solution.values[0])
    return _with_best_background(finer, tick) if finer else solution


def _richer_if_shown(extra: tuple[str, ...], bare: Solution, rich: Solution, tick: Tick) -> Solution:
    def is_shown(rich: Solution, bare: Solution) -> bool:
        gain, excess = bare.cost - rich.cost, bare.cost - len(rich.residuals) * rich.noise**2
        shares = gain / bare.cost, gain / max(excess, gain, 1)
        return rich.gains_on(bare) and _shape(rich).shows(extra, rich.values[0], *shares)

    closer = rich if rich.beats(bare) else bare
    is_promising = is_shown(rich, bare) or np.std(closer.residuals) > _MISSING * closer.noise
    if is_promising and (finer := _refined(rich, tick)) is not rich:
        alike = bare.regression.of(bare.shape.restricted(finer.shape.recordings))
        if is_shown(finer, alike.search(_from(bare, closer))):
            return finer
    if is_shown(rich, bare):
        return rich
    if closer is bare:
        return bare
    return bare.regression.best([bare.values, _from(bare, rich)])


def _from(bare: Solution, rich: Solution) -> list[dict[str, float]]:
    """A start for the model of the one, at the values of the other."""
    return [{**own, **other} for own, other in zip(bare.values, rich.values, strict=True)]


def _with_best_background(shape: LineShape, tick: Tick) -> Solution:
    """The lowest order, unless a higher one is clearly better."""
    asked = shape.request.background_order
    orders = range(shape.LOWEST_ORDER, shape.HIGHEST_ORDER + 1) if asked == "auto" else [int(asked)]
    best = Regression(shape, orders[0], tick).best(shape.starts(orders[0]))
    for order in orders[1:]:
        curved = Regression(shape, order, tick).best([best.values, *shape.restarts(order)])
        best = curved if curved.beats(best) else best
    return best


def _among_neighbours(best: Solution) -> tuple[Solution, list[Solution]]:
    for _ in range(_MOST_HOPS):
        changes = _shape(best).neighbours(best.values[0])
        found = [best.regression.search([{**each, **change} for each in best.values]) for change in changes]
        other = min(filter(best.is_apart_from, found), key=lambda each: each.cost, default=None)
        if not other or other.cost >= best.cost:
            break
        best, other = other, best
    return best, [other] if other and other.cost - best.cost < SIGNIFICANT * best.variance else []
