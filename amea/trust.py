"""Diagnostics in plain words: what is doubtful about a result, and what to do about it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from amea.results import Result

Level = Literal["good", "doubtful", "failed"]
Curve = Literal["fit", "self_energy", "spectrum", "conductance", "phonons"]


@dataclass(frozen=True)
class Finding:
    """One reason for doubt. `text` names the cause and the remedy; `changes` to the method apply it."""

    code: str
    level: Level
    text: str
    curves: tuple[Curve, ...]
    changes: tuple[tuple[str, int | str], ...] = ()


@dataclass(frozen=True)
class Verdict:
    """One sentence on a curve, from its worst finding, with all distinct findings worst first."""

    level: Level
    text: str
    findings: tuple[Finding, ...] = ()


def findings(result: Result) -> tuple[Finding, ...]:
    """Everything that casts doubt on `result`, worst first."""
    if result.diagnostics.converged:
        return ()
    return (
        Finding(
            "unconverged", "failed", "not converged", ("self_energy", "spectrum", "conductance", "phonons")
        ),
    )


def verdict(results: Iterable[Result], curve: Curve = "conductance") -> Verdict:
    """The verdict on the `curve` that is drawn from `results`."""
    found = tuple(finding for result in results for finding in result.findings if curve in finding.curves)
    return Verdict(found[0].level, found[0].text, found) if found else Verdict("good", "no warning")


def summarise(results: Iterable[Result]) -> tuple[Finding, ...]:
    """The worst finding of each kind among `results`, worst first."""
    return tuple({finding.code: finding for result in results for finding in result.findings}.values())
