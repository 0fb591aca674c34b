"""Sequential tunnelling through one level with a phonon, with its lifetime broadening and its shift.

Three charge states obey rate equations, with the phonon in equilibrium. The Fermi edges are smeared by a
Lorentzian, which the digamma function gives in closed form. Energies are in any one unit.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel, psi
from scipy.stats import skellam

from amea.model import scales

_TABLE_POINTS = 3001
_FAINTEST_LINE = 1e-4


@dataclass(frozen=True, kw_only=True)
class Level:
    """`charging_energy` is U − 2g²/ω_b, `huang_rhys` is (g/ω_b)², and the rest are as in `amea.Junction`.

    An edge has the half width `widening`·Γ, which lies between Γ and 2Γ as the other spin's channel opens.
    `shifting` is the share that is kept of the level's shift by virtual tunnelling.
    """

    charging_energy: float
    gamma: float
    asymmetry: float
    bias_split: float
    temperature: float
    omega_b: float = 1.0
    huang_rhys: float = 0.0
    widening: float = 1.5
    shifting: float = 1.0

    def current(self, detuning: np.ndarray, bias: np.ndarray) -> np.ndarray:
        """In 2e/h × energy, at these δε and φ, which broadcast.

        >>> level = Level(charging_energy=99, gamma=1e-3, asymmetry=1, bias_split=0.5, temperature=0.01)
        >>> round(float(level.current(np.array(49.5), np.array(10.0))) / (np.pi * 1e-3), 2)
        0.67
        """
        first, second = self._additions(detuning, bias)
        energies, chances, logarithm = self._tables(float(np.abs([first, second]).max()))
        # Virtual tunnelling lowers the singly occupied state less than its neighbours at their resonances.
        logarithms = np.interp(second, energies, logarithm) - np.interp(first, energies, logarithm)
        shift = self.shifting * self.gamma / np.pi * self._mean(logarithms)
        flow = self._flow(
            lambda energy: np.interp(energy, energies, chances), first + shift, second + shift, 2
        )
        return 2 * np.pi * self.gamma * flow

    def island_current(self, detuning: np.ndarray, bias: np.ndarray) -> np.ndarray:
        """Through a continuum of levels, divided by the conductance of the two barriers in series.

        This is the orthodox theory of a metallic island, whose rates grow with the energy gained.
        """
        smearing = self.temperature + self.gamma / 2

        def rate(energy: np.ndarray) -> np.ndarray:
            return smearing / exprel(np.minimum(energy / smearing, 200))

        return self._flow(rate, *self._additions(detuning, bias), 1) / self._shares.prod()

    @property
    def _shares(self) -> np.ndarray:
        return np.array([self.asymmetry, 1]) / (1 + self.asymmetry)

    def _mean(self, of_leads: np.ndarray) -> np.ndarray:
        return np.tensordot(self._shares, of_leads, 1)

    def _additions(self, detuning: np.ndarray, bias: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The energy to add the first and the second electron, from the left lead and from the right one."""
        levers = (self.bias_split - 1, self.bias_split)
        first = np.array([detuning - self.charging_energy / 2 - lever * bias for lever in levers])
        return first, first + self.charging_energy

    def _flow(
        self, rate: Callable[[np.ndarray], np.ndarray], first: np.ndarray, second: np.ndarray, spins: int
    ) -> np.ndarray:
        """From the right lead in the steady state, if a hop that costs an energy has this `rate`."""
        fill_1, empty_1, fill_2, empty_2 = (
            spins * rate(first),
            rate(-first),
            rate(second),
            spins * rate(-second),
        )
        up_1, down_1, up_2, down_2 = map(self._mean, (fill_1, empty_1, fill_2, empty_2))
        none, one, two = down_1 * down_2, up_1 * down_2, up_1 * up_2
        from_right = none * fill_1[1] + one * (fill_2[1] - empty_1[1]) - two * empty_2[1]
        return self._shares[1] * from_right / (none + one + two)

    def _tables(self, reach: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Energies above a lead's potential, the chance to enter there, and the logarithm in the shift."""
        width = self.widening * self.gamma
        thermal = 2 * np.pi * max(self.temperature, 1e-4 * width)
        energies = np.linspace(-1, 1, _TABLE_POINTS) * (reach + 5 * self.gamma)
        phonons, weights = self._lines()
        digammas = psi(0.5 + (width + 1j * (energies[:, None] + phonons * self.omega_b)) / thermal) @ weights
        return energies, (0.5 - digammas.imag / np.pi).clip(1e-30), (digammas.real + digammas.real[::-1]) / 2

    def _lines(self) -> tuple[np.ndarray, np.ndarray]:
        """How many phonons one electron leaves behind, and the Franck-Condon weight of each number."""
        if not self.huang_rhys:
            return np.zeros(1), np.ones(1)
        bose = np.clip(scales.thermal_number(self.omega_b, self.temperature), 1e-9, 10)
        phonons = np.arange(-30, 60)
        weights = skellam.pmf(phonons, self.huang_rhys * (bose + 1), self.huang_rhys * bose)
        seen = weights > _FAINTEST_LINE
        return phonons[seen], weights[seen] / weights[seen].sum()
