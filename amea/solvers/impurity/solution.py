"""What `solve_impurity` returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


class KeptBath(NamedTuple):
    """`misfit` is the one at which the poles were last placed, and `costs` chose the rows then."""

    poles: np.ndarray
    misfit: float
    costs: np.ndarray


class Space(NamedTuple):
    """Where a solve ended, for the next step to start from. Its energies count in `unit`."""

    unit: float
    sites: tuple[int, int]
    rung: int
    cutoff: int
    baths: dict[int, KeptBath]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ImpuritySolution:
    """The functions are per spin, on the grid `omega` and in its unit. `self_energy` has its static part.

    Each `_error` is an absolute estimate. If `converged` is false, the numbers must not be used.
    """

    omega: np.ndarray
    self_energy: np.ndarray
    self_energy_error: np.ndarray
    im_keldysh_self_energy: np.ndarray
    im_keldysh_self_energy_error: np.ndarray
    green: np.ndarray
    green_error: np.ndarray
    occupation: float
    occupation_error: float
    double_occupancy: float
    double_occupancy_error: float
    phonon_number: float
    phonon_number_error: float
    converged: bool
    warnings: list[str]
    space: Space = field(compare=False)

    @property
    def spectral_function(self) -> np.ndarray:
        """A = −Im G^R/π."""
        return -self.green.imag / np.pi

    def __repr__(self) -> str:
        names = ("occupation", "double_occupancy", "phonon_number")
        lines = [
            f"{name:17} {getattr(self, name):.5g} ± {getattr(self, f'{name}_error'):.2g}" for name in names
        ]
        lines.append(
            f"{'green':17} within {self.green_error.max() / np.abs(self.green).max():.1%} of its height"
        )
        return "\n".join([*lines, *(f"warning: {text}" for text in self.warnings)])
