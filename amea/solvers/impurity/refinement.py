"""Enlarges the rows, the bath or the cutoff until G meets the tolerance, and makes the result."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from amea.errors import InputError
from amea.model import leads
from amea.model.method import Method, is_hopeless, seconds_allowed
from amea.model.parameters import METHOD_PARAMETERS
from amea.model.scales import coldest_residue_fit
from amea.solvers.impurity.problem import Problem
from amea.solvers.impurity.solution import ImpuritySolution, Space
from amea.solvers.impurity.solves import Solves
from amea.solvers.polaron import budget
from amea.solvers.polaron.bands import MARGIN, NEIGHBOURS
from amea.solvers.polaron.budget import CUTOFFS, MOST_SITES, Size
from amea.solvers.polaron.layout import WHOLE_RUNG, rows_for
from amea.solvers.polaron.limits import BETTER_BATH

_AVERAGES = ("occupation", "double_occupancy", "phonon_number")
# How much of each change counts as error; about as for a junction's bands.
_SHARES = {"rows": 0.9, "bath": 0.7, "phonon cutoff": 0.5, "phonon's relaxation": 1.0}
_AVERAGES_CAUTION = 2
_FEWEST_SITES = 6
_WORST_RESIDUAL, _WORST_LANCZOS = 2e-4, 0.02
_INCONSISTENT = 0.1  # of Γ


class _Sizes(NamedTuple):
    """`sites` are those of the coarser bath, and of the one that counts."""

    sites: tuple[int, int]
    rung: int
    cutoff: int


def _better_bath(solves: Solves, sites: int) -> int | None:
    wanted = solves.fit(sites)[1] / BETTER_BATH
    more = range(sites + 2, MOST_SITES + 1, 2)
    return next((each for each in more if solves.fit(each)[1] < wanted or each >= sites + 4), None)


def _first_sizes(solves: Solves, tolerance: float) -> _Sizes:
    sites = _FEWEST_SITES
    if solves.fit(sites + 2)[1] > tolerance:
        sites += 2
    return _Sizes((sites, sites + 2), WHOLE_RUNG + 1, budget.first_cutoff(solves.problem.molecule))


def _comparisons(solves: Solves, sizes: _Sizes) -> tuple[Size, dict[str, tuple[Size, Size]]]:
    """The solve that counts, and for each approximation two that differ in it alone."""
    (coarse, sites), rung, cutoff = sizes
    top, fewer, least = (Size(sites, rows_for(sites, rung - down), cutoff) for down in (0, 1, 2))
    pairs = {"rows": (top, fewer), "bath": (fewer, Size(coarse, rows_for(coarse, rung - 1), cutoff))}
    if solves.problem.molecule.has_phonon:
        higher = next((each for each in CUTOFFS if each > cutoff), cutoff + 1)
        pairs["phonon cutoff"] = least._replace(cutoff=higher), least
    if solves.thermostat:
        pairs["phonon's relaxation"] = least._replace(pushed=True), least
    return top, pairs


def _larger(solves: Solves, sizes: _Sizes, limit: str) -> _Sizes | None:
    if limit == "rows":
        return sizes._replace(rung=sizes.rung + 1)
    if limit == "bath" and (better := _better_bath(solves, sizes.sites[1])):
        return sizes._replace(sites=(sizes.sites[1], better))
    if limit == "phonon cutoff" and sizes.cutoff < CUTOFFS[-2]:
        return sizes._replace(cutoff=CUTOFFS[CUTOFFS.index(sizes.cutoff) + 1])
    return None


def _values(solves: Solves, size: Size) -> dict[str, Any]:
    """In the solver's unit. Σ is made causal: in a gap its pole may lie on the wrong side of the axis."""
    problem, solve, molecule = solves.problem, solves[size], solves.problem.molecule
    (retarded, mirrored), (keldysh, _) = solve.self_energies[0].reshape(2, 2, -1)
    up, down, double = solve.occupations
    shift, _ = solves.real_misfit(size.sites)
    if problem.has_symmetric_bath and abs(molecule.detuning + shift) < MARGIN * molecule.gamma:
        retarded = (retarded - mirrored.conj()) / 2 - molecule.level
        up, down, double = 0.5, 0.5, double - (up + down - 1) / 2
    # No peak is narrower than the bath's misfit there can tell.
    unresolved = np.abs(solves.misfit(size.sites) - shift) + problem.hybridization.imag
    damping = np.maximum(np.abs(retarded.imag), unresolved) * molecule.is_interacting
    self_energy = retarded.real * molecule.is_interacting - 1j * damping
    if problem.is_thermal:
        keldysh = 2 * damping * (2 * leads.fermi(problem.omega, molecule.temperature) - 1)
    return {
        "self_energy": self_energy,
        "im_keldysh_self_energy": np.clip(keldysh.real, -2 * damping, 2 * damping),
        "green": 1 / (problem.omega - molecule.level - problem.hybridization - self_energy + 1e-12j),
        **dict(zip(_AVERAGES, (up + down, max(double, 0.0), solve.phonon_number), strict=True)),
    }


