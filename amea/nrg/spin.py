"""Charge and spin symmetry: how multiplets and their operators combine when a site is added.

A sector is (Q, 2S), with Q counted from half filling. An operator T† that adds an electron is stored as
reduced matrices: ⟨S′m′|T†_σ|S m⟩ = ⟨S m; ½ σ|S′m′⟩ ⟨S′‖T†‖S⟩. All spins are written doubled.
The coefficients are plain sums over Clebsch-Gordan coefficients, not tabulated closed forms.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from math import sqrt

Sector = tuple[int, int]

EMPTY, SINGLE, DOUBLE = (-1, 0), (0, 1), (1, 0)
SITE_SECTORS: tuple[Sector, ...] = (EMPTY, SINGLE, DOUBLE)
SITE_CREATION = {(SINGLE, EMPTY): 1.0, (DOUBLE, SINGLE): -sqrt(2)}
CHANNELS = 1
"""The spins that have a spectrum of their own."""


def combined(old: Sector, site: Sector) -> Iterator[Sector]:
    """The sectors in the product of `old` and `site`."""
    for spin in range(abs(old[1] - site[1]), old[1] + site[1] + 1, 2):
        yield old[0] + site[0], spin


def raised(sector: Sector) -> Iterator[Sector]:
    """The sectors that one more electron leads to."""
    return combined(sector, (1, 1))


def degeneracy(sector: Sector) -> int:
    return sector[1] + 1


def channel(to: Sector, origin: Sector) -> tuple[int, float]:
    """The spectrum that this block of T† adds to, and what the sum over projections gives for one spin."""
    return 0, degeneracy(to) / 2


def _clebsch(spin: int, m: int, added: int, added_m: int, total: int) -> float:
    """⟨spin m; added added_m|total m+added_m⟩ for an added spin 0 or ½."""
    if abs(m) > spin or abs(added_m) > added or abs(m + added_m) > total or abs(total - spin) != added:
        return 0.0
    if added == 0:
        return 1.0
    aligned = (spin + 1 + added_m * (m + added_m)) / (2 * spin + 2)
    return sqrt(aligned) if total > spin else -added_m * sqrt(1 - aligned)


def _components(old: int, site: int, total: int, m: int) -> Iterator[tuple[int, int, float]]:
    """|total m⟩ as (old projection, site projection, amplitude)."""
    for site_m in range(-site, site + 1, 2):
        yield m - site_m, site_m, _clebsch(old, m - site_m, site, site_m, total)


@cache
def old_operator_factor(old_to: int, old_from: int, site: int, to: int, origin: int) -> float:
    """⟨to‖T†⊗1‖origin⟩ over ⟨old_to‖T†‖old_from⟩."""
    sigma = to - origin
    element = sum(
        amplitude * _clebsch(old_from, m, 1, sigma, old_to) * _clebsch(old_to, m + sigma, site, site_m, to)
        for m, site_m, amplitude in _components(old_from, site, origin, origin)
    )
    return element / _clebsch(origin, origin, 1, sigma, to)


@cache
def site_operator_factor(old: int, site_to: int, site_from: int, to: int, origin: int) -> float:
    """⟨to‖f†‖origin⟩ over ⟨site_to‖f†‖site_from⟩. Passing the old electrons gives (−1)^2S."""
    sigma = to - origin
    element = sum(
        amplitude
        * _clebsch(site_from, site_m, 1, sigma, site_to)
        * _clebsch(old, m, site_to, site_m + sigma, to)
        for m, site_m, amplitude in _components(old, site_from, origin, origin)
    )
    return (-1) ** old * element / _clebsch(origin, origin, 1, sigma, to)


@cache
def hopping_factor(old_to: int, old_from: int, site_to: int, site_from: int, total: int) -> float:
    """Σ_σ f†_old,σ f_site,σ within spin `total`, over the two operators' reduced elements."""
    element = sum(
        amplitude
        * _clebsch(old_from, m, 1, sigma, old_to)
        * _clebsch(site_to, site_m - sigma, 1, sigma, site_from)
        * _clebsch(old_to, m + sigma, site_to, site_m - sigma, total)
        for m, site_m, amplitude in _components(old_from, site_from, total, total)
        for sigma in (-1, 1)
    )
    return (-1) ** old_from * element
