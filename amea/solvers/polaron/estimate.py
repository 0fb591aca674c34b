"""A value and its error, from a handful of solves that differ in rows, bath or phonon cutoff.

Many rows and many phonon states together would be costly, and their effects nearly add. So the rows and the
bath are refined at a low working cutoff, and a small probe space gives the correction to a high one.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from amea.model.scales import error_scales
from amea.solvers.polaron.budget import Size
from amea.solvers.polaron.trials import Trials

ROW_GROWTH = 2.5

# How much of each measure counts as error. Calibrated on seed 0 of `benchmarks/error_bars.py`.
_LAST_STEP, _EARLIER_STEP = 0.8, 0.2  # in the rows
_LAST_CLOSURE, _EARLIER_CLOSURE = 0.5, 0.15  # of the share that rests on the closure
_PHONON_ROWS = 2  # ⟨b†b⟩ is a ratio of small rates, and converges less evenly
_BATH_STEP = 0.5
_INHERITED_BATH = 0.4  # of the previous bath's error, in case the next two agree by chance
_CUTOFF_SERIES, _LEAST_DECAY = 2.2, 0.07  # of the extrapolation in the cutoff
_TAIL = 0.1  # of the weight on the top states
_CORRECTION, _REPEATED_CORRECTION = 0.05, 0.6  # of the probe's correction, and of its own last step
_MARGIN, _WIDEST_MARGIN = 0.4, 0.03  # of the tolerance, and of the value


@dataclass(frozen=True)
class Plan:
    """Which solves to compare. Rung k has `first_rows`·2.5^k rows.

    The cutoffs are the `working` one, the one `shown` to the user, and the two highest that are probed.
    """

    coarse: int
    sites: int
    first_rows: int
    rung: int
    probe_sites: int
    probe_rung: int
    working: int
    shown: int
    lower: int
    highest: int
    least_bath_error: tuple[float, ...] = (0, 0, 0)

    def rows(self, rung: int) -> int:
        return int(self.first_rows * ROW_GROWTH**rung)

    def probe(self, cutoff: int, step: int = 0) -> Size:
        return Size(self.probe_sites, self.rows(self.probe_rung + step), cutoff)

    @property
    def ladder(self) -> list[Size]:
        """More rows, then a better bath, then more rows again."""
        steps = [(self.coarse, -2), (self.coarse, -1), (self.sites, -1), (self.sites, 0)]
        return [Size(sites, self.rows(self.rung + step), self.working) for sites, step in steps]

    @property
    def sizes(self) -> list[Size]:
        return [*map(self.probe, (self.working, self.shown, self.lower, self.highest)), *self.ladder]


@dataclass(frozen=True, eq=False)
class Estimate:
    """`values` is ordered as in `Evaluation`. Each of `parts` holds errors of I, dI/dV and ⟨b†b⟩.

    "rows", "bath" and "cutoff" are what they say. "mixed" is the doubt on adding the cutoff's correction, and
    "fixed" what a cutoff of the user's own leaves out.
    """

    plan: Plan
    values: np.ndarray
    phonon_distribution: np.ndarray
    parts: dict[str, np.ndarray]

    @property
    def reducible(self) -> np.ndarray:
        return np.linalg.norm([part for name, part in self.parts.items() if name != "fixed"], axis=0)

    @property
    def errors(self) -> np.ndarray:
        return self.reducible + self.parts["fixed"]

    @property
    def bath_legacy(self) -> tuple[float, ...]:
        """The least error of the next bath. One that was over 10% off says no more than that."""
        return tuple(_INHERITED_BATH * np.minimum(self.parts["bath"], 0.1 * np.abs(self.values[:3])))


def margin(trials: Trials, values: np.ndarray) -> np.ndarray:
    """Added to every error, for what no difference shows: all the solves may err alike, by a little."""
    share = min(_MARGIN * (trials.request.method.tolerance or 0), _WIDEST_MARGIN)
    return max(share, 3 * trials.window.error) * (np.abs(values[:3]) + np.array([0, 0, 0.25]))


def _values(trials: Trials, size: Size, states: int) -> np.ndarray:
    """The scalars and then the phonon distribution, with so many states; NaN if not converged."""
    evaluation = trials[size]
    distribution = np.pad(evaluation.phonon_distribution, (0, states))[:states]
    return np.concatenate([evaluation.values, distribution]) * (1 if evaluation.converged else np.nan)


def _remainder(trials: Trials, plan: Plan) -> float:
    """What all higher cutoffs would add, over what the last step did, as in a geometric series.

    The error at cutoff N falls as the weight on the top states, but if hot only as N·[n/(n + 1)]^N.
    """
    lower, highest = trials[plan.probe(plan.lower)], trials[plan.probe(plan.highest)]
    weights = np.abs(highest.phonon_distribution)
    mean = weights @ np.arange(len(weights)) / weights.sum()
    hot = (mean / (mean + 1)) ** (plan.highest - plan.lower) * (plan.highest + 1) / (plan.lower + 1)
    decay = np.clip(max(highest.tail / (lower.tail + 1e-300), hot), _LEAST_DECAY, 0.9)
    return float(_CUTOFF_SERIES * decay / (1 - decay))


def estimate(trials: Trials, plan: Plan) -> Estimate:
    working, shown, lower, highest, *ladder = (_values(trials, size, plan.shown + 1) for size in plan.sizes)
    earlier, bath, last = np.abs(np.diff(ladder, axis=0))[:, :3]
    own_start = Size(plan.sites, plan.rows(plan.rung - 2), plan.working)
    if own_start in trials.done:  # the better bath may have taken a larger earlier step than the coarse one
        earlier = np.fmax(earlier, np.abs(ladder[2][:6] - _values(trials, own_start, 0))[:3])
    correction = shown - working if plan.shown != plan.working else np.zeros_like(shown)
    values = ladder[-1] + correction
    scale = error_scales(trials.junction, *values[:3])
    mismatch = np.abs(working - ladder[-1])[:3] / scale
    # Results can stall on a false plateau, but there they still lean on the closure.
    before, now = (trials[size].closure_share for size in plan.ladder[2:])
    leaning = max(_LAST_CLOSURE * now, _EARLIER_CLOSURE * before) * np.abs(values[:3]) * [1, 1, 0]
    # Two cutoffs can agree by chance too, but not while the top states of a coupled phonon are in use.
    coupling = min(10 * trials.junction.g / trials.junction.omega_b, 1) * trials.junction.has_phonon
    crowding = _TAIL * coupling * min(trials[plan.probe(plan.highest)].tail, 1) * np.abs(values[:3])
    mixed = np.abs(correction[:3]) * min(_CORRECTION + mismatch.max(), 2)
    smaller = [plan.probe(cutoff, -1) for cutoff in (plan.working, plan.shown)]
    if all(size in trials.done for size in smaller):  # then the correction's own convergence shows
        low, high = (_values(trials, size, 0) for size in smaller)
        moved = np.abs(correction[:6] - (high - low))[:3]
        mixed = np.fmin(mixed, _REPEATED_CORRECTION * moved + mixed / 5)
    parts = {
        "rows": np.max([_LAST_STEP * last, _EARLIER_STEP * earlier, leaning], axis=0) * [1, 1, _PHONON_ROWS],
        "bath": np.maximum(_BATH_STEP * bath, plan.least_bath_error),
        "cutoff": np.maximum(np.abs(highest - lower)[:3] * _remainder(trials, plan), crowding),
        "mixed": mixed,
        "fixed": np.abs(highest - shown)[:3],
    }
    finite = {name: np.nan_to_num(part, nan=np.inf) for name, part in parts.items()}
    return Estimate(plan, values[:6], values[6:], finite)
