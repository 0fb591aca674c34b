"""The jobs behind the NRG tab, and what their results say about AMEA."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from amea import InputError, Junction, Method, Result, nrg
from amea.curves.stages import Lookup, Stages, for_curves
from amea.curves.sweep import coarse_to_fine
from amea.jobs import Priority, SolveTask
from amea.jobs.nrg_task import NrgTask, nrg_tasks
from amea.model.parameters import METHOD_PARAMETERS
from amea.nrg.result import combine
from amea.nrg.run import LEFT_OUT, has_gap
from amea.plots.reference import TOLERANCE
from amea.solvers.solve import check_request
from dashboards.work.refiner import WishList

TEMPERATURES = (0.02, 0.03, 0.05, 0.07, 0.1, 0.2, 0.3, 0.5, 1.0, 2.0, 3.0, 5.0)
DRIVES = ("bias", "temperature_difference")
"""The tab compares in equilibrium, and so sets these to zero."""
CUTOFFS = (1, 2, 3, 5)
_MOST_FURTHER = 30  # temperatures of NRG; each costs a thirtieth of a run
_QUICK_SECONDS = 25  # A curve that takes longer waits for the better NRG.


@dataclass(frozen=True)
class Variant:
    """What has arrived of AMEA for one method: the `point` at the sliders' T, and the `sweep` in rising T.

    `sharpening` says that the adaptive quality has yet to finish one of them.
    """

    label: str
    method: Method
    temperatures: tuple[float, ...]
    point: Result | None
    sweep: tuple[Result, ...]
    sharpening: bool = False


def nrg_temperatures(junction: Junction) -> tuple[float, ...]:
    """`TEMPERATURES`, carried on to the junction's own in steps of about a factor of 2."""
    own = junction.temperature
    nearest = min(max(own, TEMPERATURES[0]), TEMPERATURES[-1])
    if own in (0, nearest):
        return TEMPERATURES
    count = min(math.ceil(abs(math.log2(own) - math.log2(nearest))), _MOST_FURTHER)
    between = (float(f"{t:.3g}") for t in np.geomspace(own, nearest, count + 1)[1:-1])
    return tuple(sorted({*TEMPERATURES, own, *between}))


def methods(junction: Junction, method: Method, overlay: str) -> dict[str, Method]:
    """AMEA's methods by label, the sliders' own first. The other bases stand beside `adaptive` as `live`."""
    if overlay == "bases":
        base, suffix = (Method.preset("live"), " (live)") if method.is_adaptive else (method, "")
        bases = [basis for basis in METHOD_PARAMETERS["phonon_basis"].choices if basis != method.phonon_basis]
        others = {basis + suffix: base.replace(phonon_basis=basis) for basis in bases}
        usable = {label: other for label, other in others.items() if _can_solve(junction, other)}
        return {method.phonon_basis: method} | usable
    if overlay == "cutoffs":
        cutoffs = dict.fromkeys((method.phonon_cutoff, *CUTOFFS))
        return {f"cutoff {cutoff}": method.replace(phonon_cutoff=cutoff) for cutoff in cutoffs}
    return {"AMEA": method}


def _can_solve(junction: Junction, method: Method) -> bool:
    try:
        check_request(junction, method)
    except InputError:
        return False
    return True


class Comparison:
    """One junction in equilibrium, by NRG and by each of AMEA's `methods`.

    NRG solves `plain`, which lacks the parameters in `left_out`. With any of those it is no judge of AMEA.
    """

    def __init__(self, junction: Junction, methods: Mapping[str, Method], nrg_quality: str) -> None:
        self.junction = junction
        self.left_out = {name: getattr(junction, name) for name in LEFT_OUT if getattr(junction, name)}
        self.plain = junction.replace(**dict.fromkeys(self.left_out, 0))
        if has_gap(junction):
            self.left_out["band"] = "gapped"
            self.plain = self.plain.replace(band="flat", left_band="common", right_band="common")
        own = [junction.temperature] if junction.temperature else []  # T = 0 has no place on the axis
        self._temperatures = tuple(sorted({*TEMPERATURES, *own}))
        self._nrg_levels = [self.nrg_tasks(quality) for quality in dict.fromkeys(("coarse", nrg_quality))]
        self._best: nrg.Result | None = None
        self._points = {label: Stages(junction, method) for label, method in methods.items()}
        self._sweeps = {
            label: [Stages(junction.replace(temperature=t), for_curves(method)) for t in self._temperatures]
            for label, method in methods.items()
        }

    def nrg_tasks(self, quality: str) -> list[NrgTask]:
        return nrg_tasks(self.plain, nrg.Settings.preset(quality), nrg_temperatures(self.junction))

    def plan(self, find: Lookup) -> WishList:
        """Take what `find` has. Of the rest, coarse NRG and AMEA's spectra go first, then whole curves."""
        for stages in itertools.chain(self._points.values(), *self._sweeps.values()):
            stages.advance(find)
        plan = WishList()
        plan.add(self._nrg_levels[0], Priority.POINT)
        plan.add_stages(self._points.values(), Priority.POINT)
        order = coarse_to_fine(len(self._temperatures))
        for label, sweep in self._sweeps.items():
            shared = not self._points[label].final  # That solve gives G at the sliders' T as well.
            points = [sweep[i] for i in order if not (shared and sweep[i].junction == self.junction)]
            quick = sum(SolveTask(*p.last).estimate_seconds() for p in points) < _QUICK_SECONDS
            plan.add_stages(points, Priority.SWEEP if quick else Priority.BACKGROUND)
        plan.add(itertools.chain(*self._nrg_levels[1:]), Priority.SWEEP)
        return plan

    def reference(self, results: Mapping[Any, Any]) -> nrg.Result | None:
        """The best NRG whose z values are all there. A part of them would give a wrong curve."""
        for tasks in reversed(self._nrg_levels):
            if self._best and self._best.settings == tasks[0].settings:
                break
            if all(task in results for task in tasks):
                self._best = combine(self.plain, tasks, [results[task] for task in tasks])
                break
        return self._best

    @property
    def variants(self) -> list[Variant]:
        return [self._variant(label, point, self._sweeps[label]) for label, point in self._points.items()]

    def _variant(self, label: str, point: Stages, sweep: Sequence[Stages]) -> Variant:
        results = tuple(filter(None, (stages.result for stages in sweep)))
        sharpening = point.method.is_adaptive and not all(stages.final for stages in (point, *sweep))
        return Variant(label, point.method, self._temperatures, point.result, results, sharpening)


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
