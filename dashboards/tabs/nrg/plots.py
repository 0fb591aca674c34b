"""The NRG tab's drawings: G(T), Σ(ω) and A(ω), each above its deviation from NRG."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from amea import Junction, Result, nrg, trust
from amea.plots import captions, frequency, quantities, scalars
from amea.plots import reference as exact
from amea.plots.drawing import Band, Curve, Drawing, Mark
from amea.plots.quantities import DEVIATION, FREQUENCY, LINEAR_CONDUCTANCE, TEMPERATURE, Quantity
from amea.trust import Finding, Verdict
from dashboards.tabs.nrg.comparison import Variant, conductance_deviation, nrg_temperatures

_FAR_PERCENT = 25  # beyond what NRG's own broadening explains
_MARGIN = 1.2  # the factor by which the axis reaches beyond the temperatures


def nrg_values(reference: nrg.Result, quantity: str, x: np.ndarray) -> np.ndarray:
    """NRG's `quantity` at the frequencies or temperatures `x`; NaN at a temperature outside its range."""
    if quantity in quantities.FUNCTIONS:
        return np.interp(x, reference.omega, quantities.FUNCTIONS[quantity].value(reference))
    curve = reference.curve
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


def conductance(
    junction: Junction,
    reference: nrg.Result | None,
    variants: Sequence[Variant],
    uploads: Sequence[Curve],
    *,
    judge: bool = True,
) -> tuple[Drawing, Drawing]:
    """Without `judge`, NRG has solved another junction: it is drawn, but nothing is measured against it."""
    curves, bands, deviations = [], [], []
    marks = [Mark("T", junction.temperature)]
    coldest, *_, hottest = nrg_temperatures(junction)
    limits = (coldest / _MARGIN, hottest * _MARGIN)
    if reference:
        smooth = np.geomspace(coldest, hottest, 121)
        curves.append(Curve("NRG", smooth, nrg_values(reference, "conductance", smooth), **exact.LOOK))
        if judge:
            bands.append(exact.tolerance_band(curves[0]))
        if (doubtful := reference.curve.doubtful).any():
            points = reference.curve.temperature[doubtful], reference.curve.conductance[doubtful]
            levels: tuple[trust.Level, ...] = tuple("doubtful" for _ in points[0])
            curves.append(Curve("NRG", *points, "ink", style="points", levels=levels, in_legend=False))
        marks.append(Mark("T_K", reference.kondo_temperature or 0))
    for colour, variant in enumerate(variants):
        if sweep := variant.sweep:
            temperatures = [result.junction.temperature for result in sweep]
            style = "both" if len(sweep) == len(variant.temperatures) else "points"
            curve = scalars.curve(
                LINEAR_CONDUCTANCE, variant.label, temperatures, sweep, colour=colour, style=style
            )
            curves.append(curve)
            if reference and judge:
                deviations.append(_in_percent(curve, conductance_deviation(sweep, reference)))
    solved = [result for variant in variants for result in variant.sweep]
    frame: dict[str, Any] = {
        "x_log": True,
        "x_limits": limits,
        "parameters": captions.parameters([junction], without=["temperature"]),
        "judged": LINEAR_CONDUCTANCE.symbol,
    }
    edge = np.full(2, 100 * exact.TOLERANCE)
    worst = max((abs(y) for curve in deviations for y in curve.y if np.isfinite(y)), default=0)
    outside = f"outside the {edge[0]:g}% band: AMEA is up to {worst:.1f}% from NRG" if worst > edge[0] else ""
    return (
        scalars.plot(
            LINEAR_CONDUCTANCE,
            TEMPERATURE,
            (*curves, *uploads),
            title="Conductance",
            bands=tuple(bands),
            marks=tuple(mark for mark in marks if limits[0] < mark.x < limits[1]),
            quality=_quality(reference, variants),
            verdict=_verdict(solved, LINEAR_CONDUCTANCE, outside),
            **frame,
        ),
        Drawing.of(
            TEMPERATURE,
            DEVIATION,
            *deviations,
            title="G/G(NRG) − 1",
            bands=(Band("", np.array(limits), -edge, edge),),
            quality=_quality(reference, ()),
            **frame,
        ),
    )


def _in_percent(curve: Curve, deviation: np.ndarray) -> Curve:
    """G/G(NRG) − 1, with G's error over G(NRG) = G/(1 + deviation)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        error = None if curve.error is None else np.abs(100 * curve.error * (1 + deviation) / curve.y)
    return dataclasses.replace(curve, y=100 * deviation, error=error, in_legend=False)


def function(
    name: str,
    junction: Junction,
    reference: nrg.Result | None,
    variants: Sequence[Variant],
    uploads: Sequence[Curve],
    *,
    judge: bool = True,
) -> tuple[Drawing, Drawing]:
    """One function of ω. The deviation is a share of NRG's largest value, since the function has zeros."""
    quantity = quantities.FUNCTIONS[name]
    target = frequency.curves(quantity, reference, "NRG", **exact.LOOK) if reference else ()
    curves = [
        curve
        for colour, variant in enumerate(variants)
        if variant.point
        for curve in frequency.curves(quantity, variant.point, variant.label, colour=colour)
    ]
    deviations = []
    if target and judge:
        peak = np.abs(target[0].y).max() or junction.gamma
        for curve in curves:
            percent = 100 * (curve.y - np.interp(curve.x, target[0].x, target[0].y)) / peak
            deviations.append(dataclasses.replace(curve, y=percent, in_legend=False))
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
            note=f"at most {largest:.1f}% of NRG's peak" if deviations else "",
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
