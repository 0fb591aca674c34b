"""The verdict on a plot: the solver's own findings on every curve, and what a convergence check measured."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from amea import Method, Result, trust
from amea.curves.convergence import change, describe, doubt
from amea.plots.drawing import Band, Colour
from amea.trust import Finding, Verdict
from dashboards.work.solutions import SettingTrace

__all__ = ["SEVERITY", "adaptive_verdict", "band", "change", "verdict"]

COLOURS: dict[str, Colour] = {"next cutoff": "ink", "next quality": 0, "finer tolerance": "grey"}
SEVERITY = {"good": 0, "doubtful": 1, "failed": 2}


def band(label: str, x: np.ndarray, own: np.ndarray, other: np.ndarray) -> Band:
    return Band(f"{label}: {change(own, other):.1%}", x, own, other, COLOURS[label])


def verdict(
    traces: Sequence[SettingTrace],
    kind: trust.Subject,
    changes: Mapping[str, float] | None = None,
    *,
    sweep: bool,
    partly: bool = False,
) -> Verdict | None:
    """None while there is nothing to judge. Only the present setting's own findings offer a remedy.

    Results from a looser tolerance are not judged, and a plot that still holds one is not called good.
    `changes` are what each check measured; `partly` says that some of its solves are missing.
    """
    findings: list[Finding] = []
    judged = False
    for trace in traces:
        results = _judged(trace, sweep)
        judged = judged or bool(results)
        own = trace is traces[0] and all(_is_own(result, trace) for result in results)
        for finding in trust.verdict(results, kind).findings if results else ():
            text = finding.text if trace is traces[0] else f"{finding.text} ({trace.entry.label})"
            findings.append(dataclasses.replace(finding, text=text, changes=finding.changes if own else ()))
    if moving := doubt(changes or {}, kind):
        findings.insert(0, moving)
    findings.sort(key=lambda finding: -SEVERITY[finding.level])
    if findings:
        return Verdict(findings[0].level, findings[0].text, tuple(findings))
    if not judged or any(trace.is_sharpening(sweep) for trace in traces):
        return None
    checked = "partly checked" if partly else "checked"
    return Verdict("good", f"{checked}: {describe(changes)}" if changes else "no warning")


def adaptive_verdict(
    results: Collection[Result], method: Method, complete: bool, kind: trust.Subject = "conductance"
) -> Verdict | None:
    """The same rule for one set of `results`, on their way to `method`."""
    found = trust.verdict(_final(results, method), kind)
    return found if found.findings or (complete and results) else None


def _final(results: Iterable[Result], method: Method) -> list[Result]:
    return [result for result in results if result.method.tolerance == method.tolerance]


def _is_own(result: Result, trace: SettingTrace) -> bool:
    method = trace.entry.setting.method
    return method.has_error_bars or result.method == method


def _judged(trace: SettingTrace, sweep: bool) -> Sequence[Result]:
    method = trace.entry.setting.method
    if method.is_adaptive:
        return _final(trace.sweep if sweep else filter(None, [trace.point]), method)
    return trace.sweep if sweep else [trace.point] if trace.point else []
