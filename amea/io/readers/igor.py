"""Igor Pro's binary waves, `.ibw`, through igor2. The bias is the wave's x scaling."""

from __future__ import annotations

import io
import re
import struct
from dataclasses import replace
from typing import Any

import numpy as np

from amea.errors import InputError
from amea.io.headers import Column, parse_column
from amea.io.readers import matrix, plain
from amea.io.readers.table import Table
from amea.io.text import decode, printable

KIND = "Igor binary wave"

# By the format's version: the length of the two headers, and the number of section sizes in the first.
_HEADERS = {1: (134, 1), 2: (142, 2), 3: (146, 3), 5: (384, 13), 7: (384, 14)}
_DAMAGED = "this Igor wave is damaged or cut off"


def is_experiment(name: str, data: bytes) -> bool:
    """It has no signature, only records that each start with their type, version and length."""
    if name.lower().endswith((".pxp", ".pxt")) and 0 in data[:8]:
        return True
    for order in "<>":
        place = 0
        while place + 8 <= len(data):
            kind, version, length = struct.unpack_from(f"{order}HHL", data, place)
            if not 0 < kind & 0x7FFF < 256 or version > 255:  # the top bit marks a superseded record
                break
            place += 8 + length
        if data and place == len(data):
            return True
    return False


def is_wave(data: bytes) -> bool:
    """A wave starts with its format's version in two bytes, which no text does."""
    return len(data) > 2 and 0 in data[:2] and sum(data[:2]) in _HEADERS


def read(name: str, data: bytes) -> Table:
    wave = _load(data)
    header, body = wave["wave_header"], wave["wData"]
    if body.dtype.kind not in "iuf":
        raise InputError("this Igor wave holds text or complex numbers; save a wave of real ones")
    if body.ndim > 2 or len(body) < 2:
        raise InputError(f"this Igor wave has the shape {body.shape}; save one spectrum or one map")
    signal = Column(_text(header["bname"]) or "wave", _text(wave.get("data_units") or header["dataUnits"]))
    with np.errstate(all="ignore"):
        columns, values = _columns(wave, signal, body.astype(float).reshape(len(body), -1))
    note = re.split(r"[\r\n;]+", decode(wave.get("note", b"")))
    settings = plain.settings(list(enumerate(map(printable, note))))
    return Table(name, KIND, columns, values, np.arange(1, len(values) + 1), settings)


def _load(data: bytes) -> dict[str, Any]:
    from igor2 import binarywave

    order, version = "<" if data[0] else ">", sum(data[:2])
    length, count = _HEADERS[version]
    if len(data) < length:
        raise InputError(_DAMAGED)
    # igor2 trusts the sizes in the header, and would reserve whatever a damaged one names.
    sizes = list(struct.unpack_from(f"{order}{count}L", data, 4 if version >= 5 else 2))
    points = struct.unpack_from(f"{order}L", data, 76 if version >= 5 else length - 84)[0]
    if sum(sizes) > len(data) + 16 or points > len(data):
        raise InputError(_DAMAGED)
    try:
        return binarywave.load(io.BytesIO(data))["wave"]
    except Exception as error:  # it raises whatever struct and NumPy do, and assertions
        raise InputError(_DAMAGED) from error


def _text(value: Any) -> str:
    raw = value if isinstance(value, bytes) else np.asarray(value).tobytes()
    return printable(decode(raw.partition(b"\0")[0]))


def _axis(wave: dict[str, Any], dimension: int, length: int) -> tuple[Column, np.ndarray] | None:
    """The scaling of the rows (0) or the columns (1). None where it only counts them."""
    header = wave["wave_header"]
    if "sfA" in header:
        step, start = header["sfA"][dimension], header["sfB"][dimension]
        ends = np.cumsum([0, *wave["bin_header"]["dimEUnitsSize"]])
        long_unit = wave["dimension_units"][ends[dimension] : ends[dimension + 1]]
        unit = _text(long_unit or header["dimUnits"][dimension])
    elif dimension == 0:
        step, start, unit = header["hsA"], header["hsB"], _text(header["xUnits"])
    else:
        return None
    if (step, start, unit) == (1, 0, ""):
        return None
    named = parse_column(unit)  # people type "Bias (mV)" for the unit, to label the axis
    if not named.unit:
        title = parse_column(_labels(wave, dimension, 0)[0] or ("x scaling", "y scaling")[dimension])
        named = Column(title.name, unit or title.unit)
    return replace(named, is_set=True), start + step * np.arange(length)


def _columns(wave: dict[str, Any], signal: Column, body: np.ndarray) -> tuple[tuple[Column, ...], np.ndarray]:
    """A wave with two scalings is a map. Otherwise each of its columns is one of the table's."""
    rows, width = body.shape
    down, across = _axis(wave, 0, rows), _axis(wave, 1, width) if width > 1 else None
    if down and across:
        return (down[0], across[0], signal), matrix.unfold(down[1], across[1], body)
    if width > plain.MAX_COLUMNS:
        raise InputError(f"this Igor wave has {width} columns, and the limit is {plain.MAX_COLUMNS}")
    if width == 1 and not down:
        raise InputError(
            "this Igor wave has no x scaling, so it lacks the bias; set one with SetScale, "
            "or save it with its bias wave as delimited text"
        )
    columns = [signal] if width == 1 else _labelled(wave, signal, width)
    if down:
        return (down[0], *columns), np.column_stack([down[1], body])
    return tuple(columns), body


def _labels(wave: dict[str, Any], dimension: int, length: int) -> list[str]:
    """That of the whole dimension, then one for each entry. The file's list stops at the last that is set."""
    stored = wave["labels"][dimension] if "labels" in wave else []
    return [*map(_text, stored), *[""] * (length + 1)][: length + 1]


def _labelled(wave: dict[str, Any], signal: Column, width: int) -> list[Column]:
    return [
        parse_column(label) if label else Column(f"column {number}", signal.unit)
        for number, label in enumerate(_labels(wave, 1, width)[1:], 1)
    ]
