"""The fitted hybridization beside the physical one, with the window that the fit cares about."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import Literal

import numpy as np

from amea import trust
from amea.bath.of_junction import fit_target
from amea.data.solution import Solution
from amea.model import leads
from amea.model.junction import Junction
from amea.model.method import Method, is_hopeless
from amea.plots import captions, frequency, quantities
from amea.plots.drawing import Curve, Drawing, Window
from amea.plots.quantities import Quantity
from amea.trust.remedies import better_quality

_COARSE_PERCENT = 10
_DASHES: tuple[Literal["dotted", "dashed"], ...] = ("dotted", "dashed")
_LEAST_WEIGHT = 0.1
"""A window ends where the weight of the fit's cost has fallen to this share of its peak."""


@lru_cache(maxsize=32)  # a page draws them again whenever a point arrives
def windows(junction: Junction, method: Method) -> tuple[Window, ...]:
    """The relative cost weighs the chemical potentials, and the paper's all of its range alike."""
    target = fit_target(junction)
    omega = np.linspace(target.omega[0], target.omega[-1], 2001)
    omega = np.union1d(omega, target.omega)
    weight = replace(target, omega=omega).closeness() if method.fit_cost != "paper" else np.ones(omega.size)
    changes = np.flatnonzero(np.diff(weight >= _LEAST_WEIGHT * weight.max(), prepend=False, append=False))
    return tuple(
        Window("fit's window", float(omega[first]), float(omega[beyond - 1]))
        for first, beyond in changes.reshape(-1, 2)
    )


def rms_error(residual: Curve, shaded: tuple[Window, ...]) -> float:
    omega = np.concatenate([np.linspace(window.low, window.high, 1001) for window in shaded])
    lengths = np.repeat([window.high - window.low for window in shaded], 1001) + 1e-300
    return float(np.sqrt(np.average(np.interp(omega, residual.x, residual.y) ** 2, weights=lengths)))


def _coarse(result: Solution, percent: float) -> trust.Verdict:
    """The solver's own check looks only near the Fermi edges, and this one at all that is drawn."""
    remedy, changes = (
        ("the error bands include its effect", ()) if result.method.is_adaptive else better_quality(result)
    )
    text = f"bath fit is coarse: off by {percent:.0f}% of Γ in the fit's window; {remedy}"
    finding = trust.Finding("fit", "doubtful", text, ("fit",), changes, percent / _COARSE_PERCENT)
    return trust.Verdict("doubtful", text, (finding,))


def _each_lead(quantity: Quantity, junction: Junction, omega: np.ndarray) -> list[Curve]:
    """Their parts of the physical curve, where their bands differ."""
    if leads.are_proportional(junction):
        return []
    curves = []
    for name, lead, shape, dash in zip(
        leads.SIDES, junction.leads, leads.lead_shapes(junction, omega), _DASHES, strict=True
    ):
        filling = leads.fermi(omega - lead.mu, lead.temperature)
        factor = 2 * (2 * filling - 1) if quantity == quantities.KELDYSH_FIT else -1
        curves.append(
            Curve(f"{name} lead", omega, factor * junction.gamma * lead.share * shape, "ink", dash, width=1)
        )
    return curves


def plot(quantity: Quantity, junction: Junction, method: Method, result: Solution | None = None) -> Drawing:
    """The physical curve needs no solver, so it is there before any `result`."""
    verdict = trust.verdict([result], quantity.subject) if result else None
    if result and (not result.has_spectra or is_hopeless(result.junction, result.method)):  # it holds no fit
        result = None
    shaded = windows(junction, result.method if result else method)
    low, high = shaded[0].low, shaded[-1].high
    margin = 0.3 * (high - low) if high - low < 2 * junction.half_bandwidth else 0
    reach = max(frequency.drawn_reach(junction), margin - low, high + margin)
    inside = np.abs(result.omega) <= reach if result else slice(None)
    omega = result.omega[inside] if result else np.linspace(-reach, reach, 1001)
    physical = (
        leads.im_keldysh_hybridization(junction, omega)
        if quantity == quantities.KELDYSH_FIT
        else -junction.gamma * leads.band_shape(junction, omega)
    )
    drawing = Drawing.of(
        quantities.FREQUENCY,
        quantity,
        Curve("physical", omega, physical, "ink", width=1.2),
        *_each_lead(quantity, junction, omega),
        marks=frequency.chemical_potentials(junction),
        windows=shaded,
        x_limits=(low - margin, high + margin),
        parameters=captions.parameters([junction]),
        verdict=verdict,
    )
    if result is None:
        return drawing
    if result.method.mode == "nrg":
        return replace(drawing, quality="nrg", note="NRG needs no fit", windows=(), x_limits=(-reach, reach))
    fitted = Curve("fitted", omega, quantity.value(result)[inside], width=3.2)
    residual = Curve("residual", omega, fitted.y - physical, "grey", "dashed", width=1.2)
    percent = 100 * rms_error(residual, shaded) / junction.gamma
    if verdict and verdict.level == "good" and percent > _COARSE_PERCENT:
        verdict = _coarse(result, percent)
    sites = result.diagnostics.bath_sites or result.method.bath_sites
    return replace(
        drawing,
        curves=(*drawing.curves, fitted, residual),
        quality=f"{result.method.quality}, {sites} sites",
        note=f"rms error {float(f'{percent:.2g}'):g}% of Γ",
        verdict=verdict,
    )
