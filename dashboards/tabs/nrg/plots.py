"""The NRG tab's drawings: G(T) or S(T), Σ(ω) and A(ω), each above its deviation from NRG."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from amea import Junction, Result, nrg, trust
from amea.model.leads import are_proportional
from amea.model.symmetry import is_particle_hole_symmetric
from amea.nrg.spectrum import smoothed_alike
from amea.plots import captions, frequency, quantities, scalars
from amea.plots import reference as exact
from amea.plots.drawing import Band, Curve, Drawing, Mark
from amea.plots.quantities import DEVIATION, FREQUENCY, LINEAR_CONDUCTANCE, TEMPERATURE, THERMOPOWER, Quantity
from amea.trust import Finding, Verdict
from dashboards.tabs.nrg.comparison import Variant, nrg_temperatures

_FAR_PERCENT = 25  # beyond what the two ways of smoothing explain
_LEAST_THERMOPOWER = 0.3  # in k_B/e; without it, rounding would be judged where S vanishes
_MARGIN = 1.2  # the factor by which the axis reaches beyond the temperatures


def nrg_values(reference: nrg.Result, quantity: str, x: np.ndarray) -> np.ndarray:
    """NRG's `quantity` at the frequencies or temperatures `x`; NaN at a temperature outside its range."""
    if quantity in quantities.FUNCTIONS:
        return np.interp(x, reference.omega, quantities.FUNCTIONS[quantity].value(reference))
    curve = reference.curve
    if quantity == THERMOPOWER.name:  # It changes sign.
        spline = PchipInterpolator(np.log(curve.temperature), curve.thermopower, extrapolate=False)
        return spline(np.log(x))
    logarithms = np.log(curve.temperature), np.log(getattr(curve, quantity).clip(1e-300))
    return np.exp(PchipInterpolator(*logarithms, extrapolate=False)(np.log(x.clip(1e-300))))


def nrg_verdict(reference: nrg.Result | None) -> Verdict | None:
    return exact.verdict(reference) if reference else None


def _verdict(results: Sequence[Result], quantity: Quantity, disagreement: str) -> Verdict | None:
    """AMEA's own verdict, made doubtful by a `disagreement` with NRG that its diagnostics missed."""
    own = trust.verdict(results, quantity.subject) if results else None
    if own is None or own.level != "good" or not disagreement:
        return own
    remedy = "a lower tolerance" if results[0].method.is_adaptive else "a higher quality or cutoff"
    text = f"{disagreement}; try {remedy}"
    return Verdict("doubtful", text, (Finding("deviation", "doubtful", text, (quantity.subject,)),))


def over_temperature(
    quantity: Quantity,
    junction: Junction,
    reference: nrg.Result | None,
    variants: Sequence[Variant],
    uploads: Sequence[Curve],
    *,
    judge: bool = True,
) -> tuple[Drawing, Drawing]:
    """G or S. Without `judge`, NRG has solved another junction: it is drawn, but judges nothing."""
    curves, bands, deviations = [], [], []
    marks, is_conductance = [Mark("T", junction.temperature)], quantity == LINEAR_CONDUCTANCE
    coldest, *_, hottest = nrg_temperatures(junction)
    limits = (coldest / _MARGIN, hottest * _MARGIN)
    if reference and quantity.value(reference.curve) is None:
        reference = None  # an older amea stored it without the thermopower
    if reference:
        smooth = np.geomspace(coldest, hottest, 121)
        values = nrg_values(reference, quantity.name, smooth)
        curves.append(Curve("NRG", smooth, values, **exact.LOOK))
        if judge:
            bands.append(exact.tolerance_band(curves[0], _yardstick(quantity, reference, values)))
        if (doubtful := reference.curve.doubtful).any():
            points = reference.curve.temperature[doubtful], quantity.value(reference.curve)[doubtful]
            levels: tuple[trust.Level, ...] = tuple("doubtful" for _ in points[0])
            curves.append(Curve("NRG", *points, "ink", style="points", levels=levels, in_legend=False))
        marks.append(Mark("T_K", reference.kondo_temperature or 0))
    solved: list[Result] = []
    for colour, variant in enumerate(variants):
        if sweep := [result for result in variant.sweep if quantity.value(result) is not None]:
            solved += sweep
            temperatures = [result.junction.temperature for result in sweep]
            style = "both" if len(sweep) == len(variant.temperatures) else "points"
            curve = scalars.curve(quantity, variant.label, temperatures, sweep, colour=colour, style=style)
            curves.append(curve)
            if reference and judge:
                deviations.append(_in_percent(quantity, curve, reference))
    frame: dict[str, Any] = {
        "x_log": True,
        "x_limits": limits,
        "parameters": captions.parameters([junction], without=["temperature"]),
        "judged": quantity.symbol,
    }
    edge = np.full(2, 100 * exact.TOLERANCE)
    worst = max((abs(y) for curve in deviations for y in curve.y if np.isfinite(y)), default=0)
    outside = f"outside the {edge[0]:g}% band: AMEA is up to {worst:.1f}% from NRG" if worst > edge[0] else ""
    return (
        scalars.plot(
            quantity,
            TEMPERATURE,
            (*curves, *uploads),
            title="Conductance" if is_conductance else quantity.title,
            bands=tuple(bands),
            marks=tuple(mark for mark in marks if limits[0] < mark.x < limits[1]),
            quality=_quality(reference, variants),
            verdict=_verdict(solved, quantity, outside),
            hint="" if is_conductance else _thermopower_hint(junction, variants),
            **frame,
        ),
        Drawing.of(
            TEMPERATURE,
            DEVIATION,
            *deviations,
            title="G/G(NRG) − 1" if is_conductance else "S − NRG",
            bands=(Band("", np.array(limits), -edge, edge),),
            quality=_quality(reference, ()),
            note=_thermopower_note(reference) if deviations and reference and not is_conductance else "",
            **frame,
        ),
    )


