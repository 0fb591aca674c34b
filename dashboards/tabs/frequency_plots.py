"""The standard plots of one solve, with a curve for each setting on the page."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from amea.plots import bath_fit, captions, frequency, quantities
from amea.plots.drawing import Drawing
from amea.plots.quantities import Quantity
from dashboards.canvas.sketched import SKETCH, SketchedCurve
from dashboards.work import convergence
from dashboards.work.solutions import Check, SettingTrace


def look(trace: SettingTrace) -> dict[str, Any]:
    """The colour and dash of all of a trace's curves."""
    return {"colour": trace.entry.colour, "dash": "dotted" if trace.entry.role == "pin" else "solid"}


def as_sketch(drawing: Drawing, present: SettingTrace) -> Drawing:
    """Where the `present` point is a sketch, nothing is judged and no number is stated."""
    curves = (SketchedCurve.like(c) if c.colour == present.entry.colour else c for c in drawing.curves)
    return dataclasses.replace(drawing, curves=tuple(curves), quality=SKETCH, note="", verdict=None)


def fit(trace: SettingTrace, *, keldysh: bool) -> Drawing:
    quantity, setting = quantities.KELDYSH_FIT if keldysh else quantities.RETARDED_FIT, trace.entry.setting
    return bath_fit.plot(quantity, setting.junction, setting.method, trace.point)


def self_energy(traces: Sequence[SettingTrace], checks: Sequence[Check]) -> Drawing:
    return _function(quantities.IM_SELF_ENERGY, traces, checks)


def spectrum(traces: Sequence[SettingTrace], checks: Sequence[Check]) -> Drawing:
    drawing, result = _function(quantities.SPECTRUM, traces, checks), traces[0].point
    return dataclasses.replace(drawing, note=frequency.filling(result)) if result else drawing


def distribution(traces: Sequence[SettingTrace]) -> Drawing:
    """In equilibrium f is the leads' own, and a sketch could add only its error."""
    drawing, present = _function(quantities.DISTRIBUTION, traces, ()), traces[0]
    if not present.is_sketch or present.entry.setting.junction.drive:
        return drawing
    of_leads, own, *others = drawing.curves
    exact = dataclasses.replace(own, x=of_leads.x, y=of_leads.y)
    return dataclasses.replace(drawing, curves=(of_leads, exact, *others))


def phonon_distribution(traces: Sequence[SettingTrace]) -> Drawing:
    curves = [
        curve
        for trace in traces
        if trace.point
        for curve in frequency.phonon_curves(trace.point, trace.entry.label, **look(trace))
    ]
    verdict = convergence.verdict(traces, quantities.PHONON_DISTRIBUTION.subject, sweep=False)
    return frequency.phonon_plot(traces[0].point, curves, verdict=verdict, **_captions(traces))


def _captions(traces: Sequence[SettingTrace]) -> dict[str, Any]:
    point = traces[0].point
    return {
        "quality": captions.quality([point] if point else []),
        "parameters": captions.parameters(trace.entry.setting.junction for trace in traces),
    }


def _function(quantity: Quantity, traces: Sequence[SettingTrace], checks: Sequence[Check]) -> Drawing:
    junction = traces[0].entry.setting.junction
    curves = [
        curve
        for trace in traces
        if trace.point
        for curve in frequency.curves(quantity, trace.point, trace.entry.label, **look(trace))
    ]
    bands, changes = [], {}
    for check in checks:
        pairs = zip(*(frequency.curves(quantity, result, "") for result in check.point or ()), strict=False)
        moved = [(own.x, own.y, np.interp(own.x, finer.x, finer.y)) for own, finer in pairs]
        if moved:  # of the two spins in a field, the one that moves more
            omega, own, other = max(moved, key=lambda values: convergence.change(*values[1:]))
            bands.append(convergence.band(check.label, omega, own, other))
            changes[check.label] = convergence.change(own, other)
    partly = len(changes) < len(checks)
    return frequency.plot(
        quantity,
        junction,
        curves,
        title=f"{quantity.title} at {captions.setting_label('bias', junction.bias, junction.energy_unit)}",
        bands=tuple(bands),
        verdict=convergence.verdict(traces, quantity.subject, changes, sweep=False, partly=partly),
        **_captions(traces),
    )
