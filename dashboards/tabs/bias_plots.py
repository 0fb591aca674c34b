"""The standard plots against the bias, with a curve for each setting on the page."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

import amea
from amea.model.leads import are_proportional
from amea.plots import captions, quantities, scalars
from amea.plots.drawing import Curve, Drawing, Mark
from amea.plots.quantities import BIAS, Quantity
from dashboards.canvas.sketched import SKETCH, SketchedCurve
from dashboards.state.setting import Setting
from dashboards.tabs.frequency_plots import look
from dashboards.work import convergence
from dashboards.work.solutions import Check, SettingTrace

_SKETCHED_POINTS = 97


def conductance(
    traces: Sequence[SettingTrace],
    checks: Sequence[Check],
    overlays: Sequence[Curve] = (),
    *,
    scaled: bool = False,
) -> Drawing:
    """If `scaled`, each curve is in units of the largest conductance that its own asymmetry allows."""
    quantity, present = quantities.SCALED_CONDUCTANCE if scaled else quantities.CONDUCTANCE, traces[0]
    unit = present.entry.setting.junction.coupling_factor if scaled else 1
    beside = (*_equilibrium(present), *_nrg(present), *overlays)
    return dataclasses.replace(
        _checked(
            quantity, traces, checks, [dataclasses.replace(curve, y=curve.y / unit) for curve in beside]
        ),
        note=captions.largest_conductance(trace.entry.setting.junction for trace in traces) if scaled else "",
        hint="click a point to see its fit and Σ" if present.sweep else "",
    )


def current(traces: Sequence[SettingTrace], checks: Sequence[Check]) -> Drawing:
    return _checked(quantities.CURRENT, traces, checks)


def curvature(traces: Sequence[SettingTrace]) -> Drawing:
    """The slope of dI/dV between neighbouring biases. It is as doubtful as the worse of the two."""
    curves = [scalars.slope(_points(quantities.CONDUCTANCE, t), t.sweep) for t in traces if _joined(t)]
    if sketch := traces[0].sketch:  # The smooth line's own slope would wiggle between the points.
        steps = np.diff(sketch.places)
        x, y = sketch.places[:-1] + steps / 2, np.diff(sketch.conductance) / steps
        curves.append(SketchedCurve.like(Curve(SKETCH, x, y, **look(traces[0]))))
    return _against_bias(quantities.CURVATURE, traces, curves)


def heating(traces: Sequence[SettingTrace]) -> Drawing:
    return _checked(quantities.HEATING, traces, ())


def further(quantity: Quantity, traces: Sequence[SettingTrace]) -> Drawing:
    """A heat current, the noise or the Fano factor."""
    return _checked(quantity, traces, ())


def magnetisation(traces: Sequence[SettingTrace]) -> Drawing:
    return _checked(quantities.MAGNETISATION, traces, ())


def _nrg(trace: SettingTrace) -> list[Curve]:
    if trace.nrg_conductance is None:
        return []
    return [Curve("NRG at φ = 0", np.zeros(1), np.array([trace.nrg_conductance]), "ink", style="points")]


def sketched(quantity: Quantity, trace: SettingTrace) -> list[Curve]:
    if trace.sketch is None:
        return []
    places = trace.sketch.places
    x = np.union1d(places, np.linspace(places[0], places[-1], _SKETCHED_POINTS).round(9))
    y = trace.sketch.between(quantity.value(trace.sketch), x)
    return [SketchedCurve.like(Curve(SKETCH, x, y, **look(trace)))]


def _joined(trace: SettingTrace) -> bool:
    """A line through the first few points would suggest a curve that nobody computed, or hide the sketch."""
    return len(trace.sweep) >= min(7, trace.entry.setting.bias_points) and trace.sketch is None


def _equilibrium(trace: SettingTrace) -> list[Curve]:
    """From the spectrum at zero bias, to stand beside the real curve."""
    result = trace.zero_bias
    if result is None or not result.converged or not result.has_spectra or result.method.mode == "nrg":
        return []
    if not are_proportional(result.junction):
        return []
    label = f"equilibrium approximation ({result.method.quality})"
    return [Curve(label, *_approximation(result, trace.entry.setting), "grey", "dashed", width=1.6)]


@lru_cache(maxsize=16)
def _approximation(zero_bias: amea.Result, setting: Setting) -> tuple[np.ndarray, np.ndarray]:
    """Kept, since it would be half of each redraw while the curve sharpens."""
    biases = np.linspace(setting.bias_min, setting.bias_max, 241)
    return biases, amea.equilibrium_conductance(zero_bias, biases, setting.junction)


def _points(quantity: Quantity, trace: SettingTrace) -> Curve:
    biases = [result.junction.bias for result in trace.sweep]
    name = "NRG's spectrum" if trace.entry.setting.method.mode == "nrg" else "out of equilibrium"
    label, style = trace.entry.label or name, "both" if _joined(trace) else "points"
    return scalars.curve(quantity, label, biases, trace.sweep, style=style, **look(trace))


def _checked(
    quantity: Quantity, traces: Sequence[SettingTrace], checks: Sequence[Check], beside: Sequence[Curve] = ()
) -> Drawing:
    curves = [_points(quantity, trace) for trace in traces if trace.sweep]
    curves += sketched(quantity, traces[0])
    bands, changes = [], {}
    for check in checks:
        if pairs := [pair for pair in check.sweep if pair[0].converged and pair[1].converged]:
            own, other = np.array([[quantity.value(result) for result in pair] for pair in pairs]).T
            biases = np.array([pair[0].junction.bias for pair in pairs])
            bands.append(convergence.band(check.label, biases, own, other))
            changes[check.label] = convergence.change(own, other)
    compared = sum(len(band.x) for band in bands)
    partly = compared < len(checks) * traces[0].entry.setting.bias_points
    return dataclasses.replace(
        _against_bias(quantity, traces, [*curves, *beside]),
        bands=tuple(bands),
        verdict=convergence.verdict(traces, quantity.subject, changes, sweep=True, partly=partly),
    )


def _against_bias(quantity: Quantity, traces: Sequence[SettingTrace], curves: Sequence[Curve]) -> Drawing:
    present, settings = traces[0], [trace.entry.setting for trace in traces]
    ends = [end for setting in settings for end in (setting.bias_min, setting.bias_max)]
    biases = np.concatenate([ends, *(curve.x for curve in curves)])  # a measurement may reach further
    low, high = float(np.nanmin(biases)), float(np.nanmax(biases))
    marks = (*scalars.thresholds(settings[0].junction), Mark("φ", settings[0].junction.bias))
    label = captions.quality(present.sweep) or (SKETCH if present.sketch else "")
    if 0 < len(present.sweep) < settings[0].bias_points:
        label += f" · {len(present.sweep)} of {settings[0].bias_points}"
    margin = 0.025 * (high - low)
    return scalars.plot(
        quantity,
        BIAS,
        curves,
        marks=tuple(mark for mark in marks if low <= mark.x <= high),
        x_limits=(low - margin, high + margin),
        quality=label,
        parameters=captions.parameters((setting.junction for setting in settings), without=["bias"]),
        verdict=convergence.verdict(traces, quantity.subject, sweep=True),
    )
