"""The jobs behind the NRG tab, and what their results say about AMEA."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from amea import Junction, Method, Result, nrg, sweeps
from amea.jobs import Priority, SolveTask
from amea.jobs.nrg_task import nrg_tasks
from amea.nrg.result import combine
from amea.parameters import METHOD_PARAMETERS

TEMPERATURES = (0.02, 0.03, 0.05, 0.07, 0.1, 0.2, 0.3, 0.5, 1.0, 2.0, 3.0, 5.0)
CUTOFFS = (1, 2, 3, 5)
TOLERANCE = 0.03
"""The paper's measure of agreement in G."""


@dataclass(frozen=True)
class Variant:
    """What has arrived of AMEA for one method: the `point` at the sliders' T, and the `sweep` in rising T."""

    label: str
    method: Method
    temperatures: tuple[float, ...]
    point: Result | None
    sweep: tuple[Result, ...]


def methods(method: Method, overlay: str) -> dict[str, Method]:
    """AMEA's methods by label, the sliders' own first."""
    if overlay == "bases":
        bases = dict.fromkeys((method.phonon_basis, *METHOD_PARAMETERS["phonon_basis"].choices))
        return {basis: method.replace(phonon_basis=basis) for basis in bases}
    if overlay == "cutoffs":
        cutoffs = dict.fromkeys((method.phonon_cutoff, *CUTOFFS))
        return {f"cutoff {cutoff}": method.replace(phonon_cutoff=cutoff) for cutoff in cutoffs}
    return {"AMEA": method}


class Comparison:
    """One junction at zero bias, by NRG and by each of AMEA's `methods`."""

    def __init__(self, junction: Junction, methods: Mapping[str, Method], nrg_quality: str) -> None:
        self.junction, self._methods = junction, methods
        own = [junction.temperature] * (TEMPERATURES[0] <= junction.temperature <= TEMPERATURES[-1])
        self._temperatures = tuple(sorted({*TEMPERATURES, *own}))
        self._nrg_levels = [
            nrg_tasks(junction, nrg.Settings.preset(quality), TEMPERATURES)
            for quality in dict.fromkeys(("coarse", nrg_quality))
        ]
        self._best: nrg.Result | None = None

    def _sweep(self, method: Method) -> list[SolveTask]:
        return [SolveTask(self.junction.replace(temperature=t), method) for t in self._temperatures]

    def plan(self) -> dict[Any, Priority]:
        """Coarse NRG and AMEA's spectra first; then whole curves, the cheapest first."""
        first = [*self._nrg_levels[0], *(SolveTask(self.junction, m) for m in self._methods.values())]
        order = sweeps.coarse_to_fine(len(self._temperatures))
        curves: list[Sequence[Any]] = [*self._nrg_levels[1:]]
        curves += [[sweep[i] for i in order] for sweep in map(self._sweep, self._methods.values())]
        curves.sort(key=lambda tasks: sum(task.estimate_seconds() for task in tasks))
        later = (task for task in itertools.chain(*curves) if task not in first)
        return dict.fromkeys(first, Priority.POINT) | dict.fromkeys(later, Priority.SWEEP)

    def reference(self, results: Mapping[Any, Any]) -> nrg.Result | None:
        """The best NRG whose z values are all there. A part of them would give a wrong curve."""
        for tasks in reversed(self._nrg_levels):
            if self._best and self._best.settings == tasks[0].settings:
                break
            if all(task in results for task in tasks):
                self._best = combine(self.junction, tasks, [results[task] for task in tasks])
                break
        return self._best

    def variants(self, results: Mapping[Any, Any]) -> list[Variant]:
        return [
            Variant(
                label,
                method,
                self._temperatures,
                results.get(SolveTask(self.junction, method)),
                tuple(results[task] for task in self._sweep(method) if task in results),
            )
            for label, method in self._methods.items()
        ]


def conductance_deviation(sweep: Sequence[Result], reference: nrg.Result) -> np.ndarray:
    """G_AMEA/G_NRG − 1 at each point of the sweep; NaN where AMEA failed."""
    exact = dict(zip(reference.curve.temperature, reference.curve.conductance, strict=True))
    exact[reference.junction.temperature] = reference.conductance
    return np.array(
        [r.conductance / exact[r.junction.temperature] - 1 if r.converged else np.nan for r in sweep]
    )


def agreement(temperatures: Sequence[float], deviations: np.ndarray, unit: str = "") -> str:
    """In words, the longest unbroken stretch of `temperatures` within the tolerance; the colder of equals."""
    close = zip(np.abs(deviations) <= TOLERANCE, temperatures, strict=True)
    stretches = [[t for _, t in run] for within, run in itertools.groupby(close, lambda p: p[0]) if within]
    if not stretches:
        return "at no temperature"
    stretch = max(stretches, key=len)
    if len(stretch) == 1:
        return f"only at T = {stretch[0]:.3g}{unit}"
    lowest = " (the lowest computed)" if stretch[0] == temperatures[0] else ""
    upper = "" if stretch[-1] == temperatures[-1] else f"from T = {stretch[-1]:.3g}{unit} "
    return f"{upper}down to T = {stretch[0]:.3g}{unit}{lowest}"
