"""The solves of one junction in spaces of several sizes, each done once."""

from __future__ import annotations

import numpy as np

from amea.bath.of_junction import bath_slope, fit_junction, residue_bath
from amea.bath.residues import ResidueBath
from amea.solvers import resources
from amea.solvers.backend.interface import Request
from amea.solvers.polaron import budget
from amea.solvers.polaron.budget import Size
from amea.solvers.polaron.evaluation import Evaluation, evaluate
from amea.solvers.polaron.hierarchy import Hierarchy
from amea.solvers.polaron.window import fit_window

_FIXED_WINDOW_ACCURACY = 1e-4


class Trials:
    """`spent` adds up their cost by `amea.solvers.polaron.budget`."""

    def __init__(self, request: Request) -> None:
        self.request, self.junction, tolerance = request, request.junction, request.method.tolerance
        accuracy = float(np.clip(tolerance / 30, 3e-5, 2e-3)) if tolerance else _FIXED_WINDOW_ACCURACY
        self.window = fit_window(self.junction, accuracy)
        self.done: dict[Size, Evaluation] = {}
        self.spent, self.short_of_memory = 0.0, False
        self._ticks = self._steps = 0  # of the running solve, and of the latest
        self._expected = budget.typical_seconds(self.junction, tolerance or 0.02, spectra=False)
        self._baths: dict[int, tuple[ResidueBath, ResidueBath | None]] = {}
        self._latest: tuple[tuple[int, int], Hierarchy] | None = None

    def bath(self, sites: int) -> tuple[ResidueBath, ResidueBath | None]:
        """The bath, and at finite bias its derivative by the bias."""
        if sites not in self._baths:
            request, junction = self.request, self.junction
            request.progress("bath fit", self.share)
            if request.method.fit_cost == "residues":
                bath = residue_bath(junction, sites)[0]
            else:
                fit = fit_junction(
                    junction, request.method, (), request.fits, lambda _: request.progress("bath fit", 0)
                )
                bath = ResidueBath.of(fit.centre)
            self._baths[sites] = bath, bath_slope(junction, bath) if junction.bias else None
        return self._baths[sites]

    def hierarchy(self, size: Size) -> Hierarchy:
        if not self._latest or self._latest[0] != size[:2]:
            self._latest = None  # frees its memory first
            hierarchy = Hierarchy(
                self.bath(size.sites)[0], self.junction.gamma, size.rows, not self.junction.field
            )
            self._latest = size[:2], hierarchy
        return self._latest[1]

    @property
    def share(self) -> float:
        """Of the progress bar, whose second half belongs to the spectra, if any."""
        return self.spent / (self.spent + self._expected) / (2 if len(self.request.omega) else 1)

    def tick(self) -> None:
        self._ticks += 1
        self.request.progress("steady state", self.share)

    def cost(self, sizes: list[Size]) -> float:
        return sum(
            budget.seconds_for(self.junction, size, self._steps) for size in set(sizes) - self.done.keys()
        )

    def has_room(self, needed: float) -> bool:
        """Whether so many bytes fit the adaptive quality's own budget, and the caller's limit."""
        fits = needed <= resources.polaron_bytes(self.request.memory_limit)
        self.short_of_memory |= not fits and needed <= budget.MOST_BYTES
        return fits

    def __getitem__(self, size: Size) -> Evaluation:
        if size not in self.done:
            slope, self._ticks = self.bath(size.sites)[1], 0
            self.done[size] = evaluate(
                self.junction, self.hierarchy(size), slope, size.cutoff, self.window, self.tick
            )
            self._steps = self._ticks
            self.spent += budget.seconds_for(self.junction, size, self._steps)
        return self.done[size]
