"""The Anderson-Holstein model out of equilibrium, by the auxiliary master equation approach."""

import importlib
from typing import Any

from amea.errors import AccuracyWarning, InputError
from amea.junction import Junction
from amea.method import Method
from amea.results import Result, Sweep
from amea.solving import solve, warm_up
from amea.sweeps import sweep
from amea.transport import equilibrium_conductance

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
    "sweep",
    "warm_up",
]


def __getattr__(name: str) -> Any:
    """`amea.nrg`, `amea.io`, `amea.jobs`, `amea.fit` and `amea.simulate` load on first use."""
    if name in ("nrg", "io", "jobs"):
        return importlib.import_module(f"amea.{name}")
    if name in ("fit", "simulate"):
        return getattr(importlib.import_module("amea.spectroscopy"), name)
    raise AttributeError(f"module 'amea' has no attribute {name!r}")
