"""The bias window as a sum of poles, so that the current needs G at a few complex frequencies only.

G is analytic above the real axis, so ∫dω [r/(ω − ζ) + s/(ω − ζ)² + c.c.](−Im G) = −2π Re[r G(ζ) + s G′(ζ)].
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from amea.bath.grids import graded_grid
from amea.bath.vector_fitting import least_squares, pole_columns, relocated
from amea.model import leads
from amea.model.junction import Junction
from amea.solvers import transport
from amea.solvers.polaron import lines
from amea.solvers.polaron.molecule import Molecule

MOST_POLES = 28
_COLDEST = 0.002  # in Γ, or in the unit of energy if that is less; no bath gives G a sharper feature
_RELOCATIONS = 4

_LINE_SHIFT, _WIDEST_LINE = (
    1.5,
    3.0,
)  # in Γ: how far the leads may move a line, and how broad they may make it
_EDGE_WIDTHS = np.array([1, 3, 10, 30, 100])  # in T: of a Kondo peak or an inelastic step at a Fermi edge


@dataclass(frozen=True, eq=False)
class Window:
    """Three functions as sums over `poles`: the chord w/φ of w = Γ(ω)(f_R − f_L), and the slope ∂w/∂φ,
    both with residues r and s; and the chord again with `simple` poles alone, for ∂G/∂φ.
    """

    junction: Junction
    poles: np.ndarray
    chord: np.ndarray
    slope: np.ndarray
    simple: np.ndarray
    omega: np.ndarray

    def _terms(
        self, green: np.ndarray, by_frequency: np.ndarray, by_bias: np.ndarray
    ) -> dict[str, np.ndarray]:
        """The summands of I and of dI/dV, with the axes [G or one of its derivatives, pole]."""
        bias, values = self.junction.bias, np.array([green, by_frequency])
        factor = -2 * np.pi * self.junction.coupling_factor
        return {
            "current": factor * bias * self.chord * values,
            "conductance": factor * np.vstack([self.slope * values, bias * self.simple * by_bias]),
        }

    def transport(self, green: np.ndarray, by_frequency: np.ndarray, by_bias: np.ndarray) -> dict[str, float]:
        """I and dI/dV from G, ∂G/∂ω and ∂G/∂φ at the poles."""
        terms = self._terms(green, by_frequency, by_bias)
        return {name: float(summands.sum().real) for name, summands in terms.items()}

    def magnified(self, green: np.ndarray, by_frequency: np.ndarray, by_bias: np.ndarray) -> dict[str, float]:
        """What errors of this size do to I and dI/dV. In blockade the summands far exceed their sum."""
        terms = self._terms(green, by_frequency, by_bias)
        return {name: float(np.linalg.norm(summands)) for name, summands in terms.items()}

    def share(self, part: np.ndarray, green: np.ndarray) -> float:
        """How much of I/φ a `part` of G makes up."""
        return float(abs((self.simple @ part).real) / (abs((self.simple @ green).real) + 1e-300))

    def magnification(self, green: np.ndarray) -> float:
        """How much larger than I/φ it would be if G were imaginary, and no two terms cancelled."""
        return float(np.abs(self.simple * green).sum() / (abs((self.simple @ green).real) + 1e-300))

    @cached_property
    def _misfit(self) -> lines.Misfit:
        def exact(omega: np.ndarray) -> np.ndarray:
            single = 1 / (omega - self.poles[:, None])
            double = np.vstack([single, single**2])
            fitted = [self.chord.ravel() @ double, self.slope.ravel() @ double, self.simple @ single]
            return _targets(self.junction, omega)[[0, 1, 0]] - 2 * np.real(fitted)

        return lines.Misfit.on(self.omega, exact)

    @lru_cache(maxsize=16)  # noqa: B019  # windows are cached anyway
    def _at_lines(self, molecule: Molecule) -> tuple[np.ndarray, np.ndarray]:
        """The three misfits at each line, and how much they depend on the line's shape."""
        energies, gamma = lines.energies(molecule), self.junction.gamma
        seen = self._misfit.seen_by(energies, gamma)
        damping = molecule.damping * (1 + molecule.bath_phonons + (molecule.g / molecule.omega_b) ** 2)
        others = [self._misfit.seen_by(energies + side * _LINE_SHIFT * gamma, gamma) for side in (-1, 1)]
        others.append(self._misfit.seen_by(energies, _WIDEST_LINE * gamma + damping))
        return seen, np.abs(np.array(others) - seen).max(axis=0)

    def _over_lines(self, misfits: np.ndarray, weights: np.ndarray, changes: np.ndarray) -> dict[str, float]:
        chord, slope, simple = np.pi * self.junction.coupling_factor * misfits
        return {
            "current": self.junction.bias * float(np.sum(chord * weights)),
            "conductance": float(np.sum(slope * weights) + np.sum(simple * changes)),
        }

    def missed(
        self, molecule: Molecule, populations: np.ndarray, response: np.ndarray
    ) -> tuple[dict[str, float], dict[str, float]]:
        """What the poles miss of I and dI/dV under the molecule's lines, and how unsure that is.

        `response` is the change of the `populations` with φ.
        """
        seen, unsure = self._at_lines(molecule)
        weights, changes = lines.weights(molecule, populations), lines.weights(molecule, response)
        changes *= self.junction.bias
        doubts = self._over_lines(unsure, np.abs(weights), np.abs(changes))
        return self._over_lines(seen, weights, changes), {name: abs(each) for name, each in doubts.items()}

    @cached_property
    def edge_error(self) -> float:
        """The share that the poles could miss of a narrow peak at a Fermi edge, which is no line."""
        junction = self.junction
        widths = junction.temperature * _EDGE_WIDTHS * np.ones((2, 1))
        edges = np.array([[lead.mu] for lead in junction.leads]) + 0 * widths
        _, slope, simple = self._misfit.seen_by(edges, widths)
        return float(np.max(np.pi * widths * np.abs(slope) + np.abs(junction.bias * simple)) / junction.gamma)


