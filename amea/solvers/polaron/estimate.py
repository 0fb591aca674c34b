"""The values and their errors, from the solves of one layout."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from amea.model.junction import Junction
from amea.model.leads import are_proportional
from amea.model.method import Method
from amea.model.observables import OCCUPATIONS
from amea.model.scales import error_scales
from amea.model.symmetry import is_particle_hole_symmetric, spins_differ
from amea.solvers.polaron import factors
from amea.solvers.polaron.layout import Layout
from amea.solvers.polaron.limits import REFINED, Comparison, Limit, OwnCutoff
from amea.solvers.polaron.precision import TRANSPORT
from amea.solvers.polaron.trials import Trials

_WIDEST_FIRST_BAR = 0.3  # a first look that is further off cannot tell how far


@dataclass(frozen=True, eq=False)
class LayoutEstimate:
    """Everything is by the observable's name. An error is infinite if it is unknown.

    `parts` holds the error of each limit that has remedies, and `reducible` their sum. No refinement removes
    that of the user's `own_cutoff`.
    """

    layout: Layout
    values: dict[str, float]
    scales: dict[str, float]
    phonon_distribution: np.ndarray
    parts: dict[Limit, dict[str, float]]
    reducible: dict[str, float]
    own_cutoff: dict[str, float]
    errors: dict[str, float]

    def error(self, name: str) -> float:
        return self.errors[name]

    def bars(self, junction: Junction, method: Method) -> dict[str, float]:
        """The errors that a result reports. A first look that is far off has none."""
        if method.is_first_look and not self.relative_error(TRANSPORT) <= _WIDEST_FIRST_BAR:
            return {}
        bars = dict(self.errors)
        # A negative probability is an error of at least its size.
        negative = max(-self.values["phonon_number"], -np.minimum(self.phonon_distribution, 0).sum())
        bars["phonon_number"] = max(bars["phonon_number"], negative)
        return bars | dict.fromkeys(bars.keys() & set(exactly_known(junction)), 0.0)

    def relative_error(self, names: tuple[str, ...]) -> float:
        """The largest among these observables."""
        return max(_known(self.error(name) / self.scales[name]) for name in names)

    @property
    def has_values(self) -> bool:
        return bool(np.isfinite(list(self.values.values())).all())


def exactly_known(junction: Junction) -> list[str]:
    """The observables that a symmetry or a closed form gives, so that no size of the solves matters."""
    cases = {
        ("current",): not junction.drive,
        ("heat_current_left", "heat_current_right"): not junction.drive and not junction.phonon_damping,
        ("phonon_number",): not junction.has_phonon,
        ("magnetisation",): not spins_differ(junction),
        ("occupation",): is_particle_hole_symmetric(junction),
        OCCUPATIONS: not junction.is_interacting and are_proportional(junction),
    }
    return [name for names, is_exact in cases.items() if is_exact for name in names]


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
    solves, scales = Comparison(trials, layout), error_scales(trials.junction, values)
    caution = factors.cautions(solves.names)
    exact = exactly_known(trials.junction)
    caution[[name in exact for name in solves.names]] = 0
    limits: list[Limit] = [kind(solves) for kind in REFINED]
    parts, own_cutoff = caution * [limit.errors() for limit in limits], OwnCutoff(solves).errors()

    def by_name(errors: np.ndarray) -> dict[str, float]:
        return dict(zip(solves.names, map(_known, errors.tolist()), strict=True))

    return LayoutEstimate(
        layout,
        values,
        scales,
        distribution,
        parts=dict(zip(limits, map(by_name, parts), strict=True)),
        reducible=by_name(reducible := np.linalg.norm(parts, axis=0)),
        errors=by_name(
            factors.bars(solves.names, reducible + own_cutoff, solves.array(scales), trials.tolerance)
        ),
        own_cutoff=by_name(own_cutoff),
    )
