"""The shapes of this folder, which of them the data call for, and whether a request makes sense for it."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from inspect import isabstract
from typing import Any

from amea.errors import InputError
from amea.measurement import shapes
from amea.measurement.arguments import interval
from amea.measurement.instrument import BACKGROUND_TERMS, INSTRUMENT_PARAMETERS
from amea.measurement.recording import MeasuredMap, Recording
from amea.measurement.request import EVERYTHING, Request
from amea.measurement.shapes.base import LineShape
from amea.model.parameters import JUNCTION_PARAMETERS


def _models(base: type[Any]) -> list[type[LineShape]]:
    """The first complete classes below it. Their own subclasses are rivals, and no models."""
    return [
        each for kind in base.__subclasses__() for each in (_models(kind) if isabstract(kind) else [kind])
    ]


def _found() -> dict[str, type[LineShape]]:
    for module in pkgutil.iter_modules(shapes.__path__, f"{shapes.__name__}."):
        if module.name != __name__:
            importlib.import_module(module.name)
    kinds = sorted(_models(LineShape), key=lambda kind: (kind.TAKES_MAP, kind.NAME))
    return {kind.NAME: kind for kind in kinds}


SHAPES = _found()


def candidates(recordings: Sequence[Recording], request: Request) -> list[tuple[LineShape, str]]:
    """The model of the request; or else those that claim the data, the strongest first. Each has a reason."""
    if request.model != "auto":
        return [(_prepared(SHAPES[request.model], recordings, request), "as asked")]
    is_map = any(isinstance(recording.data, MeasuredMap) for recording in recordings)
    kinds = [kind for kind in SHAPES.values() if is_map == kind.TAKES_MAP]
    claims = [(claim, kind) for kind in kinds if (claim := kind.claim(recordings, request))]
    (claim, kind), *others = sorted(claims, key=lambda pair: -pair[0].strength)
    found = [(_prepared(kind, recordings, request), claim.reason)]
    for _, other in others:
        with suppress(InputError):  # the request does not suit it
            reason = f"it follows the data more closely than the {kind.NAME} model"
            found.append((_prepared(other, recordings, request), reason))
    return found


def _prepared(kind: type[LineShape], recordings: Sequence[Recording], request: Request) -> LineShape:
    maps = [isinstance(recording.data, MeasuredMap) for recording in recordings]
    if kind.TAKES_MAP and not all(maps):
        raise InputError(
            f"the {kind.NAME} model needs a map over the bias and a gate, and got a single spectrum"
        )
    if not kind.TAKES_MAP and any(maps):
        raise InputError(f"the {kind.NAME} model needs a single spectrum; choose a cut of the map")
    held, idle = _held_of_junction(kind, request)
    request = replace(request, held=held | dict(request.held))
    _check(kind, recordings, request)
    known = INSTRUMENT_PARAMETERS | dict(kind.PARAMETERS)
    request = replace(
        request,
        held={name: known[name].check(value) for name, value in request.held.items()},
        bounds={
            name: interval(f"the bounds of {name}", x, known[name]) for name, x in request.bounds.items()
        },
    )
    shape = kind(recordings, request)
    shape.notes += [f"The {kind.NAME} model makes no use of the given {', '.join(idle)}."] if idle else []
    if any(each.tesla for each in recordings) and not kind.TAKES_FIELD:
        shape.notes.append(f"The {kind.NAME} model leaves the file's field out.")
    return shape


def _held_of_junction(kind: type[LineShape], request: Request) -> tuple[dict[str, float], list[str]]:
    """What the model can use of the junction, and the names of the rest."""
    given = {
        name: value
        for name, value in request.junction_in_laboratory_units().items()
        if not name.startswith("temperature")
    }
    held = {}
    if (given.pop("field", 0) or request.field is not None) and not kind.TAKES_FIELD:
        raise InputError(
            f"the {kind.NAME} model has no magnetic field; take the kondo, tip or junction model"
        )
    if "huang_rhys" in kind.OWN and (given.get("g") == 0 or {"g", "omega_b"} <= given.keys()):
        held["huang_rhys"] = (given.pop("g") / (given.get("omega_b") or 1)) ** 2
    if "charging_energy" in kind.OWN and "U" in given and "huang_rhys" in held:
        held["charging_energy"] = given.pop("U") - 2 * held["huang_rhys"] * given.get("omega_b", 0)
    held |= {name: given.pop(name) for name in list(given) if name in (*kind.OWN, *kind.ASSUMABLE)}
    return held, [name for name in given if given[name]]


def _check(kind: type[LineShape], recordings: Sequence[Recording], request: Request) -> None:
    anywhere = {*INSTRUMENT_PARAMETERS, *(name for each in SHAPES.values() for name in each.PARAMETERS)}
    for name in sorted({*request.held, *request.bounds} - anywhere):
        hint = "; it belongs to the junction and tip models" if name in JUNCTION_PARAMETERS else ""
        raise InputError(f"this fit has no parameter {name!r:.40}{hint}")
    instrument = (*kind.INSTRUMENT, *kind.FACTORS, *BACKGROUND_TERMS)
    given = [name for recording in recordings for name, value in recording.instrument.items() if value]
    uses = {
        "hold": (request.held, (*kind.OWN, *kind.ASSUMABLE)),
        "vary": (request.vary, (*kind.OWN, *instrument)),
        "bound": (request.bounds, (*kind.OWN, *instrument)),
        "take": (given, instrument),
    }
    for verb, (names, offered) in uses.items():
        if unknown := [name for name in names if name not in offered]:
            raise InputError(
                f"the {kind.NAME} model cannot {verb} {unknown[0]!r:.40}; choose from {', '.join(offered)}, "
                "or take the tip or junction model"
            )
    if kind.TAKES_MAP and any(each.tip_kelvin for each in recordings):
        raise InputError("a tip's temperature belongs to the kondo, vibronic and tip models")
    if not kind.TAKES_MAP and request.gate_range != EVERYTHING:
        raise InputError("a gate range belongs to the diamond model, which fits a map")
    if any(each.instrument.get("scale") == 0 for each in recordings) and "scale" not in request.vary:
        raise InputError("a scale of 0 leaves nothing of the model in the signal")
    for recording in recordings:
        if recording.instrument.get("modulation", 0) > recording.data.span:
            raise InputError(f"the modulation exceeds the bias range of {recording.data.span:.4g} mV")
