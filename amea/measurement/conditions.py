"""What the user says of the recordings, in place of what their files say."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from amea.errors import InputError
from amea.measurement.recording import KELVIN, TESLA, TIP_KELVIN, Recording
from amea.model.parameters import Parameter

BIAS_SCALE = Parameter(
    "bias_scale",
    "bias scale",
    "Multiplies the file's bias and modulation: 0.01 for a divider of 100.",
    (-1e9, 1e9),
)


def checked_bias_scale(value: object) -> float:
    if not (scale := BIAS_SCALE.check(value)):
        raise InputError("bias_scale cannot be 0")
    return scale


def with_conditions(
    recordings: Sequence[Recording],
    kelvin: Any,
    instrument: Mapping[str, float],
    bias_scale: float,
    field: Any = None,
) -> list[Recording]:
    """With the bias scaled, and the user's values in place of the header's. The notes then say all of it.

    `kelvin` is None, one temperature, or one for each recording; and so is the `field`.
    """
    kelvins, fields = _for_each(KELVIN, kelvin, len(recordings)), _for_each(TESLA, field, len(recordings))
    bias_scale, found = checked_bias_scale(bias_scale), []
    for recording, own, tesla in zip(recordings, kelvins, fields, strict=True):
        given = {
            "kelvin": own is not None,
            "tesla": tesla is not None,
            "modulation": "modulation" in instrument,
        }
        notes = [
            *recording.notes,
            *(note for name, note in recording.header_notes.items() if note and not given[name]),
        ]
        if bias_scale != 1:
            recording = recording.scaled(bias_scale)
            notes.append(f"The file's bias and modulation are multiplied by {bias_scale:g}.")
        if own is not None:
            recording = replace(recording, kelvin=own)
        if tesla is not None:
            recording = replace(recording, tesla=tesla)
        prefix = f"{recording.data.name}: " if len(recordings) > 1 else ""
        known = {**recording.instrument, **instrument}
        found.append(
            replace(
                recording, instrument=known, notes=tuple(prefix + note for note in notes), header_notes={}
            )
        )
    return found


def with_tip(recordings: Sequence[Recording], tip_kelvin: Any) -> list[Recording]:
    """With the tip's temperature: None, one for all, or one for each recording."""
    found = []
    for recording, own in zip(recordings, _for_each(TIP_KELVIN, tip_kelvin, len(recordings)), strict=True):
        if own is not None and recording.kelvin is None:
            raise InputError("a tip's temperature needs the sample's too; give that in kelvin")
        if own is not None and own < (recording.kelvin or 0):
            raise InputError(f"the tip at {own:.4g} K is colder than the sample at {recording.kelvin:.4g} K")
        found.append(recording if own in (None, recording.kelvin) else replace(recording, tip_kelvin=own))
    return found


def _for_each(parameter: Parameter, given: Any, count: int) -> list[float | None]:
    """Temperatures in K or fields in T, from one value, a list, or a text with commas."""
    values = given.split(",") if isinstance(given, str) else list(given) if np.iterable(given) else [given]
    if len(values) not in (1, count):
        files = "1 file" if count == 1 else f"{count} files"
        kind = "fields" if parameter is TESLA else "temperatures"
        raise InputError(f"there are {len(values)} {kind} for {files}; give one for each")
    optional = replace(parameter, optional=True)
    read = [optional.parse(value) if isinstance(value, str) else optional.check(value) for value in values]
    return read * (count // len(read))
