"""Iterative diagonalisation: add a site, diagonalise each sector, keep the lowest multiplets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from types import ModuleType

import numpy as np
from scipy.linalg import eigh

from amea.nrg import spin
from amea.nrg.spin import Sector

Operator = dict[tuple[Sector, Sector], np.ndarray]
"""Reduced matrices of an operator that adds an electron, by (sector reached, sector left)."""

Layout = dict[tuple[Sector, Sector], slice]
"""The rows of a sector's product basis, by (sector of the shorter chain, sector of the new site)."""


@dataclass
class Shell:
    """The eigenstates of the molecule with the first sites of the chain.

    `energies` rise from 0 at the ground state, which lies `ground_shift` below the previous shell's.
    The first `kept` multiplets of a sector go on to the next shell. `electron` is d† and `composite` is
    [H_int, d†], between all multiplets; `last_site` is the newest site's f†, between the kept ones.
    What only feeds averages is held in single precision, since no error in it can grow along the chain.
    `symmetry` is `spin`, or in a field `spin_projection`.
    """

    energies: dict[Sector, np.ndarray]
    vectors: dict[Sector, np.ndarray]
    kept: dict[Sector, int]
    ground_shift: float
    layouts: dict[Sector, Layout] = field(default_factory=dict)
    electron: Operator = field(default_factory=dict)
    composite: Operator = field(default_factory=dict)
    last_site: Operator = field(default_factory=dict)
    symmetry: ModuleType = spin

    @property
    def lowest_discarded(self) -> float:
        rest = (levels[self.kept[sector] :] for sector, levels in self.energies.items())
        return min((float(levels[0]) for levels in rest if len(levels)), default=np.inf)


@dataclass(frozen=True)
class StateLimit:
    """Keep the energies below `wanted`, but at most `multiplets`; or twice as many to reach `needed`."""

    wanted: float
    needed: float
    multiplets: int

    def kept(self, energies: dict[Sector, np.ndarray]) -> dict[Sector, int]:
        """Cut in the widest gap nearby, since splitting a cluster of levels would break its symmetry."""
        levels = np.sort(np.concatenate(list(energies.values())))
        wanted, needed = np.searchsorted(levels, [self.wanted, self.needed])
        count = min(wanted, max(self.multiplets, min(needed, 2 * self.multiplets)))
        cut = np.inf
        if count < len(levels):
            nearby = levels[count - 1 - count // 20 : count + count // 20 + 16]
            widest = int(np.argmax(np.diff(nearby)))
            cut = nearby[widest : widest + 2].mean()
        return {sector: int(np.searchsorted(values, cut)) for sector, values in energies.items()}


def add_site(
    old: Shell,
    hopping: float,
    keep: StateLimit,
    symmetric: bool,
    tick: Callable[[], None],
    energy: float = 0.0,
) -> Shell:
    """The next shell, whose site has this `energy`.

    `symmetric` says that Q → −Q is a symmetry. `tick` is called between sectors and may raise.
    """
    layouts = _layouts(old)
    energies, vectors = {}, {}
    for sector, layout in layouts.items():
        tick()
        matrix = _hamiltonian(old, hopping, energy, sector, layout)
        energies[sector], vectors[sector] = eigh(matrix, driver="evd", overwrite_a=True, check_finite=False)
    if symmetric:
        # Rounding acts on a charge doublet as a field, which would grow until it cut off the Kondo effect.
        energies = {(charge, s): energies[abs(charge), s] for charge, s in energies}
    ground = min(levels[0] for levels in energies.values())
    energies = {sector: levels - ground for sector, levels in energies.items()}
    shell = Shell(energies, vectors, keep.kept(energies), -ground, layouts, symmetry=old.symmetry)
    shell.last_site = _site_operator(shell)
    shell.vectors = {sector: matrix.astype(np.float32, order="C") for sector, matrix in vectors.items()}
    tick()
    shell.electron = _carried(old.electron, shell)
    tick()
    shell.composite = _carried(old.composite, shell)
    return shell


def _layouts(old: Shell) -> dict[Sector, Layout]:
    layouts: dict[Sector, Layout] = {}
    for old_sector, count in old.kept.items():
        for site in old.symmetry.SITE_SECTORS if count else ():
            for sector in old.symmetry.combined(old_sector, site):
                layout = layouts.setdefault(sector, {})
                layout[old_sector, site] = slice(_size(layout), _size(layout) + count)
    return layouts


def _size(layout: Layout) -> int:
    return max((rows.stop for rows in layout.values()), default=0)


def _hamiltonian(old: Shell, hopping: float, energy: float, sector: Sector, layout: Layout) -> np.ndarray:
    matrix = np.diag(
        np.concatenate([old.energies[part][: old.kept[part]] + energy * site[0] for part, site in layout])
    )
    for (old_from, site_from), columns in layout.items():
        for (old_to, site_to), rows in layout.items():
            element = old.symmetry.SITE_CREATION.get((site_from, site_to))
            if element and (old_to, old_from) in old.last_site:
                factor = old.symmetry.hopping_factor(
                    old_to[1], old_from[1], site_to[1], site_from[1], sector[1]
                )
                matrix[rows, columns] = hopping * element * factor * old.last_site[old_to, old_from]
                matrix[columns, rows] = matrix[rows, columns].T
    return matrix.T  # the same matrix, in LAPACK's order


def _site_operator(shell: Shell) -> Operator:
    kept = {sector: shell.vectors[sector][:, :count] for sector, count in shell.kept.items() if count}
    operator = {}
    for origin in kept:
        for to in kept.keys() & shell.symmetry.raised(origin):
            block = np.zeros((shell.kept[to], shell.kept[origin]))
            for (old, site_from), columns in shell.layouts[origin].items():
                for site_to in shell.symmetry.SITE_SECTORS:
                    element = shell.symmetry.SITE_CREATION.get((site_to, site_from))
                    rows = shell.layouts[to].get((old, site_to))
                    if element and rows:
                        factor = shell.symmetry.site_operator_factor(
                            old[1], site_to[1], site_from[1], to[1], origin[1]
                        )
                        block += element * factor * (kept[to][rows].T @ kept[origin][columns])
            operator[to, origin] = block
    return operator


def _carried(old_operator: Operator, shell: Shell) -> Operator:
    """An operator of the molecule, in the new shell's eigenstates."""
    operator = {}
    for origin, layout in shell.layouts.items():
        for to in shell.layouts.keys() & shell.symmetry.raised(origin):
            left, right = [], []
            for (old_to, site), rows in shell.layouts[to].items():
                terms = []
                for (old_from, same_site), columns in layout.items():
                    if same_site == site and (old_to, old_from) in old_operator:
                        factor = shell.symmetry.old_operator_factor(
                            old_to[1], old_from[1], site[1], to[1], origin[1]
                        )
                        block = old_operator[old_to, old_from]
                        block = block[: rows.stop - rows.start, : columns.stop - columns.start]
                        terms.append((factor * block) @ shell.vectors[origin][columns])
                if terms:
                    left.append(shell.vectors[to][rows])
                    right.append(sum(terms[1:], terms[0]))
            if left:
                operator[to, origin] = np.concatenate(left).T @ np.concatenate(right)
    return operator
