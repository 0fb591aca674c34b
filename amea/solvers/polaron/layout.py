"""Which solves one round of the refinement compares.

Many rows and many phonon states together would be costly, and their effects nearly add. So the rows and the
bath are refined at a low working cutoff, and a small probe space gives the correction to a high one.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from amea.solvers.polaron.budget import Size

ROW_GROWTH = 2.5  # from one rung to the next
WHOLE_RUNG = 2  # holds about all of tier 3, which has the relaxation by cotunnelling
_TIER_3_ROWS = 12  # times the cube of the sites


def rows_for(sites: int, rung: int) -> int:
    return int(_TIER_3_ROWS * sites**3 * ROW_GROWTH ** (rung - WHOLE_RUNG))


def rung_of(size: Size) -> int:
    """The nearest one."""
    return WHOLE_RUNG + round(math.log(size.rows / rows_for(size.sites, WHOLE_RUNG), ROW_GROWTH))


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The `top` solve has the last of `baths` and the rows of `rung`. Each other one differs in one respect.

    The cutoffs are the `working` one, the one `shown` to the user, and the two highest that are probed.
    `poles`, `goal` and `held` are those of `Size`, and the same in all solves. `stranded` is
    `rates.has_stranded_level`.
    """

    baths: tuple[int, ...]
    rung: int
    bath_rung: int
    probe_sites: int
    probe_rung: int
    working: int
    shown: int
    lower: int
    highest: int
    poles: int
    goal: float
    held: bool
    stranded: bool

    @cached_property
    def sites(self) -> int:
        return self.baths[-1]

    def size(self, sites: int, rung: int, cutoff: int | None = None) -> Size:
        cutoff = self.working if cutoff is None else cutoff
        return Size(sites, rows_for(sites, rung), cutoff, self.poles, self.goal, self.held)

    @cached_property
    def top(self) -> Size:
        return self.size(self.sites, self.rung)

    @cached_property
    def row_ladder(self) -> list[Size]:
        """The top solve, after the one with fewer rows."""
        return [self.size(self.sites, self.rung - 1), self.top]

    @cached_property
    def bath_ladder(self) -> list[Size]:
        """Up to three solves, with ever better baths."""
        return [self.size(sites, self.bath_rung) for sites in self.baths[-3:]]

    def probe(self, cutoff: int, rungs_down: int = 0) -> Size:
        return self.size(self.probe_sites, self.probe_rung - rungs_down, cutoff)

    @cached_property
    def pushed(self) -> Size:
        """The working probe with the added rates as far off as they may be."""
        return self.probe(self.working)._replace(pushed=self.held or self.stranded)

    @cached_property
    def probes(self) -> list[Size]:
        cutoffs = (self.working, self.shown, self.lower, self.highest)
        return [*map(self.probe, cutoffs), self.pushed]

    @cached_property
    def sizes(self) -> list[Size]:
        """All solves, with those that share their rows next to each other."""
        return sorted({*self.probes, *self.bath_ladder, *self.row_ladder})
