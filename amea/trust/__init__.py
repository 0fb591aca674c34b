"""Diagnostics in plain words: what is doubtful about a result, and what to do about it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from weakref import WeakKeyDictionary

from amea.data.solution import Solution
from amea.model.method import CUTOFF_TOLERANCE, is_hopeless
from amea.trust import checks, error_bars, failures, tip
from amea.trust.finding import Changes, Finding, Level, Subject, Verdict

__all__ = [
    "CUTOFF_TOLERANCE",
    "Changes",
    "Finding",
    "Level",
    "Subject",
    "Verdict",
    "findings",
    "summarise",
    "verdict",
]


_found: WeakKeyDictionary[Solution, tuple[Finding, ...]] = WeakKeyDictionary()


def _worst_of_each_kind(found: Iterable[Finding]) -> tuple[Finding, ...]:
    worst: dict[str, Finding] = {}
    for finding in sorted(found, key=lambda item: (item.level != "failed", -item.excess)):
        worst.setdefault(finding.code, finding)
    return tuple(worst.values())


def _doubts(result: Solution) -> Iterator[Finding]:
    if is_hopeless(result.junction, result.method):
        yield failures.hopeless(result)
        return
    yield from failures.failures(result)
    if result.converged and result.method.mode == "nrg":
        yield from tip.doubts(result)
    elif result.converged:
        tolerance = result.method.tolerance
        yield from checks.doubts(result) if tolerance is None else error_bars.doubts(result, tolerance)


def findings(result: Solution) -> tuple[Finding, ...]:
    """Everything that casts doubt on `result`, worst first."""
    if result not in _found:
        unit = result.junction.energy_unit
        _found[result] = _worst_of_each_kind(finding.in_unit(unit) for finding in _doubts(result))
    return _found[result]


def summarise(results: Iterable[Solution]) -> tuple[Finding, ...]:
    """The worst finding of each kind among `results`, worst first."""
    return _worst_of_each_kind(finding for result in results for finding in findings(result))


def _findings_on(result: Solution, curve: Subject) -> Iterator[Finding]:
    """Every polaron solve gives the heat unasked, so its own doubts count only where it is shown."""
    is_of_heat = curve in error_bars.HEAT_SUBJECTS
    subjects = {
        curve,
        "conductance" if is_of_heat or curve == "noise" else "spectrum" if curve == "occupations" else curve,
    }
    yield from (item for item in findings(result) if subjects.intersection(item.curves))
    if is_of_heat and result.converged:
        yield from error_bars.heat_doubts(result, curve)


def verdict(results: Iterable[Solution], curve: Subject = "conductance") -> Verdict:
    """The verdict on the `curve` that is drawn from `results`."""
    found = _worst_of_each_kind(item for result in results for item in _findings_on(result, curve))
    return Verdict(found[0].level, found[0].text, found) if found else Verdict("good", "no warning")
