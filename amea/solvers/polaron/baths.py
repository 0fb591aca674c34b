"""A bath with all that follows from it and the leads, shared by every molecule between those leads."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from amea.bath.of_junction import bath_slope, residue_bath
from amea.bath.residue_fit import leads_parts, misfit_grid
from amea.bath.residues import ResidueBath
from amea.model.junction import Junction
from amea.solvers.polaron import lines


@dataclass(frozen=True, eq=False)
class LeadsBath:
    """`misfit` is the fit's own weighted one, which only a bath with free residues has.

    It stands for both leads, or for the one on this `side`.
    """

    leads: Junction
    bath: ResidueBath
    misfit: float = np.nan
    side: int | None = None

    @cached_property
    def slope(self) -> ResidueBath | None:
        """∂bath/∂φ, which is not needed in equilibrium."""
        return bath_slope(self.leads, self.bath) if self.leads.drive else None

    @cached_property
    def shortfall(self) -> lines.Misfit:
        """The leads less the bath: the empty part, the filled part, and under bias their change with φ."""
        leads, bath, slope = self.leads, self.bath, self.slope
        coupling = leads.gamma * (1 if self.side is None else leads.leads[self.side].share)

        def exact(omega: np.ndarray) -> np.ndarray:
            parts, slopes = coupling * leads_parts(leads, omega, self.side)
            if slope is None:
                return parts - bath.parts(omega)
            return np.vstack([parts - bath.parts(omega), slopes - bath.parts_change(slope, omega)])

        return lines.Misfit.on(misfit_grid(leads), exact)


@lru_cache(maxsize=512)
def fitted_bath(leads: Junction, sites: int, roughly: bool = False) -> LeadsBath:
    """With free residues. `leads` is a junction from `without_molecule`."""
    return LeadsBath(leads, *residue_bath(leads, sites, roughly))
