"""The magnetised Hartree-Fock state from which excitations are counted."""

from __future__ import annotations

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import expit

from amea.solvers.backend.model import AuxiliaryModel

MAGNETISATION = 0.2


def impurity_correlations(model: AuxiliaryModel, levels: np.ndarray) -> np.ndarray:
    """y_j = ⟨c†_0 c_j⟩ in the star basis, without interaction, for each impurity level in `levels`.

    The Lyapunov equation hn − nh† + 2iΓ⁽²⁾ = 0 gives n_kl in terms of y, which leaves a linear system
    for y and y*.
    """
    star, gain = model.star
    poles, inward, outward = star.diagonal()[1:], star[1:, 0], star[0, 1:]
    size, pair = len(poles), 1 / (poles[:, None] - poles.conj())
    direct = np.diag(poles - pair @ (inward * outward).conj()) - levels[:, None, None] * np.eye(size)
    crossed = inward[:, None] * pair * outward.conj()
    system = np.zeros((len(levels), 2 * size + 1, 2 * size + 1), complex)
    bath, conjugate = slice(1, size + 1), slice(size + 1, None)
    system[:, 0, bath], system[:, 0, conjugate] = outward, -outward.conj()
    system[:, bath, 0], system[:, bath, bath], system[:, bath, conjugate] = inward, direct, crossed
    system[:, conjugate, 0] = inward.conj()
    system[:, conjugate, bath] = system[:, bath, conjugate].conj()
    system[:, conjugate, conjugate] = system[:, bath, bath].conj()
    source = -2j * (gain[1:, 1:] * pair) @ outward.conj()
    return np.linalg.solve(system, np.concatenate([[0], source, source.conj()]))[:, : size + 1]


def mean_field_levels(model: AuxiliaryModel, occupation: np.ndarray, magnetisation: float) -> np.ndarray:
    """ε + U n_σ̄ − 2g²n/ω_b, with n_σ = n/2 ∓ magnetisation·min(n, 2 − n)."""
    shared = model.level + (model.U / 2 - 2 * model.g**2 / model.omega_b) * occupation
    splitting = model.U * magnetisation * np.minimum(occupation, 2 - occupation)
    return np.array([shared + splitting, shared - splitting])


def _excess(model: AuxiliaryModel, occupation: np.ndarray) -> np.ndarray:
    """The occupation that the mean field of `occupation` leads to, minus that occupation."""
    return (
        2 * impurity_correlations(model, mean_field_levels(model, occupation, 0)[0])[:, 0].real - occupation
    )


def hartree_fock_occupations(model: AuxiliaryModel) -> list[float]:
    """Every self-consistent total occupation, in rising order. An attractive junction can have several."""
    grid = np.linspace(-1e-6, 2 + 1e-6, 42)
    crossings = np.flatnonzero(np.diff(_excess(model, grid) > 0))
    return [
        brentq(lambda n: _excess(model, np.array([n]))[0], *grid[i : i + 2], xtol=1e-10) for i in crossings
    ]


def reference_occupation(model: AuxiliaryModel, temperature: float) -> float:
    """The Hartree-Fock occupation. The true state hops between several, so those are mixed thermally."""
    solutions = hartree_fock_occupations(model) or [1.0]
    low, high = solutions[0], solutions[-1]
    if high == low:
        return low
    between = np.linspace(low, high, 41)
    attraction = abs(model.U / 2 - 2 * model.g**2 / model.omega_b)
    energy_gain = attraction * np.trapezoid(_excess(model, between), between)
    return float(low + (high - low) * expit(energy_gain / (temperature + 0.1)))


def magnetised_levels(model: AuxiliaryModel, occupation: float) -> tuple[float, float]:
    """The impurity's mean-field energies for ↑ and ↓."""
    up, down = mean_field_levels(model, np.array(occupation), MAGNETISATION)
    return float(up), float(down)


def effective_temperature(model: AuxiliaryModel, rule: str) -> float:
    """The temperature that the phonon feels, from the mean-field distribution on the impurity.

    "fit" fits a Fermi function to it; "match" makes the two agree at ω_b. Frequencies count from where
    the distribution's step is centred. For a non-interacting level that distribution is the bath's.
    """
    reach = 0.8 * max(np.abs(model.star[0].diagonal()[1:]).max(), model.omega_b)
    omega = np.linspace(-reach, reach, 1601)

    def distribution(frequency: np.ndarray) -> np.ndarray:
        retarded, keldysh = model.hybridization(frequency)
        return 0.5 - keldysh / (4 * retarded.imag)

    filling = distribution(omega)
    centre = float(np.trapezoid(filling, omega) - reach)
    if rule == "match":
        above, below = distribution(centre + model.omega_b * np.array([1.0, -1.0]))
        tail = np.clip((above + 1 - below) / 2, 1e-12, 0.49)
        return float(model.omega_b / np.log(1 / tail - 1))
    best = minimize_scalar(
        lambda log_t: np.sum((expit((centre - omega) / np.exp(log_t)) - filling) ** 2), bounds=(-7, 7)
    )
    return float(np.exp(best.x))
