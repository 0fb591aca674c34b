"""The first round of the adaptive quality, from the junction's scales and one small solve."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from amea.model.method import seconds_allowed
from amea.model.scales import error_scales
from amea.model.symmetry import is_particle_hole_symmetric
from amea.solvers.polaron import budget
from amea.solvers.polaron.budget import CUTOFFS, ROUGH_GOAL
from amea.solvers.polaron.layout import WHOLE_RUNG, Layout
from amea.solvers.polaron.limits import BETTER_BATH, better_bath, cutoff_above, is_blockaded, may_stall
from amea.solvers.polaron.precision import made_precise
from amea.solvers.polaron.rates import has_stranded_level
from amea.solvers.polaron.trials import Trials
from amea.solvers.polaron.window import usual_poles

_FIRST_SHARE = 0.4  # of the budget, for a first round that is larger than the least
_LARGE_CORRECTION = 4  # tolerances
_THERMOPOWER_GOAL = ROUGH_GOAL / 8  # it rests on ∂G/∂ω, which errs in proportion to the residual
_CHEAP_SECONDS = 0.02  # for a solve that is hardly worth saving
# The window and the iterations aim at a share of the tolerance. Looser ones start as the default does.
_PRECISION, _LOOSEST_TOLERANCE = 0.2, 0.02


def _coarser_bath(trials: Trials, sites: int) -> int:
    least = BETTER_BATH * trials.misfit(sites)
    step = trials.site_step
    fewer = range(sites - step, trials.fewest_sites, -step)
    return next(
        (each for each in fewer if trials.misfit(each) > least), min(trials.fewest_sites, sites - step)
    )


def _cutoffs(trials: Trials) -> dict[str, int]:
    junction, own = trials.junction, trials.request.cutoff
    if not junction.has_phonon:
        return dict.fromkeys(("working", "shown", "lower", "highest"), CUTOFFS[0] if own is None else own)
    bulk = budget.first_cutoff(junction)
    highest = max(cutoff_above(trials, bulk + 1) or CUTOFFS[-1], own or 0)
    lower = cutoff_above(trials, -1) or 0
    while (above := cutoff_above(trials, lower)) and above < highest:
        lower = above
    if own is None:
        return {"working": bulk, "shown": highest, "lower": lower, "highest": highest}
    return {"working": min(bulk, own), "shown": own, "lower": lower, "highest": highest}


def _if_affordable(trials: Trials, layout: Layout, **changes: Any) -> Layout:
    larger = replace(layout, **changes)
    return larger if trials.cost(larger.sizes) <= _FIRST_SHARE * seconds_allowed(trials.tolerance) else layout


def _past_a_low_cutoff(trials: Trials, layout: Layout) -> Layout:
    """Where the probe's correction is large, the solves at the working cutoff would all be done again."""
    is_free = trials.request.cutoff is None and not trials.request.method.is_first_look
    if not is_free or layout.shown == layout.working or is_blockaded(trials, layout.probe(layout.working)):
        return layout
    low, high = (trials[layout.probe(cutoff)] for cutoff in (layout.working, layout.shown))
    scale = error_scales(trials.junction, high.values)["conductance"]
    is_large = abs(high["conductance"] - low["conductance"]) > _LARGE_CORRECTION * trials.tolerance * scale
    if not (is_large and low.is_physical and high.is_physical):
        return layout
    higher = cutoff_above(trials, layout.shown) or layout.shown
    return _if_affordable(
        trials, layout, working=layout.shown, lower=layout.shown, shown=higher, highest=higher
    )


def first_layout(trials: Trials) -> Layout:
    junction = trials.junction
    sites = trials.usual_sites
    coarse = _coarser_bath(trials, sites)
    has_thermopower = not junction.drive and not is_particle_hole_symmetric(junction)
    layout = Layout(
        baths=(coarse, sites),
        rung=1,
        bath_rung=0,
        probe_sites=coarse,
        probe_rung=0,
        poles=usual_poles(junction),
        goal=_THERMOPOWER_GOAL if has_thermopower else ROUGH_GOAL,
        held=trials.thermostat is not None,
        stranded=has_stranded_level(junction),
        **_cutoffs(trials),
    )
    if not trials[layout.bath_ladder[0]].is_physical:
        layout = _if_affordable(trials, layout, rung=WHOLE_RUNG, bath_rung=WHOLE_RUNG, probe_rung=WHOLE_RUNG)
    # A bath that upsets the phonon even with all of tier 3 would spoil the probes.
    is_too_coarse = layout.bath_rung >= WHOLE_RUNG and trials[layout.bath_ladder[0]].has_stray_heating
    if is_too_coarse and (better := better_bath(trials, sites)):
        layout = _if_affordable(trials, layout, baths=(sites, better), probe_sites=sites)
    scout = made_precise(
        trials, layout.bath_ladder[0], _PRECISION * min(trials.tolerance, _LOOSEST_TOLERANCE)
    )
    layout = replace(layout, poles=scout.poles, goal=scout.goal)
    layout = _past_a_low_cutoff(trials, layout)
    # All of tier 3 settles the occupations, and is worth a moment.
    is_cheap = trials.cost([layout.size(layout.sites, WHOLE_RUNG)]) <= _CHEAP_SECONDS
    if may_stall(trials, scout) or (is_cheap and not trials.request.method.is_first_look):
        layout = _if_affordable(trials, layout, rung=WHOLE_RUNG)
    if is_blockaded(trials, scout):  # two baths may then agree by chance
        layout = replace(layout, baths=(_coarser_bath(trials, layout.baths[0]), *layout.baths))
    return layout