def _errors(values: dict[str, Any], changes: dict[str, dict[str, Any]]) -> dict[str, Any]:
    errors = {}
    for name, value in values.items():
        error = np.sqrt(sum((_SHARES[limit] * change[name]) ** 2 for limit, change in changes.items()))
        if name in _AVERAGES:
            errors[name] = float(_AVERAGES_CAUTION * error + MARGIN * abs(value))
        else:  # a change can vanish by chance at one frequency
            errors[name] = maximum_filter1d(error, NEIGHBOURS) + MARGIN * np.abs(value)
    return errors


def _warnings(solves: Solves, size: Size, error: float, limit: str, tolerance: float) -> list[str]:
    problem, found = solves.problem, []
    if not error <= tolerance:
        found.append(
            f"tolerance missed: G is uncertain by {min(error, 1):.1%} of its height, limited by the {limit}"
        )
    is_metal = (
        problem.parts(np.array(problem.edges)).sum(axis=0).max() > _INCONSISTENT * problem.molecule.gamma
    )
    if is_metal and problem.molecule.temperature < (coldest := coldest_residue_fit(size.sites)):
        found.append(
            f"too cold for its bath: structure narrower than {coldest * problem.unit:.2g} is not resolved"
        )
    if (rest := solves.real_misfit(size.sites)[1] / problem.molecule.gamma) > max(_INCONSISTENT, tolerance):
        found.append(
            f"Re Δ is not resolved: it differs from the fitted bath's by {rest:.0%} of Γ; check that the "
            "grid holds all of Im Δ and its peaks, and that the two parts belong together"
        )
    return found


def refined(problem: Problem, tolerance: float, start: ImpuritySolution | None) -> ImpuritySolution:
    tolerance = METHOD_PARAMETERS["tolerance"].check(tolerance) or 1
    if is_hopeless(problem.molecule, Method.preset("adaptive")):
        raise InputError(
            "g/omega_b is beyond reach: one electron shakes up more phonons than the solver holds"
        )
    kept = start.space if start and start.space.unit == problem.unit else None
    solves = Solves(problem, kept.baths if kept else {})
    if kept and solves.still_serves(kept.sites[1]):
        sizes = _Sizes(kept.sites, kept.rung, kept.cutoff)
    else:
        sizes = _first_sizes(solves, tolerance)
    sizes = sizes._replace(cutoff=max(sizes.cutoff, budget.first_cutoff(problem.molecule)))
    while True:
        top, pairs = _comparisons(solves, sizes)
        values, changes = _values(solves, top), {}
        for limit, pair in pairs.items():
            one, other = (_values(solves, size) for size in pair)
            changes[limit] = {name: np.abs(one[name] - other[name]) for name in values}
        errors = _errors(values, changes)
        error = float(errors["green"].max() / np.abs(values["green"]).max())
        limit = max(
            changes, key=lambda each: _SHARES[each] * np.nan_to_num(changes[each]["green"], nan=np.inf).max()
        )
        if error <= tolerance or not (larger := _larger(solves, sizes, limit)):
            break
        larger_top, larger_pairs = _comparisons(solves, larger)
        seconds = solves.spent + solves.cost([size for pair in larger_pairs.values() for size in pair])
        if seconds > seconds_allowed(tolerance) or 2 * budget.bytes_for(
            problem.molecule, larger_top
        ) > budget.bytes_allowed(tolerance):
            break
        sizes = larger
    converged = bool(
        solves[top].residual <= _WORST_RESIDUAL and solves[top].error <= _WORST_LANCZOS and error < np.inf
    )
    failure = ["not converged: the iterations did not finish, so these numbers must not be used"] * (
        not converged
    )
    powers = {"green": -1} | dict.fromkeys(_AVERAGES, 0)
    fields = {
        name + ending: group[name] * problem.unit ** powers.get(name, 1)
        for name in values
        for ending, group in (("", values), ("_error", errors))
    }
    return ImpuritySolution(
        omega=problem.omega * problem.unit,
        converged=converged,
        warnings=failure + _warnings(solves, top, error, limit, tolerance),
        space=Space(problem.unit, *sizes, solves.baths),
        **fields,
    )
