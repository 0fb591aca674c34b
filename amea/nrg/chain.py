"""Logarithmic discretisation of the leads' band, and its Wilson chain.

The scheme is Žitko and Pruschke's, whose average over z is the exact Γ(ω).
It is applied to u(ω), the share of the half band's weight below ω. Every band is flat in u, so one closed
form serves all shapes, the Lorentzian's endless tails included. An uneven band is discretised on
each side alone, and its chain has on-site energies.
"""

from __future__ import annotations

import numpy as np
from scipy.integrate import cumulative_simpson

from amea.model.junction import Junction
from amea.model.leads import band_reach, band_shape
from amea.model.symmetry import has_even_band


def star(
    junction: Junction, discretization: float, z: float, count: int, side: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """The `count` highest bath energies on one `side` of ω = 0, and the level's squared coupling to each.

    The intervals in u end at 1, Λ^−z, Λ^−z−1, ..., with 0 < z ≤ 1.
    """
    edges = np.concatenate([[1.0], float(discretization) ** -(z + np.arange(count))])
    widths = -np.diff(edges)
    shares = widths / np.log(discretization)
    shares[0] += 1 - z
    omega = band_reach(junction) * 1e-3 * np.sinh(np.linspace(0, 25, 50_001))
    weight = np.maximum.accumulate(cumulative_simpson(band_shape(junction, side * omega), x=omega, initial=0))
    return side * np.interp(shares * weight[-1], weight, omega), junction.gamma / np.pi * weight[-1] * widths


def _lengths(junction: Junction, discretization: float, lowest: float) -> tuple[int, int]:
    """The chain's sites, and the star's on each side, whose end must not show in the chain."""
    intervals = int(np.log(max(band_reach(junction), 1) / lowest) / np.log(discretization)) + 4
    return 2 * intervals, intervals + int(np.log(1e14) / np.log(discretization))


def wilson_chain(
    junction: Junction, discretization: float, z: float, lowest: float
) -> tuple[np.ndarray, np.ndarray]:
    """The `hoppings`, and the energy of the site that each leads to."""
    if has_even_band(junction):
        even = hoppings(junction, discretization, z, lowest)
        return even, 0 * even
    length, count = _lengths(junction, discretization, lowest)
    energies, couplings = np.hstack([star(junction, discretization, z, count, side) for side in (-1, 1)])
    sites, chain = [np.sqrt(couplings / couplings.sum())], [np.sqrt(couplings.sum())]
    for _ in range(length):
        site, earlier = energies * sites[-1], np.array(sites)
        for _ in range(3):
            site -= earlier.T @ (earlier @ site)
        chain.append(np.linalg.norm(site))
        sites.append(site / chain[-1])
    return np.array(chain), np.square(sites) @ energies


def hoppings(junction: Junction, discretization: float, z: float, lowest: float) -> np.ndarray:
    """The level's coupling to the first site, then the hoppings along the chain, to below `lowest`.

    The band must be even. Even sites are then even under ω → −ω and odd sites odd, so Lanczos runs on the
    positive energies alone. Orthogonalising twice against all earlier sites of the same parity keeps every
    hopping to full relative precision, however small it is.
    """
    length, count = _lengths(junction, discretization, lowest)
    energies, couplings = star(junction, discretization, z, count)
    sites = [np.sqrt(couplings / couplings.sum())]
    chain = [np.sqrt(2 * couplings.sum())]
    for _ in range(length):
        site = energies * sites[-1]
        same_parity = np.array(sites[-2::-2]).reshape(-1, len(site))
        for _ in range(2):
            site -= same_parity.T @ (same_parity @ site)
        chain.append(np.linalg.norm(site))
        sites.append(site / chain[-1])
    return np.array(chain)
