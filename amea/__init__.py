"""The Anderson-Holstein model out of equilibrium, by the auxiliary master equation approach."""

import importlib
from types import ModuleType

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
    "solve",
    "sweep",
    "warm_up",
]


def __getattr__(name: str) -> ModuleType:
    """`amea.nrg`, `amea.io` and `amea.jobs` load on first use."""
    if name in ("nrg", "io", "jobs"):
        return importlib.import_module(f"amea.{name}")
    raise AttributeError(f"module 'amea' has no attribute {name!r}")
