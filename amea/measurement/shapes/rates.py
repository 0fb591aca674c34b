"""Sequential tunnelling through one level with a phonon, with its lifetime broadening and its shift.

Three charge states obey rate equations. The Fermi edges are smeared by a Lorentzian, which the digamma
function gives in closed form. Energies are in any one unit.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import expit, exprel, gammaincc, psi

from amea.measurement.shapes import heating
from amea.model import scales

_TABLE_POINTS = 3001  # over the energies of a map, which has a tenth as many cells across
_FAINTEST_LINE = 1e-4  # of the whole weight; fainter side bands are left out
_FEWEST_STATES, _MOST_STATES = 8, 16  # of a heated phonon; the time grows with their square
_SPINS = (2, 1, 1, 2)  # that can make each of the four hops


def states_for(huang_rhys: float, quanta: float) -> int:
    """Enough for a heated phonon, if the largest bias is so many `quanta` of it."""
    return int(np.clip(2 * huang_rhys + 2 * quanta, _FEWEST_STATES, _MOST_STATES))


def _costs(first: np.ndarray, second: np.ndarray) -> list[np.ndarray]:
    """Of the hops 0 → 1, 1 → 0, 1 → 2 and 2 → 1."""
    return [first, -first, second, -second]


@dataclass(frozen=True, kw_only=True)
class Level:
    """`charging_energy` is U − 2g²/ω_b, `huang_rhys` is (g/ω_b)², and the rest are as in `amea.Junction`.

    An edge has the half width `widening`·Γ, which lies between Γ and 2Γ as the other spin's channel opens.
    `shifting` is the share that is kept of the level's shift by virtual tunnelling. `relaxation` is
    K/(K + 2Γ) for a phonon that is damped at the rate K: 0 if only the current acts on it, and 1 in
    equilibrium. Out of equilibrium it has so many `states`.
    """

    charging_energy: float
    gamma: float
    asymmetry: float
    bias_split: float
    temperature: float
    omega_b: float = 1.0
    huang_rhys: float = 0.0
    relaxation: float = 1.0
    states: int = _MOST_STATES
    widening: float = 1.5
    shifting: float = 1.0

    def current(self, detuning: np.ndarray, bias: np.ndarray) -> np.ndarray:
        """In 2e/h × energy, at these δε and φ, which broadcast.

        >>> level = Level(charging_energy=99, gamma=1e-3, asymmetry=1, bias_split=0.5, temperature=0.01)
        >>> round(float(level.current(np.array(49.5), np.array(10.0))) / (np.pi * 1e-3), 2)
        0.67
        """
        first, second = self._additions(detuning, bias)
        energies, chances, logarithm = _tables(self._edges, _rounded_up(np.abs([first, second]).max()))
        # Virtual tunnelling lowers the singly occupied state less than its neighbours at their resonances.
        logarithms = np.interp(second, energies, logarithm) - np.interp(first, energies, logarithm)
        shift = self.shifting * self.gamma / np.pi * self._mean(logarithms)
        costs = _costs(first + shift, second + shift)
        if self.huang_rhys and self.relaxation < 1:
            hops = self._heated_hops(costs)
        else:
            hops = [np.interp(cost, energies, chances) for cost in costs]
        return (
            2
            * np.pi
            * self.gamma
            * self._flow(*(spins * hop for spins, hop in zip(_SPINS, hops, strict=True)))
        )

    def _heated_hops(self, costs: list[np.ndarray]) -> list[np.ndarray]:
        """The phonon's distribution comes from edges without tails, which would heat it in the blockade.

        There cotunnelling cools it, at about the rate Γω_b/U².
        """
        lines = self.omega_b * np.arange(1 - self.states, self.states)
        reach = float(np.abs(costs).max()) + lines[-1]
        energies = np.linspace(-1, 1, _TABLE_POINTS) * (reach + self.gamma)
        numbers = np.abs(np.arange(1 - self.states, self.states))
        widths = self._widths(np.arange(self.states))
        chances = (0.5 - self._digamma(energies, widths[:, None]).imag / np.pi)[numbers]
        edges = expit(-energies / (self.temperature + widths[:, None] / 2))[numbers]
        rows = len(energies) * np.arange(len(lines))
        sharp: list[np.ndarray] = []
        broad: list[np.ndarray] = []
        for cost in costs[::2]:  # to empty is not to fill, with the phonons turned round
            place = (cost.reshape(2, -1, 1) + lines - energies[0]) / (energies[1] - energies[0])
            below = place.astype(int)
            for table, found in ((edges, sharp), (chances, broad)):
                lower, upper = table.take(rows + below), table.take(rows + below + 1)
                filling = lower + (place - below) * (upper - lower)
                found += [filling, (1 - filling[..., ::-1]).clip(0)]
        cooling = self.gamma * self.omega_b / self.charging_energy**2
        none, one, two = heating.line_weights(
            heating.franck_condon(self.huang_rhys, self.states),
            tuple(spins * self._mean(hop) for spins, hop in zip(_SPINS, sharp, strict=True)),
            self.relaxation / (1 - self.relaxation) + cooling,
            self._bose,
        )
        pairs = zip(broad, (none, one, one, two), strict=True)
        return [np.einsum("lpk,pk->lp", hop, weights).reshape(costs[0].shape) for hop, weights in pairs]

    def island_current(self, detuning: np.ndarray, bias: np.ndarray) -> np.ndarray:
        """Through a continuum of levels, divided by the conductance of the two barriers in series.

        This is the orthodox theory of a metallic island, whose rates grow with the energy gained.
        """
        smearing = self.temperature + self.gamma / 2

        def rate(energy: np.ndarray) -> np.ndarray:
            return smearing / exprel(np.minimum(energy / smearing, 200))

        return self._flow(*map(rate, _costs(*self._additions(detuning, bias)))) / self._shares.prod()

    @property
    def _shares(self) -> np.ndarray:
        return np.array([self.asymmetry, 1]) / (1 + self.asymmetry)

    @property
    def _bose(self) -> float:
        return float(np.clip(scales.thermal_number(self.omega_b, self.temperature), 1e-9, 10))

    def _mean(self, of_leads: np.ndarray) -> np.ndarray:
        return np.tensordot(self._shares, of_leads, 1)

    def _additions(self, detuning: np.ndarray, bias: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The energy to add the first and the second electron, from the left lead and from the right one."""
        levers = (self.bias_split - 1, self.bias_split)
        first = np.array([detuning - self.charging_energy / 2 - lever * bias for lever in levers])
        return first, first + self.charging_energy

    def _flow(
        self, fill_1: np.ndarray, empty_1: np.ndarray, fill_2: np.ndarray, empty_2: np.ndarray
    ) -> np.ndarray:
        """From the right lead in the steady state, if the four hops have these rates for each lead."""
        up_1, down_1, up_2, down_2 = map(self._mean, (fill_1, empty_1, fill_2, empty_2))
        none, one, two = down_1 * down_2, up_1 * down_2, up_1 * up_2
        from_right = none * fill_1[1] + one * (fill_2[1] - empty_1[1]) - two * empty_2[1]
        return self._shares[1] * from_right / (none + one + two)

    @property
    def _edges(self) -> Level:
        """Without what leaves an edge's form alone, so that most steps of a search share their tables."""
        return replace(self, charging_energy=1, asymmetry=1, bias_split=0, relaxation=1, shifting=1)

    def _widths(self, phonons: np.ndarray) -> np.ndarray:
        """Of the edges with so many phonons. Only the hops that have the energy shorten a state's life."""
        return self.widening * self.gamma * gammaincc(np.abs(phonons) + 1, self.huang_rhys)

    def _digamma(self, energies: np.ndarray, widths: np.ndarray) -> np.ndarray:
        """Its imaginary part gives a Fermi edge that is smeared by a Lorentzian of this half width."""
        return psi(0.5 + (widths + 1j * energies) / (2 * np.pi * max(self.temperature, 1e-4 * self.gamma)))

    def _lines(self) -> tuple[np.ndarray, np.ndarray]:
        """How many phonons one electron leaves behind, and the Franck-Condon weight of each number."""
        if not self.huang_rhys:
            return np.zeros(1), np.ones(1)
        from scipy.stats import skellam  # slow to import

        phonons, bose = np.arange(-30, 60), self._bose
        weights = skellam.pmf(phonons, self.huang_rhys * (bose + 1), self.huang_rhys * bose)
        seen = weights > _FAINTEST_LINE
        return phonons[seen], weights[seen] / weights[seen].sum()


def _rounded_up(reach: float) -> float:
    return float(1.25 ** np.ceil(np.log(reach) / np.log(1.25)))


@lru_cache(8)
def _tables(level: Level, reach: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Energies above a lead's potential, the chance to enter there, and the logarithm in the shift."""
    energies = np.linspace(-1, 1, _TABLE_POINTS) * (reach + 5 * level.gamma)
    phonons, weights = level._lines()
    digammas = level._digamma(energies[:, None] + phonons * level.omega_b, level._widths(phonons)) @ weights
    return energies, (0.5 - digammas.imag / np.pi).clip(1e-30), (digammas.real + digammas.real[::-1]) / 2
