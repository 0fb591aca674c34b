"""The Anderson-Holstein model out of equilibrium, by the auxiliary master equation approach."""

import importlib
from typing import Any

from amea._moved import released_attribute
from amea.curves.sweep import sweep
from amea.errors import AccuracyWarning, InputError
from amea.model.junction import Junction
from amea.model.method import Method
from amea.results import Result, Sweep
from amea.solvers.impurity import solve_impurity
from amea.solvers.solve import solve, warm_up
from amea.solvers.transport import equilibrium_conductance

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "InputError",
    "Junction",
    "Method",
    "Result",
    "Sweep",
    "equilibrium_conductance",
    "fit",
    "simulate",
    "solve",
    "solve_impurity",
    "sweep",
    "warm_up",
]


def __getattr__(name: str) -> Any:
    """`amea.nrg`, `amea.io`, `amea.jobs`, `amea.fit` and `amea.simulate` load on first use."""
    if name in ("nrg", "io", "jobs"):
        return importlib.import_module(f"amea.{name}")
    if name in ("fit", "simulate"):
        return getattr(importlib.import_module("amea.spectroscopy"), name)
    return released_attribute(__name__, name)
