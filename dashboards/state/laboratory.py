"""Typed energies in laboratory units, and the model's unit that they call for."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from typing import Any

from amea import InputError
from amea.model import band_table, units
from amea.model.junction import ENERGIES
from amea.model.parameters import BAND_CHOICES, ENERGY_UNIT, Parameter
from dashboards.state.options import TAB_OPTIONS
from dashboards.state.page_state import State
from dashboards.state.setting import SETTING_PARAMETERS, Setting

_SETTING_ENERGIES = [name for name, parameter in SETTING_PARAMETERS.items() if parameter.is_energy]


def with_shown_unit(parameter: Parameter, text: str, state: State) -> str:
    """A bare number counts in the unit that stands beside its field."""
    if parameter.is_energy and state.energy_unit:
        with suppress(ValueError):
            return f"{float(text.replace('−', '-'))!r} {parameter.laboratory_unit}"
    return text


def read(parameter: Parameter, text: str, state: State) -> Any:
    """A typed value in the model's unit."""
    if parameter.is_energy and not state.known_unit and units.millielectronvolts(text) is not None:
        raise InputError(f"switch on the laboratory units to type {text.strip()[:40]!r}")
    return parameter.parse(with_shown_unit(parameter, text, state), state.known_unit)


def shown(parameter: Parameter, value: float, state: State) -> str:
    """The number to stand in the parameter's field."""
    return f"{value * parameter.laboratory_factor(state.energy_unit):.6g}"


def unit_for(state: State, name: str, energy: float) -> float:
    """The model's unit, once the control `name` is set to this `energy` in meV.

    The first energy with a unit only labels the junction, so that its curves stay. Later a given half
    bandwidth sets the unit, as in the library. Until then the unit follows a value that leaves its slider.
    """
    values, unit = state.setting.values, state.known_unit
    if not unit:
        is_like = energy * values[name] > 0
        return ENERGY_UNIT.check(energy / values[name] if is_like else units.pick_unit({name: energy}))
    if name == "half_bandwidth":
        return ENERGY_UNIT.check(units.pick_unit({name: energy})) if energy > 0 else unit
    low, high = SETTING_PARAMETERS[name].slider or (0, 0)
    if "half_bandwidth" not in state.defaults or low <= energy / unit <= high or not energy:
        return unit
    left_out = ("half_bandwidth", *state.setting.junction.idle)
    energies = {each: values[each] * unit for each in _SETTING_ENERGIES if each not in left_out}
    return units.pick_unit(energies | {name: energy})


def with_energy(state: State, name: str, text: str, unit: float) -> dict[str, Any]:
    """The changes of the state that set the control `name` to `text`, in this model's `unit`.

    All other energies keep their meV, but for an assumed bandwidth. Raises `InputError` if one cannot.
    """
    old = state.known_unit or unit
    kept = {"half_bandwidth"} & set(state.defaults)
    family = state.family
    if family:
        parameter = SETTING_PARAMETERS[family.name]
        family = replace(
            family, values=tuple(_converted(parameter, each, old, unit) for each in family.values)
        )
    setting = _in_unit(state.setting, old, unit, kept, **{name: SETTING_PARAMETERS[name].parse(text, unit)})
    return {"setting": setting, "family": family} | _beside_the_setting(state, unit, kept)


def loading(state: State, setting: Setting) -> dict[str, Any]:
    """The changes of the state that take over a file's `setting`, with its unit if it has one."""
    unit = setting.junction.energy_unit
    if not unit:
        return {"setting": setting}
    plain = replace(setting, junction=setting.junction.replace(energy_unit=None))
    return {"setting": plain, "given": frozenset(ENERGIES)} | _beside_the_setting(state, float(unit), ())


def _beside_the_setting(state: State, unit: float, kept: Collection[str]) -> dict[str, Any]:
    """The pins and the tabs' options keep their meV in the new `unit`."""
    old = state.known_unit or unit
    return {
        "pins": tuple(_in_unit(pin, old, unit, kept) for pin in state.pins),
        "options": {
            key: _converted(TAB_OPTIONS[key], value, old, unit) for key, value in state.options.items()
        },
    } | showing(state, unit)


def _converted(parameter: Parameter, value: Any, old: float, unit: float) -> Any:
    if not parameter.is_energy or old == unit:
        return value
    return parameter.check(parameter.shown(value, old, digits=12), unit)


def _in_unit(setting: Setting, old: float, unit: float, kept: Collection[str], **typed: float) -> Setting:
    left_out = (*kept, *typed, *setting.junction.idle)
    names = [] if old == unit else [each for each in _SETTING_ENERGIES if each not in left_out]
    changes = {each: _converted(SETTING_PARAMETERS[each], setting.values[each], old, unit) for each in names}
    changes |= {each: band_table.rescaled(setting.values[each], old / unit) for each in BAND_CHOICES}
    return setting.changed(**changes, **typed)


def showing(state: State, unit: float) -> dict[str, Any]:
    """The changes of the state that switch laboratory units on, with this model's `unit`."""
    measured = state.measured
    if measured and unit != state.known_unit:
        measured = measured.with_unit(unit, state.setting)
    return {"energy_unit": unit, "hidden_unit": None, "measured": measured}


def switched(state: State, is_on: bool) -> dict[str, Any]:
    """The changes of the state by the switch. Without a known unit it takes the overlay's, or a usual one."""
    if not is_on:
        return {"energy_unit": None, "hidden_unit": state.known_unit}
    guess = state.measured.energy_unit if state.measured else units.USUAL_UNIT
    return showing(state, state.known_unit or guess)
