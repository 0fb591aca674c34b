"""The Anderson-Holstein model out of equilibrium, by the auxiliary master equation approach."""

from amea.errors import AccuracyWarning, InputError
from amea.junction import Junction
from amea.method import Method
from amea.results import Result, Sweep

__version__ = "0.1.0"

__all__ = ["AccuracyWarning", "InputError", "Junction", "Method", "Result", "Sweep"]
