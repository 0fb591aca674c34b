"""Where the modules and names of earlier releases live now. Importing amea makes their old paths work."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

MOVED = {
    # Modules. A package takes its modules along, unless they are listed themselves.
    "amea.auxiliary": "amea.solvers.backend.auxiliary",
    "amea.backend": "amea.solvers.backend",
    "amea.bias_curve": "amea.curves.bias_curve",
    "amea.bias_grid": "amea.curves.bias_grid",
    "amea.ci": "amea.solvers.ci",
    "amea.ci.idr": "amea.kernels.idr",
    "amea.ci.lanczos": "amea.solvers.backend.lanczos",
    "amea.ci.model": "amea.solvers.backend.model",
    "amea.ci.phonons": "amea.solvers.backend.phonons",
    "amea.ci.reference": "amea.solvers.backend.reference",
    "amea.ci.simd": "amea.kernels.simd",
    "amea.codec": "amea.data.codec",
    "amea.convergence": "amea.curves.convergence",
    "amea.derived": "amea.results.derived",
    "amea.diagnostics": "amea.data.diagnostics",
    "amea.differencing": "amea.solvers.backend.differencing",
    "amea.drawing": "amea.plots.drawing",
    "amea.exact": "amea.solvers.exact",
    "amea.fit_cache": "amea.bath.cache",
    "amea.fitting": "amea.bath.of_junction",
    "amea.grids": "amea.bath.grids",
    "amea.heating": "amea.trust.heating",
    "amea.io.figures": "amea.plots.figure_files",
    "amea.io.summary_plots": "amea.plots.summary",
    "amea.junction": "amea.model.junction",
    "amea.leads": "amea.model.leads",
    "amea.machine": "amea.solvers.machine",
    "amea.measurement.approach": "amea.measurement.solved.approach",
    "amea.measurement.calibration": "amea.measurement.solved.calibration",
    "amea.measurement.commission": "amea.measurement.fitter",
    "amea.measurement.models": "amea.measurement.solved",
    "amea.measurement.models.biased": "amea.measurement.solved.junction",
    "amea.measurement.outcome": "amea.measurement.estimate",
    "amea.measurement.plan": "amea.measurement.solved.plan",
    "amea.measurement.report": "amea.measurement.estimate",
    "amea.measurement.rounds": "amea.measurement.solved.rounds",
    "amea.measurement.search": "amea.measurement.solved.search",
    "amea.measurement.shapes.assessment": "amea.measurement.assessment",
    "amea.measurement.shapes.choice": "amea.measurement.shapes.catalogue",
    "amea.measurement.shapes.fitter": "amea.measurement.shapes.search",
    "amea.measurement.shapes.regression": "amea.measurement.regression",
    "amea.measurement.shapes.request": "amea.measurement.request",
    "amea.measurement.shapes.result": "amea.measurement.result",
    "amea.measurement.shapes.storage": "amea.measurement.storage",
    "amea.measurement.shapes.verdict": "amea.measurement.verdict",
    "amea.measurement.solves": "amea.measurement.solved.solves",
    "amea.measurement.statements": "amea.measurement.solved.doubts",
    "amea.method": "amea.model.method",
    "amea.parameters": "amea.model.parameters",
    "amea.point": "amea.solvers.point",
    "amea.polaron": "amea.solvers.polaron",
    "amea.polaron.sweeps": "amea.solvers.polaron.preconditioner",
    "amea.records": "amea.data.solution",
    "amea.resources": "amea.solvers.resources",
    "amea.scales": "amea.model.scales",
    "amea.solving": "amea.solvers.solve",
    "amea.stages": "amea.curves.stages",
    "amea.sweeps": "amea.curves.sweep",
    "amea.symmetry": "amea.model.symmetry",
    "amea.transport": "amea.solvers.transport",
    "amea.curves.progress": "amea.progress",
    "amea.measurement.reading": "amea.io.recordings",
    "amea.measurement.spectroscopy": "amea.spectroscopy",
    "amea.results.codec": "amea.data.codec",
    "amea.results.diagnostics": "amea.data.diagnostics",
    "amea.results.solution": "amea.data.solution",
    "amea.solvers.kernels": "amea.kernels",
    "amea.solvers.method": "amea.model.method",
    "amea.solvers.polaron.handover": "amea.solvers.polaron.trials",
    "dashboards.tabs.transport.sketch": "dashboards.tabs.transport.diagram",
    # Single names, as module:name.
    "amea.io.nrg_files:Curve": "amea.io.nrg_files:Reading",
    "amea.io.nrg_runs:Run": "amea.io.nrg_runs:UploadedRun",
    "amea.measurement.commission:Commission": "amea.measurement.fitter:Fitter",
    "amea.measurement.shapes.result:ShapeFit": "amea.measurement.result:Fit",
    "amea.nrg.shells:Truncation": "amea.nrg.shells:StateLimit",
    "amea.io.summary_plots:setting_label": "amea.plots.captions:setting_label",
    "amea.io.summary_plots:symbol": "amea.plots.captions:symbol",
    "amea.polaron.estimate:Estimate": "amea.solvers.polaron.estimate:LayoutEstimate",
    "amea.polaron.sector:Sector": "amea.solvers.polaron.sector:HierarchySector",
    "amea.polaron.window:Window": "amea.solvers.polaron.window:BiasWindow",
    "amea.records:ERRORS": "amea.results:ERRORS",
    "amea.records:SCALARS": "amea.model.observables:SCALARS",
    "amea.scales:is_hopeless": "amea.model.method:is_hopeless",
    "amea.symmetry:mirrored": "amea.results.mirror:mirrored",
    "amea.trust:Curve": "amea.trust:Subject",
    "dashboards.tabs.transport.sketch:Sketch": "dashboards.tabs.transport.diagram:Diagram",
    "dashboards.work.solutions:Trace": "dashboards.work.solutions:SettingTrace",
}

_LOST_NAMES = {path.rpartition(":" if ":" in path else ".")[0] for path in MOVED}
"""The modules that lost a name, and the packages that lost a module."""


def _new_path(module: str) -> str | None:
    package, _, name = module.rpartition(".")
    return MOVED.get(module) or (f"{MOVED[package]}.{name}" if package in MOVED else None)


def released_attribute(module: str, name: str) -> Any:
    """What `module.name` was in an earlier release, or an `AttributeError`."""
    if place := MOVED.get(f"{module}:{name}"):
        home, _, new_name = place.partition(":")
        return getattr(importlib.import_module(home), new_name)
    if f"{module}.{name}" in MOVED:
        return importlib.import_module(f"{module}.{name}")
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


_old_paths: dict[str, list[str]] = {}  # by a module's present name


def _restore_names(module: ModuleType, old_path: str) -> None:
    paths = _old_paths.setdefault(module.__name__, [])
    paths.append(old_path)

    def find(name: str) -> Any:
        known = (path for path in paths if f"{path}:{name}" in MOVED or f"{path}.{name}" in MOVED)
        return released_attribute(next(known, paths[0]), name)

    vars(module).setdefault("__getattr__", find)


class _AliasLoader(SourceFileLoader):
    """Puts the very module under its old path, so that there is one copy of each class and constant."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[self.name] = importlib.import_module(self.path)
        _restore_names(sys.modules[self.name], self.name)


class _RestoringLoader(SourceFileLoader):
    """Loads a module that stayed where it was, but lost a name."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _restore_names(module, self.name)


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if new_path := _new_path(name):
            return ModuleSpec(name, _AliasLoader(name, new_path))
        if name in _LOST_NAMES and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _RestoringLoader(name, spec.origin)
            return spec
        return None


sys.meta_path.insert(0, _Finder())
