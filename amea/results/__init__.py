"""What a solve or a sweep returns, what follows from it, and its form as bytes."""

from amea.results.result import Result, Sweep
from amea.results.solution import ERRORS, SCALARS

__all__ = ["ERRORS", "SCALARS", "Result", "Sweep"]
