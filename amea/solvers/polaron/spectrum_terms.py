"""Which solves give the spectra, and which their bands.

Bi-Lanczos takes far more products than the current does, so it gets spaces of its own.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from amea.model.method import seconds_allowed
from amea.model.scales import error_scales
from amea.solvers.polaron import budget
from amea.solvers.polaron.budget import Size
from amea.solvers.polaron.estimate import LayoutEstimate
from amea.solvers.polaron.layout import WHOLE_RUNG, Layout
from amea.solvers.polaron.limits import cutoff_below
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


class _Spaces:
    """The sizes that the spectra of one point can choose from."""

    def __init__(self, trials: Trials, layout: Layout) -> None:
        self.trials, self.layout = trials, layout

    def fits(self, size: Size, share: float) -> bool:
        trials = self.trials
        seconds = budget.spectrum_seconds(trials.junction, size)
        in_time = seconds <= share * seconds_allowed(trials.tolerance)
        return in_time and trials.has_room(_DOUBLE_PRECISION_BYTES * budget.bytes_for(trials.junction, size))

    def size(self, rung: int, cutoff: int | None = None) -> Size:
        return self.layout.size(self.layout.sites, rung, cutoff)

    def lowest_rung_within(self, error: float) -> int:
        """The fewest rows whose current, or G at zero bias, is so near the best."""
        trials, layout = self.trials, self.layout
        name = "current" if trials.junction.drive else "conductance"
        best, scale = trials[layout.top][name], error_scales(trials.junction, trials[layout.top].values)[name]
        return next(
            rung
            for rung in range(layout.rung + 1)
            if abs(trials[self.size(rung)][name] - best) <= error * scale
        )

    def highest_rung(self, most: int, least: int, share: float) -> int:
        """That fits this share of the budget, but no lower than `least`."""
        return next((rung for rung in range(most, least, -1) if self.fits(self.size(rung), share)), least)

    def probe(self, main_rung: int, share: float) -> tuple[int, int]:
        """The rung and the cutoff of the small solve that gives the side bands."""
        layout, rung = self.layout, min(self.lowest_rung_within(_ROUGH), main_rung)
        if self.trials.request.cutoff is not None:
            return rung, layout.shown
        higher = (each for each in budget.CUTOFFS[::-1] if layout.working < each <= layout.shown)
        return rung, next(
            (each for each in higher if self.fits(self.size(rung, each), share)), layout.working
        )

    def correction(self, probe_rung: int, cutoff: int) -> Sum:
        return _difference(self.size(probe_rung, cutoff), self.size(probe_rung))


def _cutoff_doubts(spaces: _Spaces, probe_rung: int, cutoff: int) -> list[tuple[Sum, float]]:
    """The last step up, and what a cutoff of the user's own leaves out."""
    trials, layout = spaces.trials, spaces.layout
    if not trials.junction.has_phonon:
        return []
    if trials.request.cutoff is not None and cutoff < layout.highest:
        other, share = layout.highest, _MISSING_CUTOFF
    else:
        other = cutoff_below(cutoff)
        share = _CUTOFF if cutoff == layout.shown else _MISSING_CUTOFF
    return [(_difference(spaces.size(probe_rung, other), spaces.size(probe_rung, cutoff)), share)]


def _first_look_terms(spaces: _Spaces) -> Terms:
    rung = spaces.highest_rung(spaces.layout.rung, spaces.lowest_rung_within(1.0), _FIRST_LOOK_SHARE)
    probe_rung, cutoff = spaces.probe(rung, _FIRST_LOOK_SHARE)
    alone = spaces.size(1, cutoff)  # as dear as a main solve with its correction, and free of their rounding
    is_enough = spaces.lowest_rung_within(_ROUGH) <= 1 and spaces.trials[spaces.size(1)].converged
    if is_enough and spaces.fits(alone, 2 * _FIRST_LOOK_SHARE):
        return Terms({alone: 1})
    if probe_rung == rung:
        return Terms({spaces.size(rung, cutoff): 1})
    return Terms({spaces.size(rung): 1} | spaces.correction(probe_rung, cutoff))


def _final_terms(spaces: _Spaces) -> Terms:
    """As for the current, many rows at the working cutoff get the side bands from a small probe."""
    layout = spaces.layout
    usual = spaces.highest_rung(max(layout.rung, WHOLE_RUNG), 1, _USUAL_SHARE)
    rung = spaces.highest_rung(spaces.lowest_rung_within(_FAITHFUL), usual, _FAITHFUL_SHARE)
    probe_rung, cutoff = spaces.probe(rung, _SIDE_BAND_SHARE)
    main, correction = spaces.size(rung), spaces.correction(probe_rung, cutoff)
    total = {main: 1} | correction
    # Sharp side bands need not add up, so one solve is better than three where it is affordable.
    if probe_rung == rung or spaces.fits(spaces.size(rung, cutoff), _USUAL_SHARE):
        total, correction = {spaces.size(rung, cutoff): 1}, {}
    fewer, coarse = spaces.size(rung - 1), layout.size(layout.baths[-2], rung - 1)
    doubts = [
        (_difference(fewer, main), _ROWS),
        (_difference(coarse, fewer), _BATH),
        (correction, _CORRECTION),
    ]
    return Terms(total, doubts + _cutoff_doubts(spaces, probe_rung, cutoff))


def affordable_terms(trials: Trials, found: LayoutEstimate) -> Terms:
    """A first look has no `doubts`, and so no bands."""
    choose = _first_look_terms if trials.request.method.is_first_look else _final_terms
    return choose(_Spaces(trials, found.layout))
