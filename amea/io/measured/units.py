"""The units of a measurement's columns."""

from __future__ import annotations

import re

import numpy as np

from amea.io.measured.channels import Role, channels
from amea.io.readers import createc
from amea.io.readers.table import Table

MILLIVOLTS = {"V": 1e3, "mV": 1.0, "µV": 1e-3}

_QUANTUM = 7.748091729e-5  # 2e²/h in siemens
_PREFIXES = {"": 1.0, "m": 1e-3, "µ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_METRES = {"m": 1.0, "nm": 1e-9, "pm": 1e-12, "Å": 1e-10, "Ang": 1e-10}
_STILL_TIP = 10e-12  # metres; this changes a tunnel current by a fifth


def _micro(unit: str) -> str:
    return re.sub("^[uμ]", "µ", unit.replace(" ", ""))


def voltage_unit(unit: str) -> str | None:
    """One of `MILLIVOLTS`, for a voltage or the matching energy."""
    short = _micro(re.sub("(?i)volts?$", "V", unit).replace("milli", "m").replace("micro", "µ"))
    short = re.sub("(?i)e?v$", "V", short).replace("MV", "mV")  # no junction takes megavolts
    return short if short in MILLIVOLTS else None


def to_quanta(unit: str) -> float | None:
    """The factor from a unit of conductance to 2e²/h."""
    unit = _micro(unit)
    if match := re.fullmatch("([mµnpf]?)(?:S|A/(m?)V)", unit):
        return _PREFIXES[match[1]] / _PREFIXES[match[2] or ""] / _QUANTUM
    if match := re.fullmatch(r"G_?[0₀]|(2?)e(?:²|\^?2|\*\*2)/h", unit):
        return 0.5 if match[1] == "" else 1.0
    return None


def tip_moves(table: Table, rows: np.ndarray) -> bool:
    """Createc records the height that it sets, so there any change counts."""
    for channel in channels(table):
        heights = table.values[rows, channel.index]
        if channel.role is Role.HEIGHT and np.isfinite(heights).any():
            change = np.nanmax(heights) - np.nanmin(heights)
            metres = change * _METRES.get(table.columns[channel.index].unit, 0)
            if metres > _STILL_TIP or (change > 0 and table.kind == createc.KIND):
                return True
    return False
