"""Meir-Wingreen transport: I = [4γ_Lγ_R/(γ_L + γ_R)²] ∫dω Γ(ω)(−Im G^R)(f_R − f_L), and its derivative."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from amea.bath.grids import graded_grid
from amea.data.solution import Solution
from amea.data.spectra import green_function
from amea.errors import InputError
from amea.model import leads, units
from amea.model.junction import Junction
from amea.model.leads import bias_window, bias_window_slope
from amea.model.parameters import PARAMETERS
from amea.model.scales import no_colder_than

_NARROW_GAMMA = 0.1  # the usual grids resolve broader side bands
_MOST_SIDE_BANDS = 12  # on either side of an addition energy
_MATSUBARA_TERMS, _LOG_STEP, _LOG_POINTS = 200, 0.02, 1600


def spectral_reach(junction: Junction) -> float:
    """How far from ω = 0 the level, its side bands and the bias window extend."""
    level = abs(junction.detuning) + abs(junction.U) / 2 + junction.polaron_shift + 4 * junction.gamma
    level += abs(junction.field) / 2
    return max(1.5 * leads.band_reach(junction), 1.3 * level, 1.3 * abs(junction.bias))


def window_reach(junction: Junction) -> float:
    """How far from ω = 0 the Fermi edges extend."""
    return max(abs(junction.mu_left), abs(junction.mu_right)) + 6 * junction.temperature + 0.3


def _features(junction: Junction, edge_strength: float) -> list[tuple[float, float, float]]:
    edge_width = 0.02 if "semicircle" in junction.bands else 1.0
    features = [
        (lead.mu, 2 * max(lead.temperature, leads.LOWEST_TEMPERATURE), 1.0) for lead in junction.leads
    ]
    features += [(side * junction.half_bandwidth, edge_width, edge_strength) for side in (-1, 1)]
    features += leads.band_features(junction, 0.5)
    levels = junction.addition_energies
    shifts = np.unique(junction.zeeman_shifts + 0.0)
    return features + [(level + shift, junction.gamma, 0.5) for level in levels for shift in shifts]


def _side_bands(junction: Junction) -> list[tuple[float, float, float]]:
    """Those that are too narrow for the points between the other features."""
    if not junction.has_phonon or junction.gamma >= min(junction.omega_b / 20, _NARROW_GAMMA):
        return []
    coupling = junction.g / junction.omega_b
    count = int(min(coupling**2 + 3 * coupling + 1, _MOST_SIDE_BANDS))
    levels = junction.addition_energies
    offsets = np.add.outer(np.unique(junction.zeeman_shifts), junction.omega_b * np.arange(-count, count + 1))
    width = junction.gamma + junction.phonon_damping
    return [(level + offset, width, 0.25) for level in levels for offset in offsets.flat]


@lru_cache(maxsize=4)
def _quadrature(junction: Junction) -> tuple[np.ndarray, np.ndarray]:
    reach = spectral_reach(junction)
    side_bands = _side_bands(junction)
    features = [*_features(junction, 0.5), *side_bands, (0.0, reach / 2, 10.0)]
    return graded_grid(
        4 * reach + 40 * junction.temperature, 3000 + 40 * len(side_bands), features, uniform=0
    )


def quadrature(junction: Junction) -> tuple[np.ndarray, np.ndarray]:
    """Points and weights for integrals over all ω."""
    omega, measure = _quadrature(junction)
    return omega.copy(), measure.copy()


def display_grid(junction: Junction) -> np.ndarray:
    """The frequencies that a result is given on; symmetric about 0, which it includes."""
    warm = no_colder_than(junction, 0.02)
    side_bands = _side_bands(junction)
    features = [
        (side * centre, *rest) for centre, *rest in _features(warm, 0.1) + side_bands for side in (-1, 1)
    ]
    points = 701 + 30 * len(side_bands)
    omega, _ = graded_grid(1.02 * spectral_reach(junction), points, features, uniform=50)  # type: ignore[arg-type]
    return (omega - omega[::-1]) / 2


def dyson(
    junction: Junction, hybridization: np.ndarray, omega: np.ndarray, self_energy: np.ndarray
) -> np.ndarray:
    """G^R with the physical Δ, which makes U = g = 0 exact for any auxiliary bath."""
    return 1 / (omega - junction.level - hybridization - self_energy + 1e-30j)


def green(junction: Junction, omega: np.ndarray, self_energy: np.ndarray) -> np.ndarray:
    """G^R = 1/(ω − ε − Δ^R − Σ^R)."""
    return green_function(junction, omega, self_energy)


def transmission(junction: Junction, hybridization: np.ndarray, green: np.ndarray) -> np.ndarray:
    return junction.coupling_factor * hybridization.imag * green.imag


def bias_chord(junction: Junction, omega: np.ndarray) -> np.ndarray:
    """(f_R − f_L)/drive, and in equilibrium its limit for a small bias."""
    if abs(junction.drive) <= 1e-6 * junction.temperature and not junction.temperature_difference:
        return bias_window_slope(junction, omega)
    return bias_window(junction, omega) / junction.drive


def _integral(
    junction: Junction, green: np.ndarray, window: Callable[[Junction, np.ndarray], np.ndarray]
) -> float:
    omega, measure = quadrature(junction)
    curve = transmission(junction, leads.retarded_hybridization(junction, omega), green)
    return float(curve @ (measure * window(junction, omega)))


def current(junction: Junction, green: np.ndarray) -> float:
    """I = ∫dω 𝒯(ω)(f_R − f_L) in 2e/h times energy, with 𝒯 = [4γ_Lγ_R/(γ_L + γ_R)²] Γ(ω)(−Im G^R).

    `green` is G^R, the mean of both spins, on the points of `quadrature`. For a level without interaction:

    >>> junction = Junction(U=0, g=0, bias=0.01, temperature=0)
    >>> omega, _ = quadrature(junction)
    >>> round(current(junction, green(junction, omega, 0 * omega)), 5)
    0.01
    """
    return _integral(junction, green, bias_window)


def mean_energy_current(junction: Junction, green: np.ndarray) -> float:
    """∫dω ω𝒯(ω)(f_R − f_L)/drive: the energy that goes from right to left, over `Junction.drive`.

    In equilibrium it is the limit for a small bias. `green` is as for `current`.
    """
    return _integral(junction, green, lambda junction, omega: omega * bias_chord(junction, omega))


def conductance(junction: Junction, green: np.ndarray, green_slope: np.ndarray | None = None) -> float:
    """dI/dV = ∫dω 𝒯 ∂(f_R − f_L)/∂φ + ∫dω (∂𝒯/∂φ)(f_R − f_L), in 2e²/h.

    `green` is as for `current`, and `green_slope` is ∂G^R/∂φ. At zero bias the second term vanishes.
    """
    shifting = _integral(junction, green, bias_window_slope)
    return shifting if green_slope is None else shifting + current(junction, green_slope)


def free_occupations(junction: Junction) -> np.ndarray:
    """n↑ and n↓ without interaction: Σ_l share·[½ + 2T Σ_n Re G(μ_l + iω_n)], over Matsubara's ω_n > 0.

    On the real axis a level outside the band would be a peak without a width.
    """
    total = np.zeros(2)
    for lead in junction.leads:
        spacing = 2 * np.pi * max(lead.temperature, leads.LOWEST_TEMPERATURE)
        # After the first terms the sum is an integral, which the midpoint rule takes in log ω_n.
        far = _MATSUBARA_TERMS * spacing * np.exp(_LOG_STEP * (np.arange(_LOG_POINTS) + 0.5))
        z = lead.mu + 1j * np.concatenate([spacing * (np.arange(_MATSUBARA_TERMS) + 0.5), far])
        weights = np.concatenate([np.full(_MATSUBARA_TERMS, spacing), _LOG_STEP * far])
        greens = dyson(
            junction, leads.continued_hybridization(junction, z), z, junction.zeeman_shifts[:, None]
        )
        total += lead.share * (0.5 + greens.real @ weights / np.pi)
    return total


def _read_biases(biases: ArrayLike, junction: Junction) -> np.ndarray:
    """Bare numbers count in the junction's unit, as its attributes do, unless they stand among units."""
    given, bias = np.asarray(biases, object), PARAMETERS["bias"]
    if any(units.millielectronvolts(value) is not None for value in given.flat):
        values = [junction.read("bias", value) for value in given.flat]
    else:
        values = [bias.parse(value) if isinstance(value, str) else bias.check(value) for value in given.flat]
    return np.reshape(np.array(values, float), given.shape)


