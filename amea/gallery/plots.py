"""A figure's data as drawings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

import amea
from amea import trust
from amea.gallery.data import FigureData
from amea.gallery.figures import Panel, Series
from amea.io.nrg_results import conductance_curve
from amea.io.summary_plots import AXIS_LABELS, scalar_curve
from amea.plots.drawing import Band, Curve, Drawing, Mark
from amea.results import Result

TOLERANCE = 0.03
"""The paper's allowed deviation from NRG."""


def drawings(data: FigureData) -> list[Drawing]:
    draw = {"thermal": _thermal, "self_energy": _self_energy, "conductance": _conductance, "scaled": _scaled}
    return [
        replace(draw[panel.shows](data, panel), title=panel.title, quality=_quality(panel))
        for panel in data.figure.panels
    ]


def equilibrium_limit(data: FigureData, panel: Panel, biases: np.ndarray) -> np.ndarray:
    """The equilibrium approximation over the asymmetry's factor, as the first series' asymmetry → ∞."""
    series = panel.series[0]
    tip = series.junction.replace(asymmetry=1e6)
    return amea.equilibrium_conductance(data.along(series)[0], biases, tip) / tip.coupling_factor


def _quality(panel: Panel) -> str:
    method, cutoffs = panel.series[0].method, {series.method.phonon_cutoff for series in panel.series}
    cutoff = f", cutoff {cutoffs.pop()}" if len(cutoffs) == 1 else ""
    return f"{method.quality}, {method.bath_sites} sites{cutoff}"


def _verdict(data: FigureData, panel: Panel, curve: trust.Curve) -> trust.Verdict:
    """The worst verdict on any drawn curve, with that curve's name in its headline."""

    def drawn(series: Series) -> list[Result]:
        results = data.along(series)
        return (
            [results[series.values.index(series.junction.temperature)]] if curve == "self_energy" else results
        )

    verdict = trust.verdict((result for series in panel.series for result in drawn(series)), curve)
    if not verdict.findings:
        return verdict
    worst = verdict.findings[0]
    label = next(series.label for series in panel.series if worst in trust.summarise(drawn(series)))
    return replace(verdict, text=verdict.text.replace(":", f" ({label}):", 1))


def _colour(data: FigureData, series: Series) -> int:
    """A label has one colour in all panels."""
    labels = dict.fromkeys(other.label for panel in data.figure.panels for other in panel.series)
    return list(labels).index(series.label)


def _curves(data: FigureData, panel: Panel) -> tuple[Curve, ...]:
    return tuple(
        scalar_curve(series.label, series.values, data.along(series), colour=_colour(data, series))
        for series in panel.series
    )


def _thermal(data: FigureData, panel: Panel) -> Drawing:
    assert data.nrg
    reference = replace(conductance_curve(data.nrg), width=1.5)
    band = Band("NRG ± 3%", reference.x, (1 - TOLERANCE) * reference.y, (1 + TOLERANCE) * reference.y)
    return Drawing(
        "", "T", "G (2e²/h)", (*_curves(data, panel), reference), (band,),
        x_log=True, x_limits=(0.02, 2.5), verdict=_verdict(data, panel, "conductance"),
    )  # fmt: skip


def _self_energy(data: FigureData, panel: Panel) -> Drawing:
    assert data.nrg
    junction = panel.series[0].junction
    results = [data.along(series)[series.values.index(junction.temperature)] for series in panel.series]
    curves = [
        Curve(series.label, result.omega, result.im_self_energy, _colour(data, series))
        if trust.verdict([result], "self_energy").level != "failed"
        else Curve(f"{series.label} (failed)", np.empty(0), np.empty(0), _colour(data, series))
        for series, result in zip(panel.series, results, strict=True)
    ]
    return Drawing(
        "", "ω", "Im Σ^R", (*curves, Curve("NRG", data.nrg.omega, data.nrg.im_self_energy, "ink", width=1.5)),
        marks=(Mark("−ω_b", -junction.omega_b), Mark("ω_b", junction.omega_b)),
        x_limits=(-8, 8), y_limits=(None, 0), verdict=_verdict(data, panel, "self_energy"),
    )  # fmt: skip


def _conductance(data: FigureData, panel: Panel) -> Drawing:
    frequencies = sorted({series.junction.omega_b for series in panel.series})
    return Drawing(
        "", AXIS_LABELS["bias"], AXIS_LABELS["conductance"], _curves(data, panel),
        marks=tuple(Mark("ω_b", omega_b) for omega_b in frequencies),
        verdict=_verdict(data, panel, "conductance"),
    )  # fmt: skip


def _scaled(data: FigureData, panel: Panel) -> Drawing:
    drawing = _conductance(data, panel)
    curves = [
        replace(curve, y=curve.y / series.junction.coupling_factor)
        for curve, series in zip(drawing.curves, panel.series, strict=True)
    ]
    if data.along(panel.series[0])[0].converged:
        biases = np.linspace(0, max(panel.series[0].values), 241)
        limit = equilibrium_limit(data, panel, biases)
        curves.append(Curve("equilibrium limit", biases, limit, "ink", "dashed", width=1.5))
    unit = "G₀ = (2e²/h) · 4 γ_L γ_R/(γ_L + γ_R)²"
    return replace(drawing, curves=tuple(curves), y_label="dI/dV (G₀)", note=unit)
