"""The NRG tab's drawings: G(T), Σ(ω) and A(ω), each above its deviation from NRG."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from amea import Junction, Result, nrg, trust
from amea.plots.drawing import Band, Curve, Drawing, Mark
from amea.trust import Finding, Verdict
from dashboards.tabs.frequency_plots import FREQUENCY, window
from dashboards.tabs.nrg.comparison import TEMPERATURES, TOLERANCE, Variant, conductance_deviation

_FUNCTIONS: dict[str, tuple[str, str, trust.Curve]] = {
    "im_self_energy": ("Self-energy", "Im Σ^R", "self_energy"),
    "re_self_energy": ("Self-energy", "Re Σ^R", "self_energy"),
    "spectral_function": ("Spectrum", "A(ω)", "spectrum"),
}
_FAR_PERCENT = 25  # beyond what NRG's own broadening explains
_T_LIMITS = (TEMPERATURES[0] / 1.2, TEMPERATURES[-1] * 1.2)


def values(result: Any, quantity: str) -> np.ndarray:
    """A function of ω, of an AMEA or an NRG result."""
    return result.self_energy.real if quantity == "re_self_energy" else getattr(result, quantity)


def nrg_values(reference: nrg.Result, quantity: str, x: np.ndarray) -> np.ndarray:
    """NRG's `quantity` at the frequencies or temperatures `x`; NaN at a temperature outside its range."""
    if quantity in _FUNCTIONS:
        return np.interp(x, reference.omega, values(reference, quantity))
    curve = reference.curve
    logarithms = np.log(curve.temperature), np.log(getattr(curve, quantity).clip(1e-300))
    return np.exp(PchipInterpolator(*logarithms, extrapolate=False)(np.log(x.clip(1e-300))))


def nrg_verdict(reference: nrg.Result | None) -> Verdict | None:
    if reference is None:
        return None
    findings = tuple(Finding("nrg", "doubtful", text, ()) for text in reference.warnings)
    return Verdict("doubtful", findings[0].text, findings) if findings else Verdict("good", "no warning")


def _verdict(results: Sequence[Result], kind: trust.Curve, disagreement: str) -> Verdict | None:
    """AMEA's own verdict, made doubtful by a `disagreement` with NRG that its diagnostics missed."""
    own = trust.verdict(results, kind) if results else None
    if own is None or own.level != "good" or not disagreement:
        return own
    text = f"{disagreement}; try a higher quality or cutoff"
    return Verdict("doubtful", text, (Finding("deviation", "doubtful", text, (kind,)),))


def conductance(
    junction: Junction, reference: nrg.Result | None, variants: Sequence[Variant], uploads: Sequence[Curve]
) -> tuple[Drawing, Drawing]:
    curves, bands, deviations = [], [], []
    marks = [Mark("T", junction.temperature)]
    smooth = np.geomspace(TEMPERATURES[0], TEMPERATURES[-1], 121)
    if reference:
        exact = nrg_values(reference, "conductance", smooth)
        curves.append(Curve("NRG", smooth, exact, "ink", width=1.5))
        if (doubtful := reference.curve.doubtful).any():
            points = reference.curve.temperature[doubtful], reference.curve.conductance[doubtful]
            levels: tuple[trust.Level, ...] = tuple("doubtful" for _ in points[0])
            curves.append(Curve("NRG", *points, "ink", style="points", levels=levels, in_legend=False))
        bands.append(Band("±3%", smooth, (1 - TOLERANCE) * exact, (1 + TOLERANCE) * exact))
        marks.append(Mark("T_K", reference.kondo_temperature or 0))
    for colour, variant in enumerate(variants):
        if sweep := variant.sweep:
            curve = Curve(
                variant.label,
                np.array([result.junction.temperature for result in sweep]),
                np.array([result.conductance for result in sweep]),
                colour,
                style="both" if len(sweep) == len(variant.temperatures) else "points",
                levels=tuple(trust.verdict([result]).level for result in sweep),
            )
            curves.append(curve)
            if reference:
                percent = 100 * conductance_deviation(sweep, reference)
                deviations.append(dataclasses.replace(curve, y=percent, in_legend=False))
    solved = [result for variant in variants for result in variant.sweep]
    axis: dict[str, Any] = {"x_log": True, "x_limits": _T_LIMITS}
    worst = max((abs(y) for curve in deviations for y in curve.y if np.isfinite(y)), default=0)
    outside = f"outside the 3% band: AMEA is up to {worst:.1f}% from NRG" if worst > 100 * TOLERANCE else ""
    edge = np.full(2, 100 * TOLERANCE)
    return (
        Drawing(
            "Conductance",
            "T",
            "G (2e²/h)",
            (*curves, *uploads),
            tuple(bands),
            tuple(mark for mark in marks if _T_LIMITS[0] < mark.x < _T_LIMITS[1]),
            y_limits=(0, None),
            quality=_quality(reference, variants),
            verdict=_verdict(solved, "conductance", outside),
            **axis,
        ),
        Drawing(
            "G/G(NRG) − 1",
            "T",
            "%",
            tuple(deviations),
            (Band("", np.array(_T_LIMITS), -edge, edge),),
            quality=_quality(reference, ()),
            **axis,
        ),
    )


