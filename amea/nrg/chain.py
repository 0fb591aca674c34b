"""Logarithmic discretisation of the leads' band, and its Wilson chain.

The scheme is Žitko and Pruschke's, whose average over z is the exact Γ(ω).
It is applied to u(ω), the share of the half band's weight below ω. Every band is flat in u, so one closed
form serves all shapes, the Lorentzian's endless tails included. All bands are even in ω, so the chain has
no on-site energies.
"""

from __future__ import annotations

import numpy as np
from scipy.integrate import cumulative_simpson

from amea.model.junction import Junction
from amea.model.leads import band_shape


def star(junction: Junction, discretization: float, z: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The `count` highest positive bath energies, and the squared coupling of the level to each.

    The intervals in u end at 1, Λ^−z, Λ^−z−1, ..., with 0 < z ≤ 1.
    """
    edges = np.concatenate([[1.0], float(discretization) ** -(z + np.arange(count))])
    widths = -np.diff(edges)
    shares = widths / np.log(discretization)
    shares[0] += 1 - z
    omega = junction.half_bandwidth * 1e-3 * np.sinh(np.linspace(0, 25, 50_001))
    weight = np.maximum.accumulate(cumulative_simpson(band_shape(junction, omega), x=omega, initial=0))
    return np.interp(shares * weight[-1], weight, omega), junction.gamma / np.pi * weight[-1] * widths


def hoppings(junction: Junction, discretization: float, z: float, lowest: float) -> np.ndarray:
    """The level's coupling to the first site, then the hoppings along the chain, to below `lowest`.

    Even sites are even under ω → −ω and odd sites odd, so Lanczos runs on the positive energies alone.
    Orthogonalising twice against all earlier sites of the same parity keeps every hopping to full relative
    precision, however small it is.
    """
    intervals = int(np.log(max(junction.half_bandwidth, 1) / lowest) / np.log(discretization)) + 4
    spare = int(np.log(1e14) / np.log(discretization))  # so that the star's end does not show in the chain
    energies, couplings = star(junction, discretization, z, intervals + spare)
    sites = [np.sqrt(couplings / couplings.sum())]
    chain = [np.sqrt(2 * couplings.sum())]
    for _ in range(2 * intervals):
        site = energies * sites[-1]
        same_parity = np.array(sites[-2::-2]).reshape(-1, len(site))
        for _ in range(2):
            site -= same_parity.T @ (same_parity @ site)
        chain.append(np.linalg.norm(site))
        sites.append(site / chain[-1])
    return np.array(chain)
