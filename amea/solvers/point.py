"""One junction: hands it to the method's back end."""

from __future__ import annotations

from amea.bath.of_junction import FitStore
from amea.model.junction import Junction
from amea.model.method import Method, is_hopeless
from amea.results import Result
from amea.solvers.backend import differencing
from amea.solvers.backend.differencing import bias_steps
from amea.solvers.backend.interface import Answer, BackEnd, Progress
from amea.solvers.collecting import solve_with
from amea.solvers.polaron import solver as polaron

__all__ = ["Progress", "bias_steps", "solve_point"]


def _back_end(junction: Junction, method: Method) -> BackEnd:
    if is_hopeless(junction, method):
        return Answer.failure
    return polaron.solve if method.is_polaron else differencing.solve


def solve_point(
    junction: Junction,
    method: Method,
    cutoff: int | None,
    fits: FitStore | None,
    progress: Progress,
    memory_limit: int | None = None,
) -> Result:
    """At one phonon cutoff, or with None at the one that the adaptive quality chooses."""
    return solve_with(_back_end(junction, method), junction, method, cutoff, fits, progress, memory_limit)
