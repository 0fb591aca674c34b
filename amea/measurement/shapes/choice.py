"""Which model a recording's shape calls for, and whether a request makes sense for it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from amea.errors import InputError
from amea.measurement.instrument import BACKGROUND_TERMS
from amea.measurement.recording import MeasuredMap, Recording
from amea.measurement.shapes.base import Shape
from amea.measurement.shapes.diamond import Diamond
from amea.measurement.shapes.kondo import Kondo
from amea.measurement.shapes.request import EVERYTHING, PARAMETERS, ShapeRequest
from amea.measurement.shapes.vibronic import Vibronic

MODELS: dict[str, type[Shape]] = {kind.NAME: kind for kind in (Kondo, Vibronic, Diamond)}

_NEAR_ZERO = 3.0  # half widths; a Fano dip may lie this far from zero bias
_WIDEST_KONDO = 100.0  # mV


def choose(recordings: Sequence[Recording], request: ShapeRequest) -> tuple[Shape, str]:
    """The model of the request, or the one that the data call for, and the reason."""
    maps = [isinstance(recording.data, MeasuredMap) for recording in recordings]
    if request.model != "auto":
        name, reason = request.model, "as asked"
    elif any(maps):
        name, reason = "diamond", "the data are a map over a gate"
    else:
        name, reason = _by_shape(recordings, request)
    if name == "diamond" and not all(maps):
        raise InputError("the diamond model needs a map over the bias and a gate, and got a single spectrum")
    if name != "diamond" and any(maps):
        raise InputError(f"the {name} model needs a single spectrum; choose a cut of the map")
    request, idle = _with_junction(MODELS[name], request)
    _check(MODELS[name], recordings, request)
    shape = MODELS[name](recordings, request)
    shape.notes += [f"The {name} model makes no use of the given {', '.join(idle)}."] if idle else []
    return shape, reason


def _with_junction(kind: type[Shape], request: ShapeRequest) -> tuple[ShapeRequest, list[str]]:
    """The request that holds what the model can use of the junction, and the names of the rest."""
    given, held = dict(request.junction), {}
    if given.get("field"):
        raise InputError(f"the {kind.NAME} model has no magnetic field; take the tip or junction model")
    if "huang_rhys" in kind.OWN and (given.get("g") == 0 or {"g", "omega_b"} <= given.keys()):
        held["huang_rhys"] = (given.pop("g") / (given.get("omega_b") or 1)) ** 2
    if "charging_energy" in kind.OWN and "U" in given and "huang_rhys" in held:
        held["charging_energy"] = given.pop("U") - 2 * held["huang_rhys"] * given.get("omega_b", 0)
    held |= {name: given.pop(name) for name in list(given) if name in (*kind.OWN, *kind.ASSUMABLE)}
    checked = {name: PARAMETERS[name].check(value) for name, value in held.items()}
    return replace(request, held=checked | dict(request.held)), [name for name in given if given[name]]


def runner_up(shape: Shape, recordings: Sequence[Recording]) -> Shape | None:
    """The other model of a spectrum, if the choice was left open and the request suits it too."""
    request, bias = shape.request, shape.recordings[0].data.bias
    if request.model != "auto" or shape.NAME == "diamond" or not bias[0] <= 0 <= bias[-1]:
        return None
    try:
        return choose(recordings, replace(request, model="vibronic" if shape.NAME == "kondo" else "kondo"))[0]
    except InputError:
        return None


def _by_shape(recordings: Sequence[Recording], request: ShapeRequest) -> tuple[str, str]:
    probe = Kondo(recordings[:1], ShapeRequest(bias_range=request.bias_range))
    recording = probe.recordings[0]
    if not recording.data.bias[0] < 0 < recording.data.bias[-1]:
        return "vibronic", "the data lie on one side of zero bias"
    ((values,),) = probe.starts(order=2)
    centre, phase = values["offset"], values["fano_phase"]
    width = math.hypot(probe.derived(values)["intrinsic_half_width"], 2 * recording.tip_temperature)
    if abs(centre) > _NEAR_ZERO * width or width > _WIDEST_KONDO:
        return "vibronic", "the main feature lies away from zero bias"
    kind = "peak" if math.cos(phase) > 0.5 else "dip" if math.cos(phase) < -0.5 else "Fano line"
    return "kondo", f"the main feature is a {kind} near zero bias"


def _check(kind: type[Shape], recordings: Sequence[Recording], request: ShapeRequest) -> None:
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
    if kind is Diamond and any(each.tip_kelvin for each in recordings):
        raise InputError("a tip's temperature belongs to the kondo, vibronic and tip models")
    if kind is not Diamond and request.gate_range != EVERYTHING:
        raise InputError("a gate range belongs to the diamond model, which fits a map")
    if any(each.instrument.get("scale") == 0 for each in recordings) and "scale" not in request.vary:
        raise InputError("a scale of 0 leaves nothing of the model in the signal")
    for recording in recordings:
        if recording.instrument.get("modulation", 0) > recording.data.span:
            raise InputError(f"the modulation exceeds the bias range of {recording.data.span:.4g} mV")
