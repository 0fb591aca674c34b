"""Least squares over the junction's parameters, in one fixed space of the solver.

Each curve gets its own best instrument, so the search sees only the parameters that cost solves: the variable
projection of Golub and Pereyra, with Kaufman's Jacobian.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

import numpy as np
from scipy.optimize import least_squares, lsq_linear

from amea.measurement import uncertainty
from amea.measurement.solved.base import Model, Unsolved
from amea.measurement.solved.calibration import Calibration, Match
from amea.measurement.solved.plan import size
from amea.model.junction import Junction

# Shares of a parameter's `size`.
_SHORTEST_STEP = 0.015  # of a difference quotient; below it the solver's rounding shows
_LONGEST_STEP = 0.12
_SAME_SLOPES = 0.03  # within this distance the last derivatives still serve
_FIRST_STRIDE = 0.2

_LOOSE = 0.1  # an error beyond this marks a valley
_IN_VALLEY = 0.2  # a parameter's least part in the valley's direction

_MOST_CURVES = 25


class _Settled(Exception):
    """A further step would gain less than the noise can tell."""


class Search:
    """`junction` and `match` are the best so far; `improved` is called whenever they change."""

    def __init__(self, model: Model, calibration: Calibration, improved: Callable[[], object]) -> None:
        self._model, self._calibration, self._improved = model, calibration, improved
        self.names = model.plan.junction_names
        self.lower, self.upper = np.array([model.plan.limits(name) for name in self.names]).reshape(-1, 2).T
        self.junction = self._off_centre(model.plan.junction)
        self.match: Match | None = None
        self.failures: list[str] = []
        """Why each trial that had no curve was passed over."""
        self.slopes = np.empty((0, len(model.grid)))
        """The curve's derivative by each parameter, as rows."""
        self._slopes_at: Junction | None = None
        self._curves: dict[Junction, np.ndarray | Unsolved] = {}
        self._to_beat = np.inf
        self._correction: np.ndarray | float = 0.0

    def values(self, junction: Junction) -> np.ndarray:
        return np.array([getattr(junction, name) for name in self.names])

    @property
    def sizes(self) -> np.ndarray:
        return np.array([size(self.junction, name) for name in self.names])

    def prepare(self, rough: bool = False) -> None:
        """Choose the solver's space anew, at the best junction."""
        instrument = self.match.instrument if self.match else self._model.plan.instrument
        window = self._calibration.tangent.window(instrument.offset, instrument.modulation)
        self._model.prepare(self.junction, window, rough)
        self._curves = {}

    def correct(self, accurate: np.ndarray | None = None) -> Match:
        """From now on, add to every quick curve what it lacks of the `accurate` one at the best junction."""
        (quick,) = self._quick([self.junction])
        if isinstance(quick, Unsolved):
            raise quick
        self._correction = 0.0 if accurate is None else accurate - quick
        return self._accept(self.junction, self._calibration.match(self.junction, quick + self._correction))

    def attempt(self, junction: Junction) -> Match | None:
        """Its match, if it has a curve. It becomes the best if it is better."""
        match = self._match(junction)
        if match and self.match and match.cost < self.match.cost:
            self._accept(junction, match)
        return match

    def ranked(self, junctions: Sequence[Junction], adjusted: bool = False) -> list[Junction]:
        """Those that have a curve, the closest to the data first; if `adjusted`, after a linear step."""

        def cost(match: Match) -> float:
            if not adjusted:
                return match.cost
            columns = self._calibration.response(match, self.slopes), match.derivatives()
            return float(np.linalg.norm(uncertainty.beyond(np.hstack(columns), match.residuals)))

        self._quick(junctions)
        costs = {junction: cost(match) for junction in junctions if (match := self._match(junction))}
        return sorted(costs, key=costs.__getitem__)

    @contextmanager
    def detour(self, start: Junction) -> Iterator[None]:
        """Search from another start inside this block, and keep the outcome only if it is better."""
        junction, match = self.junction, self.match
        assert match
        self.junction, self.match, self._slopes_at, self._to_beat = (
            start,
            self._match(start),
            None,
            match.cost,
        )
        try:
            with suppress(Unsolved):
                yield
        finally:
            self._slopes_at, self._to_beat = None, np.inf
            if not (self.match and self.match.cost < match.cost):
                self.junction, self.match = junction, match

    def run(self, negligible: float) -> None:
        """Step until the sum of squares can fall by less than `negligible` times the variance of a point."""
        if not self.names:
            return
        assert self.match
        origin, sizes, spread = self.values(self.junction), self.sizes, np.std(self.match.signal) or 1
        lower, upper = (self.lower - origin) / sizes, (self.upper - origin) / sizes
        count = len(self.match.residuals)

        def residuals(shift: np.ndarray) -> np.ndarray:
            match = self.attempt(self._at(origin + shift * sizes))
            return match.residuals / spread if match else np.full(count, np.inf)  # a shorter step follows

        def jacobian(shift: np.ndarray) -> np.ndarray:
            """SciPy asks for it only after a step that has lowered the cost, so at the best junction."""
            assert self.match
            last, here = self._slopes_at, self.values(self.junction)
            if last is None or np.any(np.abs(self.values(last) - here) > _SAME_SLOPES * sizes):
                self.differentiate(central=False)
            matrix, left = self._projected() * sizes / spread, self.match.residuals / spread
            gain = left @ left - 2 * lsq_linear(matrix, left, (lower - shift, upper - shift), "bvls").cost
            if gain < negligible * max(left @ left / count, 1e-7):
                raise _Settled
            return -matrix

        # SciPy moves a start on a bound just inside it, and would then size its first step by that distance.
        is_on_bound = np.minimum(-lower, upper).min() < 1e-6
        first = np.full(len(origin), _FIRST_STRIDE**2 / np.sqrt(len(origin)) if is_on_bound else 0.0)
        with suppress(_Settled):
            least_squares(
                lambda place: residuals(place - first),
                first,
                lambda place: jacobian(place - first),
                (lower + first, upper + first),
                x_scale=_FIRST_STRIDE**2,
                ftol=negligible / count,
                xtol=0.005,
                gtol=None,
                max_nfev=_MOST_CURVES,
            )

    def curves_at(self, junctions: Sequence[Junction]) -> list[np.ndarray | None]:
        """Of junctions that are no part of the search. None stands for one that has no curve."""
        curves = self._model.quick(junctions) if junctions else []
        return [None if isinstance(curve, Unsolved) else curve + self._correction for curve in curves]

    def restart(self, junction: Junction) -> None:
        """Take this junction for the best one, if it has a curve."""
        if match := self._match(junction):
            self.junction, self.match, self._slopes_at = junction, match, None

    def valley(self) -> tuple[str, ...]:
        """The parameters along whose common direction the data are nearly blind, by the last derivatives."""
        if not self.match or not len(self.slopes):
            return ()
        _, singular, axes = np.linalg.svd(self._projected() * self.sizes, full_matrices=False)
        residuals = self.match.residuals
        noise = np.std(residuals) * np.sqrt(uncertainty.correlation_length(residuals))
        if noise < _LOOSE * singular[-1]:
            return ()
        return tuple(name for name, part in zip(self.names, axes[-1], strict=True) if abs(part) > _IN_VALLEY)

    def differentiate(self, central: bool) -> None:
        """Difference quotients along the axes of the last error ellipsoid, over about two errors.

        Along the parameters' own axes, the quotients' errors would pass for knowledge of a combination that
        the data do not fix.
        """
        if not self.names:
            return
        here, steps = self.values(self.junction), self._steps(_LONGEST_STEP if central else _LONGEST_STEP / 3)
        ahead = [self._at(here + step) for step in steps]
        behind = [self._at(here - step) for step in steps]
        for axis, step in enumerate(steps):  # a bound may cut a step short
            if np.linalg.norm((self.values(ahead[axis]) - here - step) / self.sizes) > 1e-3:
                ahead[axis], behind[axis] = behind[axis], ahead[axis]
        self._quick(ahead + behind if central else ahead)
        moves, changes = [], []
        for first, second in zip(ahead, behind, strict=True):
            if isinstance(self._curves[first], Unsolved):
                first, second = second, self.junction
            elif not central or isinstance(self._curves[second], Unsolved):
                second = self.junction
            one, other = self._quick([first, second])
            if isinstance(one, Unsolved) or isinstance(other, Unsolved):
                raise Unsolved(self.failures[-1])
            moves.append((self.values(first) - self.values(second)) / self.sizes)
            changes.append(one - other)
        self.slopes = np.linalg.pinv(np.array(moves)) @ np.array(changes) / self.sizes[:, None]
        self._slopes_at = self.junction

    def _steps(self, longest: float) -> np.ndarray:
        sizes, here = self.sizes, self.values(self.junction)
        cornered = (np.minimum(here - self.lower, self.upper - here) < _SHORTEST_STEP * sizes).sum() > 1
        if self._slopes_at is None or self.match is None or cornered:
            return np.diag(_SHORTEST_STEP * sizes)
        _, singular, axes = np.linalg.svd(self._projected() * sizes, full_matrices=False)
        errors = np.std(self.match.residuals) / singular.clip(1e-200)
        return np.clip(2 * errors, _SHORTEST_STEP, longest)[:, None] * axes * sizes

    def _projected(self) -> np.ndarray:
        """The signal's derivatives, less what the instrument can make up for."""
        assert self.match
        columns = self._calibration.response(self.match, self.slopes)
        return uncertainty.beyond(self.match.derivatives(), columns)

    def _quick(self, junctions: Sequence[Junction]) -> list[np.ndarray | Unsolved]:
        if new := [junction for junction in dict.fromkeys(junctions) if junction not in self._curves]:
            curves = self._model.quick(new)
            self.failures += [str(curve) for curve in curves if isinstance(curve, Unsolved)]
            self._curves |= dict(zip(new, curves, strict=True))
        return [self._curves[junction] for junction in junctions]

    def _match(self, junction: Junction) -> Match | None:
        (quick,) = self._quick([junction])
        return (
            None
            if isinstance(quick, Unsolved)
            else self._calibration.match(junction, quick + self._correction)
        )

    def _accept(self, junction: Junction, match: Match) -> Match:
        self.junction, self.match = junction, match
        if match.cost < self._to_beat:
            self._improved()
        return match

    def _at(self, values: np.ndarray) -> Junction:
        """Six digits, so that a fit that is run again asks the cache for the same junctions."""
        rounded = np.clip([float(f"{value:.6g}") for value in values], self.lower, self.upper)
        return self._model.plan.junction.replace(**dict(zip(self.names, rounded, strict=True)))

    def _off_centre(self, start: Junction) -> Junction:
        """The start, but off 0, where symmetry can make a derivative vanish."""
        values, sizes = self.values(start), np.array([size(start, name) for name in self.names])
        even = np.isin(self.names, ("g", "field", "detuning"))
        values = np.where(even & (values == 0), np.where(self.upper > 0, 0.3, -0.3) * sizes, values)
        return self.inside(values)

    def inside(self, values: np.ndarray) -> Junction:
        """A start with these values, moved off the bounds."""
        sizes = np.array([size(self._model.plan.junction, name) for name in self.names])
        inset = np.minimum(0.02 * sizes, (self.upper - self.lower) / 4)
        return self._at(np.clip(values, self.lower + inset, self.upper - inset))
