"""Rates that are added between the molecule's eigenstates, in tier 0 of the steady state.

Both kinds mend a slow process that the fitted, truncated hierarchy would otherwise get wrong.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from amea.model.junction import Junction
from amea.model.scales import thermal_number
from amea.solvers.polaron import lines
from amea.solvers.polaron.molecule import Molecule, molecule_of

_LINE_WIDTH = 2  # in Γ: both states of a jump decay, and by either spin

# The anchor errs by the square of the ground state's dressing. It is always used below the first of these,
# and up to the second where stray heating outruns the true relaxation: if ΓΔ² > ω_b³, or g/ω_b is weak.
_MOST_DRESSING, _WEAK_COUPLING = (0.04, 0.3), 0.4
# With an attractive U the charge is slow too. Nothing holds that, and a quiet phonon would hide its error.
_MOST_PAIRED_DRESSING = 0.01, 0.03
# Under bias, a process is frozen if it costs so many T. Sequential tunnelling starts from a far higher rate.
_FROZEN_COTUNNELLING, _FROZEN_TUNNELLING = 14, 25
_ANCHOR_RATE = 0.1  # in Γ: far above the stray rates, and below the electrons' own


def _costs(junction: Junction, levels: np.ndarray, ground: int, others: list[int]) -> list[float]:
    """What it takes to reach other electron states, with electrons from either lead or to it."""
    return [
        float(levels[state] - levels[ground] - lead.mu * (state.bit_count() - ground.bit_count()))
        for state in others
        for lead in junction.leads
    ]


def _is_frozen(junction: Junction, levels: np.ndarray, ground: int) -> bool:
    """Whether the bias can pay neither for a phonon nor for another charge."""
    charged = [state for state in range(4) if state.bit_count() != ground.bit_count()]
    gap = min(_costs(junction, levels, ground, charged))
    hottest = max(lead.temperature for lead in junction.leads)
    missing = junction.omega_b - abs(junction.bias) - abs(junction.field)
    return min(gap / _FROZEN_TUNNELLING, missing / _FROZEN_COTUNNELLING) > hottest


@dataclass(frozen=True)
class ThermalAnchor:
    """Holds the phonon of the molecule's lasting `charges` at the mean `number`, which is unsure by `doubt`.

    Between the charging peaks the phonon relaxes so slowly that a small fault of the solver heats it. At zero
    bias it is known to be thermal, and so it is while the bias cannot pay for a phonon.
    """

    charges: frozenset[int]
    number: float
    doubt: float
    rate: float

    @classmethod
    def of(cls, junction: Junction, *, roughly: bool = False) -> ThermalAnchor | None:
        """None where the phonon relaxes by itself, or is not known to be thermal, even `roughly`."""
        omega_b, temperature, gamma = junction.omega_b, junction.temperature, junction.gamma
        if not junction.has_phonon or junction.phonon_damping:
            return None
        levels = molecule_of(junction, 0).energy(np.arange(4) % 2, np.arange(4) // 2)
        ground = int(np.argmin(levels))
        costs = _costs(junction, levels, ground, [ground ^ 1, ground ^ 2])
        gap = min(costs)
        if roughly:
            is_frozen = abs(junction.bias) + abs(junction.field) <= omega_b
        else:
            is_frozen = _is_frozen(junction, levels, ground)
        if gap <= 0 or (junction.drive and not is_frozen):
            return None
        # The time spent in other charges, by perturbation theory; each lead has half of Γ on average.
        dressing = sum(gamma / (2 * np.pi * cost) for cost in costs)
        is_slow = bool(gamma * gap**2 > omega_b**3 or junction.g < _WEAK_COUPLING * omega_b)
        most = (_MOST_PAIRED_DRESSING if junction.effective_U < 0 else _MOST_DRESSING)[is_slow]
        if dressing > most and not roughly:
            return None
        # Those visits kick the oscillator, and soften it by δω = 2·dressing·g²/Δ.
        number, softening = thermal_number(omega_b, temperature), 2 * dressing * junction.g**2 / gap
        kicks = dressing**2 * min(junction.g / omega_b, 1) ** 2
        doubt = kicks + (number and number * (1 + number) * softening / temperature)
        # With an attractive U, the empty and the full molecule both last.
        lasting = {
            state.bit_count()
            for state in range(4)
            if min(_costs(junction, levels, state, [state ^ 1, state ^ 2])) > gap / 2
        }
        return cls(frozenset({ground.bit_count(), *lasting}), number, doubt, _ANCHOR_RATE * gamma)

    def rates(self, molecule: Molecule) -> np.ndarray:
        """As `lines.rate_matrix`."""
        steps = self.rate * np.arange(1, molecule.states)
        ladder = np.diag(steps, 1) + np.diag(steps * self.number / (1 + self.number), -1)
        rates = np.zeros((4, molecule.states, 4, molecule.states))
        for state in range(4):
            if state.bit_count() in self.charges:
                rates[state, :, state] = ladder - np.diag(ladder.sum(axis=0))
        return rates


class AddedRates(NamedTuple):
    """All that is added, as `lines.rate_matrix` gives it, and its derivative by φ."""

    rates: np.ndarray | None = None
    slope: np.ndarray | None = None


def added_rates(
    molecule: Molecule, gamma: float, misfit: lines.Misfit, anchor: ThermalAnchor | None
) -> AddedRates:
    """The golden-rule rates of the leads less those of the bath, and the anchor's.

    The bath's misfit is of order Γ, and would hide cotunnelling, which is of order Γ².
    """
    empty, filled, *slopes = misfit.seen_by(lines.energies(molecule), _LINE_WIDTH * gamma)
    rates = lines.rate_matrix(molecule, empty, filled) + (anchor.rates(molecule) if anchor else 0)
    return AddedRates(rates, lines.rate_matrix(molecule, *slopes) if slopes else None)
