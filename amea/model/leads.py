"""The physical leads: band shapes, Fermi functions and the hybridization Δ(ω)."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from amea.errors import InputError
from amea.model import band_table, bands
from amea.model.bands import EDGE_SMOOTHING as EDGE_SMOOTHING
from amea.model.bands import Band, Feature
from amea.model.junction import Junction

LOWEST_TEMPERATURE = 1e-8  # stands in for T = 0, so that Fermi functions keep a derivative
SIDES = ("left", "right")


@lru_cache(maxsize=64)
def _band(name: str, width: float, peak_centre: float, peak_width: float) -> Band:
    if band_table.is_table(name):
        return bands.Tabulated(name)
    return bands.Peak(peak_width, peak_centre) if name == "peak" else bands.OF_ONE_WIDTH[name](width)


def band_of(junction: Junction, side: int = 0) -> Band:
    return _band(junction.bands[side], junction.half_bandwidth, junction.peak_centre, junction.peak_width)


def _placed(junction: Junction) -> list[tuple[Band, float]]:
    """Each lead's band, and how far the bias has moved it."""
    return [
        (band_of(junction, side), lead.mu * junction.bands_follow_bias)
        for side, lead in enumerate(junction.leads)
    ]


def are_proportional(junction: Junction) -> bool:
    """Whether Γ_L(ω)/Γ_R(ω) is constant at any bias. Only then does G^R alone give the current."""
    left, right = junction.bands
    return left == right and not junction.bands_follow_bias


def has_structure(junction: Junction) -> bool:
    """Whether a band is a peak or a table."""
    return any(name not in bands.OF_ONE_WIDTH for name in junction.bands)


def band_reach(junction: Junction) -> float:
    """The half bandwidth, or how far a peak or a table reaches beyond it."""
    return max(junction.half_bandwidth, *(band.reach for band, _ in _placed(junction)))


def band_height(junction: Junction) -> float:
    """A bound on Γ(ω)/Γ."""
    left, right = (band.height for band, _ in _placed(junction))
    return right + junction.left_weight * (left - right)


def band_features(junction: Junction, strength: float) -> list[tuple[float, float, float]]:
    """For `graded_grid`, beside the edges at ±D."""
    found: dict[Feature, float] = {}
    for band, shift in _placed(junction):
        edges = [(side * band.reach, 1.0) for side in (-1, 1) if shift and not band.features]
        found |= {(centre + shift, width): strength for centre, width in (*band.features, *edges)}
    return [(*feature, each) for feature, each in found.items()]


def band_notes(junction: Junction) -> list[str]:
    sides = [name for side, name in enumerate(SIDES) if band_of(junction, side).is_scaled_by_peak]
    whose = f"the {sides[0]} band" if len(sides) == 1 else "each band"
    return [
        f"{whose} has under a tenth of its peak at ω = 0, so Γ and the asymmetry refer to its peak"
    ] * bool(sides)


def check_tables(junction: Junction) -> None:
    """A table says nothing beyond its ends, so it must hold the whole bias window."""
    for name, (band, shift) in zip(SIDES, _placed(junction), strict=True):
        if isinstance(band, bands.Tabulated):
            low, high = band.points[0][[0, -1]] + shift
            if not all(low < lead.mu < high for lead in junction.leads):
                raise InputError(
                    f"the {name} band's table ends inside the bias window at φ = {junction.shown('bias')}; "
                    "extend it, with zeros if the band ends there"
                )


def lead_shapes(junction: Junction, omega: ArrayLike) -> np.ndarray:
    """Each lead's Γ_l(ω) over its own coupling."""
    return np.array([band.shape(np.asarray(omega, float) - shift) for band, shift in _placed(junction)])


def shares(junction: Junction, omega: ArrayLike) -> list:
    """Each lead's share of Γ(ω). Outside both bands, it is that of its coupling."""
    own = [lead.share for lead in junction.leads]
    if are_proportional(junction):
        return own
    left, right = (
        share * (shape + 1e-200) for share, shape in zip(own, lead_shapes(junction, omega), strict=True)
    )
    return [left / (left + right), right / (left + right)]


def band_shape(junction: Junction, omega: ArrayLike) -> np.ndarray:
    """Γ(ω)/Γ of both leads together."""
    if are_proportional(junction):
        return band_of(junction).shape(np.asarray(omega, float))
    return np.average(lead_shapes(junction, omega), 0, [lead.share for lead in junction.leads])


def series_shape(junction: Junction, omega: ArrayLike) -> np.ndarray:
    """Γ_LΓ_R/(Γ_L + Γ_R) in the same scale, which weighs the spectrum in an elastic current."""
    if are_proportional(junction):
        return band_shape(junction, omega)
    return lead_shapes(junction, omega).prod(axis=0) / (band_shape(junction, omega) + 1e-300)


def retarded_hybridization(junction: Junction, omega: ArrayLike) -> np.ndarray:
    """Δ^R(ω) on the real axis. Its imaginary part is −Γ·`band_shape`, which stays exact in the far tails."""
    omega = np.asarray(omega, float)
    shift = continued_hybridization(junction, omega + 0j).real
    return shift - 1j * junction.gamma * band_shape(junction, omega)


def continued_hybridization(junction: Junction, z: np.ndarray) -> np.ndarray:
    """Δ^R in closed form, on or above the real axis."""
    if are_proportional(junction):
        return junction.gamma * band_of(junction).hybridization(z)
    each = [band.hybridization(z - shift) for band, shift in _placed(junction)]
    return junction.gamma * np.average(each, 0, [lead.share for lead in junction.leads])


def fermi(energy: ArrayLike, temperature: float) -> np.ndarray:
    return expit(-np.asarray(energy, float) / max(temperature, LOWEST_TEMPERATURE))


def fermi_window(energy: ArrayLike, temperature: float) -> np.ndarray:
    """−df/dω."""
    energy = np.asarray(energy, float)
    return fermi(energy, temperature) * fermi(-energy, temperature) / max(temperature, LOWEST_TEMPERATURE)


def mean_occupation(junction: Junction, omega: ArrayLike) -> np.ndarray:
    """The coupling-weighted mean of the two leads' Fermi functions."""
    omega = np.asarray(omega, float)
    weighted = zip(shares(junction, omega), junction.leads, strict=True)
    left, right = (share * fermi(omega - lead.mu, lead.temperature) for share, lead in weighted)
    return left + right


def bias_window(junction: Junction, omega: np.ndarray) -> np.ndarray:
    """f_R − f_L."""
    left, right = (fermi(omega - lead.mu, lead.temperature) for lead in junction.leads)
    return right - left


def bias_window_slope(junction: Junction, omega: np.ndarray) -> np.ndarray:
    """d(f_R − f_L)/dφ."""
    left, right = (lead.lever * fermi_window(omega - lead.mu, lead.temperature) for lead in junction.leads)
    return right - left


def im_keldysh_hybridization(junction: Junction, omega: ArrayLike) -> np.ndarray:
    """Im Δ^K = 2Γ(ω)(2f − 1)."""
    return 2 * junction.gamma * band_shape(junction, omega) * (2 * mean_occupation(junction, omega) - 1)
