"""How a model gets its solves done. `amea.jobs.fit_solves` does the same on the workers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from threadpoolctl import threadpool_limits

from amea.errors import InputError
from amea.model.junction import Junction
from amea.model.method import Method
from amea.nrg.spectrum_run import SpectrumRun
from amea.solvers.solve import solve

Request = tuple[Junction, Method] | SpectrumRun
"""One point of AMEA, which gives a `Result`, or one z value of NRG, which gives its record."""

Solver = Callable[[Sequence[Request], Callable[[float], None]], list[Any]]
"""Answers requests in their order, with the exception in place of one that was refused or crashed.

It calls its second argument often with the fraction done, and lets that raise to stop.
"""


class Stopped(Exception):
    """The user has stopped the fit."""


def solve_here(requests: Sequence[Request], tick: Callable[[float], None]) -> list[Any]:
    """A `Solver` that works in this process, without the cache."""
    answers: list[Any] = []

    def progress(_stage: str, fraction: float) -> None:
        tick((len(answers) + fraction) / len(requests))

    for request in requests:
        try:
            if isinstance(request, SpectrumRun):
                with threadpool_limits(1):
                    answers.append(request.execute(progress))
            else:
                answers.append(solve(*request, progress=progress, warn=False))
        except InputError as error:
            answers.append(error)
    return answers
