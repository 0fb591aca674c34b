"""The auxiliary bath of a junction, which does not depend on the interaction."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from amea.bath.cache import FitStore, remembered_fit
from amea.bath.fit import Target, fit_bath, refit_bath
from amea.bath.grids import graded_grid
from amea.bath.poles import PoleBath
from amea.bath.residue_fit import bias_slope, fit_lead, fit_residues, with_poles
from amea.bath.residues import ResidueBath
from amea.model import band_table, leads
from amea.model.junction import Junction
from amea.model.method import SOLVER_VERSION, Method
from amea.model.parameters import OF_EACH_LEAD
from amea.model.scales import COLDEST_FIT, coldest_residue_fit, no_colder_than
from amea.model.symmetry import has_even_band, has_symmetric_leads

_ASYMMETRY_STEP, _MOST_GROWTH = 10 ** (1 / 3), 1.2
_FEWEST_LEAD_SITES = 3
_SITES_OF_A_PAIR = 8  # more than one lead has: it is fitted as cold as both together are with so many more


@dataclass(frozen=True, eq=False)
class FittedBath:
    """The best bath at the junction's bias, and its continuations along one branch to nearby biases."""

    centre: PoleBath
    neighbours: tuple[PoleBath, ...]


def _edges(junction: Junction) -> tuple[tuple[float, float], ...]:
    """The chemical potentials in rising order, each with its share of the coupling."""
    if junction.bias == 0:
        return ((0.0, 1.0),)
    return tuple(sorted((round(lead.mu, 12) + 0.0, round(lead.share, 12)) for lead in junction.leads))


