"""The verdict on a plot: the solver's own findings on every curve, and what a convergence check measured."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from amea import Result, trust
from amea.plots.drawing import Band, Colour
from amea.trust import Finding, Verdict
from dashboards.work.solutions import Trace

COLOURS: dict[str, Colour] = {"next cutoff": "ink", "next quality": 0}
TOLERANCE = 0.05
"""A check that moves a curve by more than this share of its height casts doubt on it."""

SEVERITY = {"good": 0, "doubtful": 1, "failed": 2}


def change(own: np.ndarray, other: np.ndarray) -> float:
    """The largest difference, as a share of the curves' height."""
    return float(np.abs(own - other).max() / max(np.abs(own).max(), np.abs(other).max(), 1e-9))


def band(label: str, x: np.ndarray, own: np.ndarray, other: np.ndarray) -> Band:
    return Band(f"{label}: {change(own, other):.1%}", x, own, other, COLOURS[label])


def verdict(
    traces: Sequence[Trace],
    kind: trust.Curve,
    changes: Mapping[str, float] | None = None,
    *,
    sweep: bool,
    partly: bool = False,
) -> Verdict | None:
    """None while there is nothing to judge. Only the present setting's own findings offer a remedy.

    `changes` are what each check measured; `partly` says that some of its solves are missing.
    """
    findings: list[Finding] = []
    judged = False
    for trace in traces:
        results = _drawn(trace, sweep)
        judged = judged or bool(results)
        own = trace is traces[0] and all(result.method == trace.entry.setting.method for result in results)
        for finding in trust.verdict(results, kind).findings if results else ():
            text = finding.text if trace is traces[0] else f"{finding.text} ({trace.entry.label})"
            findings.append(dataclasses.replace(finding, text=text, changes=finding.changes if own else ()))
    if not judged:
        return None
    changes = changes or {}
    moved = ", ".join(f"the {label} moves it by {share:.1%}" for label, share in changes.items())
    if changes and max(changes.values()) > TOLERANCE:
        findings.insert(0, Finding("check", "doubtful", f"still moving: {moved} of its height", (kind,)))
    findings.sort(key=lambda finding: -SEVERITY[finding.level])
    if findings:
        return Verdict(findings[0].level, findings[0].text, tuple(findings))
    return Verdict("good", f"{'partly ' * partly}checked: {moved} of its height" if changes else "no warning")


def _drawn(trace: Trace, sweep: bool) -> Sequence[Result]:
    if sweep and trace.sweep:
        return trace.sweep
    result = trace.zero_bias if sweep else trace.point
    return [result] if result else []