def function(
    quantity: str,
    junction: Junction,
    reference: nrg.Result | None,
    variants: Sequence[Variant],
    uploads: Sequence[Curve],
) -> tuple[Drawing, Drawing]:
    """One function of ω. The deviation is a share of NRG's largest value, since the function has zeros."""
    title, symbol, kind = _FUNCTIONS[quantity]
    reach = window(junction)
    curves, deviations = [], []
    if reference:
        inside = np.abs(reference.omega) <= reach
        exact = values(reference, quantity)[inside]
        curves.append(Curve("NRG", reference.omega[inside], exact, "ink", width=1.5))
    for colour, variant in enumerate(variants):
        if (point := variant.point) and point.converged:
            inside = np.abs(point.omega) <= reach
            curve = Curve(variant.label, point.omega[inside], values(point, quantity)[inside], colour)
            curves.append(curve)
            if reference:
                difference = curve.y - nrg_values(reference, quantity, curve.x)
                percent = 100 * difference / (np.abs(exact).max() or junction.gamma)
                deviations.append(dataclasses.replace(curve, y=percent, in_legend=False))
    points = [variant.point for variant in variants if variant.point]
    largest = max((np.abs(curve.y).max() for curve in deviations), default=0)
    far = f"far from NRG: by up to {largest:.0f}% of the peak" if largest > _FAR_PERCENT else ""
    return (
        Drawing(
            title,
            FREQUENCY,
            symbol,
            (*curves, *uploads),
            marks=(Mark("ω_b", junction.omega_b), Mark("", -junction.omega_b)),
            x_limits=(-reach, reach),
            y_limits=(0 if quantity == "spectral_function" else None, None),
            quality=_quality(reference, variants),
            verdict=_verdict(points, kind, far),
        ),
        Drawing(
            f"{symbol.removesuffix('(ω)').removesuffix('^R')} − NRG",
            FREQUENCY,
            "%",
            tuple(deviations),
            x_limits=(-reach, reach),
            quality=_quality(reference, ()),
            note=f"at most {largest:.1f}% of NRG's peak" if deviations else "",
        ),
    )


def _quality(reference: nrg.Result | None, variants: Sequence[Variant]) -> str:
    parts = [f"NRG {reference.settings.label}"] if reference else []
    if any(variant.point or variant.sweep for variant in variants):
        method = variants[0].method
        same_cutoff = all(variant.method.phonon_cutoff == method.phonon_cutoff for variant in variants)
        parts.insert(0, method.quality + f", cutoff {method.phonon_cutoff}" * same_cutoff)
    return " · ".join(parts)
