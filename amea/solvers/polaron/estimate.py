"""The values and their errors, from the solves of one layout."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from amea.model.observables import WITH_ERRORS
from amea.model.scales import error_scales
from amea.solvers.polaron.layout import Layout
from amea.solvers.polaron.limits import REFINED, Limit, OwnCutoff
from amea.solvers.polaron.trials import Trials

# Every bar gets a margin, for what no difference shows: all the solves may err alike, by a little.
_MARGIN, _WIDEST_MARGIN = 0.2, 0.01  # of the tolerance, and of the value
_ROUGH, _MOST_WIDENING = 0.1, 3  # a relative error of this size counts double


@dataclass(frozen=True, eq=False)
class LayoutEstimate:
    """Everything is by the observable's name. `parts` holds each limit's error, infinite if it is unknown."""

    layout: Layout
    values: dict[str, float]
    scales: dict[str, float]
    phonon_distribution: np.ndarray
    parts: dict[Limit, dict[str, float]]
    margins: dict[str, float]

    def reducible(self, name: str) -> float:
        """The differences between solves tell less the larger they are, so a large error is widened."""
        error = math.hypot(*(part[name] for limit, part in self.parts.items() if type(limit) in REFINED))
        return error * min(1 + np.square(error / (_ROUGH * self.scales[name])), _MOST_WIDENING)

    def given(self, name: str) -> float:
        """The error that no refinement removes."""
        fixed = sum(part[name] for limit, part in self.parts.items() if type(limit) not in REFINED)
        return fixed + self.margins[name]

    def error(self, name: str) -> float:
        return self.reducible(name) + self.given(name)

    def relative_error(self, names: tuple[str, ...]) -> float:
        """The largest among these observables."""
        return max(_known(self.error(name) / self.scales[name]) for name in names)

    @property
    def has_values(self) -> bool:
        return bool(np.isfinite(list(self.values.values())).all())


def _known(error: float) -> float:
    return math.inf if math.isnan(error) else float(error)


def estimate(trials: Trials, layout: Layout) -> LayoutEstimate:
    """Solves what is missing. The values are the top solve's, with the probe's correction to the cutoff."""
    for size in layout.sizes:
        trials[size]
    terms = [(1, trials[layout.top])]
    if layout.shown != layout.working:
        terms += [(1, trials[layout.probe(layout.shown)]), (-1, trials[layout.probe(layout.working)])]
    values = {name: sum(sign * solve[name] for sign, solve in terms) for name in terms[0][1].values}
    distribution = np.zeros(layout.shown + 1)
    for sign, solve in terms:
        distribution[: len(solve.phonon_distribution)] += sign * solve.phonon_distribution
    limits: list[Limit] = [kind(trials, layout) for kind in (*REFINED, OwnCutoff)]
    names = [name for name in WITH_ERRORS if name in values]
    parts = {limit: {name: _known(limit.error(name)) for name in names} for limit in limits}
    scales, share = error_scales(trials.junction, values), min(_MARGIN * trials.tolerance, _WIDEST_MARGIN)
    margins = {name: share * scales[name] for name in names}
    return LayoutEstimate(layout, values, scales, distribution, parts, margins)
