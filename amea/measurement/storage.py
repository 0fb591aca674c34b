"""A `Fit`'s fields as plain values and arrays, and back from a record that may come from anybody's file."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np

from amea.data.codec import Record
from amea.errors import refusing_damage
from amea.measurement.estimate import Estimate
from amea.measurement.handover import Handover
from amea.measurement.instrument import INSTRUMENT_PARAMETERS, Instrument, instrument_unit
from amea.measurement.recording import MOST_FILES, TESLA, TIP_KELVIN, MeasuredMap, Part, Recording
from amea.measurement.request import BACKGROUND_ORDER, Request
from amea.measurement.shapes.catalogue import SHAPES
from amea.measurement.solved.plan import REPORTED_PARAMETERS, SOLVED_MODELS, Plan
from amea.measurement.trace import Trace
from amea.model.junction import Junction
from amea.model.parameters import Parameter
from amea.model.units import Default

_NUMBERS = {"parameters": "value", "statistical_errors": "statistical_error", "model_errors": "model_error"}
_LIMITS = {"upper_limits": "below", "lower_limits": "above"}
_MARKS = {"undetermined": "is_undetermined", "on_bounds": "is_on_bound"}
_PLAIN = ("model", "description", "reason", "correlations", "curve_error", "solver_residual", "finished")
_WITHOUT_HANDOVER = "An earlier amea saved this fit, so the curve may miss the data. Fit again to mend that."


def parameters_of(model: str) -> dict[str, Parameter]:
    own = REPORTED_PARAMETERS if model in SOLVED_MODELS else SHAPES[model].PARAMETERS
    return INSTRUMENT_PARAMETERS | dict(own)


def to_record(fit: Mapping[str, Any]) -> Record:
    """`errors` is there for readers without amea."""
    estimates, request, handover = fit["estimates"].items(), fit["request"], fit["handover"]
    record = {name: fit[name] for name in (*_PLAIN, "solves", "seconds")}
    for key, attribute in (_NUMBERS | _LIMITS | {"errors": "error", "units": "unit"}).items():
        record[key] = {name: x for name, each in estimates if (x := getattr(each, attribute)) is not None}
    for key, attribute in _MARKS.items():
        record[key] = ",".join(name for name, each in estimates if getattr(each, attribute))
    if fit["plan"]:
        record["plan"] = _plan_record(fit["plan"])
    return record | {
        "order": ",".join(fit["estimates"]),
        **{key: ",".join(fit[key]) for key in ("names", "headline")},
        **{key: _numbered(fit[key]) for key in ("held", "notes")},
        "findings": {
            f"{number:02} {code}": text for number, (code, text) in enumerate(fit["findings"].items())
        },
        "request": _choices(request)
        | {
            "held": dict(request.held),
            "gate_range": np.array(request.gate_range),
            "background_order": request.background_order,
        },
        "parts": _numbered(map(_part_record, fit["parts"])),
        "junction": _junction_record(fit["junction"]),
        "handover": vars(handover)
        | {"junction": _junction_record(handover.junction), "remarks": _numbered(handover.remarks)},
    }


def from_record(record: Record) -> dict[str, Any]:
    with refusing_damage("the fit"):
        return _fields(_from_first_layout(record) if "data" in record else record)


def _fields(record: Record) -> dict[str, Any]:
    """Entries that are taken with `get` are missing from the files of earlier releases."""
    model, parts = record["model"], [_part(part) for part in _listed(record["parts"])[:MOST_FILES]]
    if model not in (*SHAPES, *SOLVED_MODELS):
        raise ValueError(f"this amea has no model {model!r:.40}")
    known, plan = parameters_of(model), _plan(record["plan"]) if model in SOLVED_MODELS else None
    estimates = {name: _estimate(record, name, known) for name in _split(record["order"])}
    names, headline = _split(record["names"]), _split(record["headline"])
    if not parts or {*names, *headline} - estimates.keys() or (plan and plan.names != names):
        raise ValueError("its model, files and parameters do not belong together")
    count, correlations = sum(len(part.curve) for part in parts), np.asarray(record["correlations"], float)
    curve_error = np.asarray(record.get("curve_error", np.full(count, np.nan)), float)
    takes_map = not plan and SHAPES[model].TAKES_MAP
    if (correlations.shape, curve_error.shape) != ((len(names),) * 2, (count,)) or any(
        isinstance(part.recording.data, MeasuredMap) != takes_map for part in parts
    ):
        raise ValueError("its arrays have the wrong shape")
    if min(len(part.curve) for part in parts) < 8 or count <= len(names):
        raise ValueError("its points are not those of a fit")
    junction = _junction(record["junction"])
    if not (plan or junction.energy_unit):
        raise ValueError("its junction has no unit")
    return {
        "model": model,
        **{key: str(record[key])[:200] for key in ("description", "reason")},
        **{key: _sentences(record[key]) for key in ("held", "notes")},
        "request": _request(record["request"], model, known),
        "plan": plan,
        "parts": parts,
        "names": names,
        "headline": headline,
        "estimates": estimates,
        "correlations": correlations,
        "curve_error": curve_error,
        "junction": junction,
        "handover": _handover(record, junction, parts[0].instrument),
        "findings": {key[3:]: str(text)[:1000] for key, text in sorted(record["findings"].items())[:100]},
        "solver_residual": float(record.get("solver_residual", math.nan)),
        "finished": bool(record.get("finished", True)),
        "solves": int(record.get("solves", 0)),
        "seconds": float(record["seconds"]),
    }


def _from_first_layout(old: Record) -> Record:
    """Junction and tip fits were once saved with one spectrum, and with arrays in the junction's unit."""
    plan, junction, unit = _plan(old["plan"]), _junction(old["junction"]), str(old["data"]["unit"])
    values = vars(Instrument(**old["instrument"])) | vars(junction)
    columns = {
        "parameters": [values[name] for name in plan.names],
        "statistical_errors": old["statistical_errors"],
        "model_errors": old["solver_errors"],
    }
    record = {
        key: {name: x * plan.factor(name) for name, x in zip(plan.names, column, strict=True)}
        for key, column in columns.items()
    }
    held = [(each, values[name]) for name, each in INSTRUMENT_PARAMETERS.items() if name not in plan.vary]
    units = {name: instrument_unit(name, unit) for name in plan.instrument_names}
    part = {name: old[name] for name in ("data", "instrument", "curve")}
    part |= {"kelvin": plan.kelvin(junction), "tip_kelvin": plan.tip_kelvin or 0, "given": {}}
    request = _choices(plan) | {"held": {}, "gate_range": Request.gate_range, "background_order": "auto"}
    return {"findings": {}, "notes": {}, **old, **record} | {
        "model": plan.model,
        "description": plan.description,
        "reason": "",
        "order": ",".join(plan.names),
        "names": ",".join(plan.names),
        "headline": ",".join(plan.junction_names),
        "undetermined": "",
        "units": units | {name: REPORTED_PARAMETERS[name].unit for name in plan.junction_names},
        "held": _numbered(
            [*(f"{each.symbol} = {each.shown(x, None)}" for each, x in held if x), *plan.assumed()]
        ),
        "request": request,
        "parts": _numbered([part]),
    }


