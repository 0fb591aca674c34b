"""The convergence check: solve again with finer methods, and measure how far a curve moves."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from amea.curves.sweep import Runner
from amea.errors import InputError
from amea.model.junction import Junction
from amea.model.method import Method, is_hopeless
from amea.model.observables import SCALARS
from amea.model.parameters import PARAMETERS
from amea.results import Result, Sweep
from amea.solvers.solve import solve
from amea.trust import Finding, Subject

TOLERANCE = 0.05
"""A check that moves a curve by more than this share of its height casts doubt on it."""

_FUNCTIONS = ("spectral_function", "im_self_energy")
_HIGHEST_CUTOFF = (PARAMETERS["phonon_cutoff"].limits or (0, 0))[1]


def finer_methods(result: Result) -> dict[str, Method]:
    """The methods that check `result`, by name: the next cutoff, and the next quality or tolerance."""
    return checking_methods(result.junction, result.method, result.phonon_cutoff)


def checking_methods(junction: Junction, method: Method, cutoff: int) -> dict[str, Method]:
    """The same for a solve that ends at `cutoff`.

    The tolerance drops to a quarter: most bars are below half of it already, and would only be repeated.
    """
    if is_hopeless(junction, method) or method.mode == "nrg":
        return {}
    method, finer = method if method.is_adaptive else method.replace(phonon_cutoff=cutoff), {}
    if method.phonon_cutoff != "auto" and junction.g and cutoff + 2 <= _HIGHEST_CUTOFF:
        finer["next cutoff"] = method.replace(phonon_cutoff=cutoff + 2)
    if method.is_adaptive:
        finer["finer tolerance"] = method.refined().refined()
    else:
        finer["next quality"] = method.refined()
    return {label: other for label, other in finer.items() if other != method}


def change(own: np.ndarray, other: np.ndarray) -> float:
    """The largest difference, as a share of the curves' height."""
    return float(np.abs(own - other).max() / max(np.abs(own).max(), np.abs(other).max(), 1e-9))


def describe(changes: Mapping[str, float]) -> str:
    moved = ", ".join(f"the {label} moves it by {share:.1%}" for label, share in changes.items())
    return f"{moved} of its height"


def doubt(changes: Mapping[str, float], subject: Subject = "conductance") -> Finding | None:
    if max(changes.values(), default=0) <= TOLERANCE:
        return None
    return Finding("check", "doubtful", f"still moving: {describe(changes)}", (subject,))


@dataclass(frozen=True)
class Convergence:
    """For each finer method, how far it moved the quantity. `unconverged` solves could not be compared."""

    changes: dict[str, float]
    unconverged: int

    @property
    def settled(self) -> bool:
        return bool(self.changes) and not self.unconverged and doubt(self.changes) is None

    def __str__(self) -> str:
        if not self.changes:
            return "not checked: " + ("the solves failed" if self.unconverged else "there is no finer method")
        if finding := doubt(self.changes):
            return finding.text
        return f"{'checked' if self.settled else 'partly checked'}: {describe(self.changes)}"


def check(
    solved: Result | Sweep, quantity: str = "conductance", *, runner: Runner | None = None
) -> Convergence:
    """How far finer methods move a quantity. Each point is solved again with its `finer_methods`.

    `solved` is a result or a sweep. `quantity` names a number that every result has, such as "current", or
    else "spectral_function" or "im_self_energy". A pool's `runner` takes the solves out of this process.

    Returns a `Convergence`, which prints as a sentence. Its `changes` are shares of the quantity's height,
    and it is `settled` if all of them are below 5%.

    >>> import amea
    >>> junction = amea.Junction(U=2, g=0.3, gamma=1, temperature=0.5)
    >>> found = check(amea.solve(junction, amea.Method.preset("adaptive", spectra=False)))
    >>> found.settled, list(found.changes)
    (True, ['finer tolerance'])
    """
    if not isinstance(solved, Result | Sweep):
        raise InputError(f"a check needs an amea.Result or amea.Sweep, got {type(solved).__name__}")
    results = solved.results if isinstance(solved, Sweep) else (solved,)
    names = (*SCALARS, *_FUNCTIONS) if all(result.has_spectra for result in results) else SCALARS
    if quantity not in names:
        raise InputError(f"cannot check {quantity!r:.40} of this result; choose one of {', '.join(names)}")
    wanted = [(label, own, method) for own in results for label, method in finer_methods(own).items()]
    points = [(own.junction, method) for _, own, method in wanted]
    finer = dict(runner(points) if runner else enumerate(solve(*point, warn=False) for point in points))
    pairs: dict[str, list[np.ndarray]] = {}
    for index, (label, own, _) in enumerate(wanted):
        if own.converged and finer[index].converged:
            pairs.setdefault(label, []).append(_values(own, finer[index], quantity))
    changes = {label: change(*np.concatenate(values, axis=1)) for label, values in pairs.items()}
    return Convergence(changes, len(wanted) - sum(map(len, pairs.values())))


def _values(own: Result, finer: Result, quantity: str) -> np.ndarray:
    other = getattr(finer, quantity)
    if quantity in _FUNCTIONS:
        other = np.interp(own.omega, finer.omega, other)
    return np.reshape([getattr(own, quantity), other], (2, -1))