def _mirror(edges: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    return tuple((-mu + 0.0, share) for mu, share in reversed(edges))


def fit_target(junction: Junction, points: int = 200, grid_of: Junction | None = None) -> Target:
    """What the bath must reproduce, at Γ = 1, over the paper's window of 1.5 half-bandwidths."""
    width, band = max(junction.temperature, COLDEST_FIT), junction.half_bandwidth
    features = [(mu, 2 * width, 1.0) for mu, _ in _edges(grid_of or junction)]
    features += [(side * band, 1.0, 0.4) for side in (-1, 1)]
    further, reach = leads.band_features(junction, 0.3), leads.band_reach(junction)
    points += 20 * len(further)
    omega, measure = graded_grid(max(1.5 * reach, reach + 5), points, features + further, uniform=4)
    shape = leads.band_shape(junction, omega)
    filled = shape * sum(share * leads.fermi(omega - mu, width) for mu, share in _edges(junction))
    if junction.temperature_difference or not leads.are_proportional(junction):
        filled = shape * leads.mean_occupation(no_colder_than(junction, COLDEST_FIT), omega)
    symmetric = has_symmetric_leads(grid_of or junction)
    return Target(omega, measure, shape - filled, filled, _edges(junction), width, band, symmetric)


def fit_junction(
    junction: Junction,
    method: Method,
    bias_steps: tuple[float, ...] = (),
    store: FitStore | None = None,
    tick: Callable[[float], None] = lambda _: None,
) -> FittedBath:
    """The bath at the junction's Γ, with one neighbour at bias + step for each of `bias_steps`."""
    # Of two mirror-image junctions only one is fitted, so that their results are mirror images too.
    mirrored = has_even_band(junction) and _mirror(_edges(junction)) < _edges(junction)
    sign = -1 if mirrored else 1
    fitted = junction.replace(bias=sign * junction.bias)
    centre = _best_bath(fitted, method, store, tick)
    baths = [centre, *(_neighbour(centre, fitted, method, sign * step) for step in bias_steps)]
    baths = [(bath.mirrored() if mirrored else bath).scaled(junction.gamma) for bath in baths]
    return FittedBath(baths[0], tuple(baths[1:]))


def _neighbour(centre: PoleBath, junction: Junction, method: Method, step: float) -> PoleBath:
    """The bath at bias + step, on the branch of `centre`.

    A coarse bath slides from one compromise to another as the bias grows, which would show as bumps in dI/dV.
    Holding its misfit fixed leaves only the response to the leads.
    """
    there = fit_target(junction.shifted(step), grid_of=junction)
    if method.bath_sites >= 6:
        return refit_bath(centre, there, method.fit_cost)
    here = fit_target(junction)
    return refit_bath(centre, here, method.fit_cost, there.parts - here.parts + centre.parts(here.omega))


def _best_bath(
    junction: Junction, method: Method, store: FitStore | None, tick: Callable[[float], None]
) -> PoleBath:
    band = junction.bands[0]
    inputs = (
        (junction.peak_centre, junction.peak_width) if band == "peak" else band_table.digest(band),
        junction.half_bandwidth,
        max(junction.temperature, COLDEST_FIT),
        _edges(junction),
    )
    return remembered_fit(
        f"{SOLVER_VERSION}/{method.bath_sites}/{method.fit_cost}/{inputs}",
        store,
        lambda: fit_bath(fit_target(junction), method.bath_sites, method.fit_cost, tick),
    )


def with_each_lead(junction: Junction) -> Junction:
    """One junction for all that have these two leads and this Γ."""
    kept = ("gamma", "band", "half_bandwidth", "temperature", "bias", "bias_split", "asymmetry")
    return Junction(
        **{name: getattr(junction, name) for name in (*kept, "temperature_difference", *OF_EACH_LEAD)}
    )


def without_molecule(junction: Junction) -> Junction:
    """The same where only their sum matters: proportional leads in equilibrium act as one."""
    alone = with_each_lead(junction)
    return (
        alone
        if junction.drive or not leads.are_proportional(junction)
        else alone.replace(asymmetry=1, bias_split=0.5)
    )


@lru_cache(maxsize=64)
def _leads_alone(junction: Junction, coldest: float) -> Junction:
    """The same for any Γ, so that they share a fit."""
    return no_colder_than(without_molecule(junction).replace(gamma=1), coldest)


def _lead_alone(junction: Junction, sites: int) -> Junction:
    return no_colder_than(
        with_each_lead(junction).replace(gamma=1), coldest_residue_fit(sites + _SITES_OF_A_PAIR)
    )


def lead_baths(junction: Junction, sites: int) -> list[tuple[ResidueBath, float]]:
    """A bath for each lead, with its weighted misfit. Each further site goes to the worse fit."""

    def fit(side: int) -> tuple[ResidueBath, float]:
        bath, misfit = fit_lead(_lead_alone(junction, counts[side]), side, counts[side])
        return bath.scaled(junction.gamma * junction.leads[side].share), misfit

    counts = [sites // 2, sites - sites // 2]
    if junction.bands[0] != junction.bands[1]:
        counts = [max(sites // 2 - 1, min(_FEWEST_LEAD_SITES, sites // 2))] * 2
        while sum(counts) < sites:
            counts[fit(1)[1] > fit(0)[1]] += 1
    return [fit(0), fit(1)]


def lead_slope(junction: Junction, side: int, bath: ResidueBath) -> ResidueBath:
    """∂bath/∂φ of one lead. A band that follows the bias just moves."""
    lead = junction.leads[side]
    if junction.bands_follow_bias:
        return ResidueBath(np.full(len(bath.poles), lead.lever + 0j), 0 * bath.residues)
    coupling = junction.gamma * lead.share
    return bias_slope(_lead_alone(junction, len(bath.poles)), bath.scaled(1 / coupling), side).scaled(
        coupling
    )


def residue_bath(junction: Junction, sites: int, roughly: bool = False) -> tuple[ResidueBath, float]:
    """The bath with free residues at the junction's Γ, and its weighted misfit.

    A rough one borrows the poles of a round asymmetry if they suit it, so that a few fits serve a whole drag.
    """
    alone = _leads_alone(junction, coldest_residue_fit(sites))
    borrowed = _borrowed(alone, sites) if roughly else None
    bath, misfit = borrowed or fit_residues(alone, sites, has_symmetric_leads(junction))
    return bath.scaled(junction.gamma), misfit


def _borrowed(alone: Junction, sites: int) -> tuple[ResidueBath, float] | None:
    """None if it fits worse than the lender, or has larger residues, which cancel and upset a small solve."""
    usual = _ASYMMETRY_STEP ** round(math.log(alone.asymmetry, _ASYMMETRY_STEP))
    if usual == alone.asymmetry:
        return None
    lender, lenders_misfit = residue_bath(alone.replace(asymmetry=usual), sites)
    bath, misfit = with_poles(alone, lender.poles)
    growth = max(misfit / lenders_misfit, np.abs(bath.residues).sum() / np.abs(lender.residues).sum())
    return (bath, misfit) if growth < _MOST_GROWTH else None


def bath_slope(junction: Junction, bath: ResidueBath) -> ResidueBath:
    """∂bath/∂φ."""
    alone = _leads_alone(junction, coldest_residue_fit(len(bath.poles)))
    return bias_slope(alone, bath.scaled(1 / junction.gamma)).scaled(junction.gamma)


def fit_quality(junction: Junction, bath: PoleBath | ResidueBath) -> tuple[float, float, float]:
    """The paper's χ; the RMS misfit near the chemical potentials over Γ; and the bath's resolution.

    The resolution is the temperature of leads whose Fermi edges are as blurred as the bath's, by ∫W f(1 − f).
    """
    target, unit = fit_target(junction, 400), bath.scaled(1 / junction.gamma)
    empty, filled = unit.parts(target.omega)
    weight = target.measure * target.closeness() ** 2
    misfit = np.sqrt(weight @ ((empty - target.empty) ** 2 + (filled - target.filled) ** 2) / weight.sum())
    wanted = leads.mean_occupation(no_colder_than(junction, COLDEST_FIT), target.omega)
    blur = empty * filled / (empty + filled) ** 2 - wanted * (1 - wanted)
    resolution = target.edge_width + float(weight @ blur)
    return junction.gamma**2 * target.cost(unit, "paper"), float(misfit), max(resolution, 0.0)
