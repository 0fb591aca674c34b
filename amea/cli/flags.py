"""Groups of flags that several commands share, and what they stand for."""

from __future__ import annotations

import os
import sys
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from amea.errors import AccuracyWarning, InputError
from amea.jobs import Pool, PoolSettings
from amea.jobs.options import Option, switch
from amea.jobs.settings import CACHE_OPTIONS, CLUSTER_OPTIONS, WORKER_OPTIONS
from amea.model import band_table, leads, units
from amea.model.junction import ENERGIES, Junction
from amea.model.method import Method
from amea.model.parameters import (
    ENERGY_UNIT,
    JUNCTION_PARAMETERS,
    METHOD_PARAMETERS,
    POLARON_ONLY,
    QUALITY,
    Parameter,
)

DEFAULT_QUALITY = "live"
LEVEL = replace(
    JUNCTION_PARAMETERS["detuning"],
    name="level",
    symbol="ε",
    help="The bare level ε = δε − U/2 + 2g²/ω_b, in place of --detuning.",
)
_METHOD_NOTE = (
    "--quality adaptive refines each point to --tolerance and gives error bars; of the other flags here it "
    "takes only --phonon-cutoff, --spectra and --noise. --tolerance, --noise, --field, --phonon-damping, "
    "--temperature-difference and unlike bands imply it. "
    "--quality nrg is for a junction with one weak lead, however cold."
)
_JUNCTION_NOTE = (
    "Energies are bare numbers in one unit of your choice, or carry units, such as 300meV, 4.2K, 10mV or 5T."
)


def add_parameter_flag(group: Any, parameter: Parameter, default: object) -> None:
    """The flag keeps its text; `given` checks it, so that errors read as they do in the library."""
    if parameter.limits:
        metavar = "|".join(["N" if parameter.integer else "X", *parameter.choices])
    else:
        metavar = "{" + ",".join(("yes", "no") if parameter.switch else parameter.choices) + "}"
        metavar += "|FILE" * parameter.takes_table
    text = f"{parameter.help} (default: {default})".replace("%", "%%")
    group.add_argument(parameter.flag, metavar=metavar, help=text)


def given(arguments: Namespace, parameters: Iterable[Parameter]) -> dict[str, Any]:
    texts = ((parameter, getattr(arguments, parameter.name, None)) for parameter in parameters)
    return {parameter.name: parameter.parse(text) for parameter, text in texts if text is not None}


def add_junction_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("junction", _JUNCTION_NOTE)
    for name, parameter in JUNCTION_PARAMETERS.items():
        add_parameter_flag(group, parameter, getattr(Junction(), name))
    add_parameter_flag(group, LEVEL, "from --detuning")
    add_parameter_flag(group, ENERGY_UNIT, "chosen by amea, if values carry units")


def read_value(parameter: Parameter, text: str) -> Any:
    """An energy with a unit stays text, since only the whole junction can convert it. So does a table."""
    if parameter.takes_table and text not in parameter.choices and not band_table.is_table(text):
        if not os.path.exists(text):
            words = ", ".join(parameter.choices)
            raise InputError(f"{parameter.name} must be one of {words}, or a file; there is no {text[:80]!r}")
        from amea.io import read_band  # the readers are slow to import

        return read_band(text)
    has_unit = parameter.is_energy and units.millielectronvolts(text) is not None
    return text if has_unit else parameter.parse(text)


def junction_values(arguments: Namespace) -> dict[str, Any]:
    """The junction's flags that were given, as arguments of `Junction`."""
    texts = {name: getattr(arguments, name) for name in JUNCTION_PARAMETERS}
    values = {
        name: read_value(JUNCTION_PARAMETERS[name], text) for name, text in texts.items() if text is not None
    }
    values |= given(arguments, [ENERGY_UNIT])
    return values if arguments.level is None else _with_level(values, read_value(LEVEL, arguments.level))


def _with_level(values: dict[str, Any], level: Any) -> dict[str, Any]:
    """With the detuning that gives this bare level. It has a unit if the level has."""
    if "detuning" in values:
        raise InputError("give either --level or --detuning, not both")
    try:
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            junction = Junction(**values, detuning=level)
    except InputError as error:
        raise InputError(str(error).replace("detuning", "level")) from None
    detuning = units.rounded(2 * junction.detuning - junction.level)  # δε = ε + U/2 − 2g²/ω_b
    if not junction.energy_unit:
        return values | {"detuning": detuning}
    # What nobody gave scales with the unit, which must therefore stay.
    return values | {
        "detuning": f"{detuning * junction.energy_unit} meV",
        "energy_unit": junction.energy_unit,
    }