def _estimate(record: Record, name: str, known: Mapping[str, Parameter]) -> Estimate:
    plain, _, number = (name, "", "") if name in known else name.rpartition("_")
    if plain not in known or not (number or "0").isdigit():
        raise ValueError("it has an unknown parameter")
    values: dict[str, Any] = {attribute: float(record[key][name]) for key, attribute in _NUMBERS.items()}
    values |= {side: float(record[key][name]) for key, side in _LIMITS.items() if name in record.get(key, {})}
    values |= {mark: name in _split(({"on_bounds": ""} | record)[key]) for key, mark in _MARKS.items()}
    symbol, unit = f"{known[plain].symbol} {number}".rstrip(), str(record["units"][name])[:40]
    return Estimate(symbol=symbol, help=known[plain].help, unit=unit, **values)


def _part_record(part: Part) -> Record:
    return {
        "data": asdict(part.recording.data),
        "kelvin": math.nan if part.recording.kelvin is None else part.recording.kelvin,
        "tip_kelvin": part.recording.tip_kelvin or 0.0,
        "tesla": math.nan if part.recording.tesla is None else part.recording.tesla,
        "given": dict(part.recording.instrument),
        "instrument": asdict(part.instrument),
        "curve": part.curve,
    }


def _part(record: Record) -> Part:
    points = record["data"]
    name, unit = str(points["name"])[:120], str(points["unit"])[:40]
    data: Trace | MeasuredMap
    if "gate" in points:
        gate_unit, resolution = str(points["gate_unit"])[:40], float(points["resolution"])
        data = MeasuredMap(
            points["gate"], points["bias"], points["signal"], name, unit, gate_unit, resolution
        )
    else:
        data = Trace(points["bias"], points["signal"], name, unit)
    curve, kelvin = np.asarray(record["curve"], float), float(record["kelvin"])
    is_sound = curve.shape == (len(data),) and np.isfinite(curve).all() and data.span and not kelvin < 0
    if not (is_sound and np.array_equal(data.bias, points["bias"])):
        raise ValueError("a curve does not match its points")
    given = {name: INSTRUMENT_PARAMETERS[name].check(value) for name, value in record["given"].items()}
    recording = Recording(data, kelvin if math.isfinite(kelvin) else None, given)
    recording = replace(recording, tip_kelvin=TIP_KELVIN.check(record.get("tip_kelvin", 0)) or None)
    if not math.isnan(tesla := float(record.get("tesla", math.nan))):
        recording = replace(recording, tesla=TESLA.check(tesla))
    return Part(recording, Instrument(**record["instrument"]), curve)


