"""Which solves give the spectra, and which their bands.

Bi-Lanczos takes far more products than the current does, so it gets spaces of its own.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from amea.model.scales import error_scales
from amea.solvers.polaron import budget
from amea.solvers.polaron.budget import Size
from amea.solvers.polaron.estimate import LayoutEstimate
from amea.solvers.polaron.layout import WHOLE_RUNG
from amea.solvers.polaron.trials import Trials

Sum = dict[Size, int]
"""Solves of these sizes, each with its sign."""

# Shares of the point's budget: for the main solve, if the current needs more rows, and for the side bands.
_USUAL_SHARE, _FAITHFUL_SHARE, _SIDE_BAND_SHARE, _FIRST_LOOK_SHARE = 0.1, 1.0, 0.3, 0.15
_FAITHFUL, _ROUGH = 0.03, 0.1  # how near the best current a space must be, for Σ and for its correction
_DOUBLE_PRECISION_BYTES = 1.5  # times those of a solve for the current

# How much of each change counts as error. Checked on seed 0 of `benchmarks/bands.py`.
_ROWS, _BATH, _CUTOFF, _MISSING_CUTOFF, _CORRECTION = 0.9, 0.7, 0.4, 1.5, 0.2


@dataclass(frozen=True)
class Terms:
    """Σ is the sum `total`. Each of `doubts` is a change of Σ, with the share of it that counts as error."""

    total: Sum
    doubts: list[tuple[Sum, float]] = field(default_factory=list)

    @property
    def sizes(self) -> list[Size]:
        return sorted({*self.total, *(size for change, _ in self.doubts for size in change)})


def _difference(one: Size, other: Size) -> Sum:
    return {} if one == other else {one: 1, other: -1}


class _Chooser:
    def __init__(self, trials: Trials, found: LayoutEstimate) -> None:
        self._trials, self._layout = trials, found.layout
        self._is_first_look = trials.request.method.is_first_look

    def _fits(self, size: Size, share: float) -> bool:
        trials = self._trials
        seconds = budget.spectrum_seconds(trials.junction, size)
        in_time = seconds <= share * budget.seconds_allowed(trials.tolerance)
        return in_time and trials.has_room(_DOUBLE_PRECISION_BYTES * budget.bytes_for(trials.junction, size))

    def _size(self, rung: int, cutoff: int | None = None) -> Size:
        return self._layout.size(self._layout.sites, rung, cutoff)

    def _lowest_rung_within(self, error: float) -> int:
        """The fewest rows whose current, or G at zero bias, is so near the best."""
        trials, layout = self._trials, self._layout
        name = "current" if trials.junction.drive else "conductance"
        best, scale = trials[layout.top][name], error_scales(trials.junction, trials[layout.top].values)[name]
        return next(
            rung
            for rung in range(layout.rung + 1)
            if abs(trials[self._size(rung)][name] - best) <= error * scale
        )

    def _main_rung(self) -> int:
        if self._is_first_look:
            least = self._lowest_rung_within(1.0)
            rungs = range(self._layout.rung, least, -1)
            return next((rung for rung in rungs if self._fits(self._size(rung), _FIRST_LOOK_SHARE)), least)
        rungs = range(max(self._layout.rung, WHOLE_RUNG), 0, -1)
        usual = next((rung for rung in rungs if self._fits(self._size(rung), _USUAL_SHARE)), 1)
        needed = range(self._lowest_rung_within(_FAITHFUL), usual, -1)
        return next((rung for rung in needed if self._fits(self._size(rung), _FAITHFUL_SHARE)), usual)

    def _cutoff(self, probe_rung: int) -> int:
        layout = self._layout
        if self._trials.request.cutoff is not None:
            return layout.shown
        share = _FIRST_LOOK_SHARE if self._is_first_look else _SIDE_BAND_SHARE
        higher = (each for each in budget.CUTOFFS[::-1] if layout.working < each <= layout.shown)
        return next(
            (each for each in higher if self._fits(self._size(probe_rung, each), share)), layout.working
        )

    def _cutoff_doubts(self, probe_rung: int, cutoff: int) -> list[tuple[Sum, float]]:
        """The last step up, and what a cutoff of the user's own leaves out."""
        layout = self._layout
        if not self._trials.junction.has_phonon:
            return []
        if self._trials.request.cutoff is not None and cutoff < layout.highest:
            other, share = layout.highest, _MISSING_CUTOFF
        else:
            other = max((each for each in budget.CUTOFFS if each < cutoff), default=cutoff // 2)
            share = _CUTOFF if cutoff == layout.shown else _MISSING_CUTOFF
        return [(_difference(self._size(probe_rung, other), self._size(probe_rung, cutoff)), share)]

    def terms(self) -> Terms:
        """As for the current, many rows at the working cutoff get the side bands from a small probe."""
        layout, rung = self._layout, self._main_rung()
        probe_rung = min(self._lowest_rung_within(_ROUGH), rung)
        cutoff, main = self._cutoff(probe_rung), self._size(rung)
        correction = _difference(self._size(probe_rung, cutoff), self._size(probe_rung))
        # Sharp side bands need not add up, so one solve is better than three where it is affordable.
        if probe_rung == rung or (
            not self._is_first_look and self._fits(self._size(rung, cutoff), _USUAL_SHARE)
        ):
            total, correction = {self._size(rung, cutoff): 1}, {}
        else:
            total = {main: 1} | correction
        if self._is_first_look:
            alone = self._size(1, cutoff)  # as dear as those three, and free of their rounding
            is_enough = self._lowest_rung_within(_ROUGH) <= 1 and self._trials[self._size(1)].converged
            return Terms({alone: 1} if is_enough and self._fits(alone, 2 * _FIRST_LOOK_SHARE) else total)
        fewer, coarse = self._size(rung - 1), layout.size(layout.baths[-2], rung - 1)
        doubts = [
            (_difference(fewer, main), _ROWS),
            (_difference(coarse, fewer), _BATH),
            (correction, _CORRECTION),
        ]
        return Terms(total, doubts + self._cutoff_doubts(probe_rung, cutoff))


def affordable_terms(trials: Trials, found: LayoutEstimate) -> Terms:
    """A first look has no `doubts`, and so no bands."""
    return _Chooser(trials, found).terms()
