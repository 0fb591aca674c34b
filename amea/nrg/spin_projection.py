"""What a field leaves of `spin`, under the same names: a sector is (Q, 2S_z), and a multiplet is one state.

An operator holds both spins' blocks, and the change of S_z tells them apart. A full site is f↑†f↓†|0⟩.
"""

from __future__ import annotations

from collections.abc import Iterator

from amea.nrg.spin import DOUBLE, EMPTY, Sector

UP, DOWN = (0, 1), (0, -1)
SITE_SECTORS: tuple[Sector, ...] = (EMPTY, UP, DOWN, DOUBLE)
SITE_CREATION = {(UP, EMPTY): 1.0, (DOUBLE, DOWN): 1.0, (DOWN, EMPTY): 1.0, (DOUBLE, UP): -1.0}
CHANNELS = 2


def combined(old: Sector, site: Sector) -> Iterator[Sector]:
    yield old[0] + site[0], old[1] + site[1]


def raised(sector: Sector) -> Iterator[Sector]:
    return ((sector[0] + 1, sector[1] + spin) for spin in (1, -1))


def degeneracy(sector: Sector) -> int:
    return 1


def channel(to: Sector, origin: Sector) -> tuple[int, float]:
    return int(to[1] < origin[1]), 1.0


def old_operator_factor(old_to: int, old_from: int, site: int, to: int, origin: int) -> float:
    return 1.0


def site_operator_factor(old: int, site_to: int, site_from: int, to: int, origin: int) -> float:
    return -1.0 if old % 2 else 1.0


def hopping_factor(old_to: int, old_from: int, site_to: int, site_from: int, total: int) -> float:
    return -1.0 if old_from % 2 else 1.0
