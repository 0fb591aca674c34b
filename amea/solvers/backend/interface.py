"""What `amea.solvers.point` asks of a back end, and what it gets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from amea.bath.cache import FitStore
from amea.bath.poles import PoleBath
from amea.bath.residues import ResidueBath
from amea.model.junction import Junction
from amea.model.method import Method
from amea.model.symmetry import spin_count

Progress = Callable[[str, float], None]


@dataclass(frozen=True, eq=False)
class Request:
    """`cutoff` is None where the back end chooses it. Σ is wanted on `omega`, which may be empty."""

    junction: Junction
    method: Method
    cutoff: int | None
    omega: np.ndarray
    fits: FitStore | None
    progress: Progress
    memory_limit: int | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Answer:
    """`self_energies` has the axes [spin, Σ^R or Im Σ^K, ω], with one spin unless there is a field.

    `occupations` is n↑, n↓ and ⟨n↑n↓⟩. `errors` has the bars by their observables' names. `measures`
    holds the fields of `Diagnostics` that only the back end knows, and `further` any other of `Result`.
    """

    bath: PoleBath | ResidueBath
    cutoff: int
    current: float
    conductance: float
    occupations: tuple[float, float, float]
    phonon_number: float
    phonon_distribution: np.ndarray
    self_energies: np.ndarray
    converged: bool
    errors: dict[str, float] = field(default_factory=dict)
    measures: dict[str, float] = field(default_factory=dict)
    further: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def failure(cls, request: Request, **measures: float) -> Answer:
        """Stands in where nothing could be solved."""
        cutoff, spins = request.cutoff or 0, spin_count(request.junction)
        return cls(
            bath=ResidueBath(np.array([-1j]), np.full((2, 1), request.junction.gamma / 2)),
            cutoff=cutoff,
            current=0.0,
            conductance=0.0,
            occupations=(0.0, 0.0, 0.0),
            phonon_number=0.0,
            phonon_distribution=np.zeros(cutoff + 1),
            self_energies=np.zeros((spins, 2, len(request.omega)), complex),
            converged=False,
            measures={"residual": 1.0} | measures,
        )


BackEnd = Callable[[Request], Answer]