def equilibrium_conductance(
    result: Solution, biases: ArrayLike, junction: Junction | None = None
) -> np.ndarray:
    """dI/dV if the spectrum stayed that of zero bias, which is exact for a weakly coupled tip.

    `result` is a solve at zero bias, with spectra, and `biases` are where dI/dV is wanted. They may
    carry units, such as "10 mV", if the junction has an energy unit.
    A `junction` supplies another asymmetry and bias split, since neither affects the zero-bias spectrum.

    Returns dI/dV in 2e²/h, shaped like `biases`.

    >>> import amea
    >>> result = amea.solve(amea.Junction(U=0, g=0, gamma=0.5, temperature=0.01), warn=False)
    >>> amea.equilibrium_conductance(result, [0, 1]).round(1)
    array([1. , 0.5])
    """
    if result.junction.bias != 0:
        raise InputError(
            f"the equilibrium approximation needs a result at bias 0, got {result.junction.shown('bias')}"
        )
    junction = junction or result.junction
    if not leads.are_proportional(junction):
        raise InputError("the equilibrium approximation needs one band for both leads, which stays put")
    biases = _read_biases(biases, junction if junction.energy_unit else result.junction)
    # The transmission, smeared by −f′, is needed at both chemical potentials.
    offsets, measure = graded_grid(18, 241, [(0.0, 3.0, 1.0)], uniform=0)
    kernel = measure * leads.fermi_window(offsets, 1)
    grid, _ = quadrature(result.junction)
    self_energy = CubicSpline(result.omega, result.self_energy)(np.clip(grid, *result.omega[[0, -1]]))
    hybridization = leads.retarded_hybridization(junction, grid)
    curve = transmission(junction, hybridization, dyson(junction, hybridization, grid, self_energy))
    left, right = (
        lead.lever
        * np.interp(lead.lever * biases[..., None] + lead.temperature * offsets, grid, curve)
        @ kernel
        for lead in junction.leads
    )
    return right - left
