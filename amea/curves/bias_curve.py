"""A dI/dV curve that gains biases where it bends."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from amea.curves.bias_grid import refined_biases
from amea.curves.stages import Finest, Lookup, Point, Stages, for_curves
from amea.curves.sweep import coarse_to_fine, sweep
from amea.errors import AccuracyWarning
from amea.model.junction import Junction
from amea.model.method import Method
from amea.results import Result, Sweep


class BiasCurve:
    """The stages of each bias, coarse to fine. Only a quality with error bars adds biases.

    `earlier` are biases that a curve at another tolerance had. They stay, without steering the new ones.
    """

    def __init__(
        self, junction: Junction, method: Method, biases: Iterable[float], earlier: Iterable[float] = ()
    ) -> None:
        self.junction, self.method = junction, for_curves(method)
        self.given = sorted(set(map(float, biases)))
        self.stages: dict[float, Stages] = {}
        self.complete = False
        for bias in [*(self.given[i] for i in coarse_to_fine(len(self.given))), *earlier]:
            self.stages.setdefault(bias, Stages(junction.replace(bias=bias), self.method))

    @property
    def results(self) -> tuple[Result, ...]:
        """The best so far at each bias, in rising order."""
        return tuple(filter(None, (self.stages[bias].result for bias in sorted(self.stages))))

    def advance(self, find: Lookup) -> None:
        """Take the results that `find` has, and add the biases that they call for."""
        while not self.complete:
            for stages in self.stages.values():
                stages.advance(find)
            wanted = (
                refined_biases(self.junction, self.given, self._final) if self.method.has_error_bars else []
            )
            new = [bias for bias in wanted if bias not in self.stages]
            for bias in new:
                self.stages[bias] = Stages(self.junction.replace(bias=bias), self.method)
            if not new:
                self.complete = all(stages.final for stages in self.stages.values())
                return

    def _final(self, bias: float) -> Result | None:
        stages = self.stages.get(bias)
        return stages.result if stages and stages.final else None


def missing_solves(
    junction: Junction, method: Method, biases: Iterable[float], stored: Lookup
) -> list[Point]:
    """What to solve next for the spectra at the junction's own bias and the whole curve; none at the end.

    A page that finds all of these in its store solves nothing.
    """
    find = Finest().over(stored)
    shown, curve = Stages(junction, method), BiasCurve(junction, method, biases)
    shown.advance(find)
    if shown.missing:
        return [shown.missing]
    curve.advance(find)
    return list(dict.fromkeys(filter(None, (stages.missing for stages in curve.stages.values()))))


def refined_sweep(
    junction: Junction, method: Method, biases: Iterable[float], *, warn: bool = True, **options: Any
) -> Sweep:
    """A dI/dV curve of `junction` that begins with `biases`, and gains more of them where it bends.

    `method` and `warn` are those of `amea.sweep`, and so are the other `options`, such as `parallel`.

    Returns a `Sweep` over all the biases, in rising order.

    >>> import amea
    >>> level = amea.Junction(U=0, g=0, gamma=0.3, temperature=0.2)
    >>> curve = refined_sweep(level, amea.Method.preset("adaptive", spectra=False), [0, 1, 2, 3])
    >>> len(curve.axes["bias"]) > 4
    True
    """
    first = sweep(junction, method, {"bias": biases}, warn=False, **options)
    solved = {result.junction.bias: result for result in first.results}
    given = list(solved)
    while new := [bias for bias in refined_biases(junction, given, solved.get) if bias not in solved]:
        solved |= zip(new, sweep(junction, method, {"bias": new}, warn=False, **options).results, strict=True)
    axis = sorted(solved)
    whole = Sweep(junction, first.method, {"bias": np.array(axis)}, tuple(solved[bias] for bias in axis))
    for text in whole.warnings if warn else ():
        warnings.warn(text, AccuracyWarning, stacklevel=2)
    return whole
