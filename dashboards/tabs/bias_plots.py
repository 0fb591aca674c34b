"""Drawings against bias: dI/dV, I(V), d²I/dV² and the phonon's heating."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

import amea
from amea import Result, trust
from amea.plots.drawing import Curve, Drawing, Mark
from dashboards.tabs.frequency_plots import line, quality
from dashboards.work import convergence
from dashboards.work.solutions import Check, Trace

BIAS = "bias φ = eV"


def conductance(traces: Sequence[Trace], checks: Sequence[Check], overlays: Sequence[Curve] = ()) -> Drawing:
    drawing = _scalar("Differential conductance", "dI/dV (2e²/h)", "conductance", traces, checks)
    present = traces[0]
    approximations = [_equilibrium(trace) for trace in traces if trace is present or not _joined(trace)]
    curves = (*drawing.curves, *filter(None, approximations), *overlays)
    lowest = min((np.nanmin(curve.y, initial=0) for curve in curves if not curve.levels), default=0)
    lowest = min([lowest, *(r.conductance for trace in traces for r in trace.sweep if r.converged)])
    return dataclasses.replace(
        drawing,
        curves=curves,
        y_limits=(0 if lowest >= 0 else None, None),
        quality=drawing.quality or quality(present.zero_bias),
        note="click a point to see its fit and Σ" if present.sweep else "",
    )


def current(traces: Sequence[Trace], checks: Sequence[Check]) -> Drawing:
    return _scalar("Current", "I (2e/h)", "current", traces, checks)


def curvature(traces: Sequence[Trace]) -> Drawing:
    """The slope of dI/dV between neighbouring biases. It is as doubtful as the worse of the two."""
    curves = []
    for trace in traces:
        if _joined(trace):
            points = _points(trace, "slope of dI/dV", lambda result: result.conductance, "conductance")
            levels = zip(points.levels, points.levels[1:], strict=False)
            curves.append(
                dataclasses.replace(
                    points,
                    x=(points.x[1:] + points.x[:-1]) / 2,
                    y=np.diff(points.y) / np.diff(points.x),
                    levels=tuple(max(pair, key=convergence.SEVERITY.__getitem__) for pair in levels),
                )
            )
    return _against_bias("Inelastic spectrum", "d²I/dV² (2e³/h)", "conductance", traces, curves)


def shifted_phonons(result: Result) -> float:
    """⟨b†b⟩ − (g⟨n⟩/ω_b)²: the phonons beyond those of the mean displacement."""
    junction = result.junction
    return result.phonon_number - (junction.g * result.occupation / junction.omega_b) ** 2


def heating(traces: Sequence[Trace]) -> Drawing:
    name = "beyond the mean displacement"
    curves = [_points(trace, name, shifted_phonons, "phonons") for trace in traces if trace.sweep]
    return _against_bias("Phonon heating", "⟨b†b⟩ − |⟨b⟩|²", "phonons", traces, curves)


def _joined(trace: Trace) -> bool:
    """A line through the first few points would suggest a curve that nobody computed."""
    return len(trace.sweep) >= min(7, trace.entry.setting.bias_points)


def _equilibrium(trace: Trace) -> Curve | None:
    """Dashed, and grey once the real curve has taken over."""
    result, setting = trace.zero_bias, trace.entry.setting
    if result is None or not result.converged:
        return None
    biases = np.linspace(setting.bias_min, setting.bias_max, 121)
    label = ", ".join(filter(None, (trace.entry.label if not _joined(trace) else "", result.method.quality)))
    return Curve(
        f"equilibrium approximation ({label})",
        biases,
        amea.equilibrium_conductance(result, biases, setting.junction),
        "grey" if _joined(trace) else trace.entry.colour,
        "dashed",
        width=1.4 if _joined(trace) else 2,
    )


def _points(trace: Trace, name: str, value: Callable[[Result], float], kind: trust.Curve) -> Curve:
    biases = np.array([result.junction.bias for result in trace.sweep])
    return dataclasses.replace(
        line(trace, name, biases, np.array([value(result) for result in trace.sweep])),
        style="both" if _joined(trace) else "points",
        levels=tuple(trust.verdict([result], kind).level for result in trace.sweep),
    )


def _scalar(title: str, y_label: str, name: str, traces: Sequence[Trace], checks: Sequence[Check]) -> Drawing:
    def value(result: Result) -> float:
        return getattr(result, name)

    curves = [_points(trace, "out of equilibrium", value, "conductance") for trace in traces if trace.sweep]
    bands, changes = [], {}
    for check in checks:
        if pairs := [pair for pair in check.sweep if pair[0].converged and pair[1].converged]:
            own, other = np.array([[value(result) for result in pair] for pair in pairs]).T
            biases = np.array([pair[0].junction.bias for pair in pairs])
            bands.append(convergence.band(check.label, biases, own, other))
            changes[check.label] = convergence.change(own, other)
    compared = sum(len(band.x) for band in bands)
    partly = compared < len(checks) * traces[0].entry.setting.bias_points
    return dataclasses.replace(
        _against_bias(title, y_label, "conductance", traces, curves),
        bands=tuple(bands),
        verdict=convergence.verdict(traces, "conductance", changes, sweep=True, partly=partly),
    )


def _against_bias(
    title: str, y_label: str, kind: trust.Curve, traces: Sequence[Trace], curves: Sequence[Curve]
) -> Drawing:
    present, junction = traces[0], traces[0].entry.setting.junction
    low = min(trace.entry.setting.bias_min for trace in traces)
    high = max(trace.entry.setting.bias_max for trace in traces)
    marks = [Mark("ω_b", junction.omega_b), Mark("−ω_b", -junction.omega_b), Mark("φ", junction.bias)]
    label = ""
    if present.sweep:
        label = quality(max(present.sweep, key=lambda result: result.phonon_cutoff))
        if len(present.sweep) < present.entry.setting.bias_points:
            label += f" · {len(present.sweep)} of {present.entry.setting.bias_points}"
    margin = 0.025 * (high - low)
    return Drawing(
        title,
        BIAS,
        y_label,
        tuple(curves),
        marks=tuple(mark for mark in marks if low <= mark.x <= high),
        x_limits=(low - margin, high + margin),
        quality=label,
        verdict=convergence.verdict(traces, kind, sweep=True),
    )
