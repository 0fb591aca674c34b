"""Reading the arguments that all fits share."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from amea.errors import InputError
from amea.measurement.instrument import INSTRUMENT_PARAMETERS, Instrument
from amea.model.parameters import Parameter
from amea.model.units import millielectronvolts


def parameter_name(word: Any) -> str:
    return str(word).strip().replace("-", "_")


def parameter_names(vary: str | Iterable[str]) -> tuple[str, ...]:
    """From a list of names, or from one text with commas."""
    words = vary.split(",") if isinstance(vary, str) else vary
    if not np.iterable(words):
        raise InputError("vary must name parameters, such as ['U', 'gamma']")
    return tuple(dict.fromkeys(filter(None, map(parameter_name, words))))


def checked_instrument(instrument: Instrument | Mapping[str, Any] | None) -> dict[str, float]:
    """The values that are given."""
    given = vars(instrument) if isinstance(instrument, Instrument) else dict(instrument or {})
    for name in given.keys() - INSTRUMENT_PARAMETERS.keys():
        raise InputError(f"the instrument has no {name!r:.40}; it has {', '.join(INSTRUMENT_PARAMETERS)}")
    return {name: INSTRUMENT_PARAMETERS[name].check(value) for name, value in given.items()}


def interval(
    what: str, pair: Any, parameter: Parameter | None = None, energy_unit: float | None = None
) -> tuple[float, float]:
    """Two rising numbers, where None leaves an end open.

    An end may carry a unit if the `parameter` has one.
    """

    def end(value: Any, unset: float) -> float:
        if parameter and parameter.laboratory_unit and millielectronvolts(value) is not None:
            return replace(parameter, limits=None).check(value, energy_unit)
        return unset if value is None else float(value)

    try:
        low, high = pair
        low, high = end(low, -math.inf), end(high, math.inf)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"{what} must be two numbers, got {pair!r:.40}") from None
    if not low < high:
        raise InputError(f"{what} must run from a lower to a higher number, got {low:g} to {high:g}")
    return low, high


def assignments(what: str, texts: Iterable[str]) -> dict[str, str]:
    """From typed texts such as "omega_b=100meV"."""
    found = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{what} must read NAME=…, got {text[:40]!r}")
        found[parameter_name(name)] = value.strip()
    return found


def number(text: str) -> float | str:
    """A typed number. One with a unit stays text, for its parameter to read."""
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        return text


def ends(what: str, text: str) -> tuple[float | str | None, ...]:
    """Of a typed interval such as "-5:5" or "0:"."""
    if text.count(":") != 1:
        raise InputError(f"{what} needs two numbers as LOW:HIGH, such as -5:5, got {text[:40]!r}")
    return tuple(number(end) if end.strip() else None for end in text.split(":"))