def _targets(junction: Junction, omega: np.ndarray) -> np.ndarray:
    """The chord and the slope."""
    band = junction.gamma * leads.band_shape(junction, omega)
    slope = band * transport.bias_window_slope(junction, omega)
    if abs(junction.bias) < 1e-6 * junction.temperature:
        return np.array([slope, slope])
    return np.array([band * transport.bias_window(junction, omega) / junction.bias, slope])


def _likely_spectrum(junction: Junction, omega: np.ndarray) -> np.ndarray:
    """Two broad peaks at the addition energies. Only its order of magnitude matters."""
    width = 2 * junction.gamma + junction.g + abs(junction.field) / 2 + abs(junction.bias) / 4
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


def _warm_enough(junction: Junction) -> Junction:
    return junction.replace(temperature=max(junction.temperature, _COLDEST * min(junction.gamma, 1)))


def usual_poles(junction: Junction) -> int:
    """Enough for about 0.1% outside blockade. Each factor of e in φ/T takes a pole and a half."""
    return int(3 + 1.5 * np.log1p(abs(junction.bias) / (4 * _warm_enough(junction).temperature)))


@lru_cache(maxsize=8)
def fit_window(junction: Junction, count: int) -> Window:
    """The window with `count` poles."""
    junction = _warm_enough(junction)
    temperature, reach = junction.temperature, transport.spectral_reach(junction)
    features = [(lead.mu, 2 * lead.temperature, 1.0) for lead in junction.leads]
    features += [(side * junction.half_bandwidth, 1.0, 0.3) for side in (-1, 1)]
    omega, measure = graded_grid(3 * reach + 30 * temperature, 360, features, uniform=4)
    weight, targets = np.sqrt(measure * _likely_spectrum(junction, omega)), _targets(junction, omega)
    poles = _first_poles(junction, count)
    for _ in range(_RELOCATIONS):
        poles = relocated(poles, omega, targets[:1], weight[None], np.pi * min(temperature, 0.2))
    single = pole_columns(omega, poles) * weight[:, None]
    double = np.hstack([single, pole_columns(omega, poles, 2) * weight[:, None]])
    simple = least_squares(single, targets[0] * weight)
    both = least_squares(double, (targets * weight).T)
    chord, slope = np.einsum("prkt,r->tpk", both.reshape(2, 2, count, 2), [1, 1j])
    return Window(junction, poles, chord, slope, simple[:count] + 1j * simple[count:], omega)
