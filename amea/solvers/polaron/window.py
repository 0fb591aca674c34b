"""The bias window as a sum of poles, so that the current needs G at a few complex frequencies only.

G is analytic above the real axis, so ∫dω [r/(ω − ζ) + s/(ω − ζ)² + c.c.](−Im G) = −2π Re[r G(ζ) + s G′(ζ)].
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from amea.bath.grids import graded_grid
from amea.bath.vector_fitting import least_squares, pole_columns, relocated
from amea.model import leads
from amea.model.junction import Junction
from amea.solvers import transport

MOST_POLES = 24


@dataclass(frozen=True, eq=False)
class Window:
    """Residues at `poles`: r and s of w = Γ(ω)(f_R − f_L), those of ∂w/∂φ, and r of w/φ with simple
    poles alone.

    All carry the factor −2π·4γ_Lγ_R/(γ_L + γ_R)². `error` estimates the relative error of the integrals.
    """

    bias: float
    poles: np.ndarray
    window: np.ndarray
    slope: np.ndarray
    simple: np.ndarray
    error: float

    def transport(
        self, green: np.ndarray, by_frequency: np.ndarray, by_bias: np.ndarray
    ) -> tuple[float, float]:
        """I and dI/dV from G, ∂G/∂ω and ∂G/∂φ at the poles."""
        values = np.array([green, by_frequency])
        conductance = np.sum(self.slope * values) + self.bias * (self.simple @ by_bias)
        return float(np.sum(self.window * values).real), float(conductance.real)

    def share(self, part: np.ndarray, green: np.ndarray) -> float:
        """How much of I/φ a `part` of G makes up."""
        return float(abs((self.simple @ part).real) / (abs((self.simple @ green).real) + 1e-300))


def _likely_spectrum(junction: Junction, omega: np.ndarray) -> np.ndarray:
    """Two broad peaks at the addition energies. Only its order of magnitude matters."""
    width = 2 * junction.gamma + junction.g + abs(junction.field) / 2
    peaks = junction.detuning + np.array([[-0.5], [0.5]]) * junction.effective_U
    return np.mean(width / np.pi / ((omega - peaks) ** 2 + width**2), axis=0)


def _first_poles(junction: Junction, count: int) -> np.ndarray:
    """A ladder above each chemical potential, and an odd one between them."""
    low = np.pi * junction.temperature
    middle, half = (junction.mu_left + junction.mu_right) / 2, abs(junction.bias) / 2
    heights = np.geomspace(low, 4 * low + half, count // 2)
    spread = half + 0.3 * heights
    poles = [middle - spread + 1j * heights, middle + spread + 1j * heights]
    return np.concatenate([*poles, [middle + 2j * (low + half)] * (count % 2)])


@lru_cache(maxsize=8)
def fit_window(junction: Junction, accuracy: float) -> Window:
    """With as few poles as give this relative `accuracy`."""
    # No bath resolves less than this, so G is smooth on that scale.
    junction = junction.replace(temperature=max(junction.temperature, 0.002 * min(junction.gamma, 1)))
    temperature, reach = junction.temperature, transport.spectral_reach(junction)
    features = [(mu, 2 * temperature, 1.0) for mu in (junction.mu_left, junction.mu_right)]
    features += [(side * junction.half_bandwidth, 1.0, 0.3) for side in (-1, 1)]
    omega, measure = graded_grid(3 * reach + 30 * temperature, 360, features, uniform=4)
    band = junction.gamma * leads.band_shape(junction, omega)
    slope = band * transport.bias_window_slope(junction, omega)
    small = abs(junction.bias) < 1e-6 * temperature
    chord = slope if small else band * transport.bias_window(junction, omega) / junction.bias
    likely = measure * _likely_spectrum(junction, omega)
    weight, targets = np.sqrt(likely), np.array([chord, slope]).T
    sizes = likely @ np.abs(targets) + 1e-300

    best = None
    for count in range(2 if abs(junction.bias) < 4 * temperature else 4, MOST_POLES + 1):
        poles = _first_poles(junction, count)
        for _ in range(4):
            poles = relocated(poles, omega, chord[None], weight[None], np.pi * min(temperature, 0.2))
        single = pole_columns(omega, poles)
        double = np.hstack([single, pole_columns(omega, poles, 2)])
        simple = least_squares(single * weight[:, None], chord * weight)
        both = least_squares(double * weight[:, None], targets * weight[:, None])
        errors = likely @ np.abs(double @ both - targets) / sizes
        simple_error = 0 if small else likely @ np.abs(single @ simple - chord) / sizes[0]
        error = max(0.1 * errors.max(), 0.01 * simple_error)  # the misfit oscillates, and mostly cancels
        if best is None or error < best.error:
            factor = -2 * np.pi * junction.coupling_factor
            chords, slopes = factor * np.einsum("prkt,r->tpk", both.reshape(2, 2, count, 2), [1, 1j])
            simple = factor * (simple[:count] + 1j * simple[count:])
            best = Window(junction.bias, poles, junction.bias * chords, slopes, simple, float(error))
        if error < accuracy:
            break
    assert best is not None
    return best
