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
from amea.model.scales import no_colder_than
from amea.solvers import transport
from amea.solvers.polaron import lines
from amea.solvers.polaron.molecule import Molecule

MOST_POLES = 28
_COLDEST = 0.002  # in Γ, or in the unit of energy if that is less; no bath gives G a sharper feature
_RELOCATIONS = 4

_GRID_POINTS = 360  # of the fit, which is over ten for each of `MOST_POLES`
_BAND_EDGE = 1.0, 0.3  # its width, and its share of the grid's points beside a Fermi edge's
_POINTS_PER_FEATURE = 30  # of a band with structure
_TAIL = 30  # in T: beyond it a Fermi function is constant to rounding
_WARMEST = 0.2  # poles keep πT from the axis, but in a hot lead they may come closer, for the band's edges
_FAN = 0.3  # the first poles lean outwards by this share of their height, so the two ladders stay apart
_FEWEST_POLES, _POLES_PER_E = 3, 1.5  # in equilibrium, and for each factor of e in φ/T
_BIAS_PER_DIFFERENCE = 8  # a temperature difference takes as many poles as a bias of 8ΔT

_LINE_SHIFT = 1.5  # in Γ: how far the leads may move a line
_WIDEST_LINE = 3.0  # in Γ: how broad they may make it
_EDGE_WIDTHS = np.array([1, 3, 10, 30, 100])  # in T: of a Kondo peak or an inelastic step at a Fermi edge


@dataclass(frozen=True, eq=False)
class BiasWindow:
    """Functions of ω as sums over `poles`, with w = Γ(ω)(f_R − f_L).

    The chord w/drive, the slope ∂w/∂φ and the `energy` ωw/drive have residues r and s. For ∂G/∂φ the chord is
    fitted again, with `simple` poles alone, and so is a `positive` function that tells the size of 𝒯.
    All results are those of equal couplings.
    """

    junction: Junction
    poles: np.ndarray
    chord: np.ndarray
    slope: np.ndarray
    energy: np.ndarray
    simple: np.ndarray
    positive: np.ndarray
    omega: np.ndarray

    def _terms(
        self, green: np.ndarray, by_frequency: np.ndarray, by_bias: np.ndarray
    ) -> dict[str, np.ndarray]:
        """The summands of each of `transport`, with the axes [G or one of its derivatives, pole]."""
        drive, values = self.junction.drive, np.array([green, by_frequency])
        factor = -2 * np.pi
        return {
            "current": factor * drive * self.chord * values,
            "conductance": factor * np.vstack([self.slope * values, drive * self.simple * by_bias]),
            "energy": factor * self.energy * values,
        }

    def transport(self, green: np.ndarray, by_frequency: np.ndarray, by_bias: np.ndarray) -> dict[str, float]:
        """I, dI/dV and `transport.mean_energy_current` from G, ∂G/∂ω and ∂G/∂φ at the poles."""
        terms = self._terms(green, by_frequency, by_bias)
        return {name: float(summands.sum().real) for name, summands in terms.items()}

    def magnified(self, green: np.ndarray, by_frequency: np.ndarray, by_bias: np.ndarray) -> dict[str, float]:
        """What errors of this size do to I and dI/dV. In blockade the summands far exceed their sum."""
        terms = self._terms(green, by_frequency, by_bias)
        return {name: float(np.linalg.norm(summands)) for name, summands in terms.items()}

    def share(self, part: np.ndarray, green: np.ndarray) -> float:
        """How much of I/φ a `part` of G makes up."""
        return float(abs((self.positive @ part).real) / (abs((self.positive @ green).real) + 1e-300))

    def magnification(self, green: np.ndarray) -> float:
        """How much larger than I/φ it would be if G were imaginary, and no two terms cancelled."""
        return float(np.abs(self.positive * green).sum() / (abs((self.positive @ green).real) + 1e-300))

    @cached_property
    def _misfit(self) -> lines.Misfit:
        def exact(omega: np.ndarray) -> np.ndarray:
            single = 1 / (omega - self.poles[:, None])
            double = np.vstack([single, single**2])
            fitted = [each.ravel() @ double for each in (self.chord, self.slope, self.energy)]
            return _targets(self.junction, omega)[[0, 1, 2, 0]] - 2 * np.real([*fitted, self.simple @ single])

        return lines.Misfit.on(self.omega, exact)

    @lru_cache(maxsize=16)  # noqa: B019  # windows are cached anyway
    def _at_lines(self, molecule: Molecule) -> tuple[np.ndarray, np.ndarray]:
        """The four misfits at each line, and how much they depend on the line's shape."""
        energies, gamma = lines.energies(molecule), self.junction.gamma
        damping = molecule.damping * (1 + molecule.bath_phonons + (molecule.g / molecule.omega_b) ** 2)
        # The line itself, moved to either side, and broadened.
        shifts = np.array([0, -1, 1, 0])[:, None, None] * _LINE_SHIFT * gamma
        widths = np.array([gamma, gamma, gamma, _WIDEST_LINE * gamma + damping])[:, None, None]
        seen = self._misfit.seen_by(energies + shifts, widths)
        return seen[:, 0], np.abs(seen[:, 1:] - seen[:, :1]).max(axis=1)

    def _over_lines(self, misfits: np.ndarray, weights: np.ndarray, changes: np.ndarray) -> dict[str, float]:
        chord, slope, energy, simple = np.pi * misfits
        return {
            "current": self.junction.drive * float(np.sum(chord * weights)),
            "conductance": float(np.sum(slope * weights) + np.sum(simple * changes)),
            "energy": float(np.sum(energy * weights)),
        }

    def missed(
        self, molecule: Molecule, populations: np.ndarray, response: np.ndarray
    ) -> tuple[dict[str, float], dict[str, float]]:
        """What the poles miss of I and dI/dV under the molecule's lines, and how unsure that is.

        `response` is the change of the `populations` with φ.
        """
        seen, unsure = self._at_lines(molecule)
        weights, changes = lines.weights(molecule, populations), lines.weights(molecule, response)
        changes *= self.junction.drive
        doubts = self._over_lines(unsure, np.abs(weights), np.abs(changes))
        return self._over_lines(seen, weights, changes), {name: abs(each) for name, each in doubts.items()}

    @cached_property
    def edge_error(self) -> float:
        """The share that the poles could miss of a narrow peak at a Fermi edge, which is no line."""
        junction = self.junction
        widths = np.outer([lead.temperature for lead in junction.leads], _EDGE_WIDTHS)
        edges = np.array([[lead.mu] for lead in junction.leads]) + 0 * widths
        _, slope, _, simple = self._misfit.seen_by(edges, widths)
        return float(
            np.max(np.pi * widths * np.abs(slope) + np.abs(junction.drive * simple)) / junction.gamma
        )


