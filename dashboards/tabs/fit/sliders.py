"""Handing a fit's result to the sliders and the overlay."""

from __future__ import annotations

from dataclasses import replace

from amea.measurement.plan import FITTED_UNLESS_GIVEN
from amea.measurement.result import Fit
from amea.measurement.shapes.base import TIP
from amea.measurement.shapes.result import ShapeFit
from amea.model.junction import ENERGIES
from amea.model.parameters import POLARON_ONLY
from amea.model.units import Default
from dashboards.state.measured import Measured, bias_range, central_spectrum, set_unit
from dashboards.work.session import Session


def move_sliders(session: Session, measured: Measured, fit: Fit | ShapeFit) -> None:
    """All of the junction, since the sliders may have moved on, or the fit may come from a file."""
    state, junction, instrument = session.state, fit.junction, fit.instrument
    unit = fit.plan.energy_unit if isinstance(fit, Fit) else junction.energy_unit
    assert unit
    words = ["The sliders and the overlay now have the fitted values."]
    if fit.model in ("tip", "kondo", "vibronic"):
        junction = junction.replace(**TIP)
        instrument = instrument.replace(scale=instrument.scale / junction.coupling_factor)
        words.append("A weak lead that carries the whole bias stands for the tip, without the Fano phase.")
    if isinstance(fit, ShapeFit):
        measured = measured.replace(
            choices=replace(measured.choices, vary=(*fit.carried_on, *FITTED_UNLESS_GIVEN))
        )
        if "U" in junction.defaults:
            words.append(f"The data leave U open; it is set to {junction.shown('U')}.")
        if fit.model == "diamond":
            measured = measured.replace(spectrum=central_spectrum(fit).scaled(1 / measured.factor))
            words.append("They show the cut through the centre of the diamond.")
    fitted = fit.data if isinstance(fit, Fit) else central_spectrum(fit).data
    biases = bias_range(fitted.bias, instrument, unit)
    shown = min(max(state.setting.junction.bias, biases["bias_min"]), biases["bias_max"])
    setting = replace(state.setting, junction=junction.replace(energy_unit=None, bias=shown), **biases)
    needs_polaron = any(getattr(junction, name) for name in POLARON_ONLY)
    if junction.temperature_difference or (needs_polaron and not setting.method.is_polaron):
        setting = setting.changed(quality="adaptive")
    given = frozenset(name for name in ENERGIES if not isinstance(getattr(junction, name), Default))
    session.choose(setting, given=given)
    state.measured = measured.replace(instrument=instrument.replace(scale=instrument.scale or 1))
    set_unit(state, float(unit))
    session.notify(" ".join(words))
