"""What a solve or a sweep returns, what follows from it, and its form as bytes."""

from amea.model.observables import SCALAR_ERRORS as ERRORS
from amea.model.observables import SCALARS
from amea.results.result import Result, Sweep

__all__ = ["ERRORS", "SCALARS", "Result", "Sweep"]