def read_junction(arguments: Namespace, varied: Mapping[str, Sequence[str]] | None = None) -> Junction:
    """Says on standard error what it had to assume in laboratory units.

    `varied` has the typed values of parameters that take several. They count in the choice of the unit.
    """
    if arguments.level is not None and (moving := {"detuning", "U", "g", "omega_b"} & set(varied or ())):
        raise InputError(
            f"a sweep over {min(moving)} holds the detuning, and would move --level; give --detuning"
        )
    values = junction_values(arguments)
    stand_ins: dict[str, Any] = {}
    for name, texts in (varied or {}).items():
        with_units = [text for text in texts if units.millielectronvolts(text) is not None]
        if with_units and name in ENERGIES and name not in values:
            stand_ins[name] = max(with_units, key=lambda text: abs(units.millielectronvolts(text) or 0))
    if "temperature" not in values and "temperature_difference" in values | dict(varied or {}):
        # The default T, which no point has, might be too low for the difference.
        for text in (varied or {}).get("temperature", ())[:1]:
            stand_ins.setdefault("temperature", read_value(JUNCTION_PARAMETERS["temperature"], text))
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        junction = Junction(**stand_ins, **values)
    if junction.has_picked_unit:
        note = f"the model's unit of energy is {junction.energy_unit:g} meV"
        print(f"amea: note: {'; '.join(filter(None, [note, junction.assumptions]))}", file=sys.stderr)
    for note in leads.band_notes(junction):
        print(f"amea: note: {note}", file=sys.stderr)
    return junction


def read_number(junction: Junction, name: str, text: str) -> Any:
    """A further typed value of one of the junction's parameters, in the junction's unit."""
    return junction.read(name, read_value(JUNCTION_PARAMETERS[name], text))


def add_method_flags(parser: ArgumentParser, spectra: str = "yes") -> None:
    """`spectra` says when the command computes them unasked."""
    group = parser.add_argument_group("method", _METHOD_NOTE)
    defaults = {"tolerance": f"{Method.preset('adaptive').tolerance}", "spectra": spectra, "noise": "no"}
    add_parameter_flag(group, QUALITY, DEFAULT_QUALITY)
    for name in dict.fromkeys(["tolerance", *METHOD_PARAMETERS]):
        values = {getattr(Method.preset(quality), name) for quality in QUALITY.choices}
        default = defaults.get(name, values.pop() if len(values) == 1 else "by quality")
        add_parameter_flag(group, METHOD_PARAMETERS[name], default)


def read_method(
    arguments: Namespace, junction: Junction | None = None, over: Mapping[str, Iterable[float]] | None = None
) -> Method:
    """Without --quality, it is `adaptive` where the `junction` or a sweep `over` axes needs that."""
    changes = given(arguments, METHOD_PARAMETERS.values())
    values = {name: [getattr(junction, name, 0)] for name in POLARON_ONLY} | dict(over or {})
    needs_polaron = any(any(values[name]) for name in POLARON_ONLY)
    is_implied = (
        changes.get("tolerance") is not None
        or "tolerance" in values
        or changes.get("noise")
        or not leads.are_proportional(junction or Junction())
        or (needs_polaron and changes.get("phonon_basis") != "polaron")
    )
    quality = given(arguments, [QUALITY]).get(QUALITY.name, "adaptive" if is_implied else DEFAULT_QUALITY)
    return Method.preset(quality, **changes)


def mention_adaptive(arguments: Namespace, method: Method) -> None:
    """One line on standard error, for a call that named no quality and so got no error bars."""
    if arguments.quality is None and not method.has_error_bars:
        note = f"the default quality, {DEFAULT_QUALITY}, has no error bars; --quality adaptive gives them"
        print(f"amea: note: {note}", file=sys.stderr)


def add_output_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="Print one JSON object instead of a table.")
    group.add_argument("-o", "--output", metavar="FILE", help="Also write a .csv, .h5, .svg, .pdf or .png.")


def add_options(parser: ArgumentParser, title: str, options: Iterable[Option]) -> Any:
    group = parser.add_argument_group(title)
    for option in options:
        text = f"{option.help} [{option.variable}]"
        if option.parse is switch:
            group.add_argument(option.flag, action="store_const", const="1", help=text)
        else:
            group.add_argument(option.flag, metavar=option.metavar, help=text)
    return group


def add_cache_flags(parser: ArgumentParser) -> None:
    group = add_options(parser, "cache", CACHE_OPTIONS)
    group.add_argument("--no-cache", action="store_true", help="Neither read nor write stored results.")


def add_pool_flags(parser: ArgumentParser) -> None:
    """The flags of the cache, the workers and the cluster."""
    add_cache_flags(parser)
    add_options(parser, "workers", WORKER_OPTIONS)
    add_options(parser, "cluster", CLUSTER_OPTIONS)


def read_pool_settings(arguments: Namespace, **fixed: Any) -> PoolSettings:
    if getattr(arguments, "no_cache", False):
        fixed["cache_dir"] = None
    return PoolSettings.read(vars(arguments), **fixed)


def open_pool(arguments: Namespace, **fixed: Any) -> Pool:
    """A pool for a batch command, without the limits on a page. Use it in a `with` block."""
    return Pool(read_pool_settings(arguments, interactive=False, **fixed))
