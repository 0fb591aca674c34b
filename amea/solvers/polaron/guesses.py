"""Starts a solve's iterations from those of the solve with the next fewer rows.

The two differ little on the rows that they share, so this saves about two steps in five.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from amea.model.junction import Junction
from amea.solvers.polaron import budget
from amea.solvers.polaron.budget import Size
from amea.solvers.polaron.layout import WHOLE_RUNG, rows_for, rung_of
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

    def __init__(self, earlier: SectorGuesses | None = None, *, keep: bool = False) -> None:
        self._earlier, self._earlier_rows = (earlier._kept, earlier._rows) if earlier else ({}, None)
        self._keep = keep
        self._kept: dict[Hashable, np.ndarray] = {}
        self._rows: _Rows | None = None
        self._shared: tuple[np.ndarray, np.ndarray] | None = None

    def take(self, label: Hashable, sector: HierarchySector, like: np.ndarray) -> np.ndarray | None:
        """On the inner rows of `sector`. Each is handed out once, which frees its memory."""
        if not self._earlier_rows or label not in self._earlier:
            return None
        self._shared = self._shared or self._earlier_rows.within(sector, len(like))
        guess, (before, now) = np.zeros_like(like), self._shared
        guess[now] = self._earlier.pop(label)[before]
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
    """What the solves of one junction have left, within `budget.GUESS_BYTES`."""

    def __init__(self, junction: Junction, *, on_ladder: bool) -> None:
        self._junction, self._on_ladder = junction, on_ladder
        self._kept: dict[Size, Guesses] = {}

    def _is_kept(self, size: Size) -> bool:
        """With less than all of tier 3 a solve is too far off, and the next too small, to gain from it."""
        is_small = budget.guess_bytes(self._junction, size) <= budget.GUESS_BYTES
        return self._on_ladder and is_small and rung_of(size) >= WHOLE_RUNG

    def _below(self, size: Size) -> Size | None:
        below = size._replace(rows=rows_for(size.sites, rung_of(size) - 1))
        return below if self._is_kept(below) else None

    def lacks(self, size: Size) -> Size | None:
        """The solve that this one starts from, unless its guesses are here."""
        return below if (below := self._below(size)) not in self._kept else None

    def open(self, size: Size) -> Guesses:
        """For the solve that begins now. The oldest guesses make room for it."""
        below, keep = self._below(size), self._is_kept(size)
        earlier = self._kept.pop(below) if below else (None, None)
        guesses = Guesses(*(SectorGuesses(each, keep=keep) for each in earlier))
        while self._kept and self._bytes(size) > budget.GUESS_BYTES:
            del self._kept[next(iter(self._kept))]
        if keep:
            self._kept[size] = guesses
        return guesses

    def _bytes(self, size: Size) -> float:
        return sum(budget.guess_bytes(self._junction, each) for each in (*self._kept, size))
