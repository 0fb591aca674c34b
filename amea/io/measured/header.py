"""The temperature, the field and the lock-in's modulation, as far as a file's header states them."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

import numpy as np

from amea.io import cells
from amea.io.cells import quoted
from amea.io.measured.selection import Choice, chosen_cut
from amea.io.measured.stepping import Kind
from amea.io.measured.units import MILLIVOLTS, voltage_unit
from amea.io.readers.table import Table

_AGREEMENT = 1.25  # two sensors on one cryostat; further apart, they sit on different stages
_SAME_FIELD, _STRONGEST_FIELD = 1.02, 100  # two readings of one magnet; in T
_LONGEST = 120  # characters of a key or a value
_QUANTITY = re.compile(
    r"(?P<number>[-+]?[\d.,]+(?:[eE][-+]?\d+)?) ?(?P<unit>[^\W\d]*)(?: ?\(?(?P<kind>\w+)\)?)?"
)
_KEY_UNIT = re.compile(r"(?:[(\[]|\bin |_)([^\W\d_]+)[)\]]?$")
_KELVINS = {"K": 1.0, "mK": 1e-3, "kelvin": 1.0, "Kelvin": 1.0}

# A key counts only if all its words are known, since no list could name every oven, magnet and shield.
_TEMPERATURE = {"t", "temp", "temperature"}
_SAMPLE = {"sample", "junction", "electron", "electronic", "device", "substrate", "specimen"}
_NEAR_THE_SAMPLE = {
    *("stm", "spm", "afm", "microscope", "head", "tip", "scanner", "stage", "holder", "cryostat", "cryo"),
    *("bath", "base", "fridge", "mixing", "chamber", "mc", "mxc", "measurement", "measured", "experiment"),
}
_NEUTRAL = {"sensor", "channel", "ch", "input", "diode", "a", "b", "c", "d", "of", "the", "at", "ext", "vi"}
_TESLAS = {"T": 1.0, "mT": 1e-3, "tesla": 1.0, "Tesla": 1.0, "kG": 0.1, "kOe": 0.1, "Oe": 1e-4, "Gauss": 1e-4}
_FIELD = {"b", "field", "bfield", "bx", "by", "bz", "bext"}
_OF_A_FIELD = {"magnetic", "magnet", "mag", "applied", "external", "x", "y", "z", "total", "actual"}
_MODULATION = re.compile(
    r"((bias|lock ?in|li) )?(v ?mod|u ?mod|v ?rms|v ?ac|mod|modulation)"
    r"( (voltage|amplitude|ampl?))?( (rms|pp|peak))?"
    r"|(lock ?in|li) (amplitude|ampl?)( (rms|pp|peak))?"
)


@dataclass(frozen=True)
class Conditions:
    """The temperature, the lock-in's rms modulation in mV, and the field. None where the header has none.

    Each note names the key that gave the value, or says why a key was passed over.
    """

    kelvin: float | None = None
    modulation: float | None = None
    kelvin_note: str = field(default="", compare=False)
    modulation_note: str = field(default="", compare=False)
    tesla: float | None = None
    tesla_note: str = field(default="", compare=False)

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(note for note in (self.kelvin_note, self.modulation_note, self.tesla_note) if note)


@dataclass(frozen=True)
class _Entry:
    """A number in the header. `words` are those of its key, without the unit."""

    key: str
    words: list[str]
    value: float
    unit: str
    kind: str


def conditions(table: Table, choice: Choice | None = None) -> Conditions:
    """What the header of `table` states about the sample's temperature, the field and the modulation.

    Where the temperature or the field is stepped, that of the `choice`'s cut takes the header's place.
    """
    signed = [entry for key, text in table.metadata.items() if (entry := _entry(key, text))]
    entries, of_cut = [entry for entry in signed if entry.value > 0], _of_cut(table, choice)
    kelvin, kelvin_note = _temperature(
        [entry for entry in of_cut if entry.unit in _KELVINS and entry.value > 0]
    )
    if kelvin is None:
        kelvin, kelvin_note = _temperature([entry for entry in entries if entry.unit in _KELVINS])
    tesla = _field(of_cut) if _field(of_cut)[0] is not None else _field(signed)
    modulation, modulation_note = _nanonis_modulation(table.metadata) or _modulation(entries)
    return Conditions(kelvin, modulation, kelvin_note or _not_in_kelvin(entries), modulation_note, *tesla)


def _of_cut(table: Table, choice: Choice | None) -> list[_Entry]:
    """The temperatures and the fields among the columns of the chosen cut."""
    if not choice or choice.cut is None:
        return []
    cut, entries = chosen_cut(table, choice)[0], []
    units = {*_TESLAS, *(() if cut.kind is Kind.GATE else _KELVINS)}
    for column, values in zip(table.columns, table.values[cut.rows].T, strict=True):
        if column.unit in units and np.isfinite(values).any():
            entries.append(_entry(column.name, f"{np.nanmedian(values)} {column.unit}"))
    return [entry for entry in entries if entry]


def _field(entries: list[_Entry]) -> tuple[float | None, str]:
    """A vector magnet's components add in quadrature. Other keys that name a field must agree."""
    named = [
        x
        for x in entries
        if _FIELD & set(x.words) and set(x.words) <= _FIELD | _OF_A_FIELD | _SAMPLE | _NEUTRAL
    ]
    stated = [entry for entry in named if entry.unit in _TESLAS]
    if not stated:
        unknown = [entry for entry in named if entry.value and {"magnetic", "bfield"} & set(entry.words)]
        return (
            None,
            f"No field is taken from the header: {_listed(unknown)} is not stated in T." if unknown else "",
        )
    axes = [{"x", "y", "z"} & {word.removeprefix("b") for word in entry.words} for entry in stated]
    sizes = [entry.value * _TESLAS[entry.unit] for entry in stated]
    if len(stated) > 1 and all(axes) and len(set().union(*axes)) == len(stated):
        tesla = math.hypot(*sizes)
    elif max(map(abs, sizes)) <= _SAME_FIELD * min(map(abs, sizes)):
        tesla = sizes[0]
    else:
        return None, f"No field is taken from the header: {_listed(stated)} disagree."
    if abs(tesla) > _STRONGEST_FIELD:
        return None, f"No field is taken from the header: {_listed(stated)} is beyond any magnet."
    tesla, keys = float(f"{tesla:.6g}"), " and ".join(map(_key, stated[:3]))
    return tesla, f"The field of {tesla:g} T comes from the file's {keys}." if tesla else ""