def _yardstick(quantity: Quantity, reference: nrg.Result, values: Any) -> Any:
    """What a deviation from NRG's `values` is a share of: G itself, or the largest |S|, as S has zeros."""
    if quantity == LINEAR_CONDUCTANCE:
        return values
    return max(np.abs(quantity.value(reference.curve)).max(), _LEAST_THERMOPOWER)


def _in_percent(quantity: Quantity, curve: Curve, reference: nrg.Result) -> Curve:
    """The curve's deviation from NRG, with its error."""
    known = dict(zip(reference.curve.temperature, quantity.value(reference.curve), strict=True))
    known[reference.junction.temperature] = quantity.value(reference)
    values = np.array([known[temperature] for temperature in curve.x])
    with np.errstate(divide="ignore", invalid="ignore"):
        percent = 100 / _yardstick(quantity, reference, values)
        error = None if curve.error is None else np.abs(percent * curve.error)
        return dataclasses.replace(curve, y=percent * (curve.usable - values), error=error, in_legend=False)


def _thermopower_note(reference: nrg.Result) -> str:
    is_small = _yardstick(THERMOPOWER, reference, None) == _LEAST_THERMOPOWER
    return f"of {_LEAST_THERMOPOWER} k_B/e" if is_small else "of NRG's largest |S|"


def _thermopower_hint(junction: Junction, variants: Sequence[Variant]) -> str:
    if not any(variant.method.is_polaron for variant in variants):
        return "AMEA's needs the adaptive quality"
    if not are_proportional(junction):
        return "AMEA's needs one band for both leads"
    return "S vanishes at δε = 0" if is_particle_hole_symmetric(junction) else ""


def function(
    name: str,
    junction: Junction,
    reference: nrg.Result | None,
    variants: Sequence[Variant],
    uploads: Sequence[Curve],
    *,
    judge: bool = True,
) -> tuple[Drawing, Drawing]:
    """One function of ω. The deviation is a share of NRG's largest value, since the function has zeros.

    AMEA's curve is first smoothed as NRG's is, so that it is not blamed for the side bands that it resolves.
    """
    quantity = quantities.FUNCTIONS[name]
    target = frequency.curves(quantity, reference, "NRG", **exact.LOOK) if reference else ()
    curves = [
        curve
        for colour, variant in enumerate(variants)
        if variant.point
        for curve in frequency.curves(quantity, variant.point, variant.label, colour=colour)
    ]
    deviations = []
    if reference and judge:
        peak = max(np.abs(each.y).max() for each in target) or junction.gamma
        for curve, own in zip(curves, itertools.cycle(target)):  # in a field, spin by spin
            smooth = smoothed_alike(junction, curve.x, curve.y, reference.settings.broadening)
            percent = 100 * (smooth - np.interp(curve.x, own.x, own.y)) / peak
            error = None if curve.error is None else 100 * curve.error / peak
            deviations.append(dataclasses.replace(curve, y=percent, error=error, in_legend=False))
    points = [variant.point for variant in variants if variant.point]
    largest = max((np.abs(curve.y).max() for curve in deviations), default=0)
    far = f"far from NRG: by up to {largest:.0f}% of the peak" if largest > _FAR_PERCENT else ""
    drawing = frequency.plot(
        quantity,
        junction,
        (*target, *curves),
        quality=_quality(reference, variants),
        verdict=_verdict(points, quantity, far),
    )
    return (
        dataclasses.replace(drawing, curves=(*drawing.curves, *uploads)),
        Drawing.of(
            FREQUENCY,
            DEVIATION,
            *deviations,
            title=f"{quantity.symbol.removesuffix('(ω)').removesuffix('^R')} − NRG",
            x_limits=drawing.x_limits,
            quality=_quality(reference, ()),
            parameters=drawing.parameters,
            note=f"at most {largest:.1f}% of NRG's peak, at NRG's resolution" if deviations else "",
        ),
    )


def _quality(reference: nrg.Result | None, variants: Sequence[Variant]) -> str:
    parts = [f"NRG {reference.settings.label}"] if reference else []
    if any(variant.point or variant.sweep for variant in variants):
        method = variants[0].method
        same_cutoff = all(variant.method.phonon_cutoff == method.phonon_cutoff for variant in variants)
        fixed = f"{method.quality}, cutoff {method.phonon_cutoff}" if same_cutoff else method.quality
        parts.insert(0, method.label if method.is_adaptive else fixed)
    return " · ".join(parts)
