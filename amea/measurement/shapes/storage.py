"""A `ShapeFit` as plain values and arrays, and back from a record that may come from anybody's file."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from amea.measurement.instrument import Instrument
from amea.measurement.outcome import (
    findings_from_record,
    findings_to_record,
    junction_from_record,
    junction_to_record,
)
from amea.measurement.recording import MOST_FILES, TIP_KELVIN, MeasuredMap, Recording
from amea.measurement.shapes.request import BACKGROUND_ORDER, PARAMETERS, SHAPES, ShapeRequest
from amea.measurement.shapes.result import Part, ShapeFit
from amea.measurement.trace import Trace
from amea.results.codec import Record

_BY_NAME = ("parameters", "statistical_errors", "model_errors")
_NAMES = ("names", "headline", "undetermined")
_SENTENCES = ("held", "notes")


def to_record(fit: ShapeFit) -> Record:
    """`errors` is there for readers without amea."""
    request = asdict(fit.request)
    del request["junction"]  # what counted of it is held
    request["vary"] = ",".join(fit.request.vary)
    request["bounds"] = {name: np.array(pair) for name, pair in fit.request.bounds.items()}
    request |= {name: np.array(request[name]) for name in ("bias_range", "gate_range")}
    parts = [
        {
            "data": asdict(part.recording.data),
            "kelvin": math.nan if part.recording.kelvin is None else part.recording.kelvin,
            "tip_kelvin": part.recording.tip_kelvin or 0.0,
            "given": dict(part.recording.instrument),
            "instrument": asdict(part.instrument),
            "curve": part.curve,
        }
        for part in fit.parts
    ]
    plain = ("model", "description", "reason", "units", "errors", "correlations", "seconds", *_BY_NAME)
    return (
        {name: getattr(fit, name) for name in plain}
        | {name: ",".join(getattr(fit, name)) for name in _NAMES}
        | {name: _numbered(getattr(fit, name)) for name in _SENTENCES}
        | {"order": ",".join(fit.parameters), "request": request, "parts": _numbered(parts)}
        | {"junction": junction_to_record(fit.junction), "findings": findings_to_record(fit.findings)}
    )


def from_record(record: Record) -> ShapeFit:
    """Raises `KeyError`, `TypeError` or `ValueError` for a damaged one."""
    order, parts = _split(record["order"]), [_part(part) for part in _listed(record["parts"])[:MOST_FILES]]
    lists: dict[str, Any] = {name: _split(record[name]) for name in _NAMES}
    if record["model"] not in SHAPES or not parts or any(set(names) - set(order) for names in lists.values()):
        raise ValueError("its model, files and parameters do not belong together")
    if any(name not in PARAMETERS and name.rstrip("_0123456789") not in PARAMETERS for name in order):
        raise ValueError("it has an unknown parameter")
    is_map = [isinstance(part.recording.data, MeasuredMap) for part in parts]
    correlations = np.asarray(record["correlations"], float)
    if correlations.shape != (len(lists["names"]),) * 2 or is_map != [record["model"] == "diamond"] * len(
        parts
    ):
        raise ValueError("its arrays have the wrong shape")
    if min(len(part.curve) for part in parts) < 8 or sum(len(part.curve) for part in parts) <= len(
        correlations
    ):
        raise ValueError("its points are not those of a fit")
    lists |= {key: {name: float(record[key][name]) for name in order} for key in _BY_NAME}
    lists |= {name: tuple(str(text)[:1000] for text in _listed(record[name])[:200]) for name in _SENTENCES}
    return ShapeFit(
        model=record["model"],
        description=str(record["description"])[:200],
        reason=str(record["reason"])[:200],
        request=_request(record["request"], record["model"]),
        parts=parts,
        units={name: str(record["units"][name])[:40] for name in order},
        correlations=correlations,
        junction=junction_from_record(record["junction"]),
        findings=findings_from_record(record["findings"]),
        seconds=float(record["seconds"]),
        **lists,
    )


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
    if curve.shape != (len(data),) or not np.isfinite(curve).all() or not data.span or kelvin < 0:
        raise ValueError("a curve does not match its points")
    recording = Recording(data, kelvin if math.isfinite(kelvin) else None, _values(record["given"]))
    recording = replace(recording, tip_kelvin=TIP_KELVIN.check(record.get("tip_kelvin", 0)) or None)
    return Part(recording, Instrument(**record["instrument"]), curve)


def _request(record: Record, model: str) -> ShapeRequest:
    def pair(ends: Any) -> tuple[float, float]:
        low, high = map(float, ends)
        return low, high

    return ShapeRequest(
        model=model,
        held=_values(record["held"]),
        vary=tuple(PARAMETERS[name].name for name in _split(record["vary"])),
        bounds={PARAMETERS[name].name: pair(ends) for name, ends in record["bounds"].items()},
        bias_range=pair(record["bias_range"]),
        gate_range=pair(record["gate_range"]),
        is_bias_scaled=bool(record.get("is_bias_scaled")),
        background_order=BACKGROUND_ORDER.check(record["background_order"]),
    )


def _values(record: Record) -> dict[str, float]:
    return {name: PARAMETERS[name].check(value) for name, value in record.items()}


def _split(text: str) -> tuple[str, ...]:
    return tuple(filter(None, text.split(",")))


def _numbered(items: Iterable[Any]) -> Record:
    return {f"{number:03}": item for number, item in enumerate(items)}


def _listed(record: Record) -> list[Any]:
    return [record[key] for key in sorted(record)]
