"""A figure's data as drawings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from amea import trust
from amea.gallery.data import FigureData
from amea.gallery.parts import Panel, Series
from amea.plots import captions, frequency, quantities, reference, scalars
from amea.plots.drawing import Curve, Drawing, Mark
from amea.plots.quantities import Quantity
from amea.plots.reference import TOLERANCE
from amea.results import Result
from amea.solvers.transport import equilibrium_conductance

__all__ = ["TOLERANCE", "drawings", "equilibrium_limit"]


def drawings(data: FigureData) -> list[Drawing]:
    draw = {"thermal": _thermal, "self_energy": _self_energy, "conductance": _conductance, "scaled": _scaled}
    return [_captioned(draw[panel.shows](data, panel), data, panel) for panel in data.figure.panels]


def equilibrium_limit(data: FigureData, panel: Panel, biases: np.ndarray) -> np.ndarray:
    """The equilibrium approximation over the asymmetry's factor, as the first series' asymmetry → ∞."""
    series = panel.zero_bias or panel.series[0]
    tip = series.junction.replace(asymmetry=1e6)
    return equilibrium_conductance(data.along(series)[0], biases, tip) / tip.coupling_factor


def _drawn(data: FigureData, panel: Panel, series: Series) -> list[Result]:
    results = data.along(series)
    return (
        [results[series.values.index(series.junction.temperature)]]
        if panel.shows == "self_energy"
        else results
    )


def _captioned(drawing: Drawing, data: FigureData, panel: Panel) -> Drawing:
    method, cutoffs = panel.series[0].method, {series.method.phonon_cutoff for series in panel.series}
    fixed = f"{method.quality}, {method.bath_sites} sites"
    if len(cutoffs) == 1:
        fixed += f", cutoff {min(cutoffs)}"
    results = [result for series in panel.series for result in _drawn(data, panel, series)]
    assert drawing.y_quantity
    return replace(
        drawing,
        title=panel.title,
        quality=method.label if method.is_adaptive else fixed,
        parameters=captions.parameters(result.junction for result in results),
        verdict=_verdict(data, panel, drawing.y_quantity),
    )


def _verdict(data: FigureData, panel: Panel, quantity: Quantity) -> trust.Verdict:
    """The worst finding, with its curve's name. A deliberate one says so, and gives way to others."""
    found = [
        (series, finding)
        for series in panel.series
        for finding in trust.verdict(_drawn(data, panel, series), quantity.subject).findings
    ]
    if not found:
        return trust.verdict([])
    found.sort(key=lambda pair: (pair[0].deliberate, pair[1].level != "failed", -pair[1].excess))
    series, worst = found[0]
    text = _attributed(worst, f"{series.label}, on purpose" if series.deliberate else series.label).text
    named = []
    for _, finding in found:
        headline = (finding.text.partition(":")[0], finding.level)
        alike = {other.label for other, its in found if (its.text.partition(":")[0], its.level) == headline}
        named.append(
            finding if len(alike) == len(panel.series) else _attributed(finding, ", ".join(sorted(alike)))
        )
    return trust.Verdict("doubtful" if series.deliberate else worst.level, text, tuple(named))


def _attributed(finding: trust.Finding, curves: str) -> trust.Finding:
    return replace(finding, text=finding.text.replace(":", f" ({curves}):", 1))


def _colour(data: FigureData, series: Series) -> int:
    """A label has one colour in all panels."""
    labels = dict.fromkeys(other.label for panel in data.figure.panels for other in panel.series)
    return list(labels).index(series.label)


def _curves(data: FigureData, panel: Panel, quantity: Quantity) -> list[Curve]:
    return [
        scalars.curve(quantity, series.label, series.values, data.along(series), colour=_colour(data, series))
        for series in panel.series
    ]


def _thermal(data: FigureData, panel: Panel) -> Drawing:
    quantity, exact = quantities.LINEAR_CONDUCTANCE, reference.thermal_curve(data.nrg)
    return scalars.plot(
        quantity,
        quantities.TEMPERATURE,
        [*_curves(data, panel, quantity), exact],
        bands=(reference.tolerance_band(exact),),
        x_log=True,
        x_limits=(0.02, 2.5),
    )


def _self_energy(data: FigureData, panel: Panel) -> Drawing:
    quantity, curves = quantities.IM_SELF_ENERGY, list[Curve]()
    for series in panel.series:
        (result,), colour = _drawn(data, panel, series), _colour(data, series)
        failed = Curve(f"{series.label} (failed)", np.empty(0), np.empty(0), colour)
        curves += frequency.curves(quantity, result, series.label, colour=colour) or [failed]
    curves += frequency.curves(quantity, data.nrg, "NRG", **reference.LOOK)
    return frequency.plot(quantity, panel.series[0].junction, curves, x_limits=(-8, 8), y_limits=(None, 0))


def _conductance(data: FigureData, panel: Panel, quantity: Quantity = quantities.CONDUCTANCE) -> Drawing:
    """Where ω_b differs between the curves, each has its own mark in its own colour."""
    marks = [Mark("ω_b", panel.series[0].junction.omega_b)]
    if len({series.junction.omega_b for series in panel.series}) > 1:
        marks = [Mark(s.label, s.junction.omega_b, _colour(data, s)) for s in panel.series]
    return scalars.plot(quantity, quantities.BIAS, _curves(data, panel, quantity), marks=tuple(marks))


def _scaled(data: FigureData, panel: Panel) -> Drawing:
    drawing = _conductance(data, panel, quantities.SCALED_CONDUCTANCE)
    curves = drawing.curves
    if data.along(panel.zero_bias or panel.series[0])[0].converged:
        biases = np.linspace(0, max(panel.series[0].values), 241)
        limit = equilibrium_limit(data, panel, biases)
        curves += (Curve("equilibrium limit", biases, limit, "ink", "dashed", width=1.5),)
    note = captions.largest_conductance(series.junction for series in panel.series)
    return replace(drawing, curves=curves, note=note)
