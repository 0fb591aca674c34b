"""The line above the NRG tab's plots: the Kondo temperature, and where AMEA agrees with NRG."""

from __future__ import annotations

from dataclasses import replace

from amea import nrg
from amea.model.symmetry import spins_differ
from amea.nrg.run import LOWEST_TEMPERATURE
from amea.plots import units
from amea.plots.drawing import Drawing
from amea.plots.quantities import TEMPERATURE
from amea.plots.reference import TOLERANCE
from dashboards.state.page_state import State
from dashboards.state.setting import describe
from dashboards.tabs.nrg.comparison import DRIVES, Comparison, agreement, conductance_deviation
from dashboards.widgets.markup import rich

_KONDO_HELP = "The temperature at which NRG's G has fallen to half of its value at T = 0."
_LEFT_OUT = {"phonon_damping": "the phonon's damping", "band": "the band's shape"}


def summary(comparison: Comparison, reference: nrg.Result | None, state: State) -> str:
    """As HTML."""
    factor = units.axis(TEMPERATURE, state.energy_unit)[1]
    unit = " K" if state.energy_unit else ""
    kondo = _kondo_temperature(reference, factor, unit) if reference else "…"
    if comparison.left_out:
        names = (
            f"{_LEFT_OUT[name]} ({describe(name, value, state.energy_unit)})"
            for name, value in comparison.left_out.items()
        )
        words = f"NRG leaves out {' and '.join(names)}, so it does not judge these curves."
        verdict = f"<b class='doubtful'>{rich(words)}</b>"
    else:
        stretches = _stretches(comparison, reference, factor, unit) if reference else ""
        verdict = f"<b>G within {TOLERANCE:.0%} of NRG:</b> {rich(stretches or '…')}."
    if reference and not comparison.junction.temperature:
        verdict += f" At T = 0, NRG has G = {reference.conductance:.3g}."
    values = state.setting.values
    drives = " and ".join(describe(name, values[name], state.energy_unit) for name in DRIVES if values[name])
    ignored = f", <b class='doubtful'>not at the slider's {drives}</b>" if drives else ""
    zero = "zero bias and ΔT" if values["temperature_difference"] else "zero bias"
    scale = f'<span title="{_KONDO_HELP}"><b>{rich("Kondo temperature T_K:")}</b> {kondo}.</span>'
    limits = f"NRG is an equilibrium method: all is at {zero}{ignored}. It smooths the phonon side bands."
    return f'<div data-summary>{scale} {verdict} <span class="muted">{limits}</span></div>'


def name_omissions(drawing: Drawing, comparison: Comparison) -> Drawing:
    """NRG's own label says what it leaves out, since an exported figure does not carry the summary."""
    if not comparison.left_out:
        return drawing
    label = f"NRG without {' or '.join(name.removeprefix('phonon_') for name in comparison.left_out)}"
    curves = (replace(curve, label=label) if curve.label == "NRG" else curve for curve in drawing.curves)
    return replace(drawing, curves=tuple(curves))


def _kondo_temperature(reference: nrg.Result, factor: float, unit: str) -> str:
    found = reference.kondo_temperature
    if found is None:
        if spins_differ(reference.junction):
            return "none in a field"
        return "none, as the molecule's ground state is no doublet"
    return f"{found * factor:.3g}{unit}" if found else f"below {1e4 * LOWEST_TEMPERATURE * factor:.0e}{unit}"


def _stretches(comparison: Comparison, reference: nrg.Result, factor: float, unit: str) -> str:
    """For each of AMEA's finished curves."""
    return "; ".join(
        f"{variant.label} "
        + agreement(
            [t * factor for t in variant.temperatures], conductance_deviation(variant.sweep, reference), unit
        )
        for variant in comparison.variants
        if len(variant.sweep) == len(variant.temperatures) and not variant.sharpening
    )
