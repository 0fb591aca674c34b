"""A value and its error, from a handful of solves that differ in rows, bath or phonon cutoff.

Many rows and many phonon states together would be costly, and their effects nearly add. So the rows and the
bath are refined at a low working cutoff, and a small probe space gives the correction to a high one.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from amea.polaron.budget import Size
from amea.polaron.trials import Trials
from amea.scales import error_scales

ROW_GROWTH = 2.5

# How much of a measured difference counts as error; `benchmarks/error_bars.py` calibrates them.
FACTORS = {
    "last": 0.8,
    "earlier": 0.2,
    "closure": 0.5,
    "earlier_closure": 0.15,
    "bath": 0.5,
    "cross": 0.05,
    "cross_slope": 1.0,
    "least_decay": 0.1,
}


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

    def rows(self, rung: int) -> int:
        return int(self.first_rows * ROW_GROWTH**rung)

    def probe(self, cutoff: int) -> Size:
        return Size(self.probe_sites, self.rows(self.probe_rung), cutoff)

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


def _values(trials: Trials, size: Size, states: int) -> np.ndarray:
    """The scalars and then the phonon distribution, with so many states. NaN if the solve did not converge."""
    evaluation = trials[size]
    distribution = np.pad(evaluation.phonon_distribution, (0, states))[:states]
    return np.concatenate([evaluation.values, distribution]) * (1 if evaluation.converged else np.nan)


def estimate(trials: Trials, plan: Plan) -> Estimate:
    working, shown, lower, highest, *ladder = (_values(trials, size, plan.shown + 1) for size in plan.sizes)
    earlier, bath, last = np.abs(np.diff(ladder, axis=0))[:, :3]
    correction = shown - working if plan.shown != plan.working else np.zeros_like(shown)
    values = ladder[-1] + correction
    scale = error_scales(trials.junction, *values[:3])
    # The rest of a geometric series, which falls as the weight on the top states does.
    tails = [trials[plan.probe(cutoff)].tail for cutoff in (plan.lower, plan.highest)]
    decay = np.clip(tails[1] / (tails[0] + 1e-300), FACTORS["least_decay"], 0.9)
    mismatch = np.abs(working - ladder[-1])[:3] / scale
    # Results can stall on a false plateau, but there they still lean on the closure.
    before, now = (trials[size].closure_share for size in plan.ladder[2:])
    leaning = (
        max(FACTORS["closure"] * now, FACTORS["earlier_closure"] * before) * np.abs(values[:3]) * [1, 1, 0]
    )
    parts = {
        "rows": np.max([FACTORS["last"] * last, FACTORS["earlier"] * earlier, leaning], axis=0),
        "bath": FACTORS["bath"] * bath,
        "cutoff": np.abs(highest - lower)[:3] * decay / (1 - decay),
        "mixed": np.abs(correction[:3])
        * np.minimum(FACTORS["cross"] + FACTORS["cross_slope"] * mismatch.max(), 2),
        "fixed": np.abs(highest - shown)[:3],
    }
    return Estimate(
        plan, values[:6], values[6:], {name: np.nan_to_num(part, nan=np.inf) for name, part in parts.items()}
    )
