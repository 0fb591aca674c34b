"""Passes a first look's solves on to its refinement, which may run in another process.

They count towards the budget as if they were done again, so the result is the same with them or without.
"""

from __future__ import annotations

import contextlib
from dataclasses import asdict

from amea.results import codec
from amea.solvers.backend.interface import Request
from amea.solvers.method import POLARON_VERSION
from amea.solvers.polaron.budget import Size
from amea.solvers.polaron.evaluation import Evaluation


def _key(request: Request) -> str:
    return f"first look/{codec.FORMAT_VERSION}/{POLARON_VERSION}/{request.junction!r}"


def save(request: Request, done: dict[Size, Evaluation]) -> None:
    if request.fits is not None and request.method.is_first_look:
        solves = [(size, asdict(evaluation)) for size, evaluation in done.items()]
        request.fits[_key(request)] = codec.encode({"solves": solves})


def load(request: Request) -> dict[Size, Evaluation]:
    if (
        request.fits is not None
        and request.method.is_adaptive
        and (stored := request.fits.get(_key(request)))
    ):
        with contextlib.suppress(codec.CorruptRecord, KeyError, TypeError):
            return {Size(*size): Evaluation(**fields) for size, fields in codec.decode(stored)["solves"]}
    return {}
