"""Starts a solve's iterations from those of the last solve with the same bath.

The two differ little on the rows and the phonon states that they share, which saves up to 2 steps in 5.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from amea.model.junction import Junction
from amea.solvers.polaron import budget
from amea.solvers.polaron.budget import Size
from amea.solvers.polaron.molecule import molecule_of
from amea.solvers.polaron.sector import HierarchySector


class _Rows(NamedTuple):
    """A sector's inner rows without its links: for each spin, its states' keys and each row's state."""

    keys: tuple[np.ndarray, ...]
    states: tuple[np.ndarray, ...]

    @classmethod
    def of(cls, sector: HierarchySector, inner: int) -> _Rows:
        keys = tuple(spin.keys for spin in sector.spins)
        return cls(keys, (sector.first[:inner].copy(), sector.second[:inner].copy()))

    def within(self, sector: HierarchySector, inner: int) -> tuple[np.ndarray, np.ndarray]:
        """Those that are inner rows of another sector too, and their places there."""
        one, two = (
            spin.find(keys)[states]
            for spin, keys, states in zip(sector.spins, self.keys, self.states, strict=True)
        )
        costs = sector.spins[0].costs[one] + sector.spins[1].costs[two]
        kept = np.flatnonzero((one >= 0) & (two >= 0) & (costs <= sector.budget))
        places = sector.row(one[kept], two[kept])
        return kept[places < inner], places[places < inner]


class SectorGuesses:
    """Hands out the `earlier` solve's corrections, and may `keep` its own. A label names a linear system."""

    def __init__(self, earlier: SectorGuesses | None = None, states: int = 0, *, keep: bool = False) -> None:
        self._earlier, self._earlier_rows = (earlier._kept, earlier._rows) if earlier else ({}, None)
        self._states, self._keep = states, keep
        self._kept: dict[Hashable, np.ndarray] = {}
        self._rows: _Rows | None = None
        self._shared: tuple[np.ndarray, np.ndarray] | None = None

    def take(self, label: Hashable, sector: HierarchySector, like: np.ndarray) -> np.ndarray | None:
        """On the inner rows of `sector`. Each is handed out once, which frees its memory."""
        if not self._earlier_rows or label not in self._earlier:
            return None
        self._shared = self._shared or self._earlier_rows.within(sector, len(like))
        guess, earlier, (before, now) = np.zeros_like(like), self._earlier.pop(label), self._shared
        states = slice(min(self._states, earlier.shape[-1]))
        guess[now, states, states] = earlier[:, states, states].take(before, axis=0)
        return guess

    def offer(self, label: Hashable, sector: HierarchySector, correction: np.ndarray) -> None:
        if self._keep:
            self._rows = self._rows or _Rows.of(sector, len(correction))
            self._kept[label] = correction.astype(np.complex64, copy=False)


class Guesses(NamedTuple):
    """Of one solve."""

    steady: SectorGuesses
    excited: SectorGuesses


class KeptGuesses:
    """What the last solve with each bath has left, within `budget.GUESS_BYTES`."""

    def __init__(self, junction: Junction) -> None:
        self._junction = junction
        self._kept: dict[int, tuple[float, Guesses]] = {}  # by the sites, with their bytes

    def open(self, size: Size) -> Guesses:
        """For the solve that begins now. The oldest guesses make room for it."""
        _, earlier = self._kept.pop(size.sites, (0, (None, None)))
        needed = budget.guess_bytes(self._junction, size)
        while self._kept and needed + sum(taken for taken, _ in self._kept.values()) > budget.GUESS_BYTES:
            del self._kept[next(iter(self._kept))]
        keep, states = needed <= budget.GUESS_BYTES, molecule_of(self._junction, size.cutoff).states
        guesses = Guesses(*(SectorGuesses(each, states, keep=keep) for each in earlier))
        if keep:
            self._kept[size.sites] = needed, guesses
        return guesses
