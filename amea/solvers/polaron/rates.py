"""Rates that are added between the molecule's eigenstates, in tier 0 of the steady state.

Each kind mends a slow process that the fitted, truncated hierarchy would otherwise get wrong.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import exprel, gammaln, xlogy

from amea.model.junction import Junction
from amea.model.leads import (
    LOWEST_TEMPERATURE,
    are_proportional,
    band_height,
    band_shape,
    bias_window,
    has_structure,
    mean_occupation,
)
from amea.model.scales import thermal_number
from amea.solvers.polaron import lines
from amea.solvers.polaron.budget import CUTOFFS
from amea.solvers.polaron.molecule import Molecule, molecule_of

_LINE_WIDTH = 2  # in Γ: both states of a jump decay, and by either spin

# The thermostat errs by the square of the ground state's dressing. It is always used below the first of
# these, and up to the second where stray heating outruns the true relaxation: if ΓΔ² > ω_b³, or g/ω_b is
# weak.
_MOST_DRESSING, _WEAK_COUPLING = (0.04, 0.3), 0.4
# With an attractive U the charge is slow too. Nothing holds that, and a quiet phonon would hide its error.
_MOST_PAIRED_DRESSING = 0.01, 0.03
_FROZEN_TUNNELLING = 25  # under bias, sequential tunnelling is frozen if it costs so many T
_THERMOSTAT_RATE = 0.1  # in Γ: far above the stray rates, and below the electrons' own
_LEAST_DECAY, _PUSHED_DECAY = (
    0.04,
    2.5,
)  # in Γ, of a level outside the band; and times that, to tell its error
_OUTSIDE_WINDOW = 1e-4  # of f_R − f_L
_BIAS_STEP = 0.01  # in T, for a derivative


def _costs(junction: Junction, levels: np.ndarray, ground: int, others: list[int]) -> list[float]:
    """What it takes to reach other electron states, with electrons from either lead or to it."""
    return [
        float(levels[state] - levels[ground] - lead.mu * (state.bit_count() - ground.bit_count()))
        for state in others
        for lead in junction.leads
    ]


def cotunnelling_number(junction: Junction) -> float:
    """The mean number of phonons, if they exchange energy only with the leads' electron-hole pairs.

    n = Σ s_l s_l′ E n_B(E)/ω_b over both leads twice, where E = ω_b + μ_l − μ_l′ and s is a lead's share of
    Γ. It holds far from the charging peaks, and in equilibrium it is n_B(ω_b).
    """
    number = 0.0
    for one, other in product(junction.leads, repeat=2):
        temperature = max((one.temperature + other.temperature) / 2, LOWEST_TEMPERATURE)
        energy = junction.omega_b + one.mu - other.mu
        number += one.share * other.share * temperature / exprel(energy / temperature)
    return float(number / junction.omega_b)


def _heating(junction: Junction) -> tuple[float, float]:
    """The most that the drive may add to the thermal number, and ∂n/∂φ.

    The bias can also flip the spin, which then passes the Zeeman energy on.
    """
    if not junction.drive:
        return 0.0, 0.0
    hottest = max(lead.temperature for lead in junction.leads)
    bias = abs(junction.bias) + abs(junction.field)
    most = cotunnelling_number(junction.replace(bias=bias, temperature=hottest, temperature_difference=0))
    step = _BIAS_STEP * max(hottest, LOWEST_TEMPERATURE)
    below, above = (
        cotunnelling_number(junction.replace(bias=junction.bias + side * step)) for side in (-1, 1)
    )
    return most - thermal_number(junction.omega_b, junction.lowest_temperature), (above - below) / (2 * step)


@dataclass(frozen=True)
class Thermostat:
    """Holds the phonon of the molecule's lasting `charges` at the mean `number`, which is unsure by `doubt`.

    Between the charging peaks the phonon relaxes so slowly that a small fault of the solver heats it. While
    the bias cannot pay for a phonon, its number is known: `cotunnelling_number`, whose derivative by φ is
    `slope`.
    """

    charges: frozenset[int]
    number: float
    slope: float
    doubt: float
    rate: float

    @classmethod
    def of(cls, junction: Junction, *, roughly: bool = False) -> Thermostat | None:
        """None where the phonon relaxes by itself, or its number is not known, even `roughly`."""
        omega_b, temperature, gamma = junction.omega_b, junction.temperature, junction.gamma
        if not junction.has_phonon or junction.phonon_damping:
            return None
        if junction.drive and abs(junction.bias) + abs(junction.field) > omega_b:
            return None
        levels = molecule_of(junction, 0).energy(np.arange(4) % 2, np.arange(4) // 2)
        ground = int(np.argmin(levels))
        costs = _costs(junction, levels, ground, [ground ^ 1, ground ^ 2])
        gap, hottest = min(costs), max(lead.temperature for lead in junction.leads)
        if gap <= (_FROZEN_TUNNELLING * hottest if junction.drive and not roughly else 0):
            return None
        # The time spent in other charges, by perturbation theory; each lead has half of Γ on average.
        dressing = band_height(junction) * sum(gamma / (2 * np.pi * cost) for cost in costs)
        is_slow = bool(gamma * gap**2 > omega_b**3 or junction.g < _WEAK_COUPLING * omega_b)
        most = (_MOST_PAIRED_DRESSING if junction.effective_U < 0 else _MOST_DRESSING)[is_slow]
        if dressing > most and not roughly:
            return None
        # Those visits kick the oscillator, and soften it by δω = 2·dressing·g²/Δ.
        number, softening = cotunnelling_number(junction), 2 * dressing * junction.g**2 / gap
        kicks = dressing**2 * min(junction.g / omega_b, 1) ** 2
        heating, slope = _heating(junction)
        doubt = kicks + heating + (temperature and number * (1 + number) * softening / temperature)
        # With an attractive U, the empty and the full molecule both last.
        lasting = {
            state.bit_count()
            for state in range(4)
            if min(_costs(junction, levels, state, [state ^ 1, state ^ 2])) > gap / 2
        }
        return cls(frozenset({ground.bit_count(), *lasting}), number, slope, doubt, _THERMOSTAT_RATE * gamma)

    @property
    def pushed(self) -> Thermostat:
        """As far off as it may be."""
        return replace(self, number=self.number + self.doubt, slope=2 * self.slope)

    def rates(self, molecule: Molecule) -> np.ndarray:
        """As `lines.rate_matrix`."""
        return self._ladder(molecule, 1, self.number / (1 + self.number))

    def rates_slope(self, molecule: Molecule) -> np.ndarray:
        """Their derivative by φ."""
        return self._ladder(molecule, 0, self.slope / (1 + self.number) ** 2)

    def _ladder(self, molecule: Molecule, down: float, up: float) -> np.ndarray:
        steps = self.rate * np.arange(1, molecule.states)
        ladder = np.diag(down * steps, 1) + np.diag(up * steps, -1)
        rates = np.zeros((4, molecule.states, 4, molecule.states))
        for state in range(4):
            if state.bit_count() in self.charges:
                rates[state, :, state] = ladder - np.diag(ladder.sum(axis=0))
        return rates


@lru_cache(maxsize=8)
def _missing_decay(junction: Junction) -> tuple[np.ndarray, np.ndarray]:
    """For each of `lines.JUMPS`: what its decay lacks of `_LEAST_DECAY`, and the leads' occupation there."""
    energies = lines.energies(molecule_of(junction, 0))
    # On its way down the electron may leave phonons behind, and so reach the band.
    shaken = np.arange(CUTOFFS[-1])
    coupling = (junction.g / junction.omega_b) ** 2
    overlaps = np.exp(xlogy(shaken, coupling) - coupling - gammaln(shaken + 1))
    reached = np.maximum(np.abs(energies) - junction.omega_b * shaken, 0) * np.sign(energies)
    missing = np.maximum(_LEAST_DECAY - band_shape(junction, reached) @ overlaps, 0)
    occupation = mean_occupation(junction, energies[:, 0])
    if has_structure(junction) or not are_proportional(junction):  # such rates must not carry a current
        missing *= np.abs(bias_window(junction, energies[:, 0])) < _OUTSIDE_WINDOW
    return junction.gamma * missing, occupation