def _choices(of: Request | Plan) -> Record:
    bounds = {name: np.array(pair) for name, pair in of.bounds.items()}
    return {"vary": ",".join(of.vary), "bounds": bounds, "bias_range": np.array(of.bias_range)}


def _request(record: Record, model: str, known: Mapping[str, Parameter]) -> Request:
    def pair(ends: Any) -> tuple[float, float]:
        low, high = map(float, ends)
        return low, high

    return Request(
        model=model,
        held={name: known[name].check(value) for name, value in record["held"].items()},
        vary=tuple(known[name].name for name in _split(record["vary"])),
        bounds={known[name].name: pair(ends) for name, ends in record["bounds"].items()},
        bias_range=pair(record["bias_range"]),
        gate_range=pair(record["gate_range"]),
        background_order=BACKGROUND_ORDER.check(record["background_order"]),
    )


def _plan_record(plan: Plan) -> Record:
    record = {name: value for name, value in asdict(plan).items() if value is not None}
    return record | _choices(plan) | {"junction": _junction_record(plan.junction)}


def _plan(record: Record) -> Plan:
    known: Record = {item.name: record[item.name] for item in fields(Plan) if item.name in record}
    known |= {"junction": _junction(record["junction"]), "instrument": Instrument(**record["instrument"])}
    known["vary"] = _split(record["vary"])
    return Plan(**known)


def _handover(record: Record, junction: Junction, instrument: Instrument) -> Handover:
    if "handover" in record:
        saved = record["handover"]
        scale = INSTRUMENT_PARAMETERS["scale"].check(saved["scale"])
        remarks = _sentences(saved["remarks"])
        return Handover(_junction(saved["junction"]), scale, remarks, float(saved["gate"]))
    if record["model"] in ("kondo", "tip"):
        return Handover.of_tip(junction, instrument.scale, instrument.fano_phase)
    remarks = () if record["model"] == "junction" else (_WITHOUT_HANDOVER,)
    scale = instrument.scale / (junction.coupling_factor if record["model"] == "vibronic" else 1)
    return Handover(junction, scale, remarks, gate=float(record["parameters"].get("centre", math.nan)))


def _junction_record(junction: Junction) -> Record:
    """`defaults` names the values that nobody chose."""
    record = {name: value for name, value in vars(junction).items() if value is not None}
    return record | ({"defaults": ",".join(junction.defaults)} if junction.defaults else {})


def _junction(record: Record) -> Junction:
    junction = Junction(**{name: value for name, value in record.items() if name != "defaults"})
    names = set(_split(record.get("defaults", ""))) & set(Junction().defaults)
    return junction.replace(**{name: Default(getattr(junction, name)) for name in names})


def _split(text: str) -> tuple[str, ...]:
    return tuple(filter(None, text.split(",")))


def _numbered(items: Iterable[Any]) -> Record:
    return {f"{number:03}": item for number, item in enumerate(items)}


def _listed(record: Record) -> list[Any]:
    return [record[key] for key in sorted(record.keys())]


def _sentences(record: Record) -> tuple[str, ...]:
    return tuple(str(text)[:1000] for text in _listed(record)[:200])