def _positive(text: str) -> float | None:
    value = cells.number(text, "," if "," in text else ".")
    return value if value is not None and 0 < value < math.inf else None


def _entry(key: str, text: str) -> _Entry | None:
    match = _QUANTITY.fullmatch(text) if max(len(key), len(text)) <= _LONGEST else None
    value = cells.number(match["number"], "," if "," in match["number"] else ".") if match else None
    if not match or value is None or not math.isfinite(value):
        return None
    name, unit = key, match["unit"]
    stated = None if unit and key == "T_K" else _KEY_UNIT.search(key)  # the Kondo temperature
    if stated and (stated[1] in _KELVINS | _TESLAS or voltage_unit(stated[1])):
        name, unit = key[: stated.start()], unit or stated[1]
    words = re.findall(
        r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=^T)(?=sample|STM|MC)", " ", name).lower()
    )
    return _Entry(key, words, value, unit, (match["kind"] or "").lower())


def _temperature(entries: list[_Entry]) -> tuple[float | None, str]:
    """A key that names the sample comes first, then one that names what holds it, then a bare one."""
    named = [entry for entry in entries if _TEMPERATURE & set(entry.words)]
    known = [x for x in named if set(x.words) <= _TEMPERATURE | _SAMPLE | _NEAR_THE_SAMPLE | _NEUTRAL]
    known = [x for x in known if "chamber" not in x.words or "mixing" in x.words]
    sensors = [x for x in known if _SAMPLE & set(x.words)] or known
    if not named:
        return None, ""
    if not sensors:
        return None, f"No temperature is taken from the header: {_listed(named)} may not be the sample's."
    readings = [entry.value * _KELVINS[entry.unit] for entry in sensors]
    if max(readings) > _AGREEMENT * min(readings):
        return None, f"No temperature is taken from the header: {_listed(sensors)} disagree."
    kelvin = float(f"{sum(readings) / len(readings):.6g}")
    if len(sensors) == 1:
        return kelvin, f"The temperature of {kelvin:g} K comes from the file's {_key(sensors[0])}."
    return kelvin, f"The temperature of {kelvin:g} K is the mean of the file's {_listed(sensors)}."


def _not_in_kelvin(entries: list[_Entry]) -> str:
    """A note on a key that would give the temperature, if only it had the unit."""
    own_words = _TEMPERATURE | _SAMPLE | {"c", "deg"}
    for entry in entries:
        if {"temp", "temperature"} & set(entry.words) and set(entry.words) <= own_words:
            return f"No temperature is taken from the header: {_key(entry)} is not stated in K or mK."
    return ""


def _key(entry: _Entry) -> str:
    return repr(entry.key)


def _listed(entries: list[_Entry], word: str = "and") -> str:
    return f" {word} ".join(f"{_key(x)} = {x.value:g} {x.unit}".strip() for x in entries[:4])


def _nanonis_modulation(header: dict[str, str]) -> tuple[float | None, str] | None:
    """Nanonis states the peak amplitude in volts, also while the lock-in is off."""
    key = "Lock-in>Amplitude"
    if key not in header:
        return None
    was_on = (
        header.get("Lock-in>Lock-in status") == "ON" or header.get("Bias Spectroscopy>Lock-In run") == "TRUE"
    )
    amplitude = _positive(header[key])
    if not (was_on and amplitude and header.get("Lock-in>Modulated signal") == "Bias (V)"):
        return None, ""
    rms = 1e3 * amplitude / math.sqrt(2)
    return rms, f"The modulation of {rms:.3g} mV rms comes from the file's {quoted(key)}."


def _modulation(entries: list[_Entry]) -> tuple[float | None, str]:
    stated = [entry for entry in entries if _MODULATION.fullmatch(" ".join(entry.words))]
    if not stated:
        return None, ""
    if len(stated) > 1:
        return None, f"No modulation is taken from the header: it may be {_listed(stated, 'or')}."
    entry = stated[0]
    suffix = re.search("(rms|pp|)$", entry.unit)
    marks = {entry.kind, suffix[0] if suffix else "", *entry.words}
    if not (unit := voltage_unit(re.sub("(rms|pp)$", "", entry.unit))):  # as Createc's LockinAmpl
        lacking = "a voltage" if marks & {"rms", "pp", "peak"} else "a voltage, nor as rms or peak to peak"
        return None, f"No modulation is taken from the header: {_listed(stated)} is not stated as {lacking}."
    share = 1 / math.sqrt(8) if "pp" in marks else 1 / math.sqrt(2) if "peak" in marks else 1
    rms = entry.value * MILLIVOLTS[unit] * share
    doubt = "" if marks & {"rms", "vrms", "pp", "peak"} else ", which does not say whether it is rms"
    return rms, f"The modulation of {rms:.3g} mV rms comes from the file's {_key(entry)}{doubt}."