def has_stranded_level(junction: Junction) -> bool:
    """Whether an addition energy lies so far outside the band that the leads hardly fill or empty it."""
    return junction.is_interacting and bool(_missing_decay(junction)[0].any())


def _stranded_rates(junction: Junction, molecule: Molecule) -> np.ndarray:
    """They stand in for the rare processes that relax such a level, which the bath's misfit outweighs."""
    missing, occupation = _missing_decay(junction)
    charges = lines.rate_matrix(
        replace(molecule, cutoff=0), *np.array([missing * (1 - occupation), missing * occupation])[:, :, None]
    )
    return charges * np.eye(molecule.states)[:, None]  # the phonons stay


def seen_at_lines(junction: Junction, molecule: Molecule, misfit: lines.Misfit) -> np.ndarray:
    return misfit.seen_by(lines.energies(molecule), _LINE_WIDTH * junction.gamma)


class AddedRates(NamedTuple):
    """All that is added, as `lines.rate_matrix` gives it, and its derivative by φ."""

    rates: np.ndarray | None = None
    slope: np.ndarray | None = None


def added_rates(
    junction: Junction, cutoff: int, misfit: lines.Misfit, thermostat: Thermostat | None, pushed: bool
) -> AddedRates:
    """The golden-rule rates of the leads less those of the bath, a stranded level's, and the thermostat's.

    The bath's misfit is of order Γ, and would hide cotunnelling, which is of order Γ². If `pushed`, the other
    two are as far off as they may be.
    """
    molecule = molecule_of(junction, cutoff)
    empty, filled, *slopes = seen_at_lines(junction, molecule, misfit)
    rates = lines.rate_matrix(molecule, empty, filled)
    slope = lines.rate_matrix(molecule, *slopes) if slopes else None
    if has_stranded_level(junction):
        rates += (_PUSHED_DECAY if pushed else 1) * _stranded_rates(junction, molecule)
    if thermostat:
        thermostat = thermostat.pushed if pushed else thermostat
        rates += thermostat.rates(molecule)
        slope = None if slope is None else slope + thermostat.rates_slope(molecule)
    return AddedRates(rates, slope)