def _targets(junction: Junction, omega: np.ndarray) -> np.ndarray:
    """The chord, the slope and the energy."""
    chord, slope = transport.bias_chord(junction, omega), transport.bias_window_slope(junction, omega)
    return junction.gamma * leads.band_shape(junction, omega) * np.array([chord, slope, omega * chord])


def _likely_spectrum(junction: Junction, omega: np.ndarray) -> np.ndarray:
    """Two broad peaks at the addition energies. Only its order of magnitude matters."""
    width = 2 * junction.gamma + junction.g + abs(junction.field) / 2 + abs(junction.bias) / 4
    peaks = np.array(junction.addition_energies)[:, None]
    return np.mean(width / np.pi / ((omega - peaks) ** 2 + width**2), axis=0)


def _first_poles(junction: Junction, count: int) -> np.ndarray:
    """A ladder above each chemical potential, and an odd one between them."""
    low = np.pi * junction.lowest_temperature
    middle, half = (junction.mu_left + junction.mu_right) / 2, abs(junction.bias) / 2
    heights = np.geomspace(low, 4 * np.pi * junction.temperature + half, count // 2)
    spread = half + _FAN * heights
    poles = [middle - spread + 1j * heights, middle + spread + 1j * heights]
    between = [middle + 2j * (low + half)] if count % 2 else []
    return np.concatenate([*poles, between])


def _warm_enough(junction: Junction) -> Junction:
    return no_colder_than(junction, _COLDEST * min(junction.gamma, 1))


def usual_poles(junction: Junction) -> int:
    """Enough for about 0.1% outside blockade."""
    spread = abs(junction.bias) + _BIAS_PER_DIFFERENCE * abs(junction.temperature_difference)
    return int(
        _FEWEST_POLES + _POLES_PER_E * np.log1p(spread / (4 * _warm_enough(junction).lowest_temperature))
    )


@lru_cache(maxsize=256)
def fit_window(junction: Junction, count: int) -> BiasWindow:
    """The window with `count` poles."""
    junction = _warm_enough(junction)
    temperature, reach = junction.temperature, transport.spectral_reach(junction)
    features = [(lead.mu, 2 * lead.temperature, 1.0) for lead in junction.leads]
    features += [(side * junction.half_bandwidth, *_BAND_EDGE) for side in (-1, 1)]
    further = leads.band_features(junction, _BAND_EDGE[1])
    points = _GRID_POINTS + _POINTS_PER_FEATURE * len(further)
    omega, measure = graded_grid(3 * reach + _TAIL * temperature, points, features + further, uniform=4)
    weight, targets = np.sqrt(measure * _likely_spectrum(junction, omega)), _targets(junction, omega)
    poles = _first_poles(junction, count)
    # Under a temperature difference the chord changes sign, and the slope has another shape.
    leading = targets[: 2 if junction.temperature_difference else 1]
    lowest = np.pi * min(junction.lowest_temperature, _WARMEST)
    for _ in range(_RELOCATIONS):
        poles = relocated(poles, omega, leading, np.array([weight] * len(leading)), lowest)
    single = pole_columns(omega, poles) * weight[:, None]
    double = np.hstack([single, pole_columns(omega, poles, 2) * weight[:, None]])
    simple, positive = [1, 1j] @ least_squares(single, (leading[[0, -1]] * weight).T).T.reshape(2, 2, count)
    both = least_squares(double, (targets * weight).T)
    chord, slope, energy = np.einsum("prkt,r->tpk", both.reshape(2, 2, count, 3), [1, 1j])
    return BiasWindow(junction, poles, chord, slope, energy, simple, positive, omega)
