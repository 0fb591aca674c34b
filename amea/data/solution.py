"""The data of a solve and of a sweep, which is all that the checks and the plots need to know."""

from __future__ import annotations

from dataclasses import MISSING, asdict, dataclass, fields
from operator import methodcaller
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

import numpy as np

from amea.data.codec import Record
from amea.data.diagnostics import Diagnostics
from amea.data.spectra import Spectra
from amea.model import leads, observables
from amea.model.junction import Junction
from amea.model.method import SOLVER_VERSION, Method


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Solution(Spectra):
    """The steady state of one junction. Functions of frequency are per spin, on the grid `omega`.

    `current` is in 2e/h times energy and `conductance`, dI/dV, in 2e²/h. `self_energy` is Σ^R with its
    static part. `phonon_number` is the physical ⟨b†b⟩, and `phonon_distribution` the probability of each
    number state of the oscillator that the basis counts from. `phonon_cutoff` is the one used, also when
    the method says "auto". The `_error`s are absolute estimates, and None where the quality has none.

    The polaron basis gives the heat that leaves each lead, in (2/h) × energy², and in equilibrium the
    `thermopower` in k_B/e. Elsewhere, and between unlike bands, they are None. On request, `noise` is
    S = 2∫dt⟨δI(t)δI(0)⟩ in 2e²/h times energy, and where a current flows, `fano_factor` is S/2|I|.

    In a field, `magnetisation` is n↑ − n↓, `spin_self_energy` holds Σ↑ and Σ↓, and `self_energy` is the
    one that gives the mean of both spins' G. The `spin_` errors then have a row for each.
    Where the spectra were skipped, `omega` is empty.
    """

    junction: Junction
    method: Method
    phonon_cutoff: int
    current: float
    conductance: float
    occupation: float
    double_occupancy: float
    phonon_number: float
    phonon_distribution: np.ndarray
    omega: np.ndarray
    self_energy: np.ndarray
    im_keldysh_self_energy: np.ndarray
    fitted_im_hybridization: np.ndarray
    fitted_im_keldysh_hybridization: np.ndarray
    diagnostics: Diagnostics
    seconds: float
    solver_version: int = SOLVER_VERSION
    current_error: float | None = None
    conductance_error: float | None = None
    phonon_number_error: float | None = None
    magnetisation: float = 0.0
    spin_self_energy: np.ndarray | None = None
    spectral_function_error: np.ndarray | None = None
    im_self_energy_error: np.ndarray | None = None
    spin_spectral_function_error: np.ndarray | None = None
    spin_im_self_energy_error: np.ndarray | None = None
    heat_current_left: float | None = None
    heat_current_left_error: float | None = None
    heat_current_right: float | None = None
    heat_current_right_error: float | None = None
    thermopower: float | None = None
    thermopower_error: float | None = None
    occupation_error: float | None = None
    double_occupancy_error: float | None = None
    magnetisation_error: float | None = None
    noise: float | None = None
    noise_error: float | None = None
    fano_factor: float | None = None
    fano_factor_error: float | None = None

    @property
    def has_spectra(self) -> bool:
        return len(self.omega) > 0

    @property
    def space(self) -> Method:
        """The method that solves where the refinement ended. Its results vary smoothly with the junction."""
        if self.method.mode == "nrg":
            return self.method
        fixed = self.method.replace(phonon_cutoff=self.phonon_cutoff)
        if not self.method.is_adaptive:
            return fixed
        sizes = {"bath_sites": self.diagnostics.bath_sites, "rows": self.diagnostics.rows}
        return fixed.replace(tolerance=None, spectra=False, noise=False, **sizes)

    @property
    def im_keldysh_hybridization(self) -> np.ndarray:
        """The physical Im Δ^K."""
        return leads.im_keldysh_hybridization(self.junction, self.omega)

    @property
    def im_keldysh_green(self) -> np.ndarray:
        """Im G^K = |G^R|² Im(Δ^K + Σ^K)."""
        return np.abs(self.green) ** 2 * (self.im_keldysh_hybridization + self.im_keldysh_self_energy)

    @property
    def distribution(self) -> np.ndarray:
        """The level's occupation function (1 − Im G^K/2 Im G^R)/2; the leads' where A vanishes."""
        width = -(self.hybridization.imag + self.im_self_energy)
        keldysh = self.im_keldysh_hybridization + self.im_keldysh_self_energy
        defined = width > 1e-9 * self.junction.gamma
        ratio = keldysh / np.where(defined, width, 1)
        return np.where(defined, 0.5 + ratio / 4, leads.mean_occupation(self.junction, self.omega))

    @property
    def converged(self) -> bool:
        return self.diagnostics.converged

    def to_record(self) -> Record:
        """Plain values and arrays, for `amea.data.codec` and the file writers."""
        return asdict(self)

    @classmethod
    def from_record(cls, record: Record) -> Self:
        values = {
            field.name: record[field.name]
            for field in fields(cls)
            if field.name in record or field.default is MISSING
        }
        values["junction"] = Junction(**record["junction"])
        values["method"] = Method(**record["method"])
        values["diagnostics"] = Diagnostics(**record["diagnostics"])
        return cls(**values)


S = TypeVar("S", bound=Solution)


@dataclass(frozen=True, eq=False, repr=False)
class SolutionGrid(Generic[S]):
    """Results over one or two parameters. `results` runs through `axes` with the last axis fastest."""

    junction: Junction
    method: Method
    axes: dict[str, np.ndarray]
    results: tuple[S, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.axes.values())

    def array(self, name: str) -> np.ndarray:
        """One scalar attribute of every result, shaped like the axes."""
        return np.array([getattr(result, name) for result in self.results]).reshape(self.shape)

    def _optional(self, name: str) -> np.ndarray | None:
        """None if no point has this number, and otherwise NaN at those that lack it."""
        values = self.array(name)
        if values.dtype != object:
            return values
        return None if all(value is None for value in values.flat) else values.astype(float)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


# Each observable, its error and `converged` are attributes of a sweep too, as arrays shaped like its axes.
for _name in (*observables.NAMES, *observables.ERRORS, "converged"):
    setattr(SolutionGrid, _name, property(methodcaller("_optional", _name)))
