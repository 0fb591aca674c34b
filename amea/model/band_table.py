"""A tabulated density of states as one text, so that it travels wherever a parameter does.

It reads "table:E/ρ_E/ρ_…", with straight lines between the points. "table(meV):" has its energies in meV.
"""

from __future__ import annotations

import hashlib
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from amea.errors import InputError

FEWEST_POINTS, MOST_POINTS = 3, 1000
_BARE, _IN_MEV = "table:", "table(meV):"
_PRECISION, _FLOOR = (
    1e-3,
    0.02,
)  # points are dropped that change ρ by less than the first times ρ + floor·peak
_ROUNDING = 1e-6  # of the peak; a density that is no more negative counts as 0
_FURTHEST = 1e4


def is_table(value: object) -> bool:
    return isinstance(value, str) and value.startswith((_BARE, _IN_MEV))


def is_bare(value: object) -> bool:
    """Whether it is a table whose energies have no unit."""
    return value.startswith(_BARE) if isinstance(value, str) else isinstance(value, tuple | list | np.ndarray)


def digest(value: str) -> str:
    """Stands for a table in keys. Other words stay."""
    return hashlib.sha256(value.encode()).hexdigest() if is_table(value) else value


def label(value: str) -> str:
    """A table's short name, such as "table-3fa2c1". Other words stay."""
    return f"table-{digest(value)[:6]}" if is_table(value) else value


def _text(energies: np.ndarray, densities: np.ndarray, prefix: str = _BARE) -> str:
    pairs = zip(energies + 0.0, densities + 0.0, strict=True)
    return prefix + "_".join(f"{energy:.9g}/{density:.6g}" for energy, density in pairs)


def _checked(energies: Any, densities: Any) -> tuple[np.ndarray, np.ndarray]:
    """In rising order, and with a peak of 1."""
    try:
        if np.iscomplexobj(energies) or np.iscomplexobj(densities):
            raise TypeError
        table = np.array([energies, densities], float)
    except (TypeError, ValueError):
        table = np.zeros(0)
    if table.ndim != 2 or not np.isfinite(table).all():
        raise InputError(
            "a band's table needs energies and densities, as two equally long lists of real numbers"
        )
    if table.shape[1] < FEWEST_POINTS:
        raise InputError(f"a band's table has too few points: {table.shape[1]}, and it needs {FEWEST_POINTS}")
    energies, densities = table[:, np.argsort(table[0])]
    if not (steps := np.diff(energies)).all():
        raise InputError(f"a band's table has the energy {energies[steps.argmin()]:g} twice")
    if densities.min() < -_ROUNDING * densities.max():
        raise InputError(f"a band's density is negative at the energy {energies[densities.argmin()]:g}")
    if not densities.any():
        raise InputError("a band's density is 0 everywhere")
    return energies, densities.clip(0) / densities.max()


def _needed(energies: np.ndarray, densities: np.ndarray) -> np.ndarray:
    """The points without which the straight lines would miss. Each round adds the worst of each stretch."""
    kept = np.array([0, len(energies) - 1])
    while len(kept) <= MOST_POINTS:
        misses = np.abs(np.interp(energies, energies[kept], densities[kept]) - densities) / (
            densities + _FLOOR
        )
        worst = [start + misses[start:end].argmax() for start, end in pairwise(kept)]
        if not (added := [place for place in worst if misses[place] > _PRECISION]):
            return np.union1d(kept, [len(energies) // 2])
        kept = np.union1d(kept, added)
    raise InputError(f"a band's table is too rough: it needs over {MOST_POINTS} points; smooth it")


def of_arrays(energies: Any, densities: Any, *, in_mev: bool = False) -> str:
    energies, densities = _checked(energies, densities)
    kept = _needed(energies, densities)
    return _text(energies[kept], densities[kept], _IN_MEV if in_mev else _BARE)


@lru_cache(maxsize=64)
def points(text: str) -> tuple[np.ndarray, np.ndarray]:
    """The rising energies, and the densities."""
    pairs = [pair.partition("/")[::2] for pair in text.partition(":")[2].split("_", MOST_POINTS + 1)]
    return _checked(*zip(*pairs, strict=True))


def rescaled(value: str, factor: float) -> str:
    """A table with its energies multiplied, and without a unit. Other words stay."""
    if not is_table(value):
        return value
    energies, densities = points(value)
    return _text(factor * energies, densities)


def in_model_unit(value: Any, energy_unit: float | None) -> str:
    """From a table's text, or a pair of arrays. An energy of 1 is `energy_unit` meV."""
    if not isinstance(value, str):
        if len(value) != 2:
            raise InputError("a band's table must be a pair (energies, densities)")
        value = of_arrays(*value)
    if value.startswith(_IN_MEV):
        if not energy_unit:
            raise InputError(
                "the band's energies have a unit, but the model's unit of energy is not known; "
                "give the other energies with units too"
            )
        value = rescaled(value, 1 / energy_unit)
    if (reach := np.abs(points(value)[0]).max()) > _FURTHEST:
        raise InputError(
            f"a band's table reaches to {reach:g} of the model's units, and the limit is {_FURTHEST:g}"
        )
    return value
