"""Handing a fit's result to the sliders and the overlay."""

from __future__ import annotations

from dataclasses import replace

from amea.measurement.recording import MeasuredMap
from amea.measurement.result import Fit
from amea.measurement.solved.plan import FITTED_UNLESS_GIVEN
from amea.model.junction import ENERGIES
from amea.model.parameters import POLARON_ONLY
from amea.model.units import Default
from amea.trust.tip import has_weak_lead
from dashboards.state.measured import Measured, bias_range, set_unit, shown_spectrum
from dashboards.work.session import Session


def move_sliders(session: Session, measured: Measured, fit: Fit) -> None:
    """All of the junction, since the sliders may have moved on, or the fit may come from a file."""
    state, handover, unit = session.state, fit.handover, fit.energy_unit
    junction, instrument = handover.junction, fit.instrument.replace(scale=handover.scale or 1)
    words = ["The sliders now have the fitted junction.", *handover.remarks]
    if not fit.plan:
        vary = (*fit.carried_on, *FITTED_UNLESS_GIVEN)
        measured = measured.replace(choices=replace(measured.choices, vary=vary))
        if "U" in junction.defaults:
            words.insert(1, f"The data leave U open; it is set to {junction.shown('U')}.")
    if isinstance(fit.data, MeasuredMap):
        measured = measured.replace(spectrum=shown_spectrum(fit).scaled(1 / measured.factor))
    biases = bias_range(fit.data.bias, instrument, unit)
    shown = min(max(state.setting.junction.bias, biases["bias_min"]), biases["bias_max"])
    setting = replace(state.setting, junction=junction.replace(energy_unit=None, bias=shown), **biases)
    needs_polaron = any(getattr(junction, name) for name in POLARON_ONLY)
    if junction.field and has_weak_lead(junction):
        setting = setting.changed(quality="nrg")
    elif junction.temperature_difference or (needs_polaron and not setting.method.is_polaron):
        setting = setting.changed(quality="adaptive")
    given = frozenset(name for name in ENERGIES if not isinstance(getattr(junction, name), Default))
    session.choose(setting, given=given)
    state.measured = measured.replace(instrument=instrument)
    set_unit(state, unit)
    session.notify(" ".join(words))
