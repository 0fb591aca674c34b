"""What a Zeeman energy B adds to `kondo_table`'s resonance, tabulated by NRG against T/T_K and B/T_K.

The bias counts in units of √(T_K² + T² + B²), so that the split peak stays near ±1 from row to row.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from amea import nrg
from amea.measurement.shapes import kondo_table
from amea.measurement.shapes.kondo_table import FARTHEST, RATIO, TEMPERATURES
from amea.measurement.solved.solves import Solver
from amea.measurement.solved.tip import FLOOR_WARMING, tip_curve
from amea.nrg.result import combine
from amea.nrg.spectrum_run import spectrum_runs

PATH = Path(__file__).with_name("kondo_field.npz")

SETTINGS = nrg.Settings(multiplets=150, energy_window=12)
STRONGEST = 300.0
"""The highest B/T_K."""
_WEAK = 0.4  # below this B/T_K the rows are evenly spaced, and above it logarithmically
FIELDS = _WEAK * np.sinh(np.linspace(0, np.arcsinh(STRONGEST / _WEAK), 13))
_VANISHING = 1e-3  # stands for no field, with the same states kept as in one
_CORE = 0.5
_PLACES = np.linspace(0, np.arcsinh(FARTHEST / _CORE), 200)


def compute_row(kondo_temperature: float, temperature: float, field: float, solver: Solver) -> np.ndarray:
    """iΓG^R of both spins, smeared by the tip. The `temperature` and the `field` are in units of T_K."""
    energies = {"temperature": temperature, "field": max(field, _VANISHING)}
    junction = kondo_table.junction_of(RATIO).replace(
        **{k: x * kondo_temperature for k, x in energies.items()}
    )
    runs = spectrum_runs(junction, SETTINGS)
    result = combine(junction, runs, solver(runs, lambda done: None))
    # NRG's own broadening has done a part of the tip's smearing.
    tip = junction.replace(temperature=max(junction.temperature / FLOOR_WARMING, 1e-3 * kondo_temperature))
    unit = kondo_temperature * _unit(temperature, field)
    return tip_curve(replace(result, junction=tip), unit * _CORE * np.sinh(_PLACES))


def write(solver: Solver, progress: Callable[[int, int], None], path: Path = PATH) -> None:
    """Compute the whole table, in about ten minutes of one core. `progress(done, total)` counts rows."""
    scale = nrg.solve(kondo_table.junction_of(RATIO), SETTINGS, warn=False).kondo_temperature or 0.0
    rows = np.zeros((len(TEMPERATURES), len(FIELDS), len(_PLACES)), np.complex64)
    for done, (row, column) in enumerate(np.ndindex(rows.shape[:2]), 1):
        rows[row, column] = compute_row(scale, TEMPERATURES.item(row), FIELDS.item(column), solver)
        progress(done, rows[..., 0].size)
    np.savez(path, allow_pickle=False, rows=rows, kondo_temperature=scale)


@cache
def stored() -> dict[str, np.ndarray]:
    with np.load(PATH) as file:
        return dict(file)


def _unit(temperature: float, field: float) -> float:
    return float(np.sqrt(1 + temperature**2 + field**2))


def _even_spline(places: np.ndarray, rows: np.ndarray) -> CubicSpline:
    return CubicSpline(places, rows, bc_type=((1, np.zeros(rows.shape[1:])), "not-a-knot"))


@cache
def _over_temperature() -> CubicSpline:
    """Of the pieces of the splines over the field."""
    rows = stored()["rows"].astype(complex)
    pieces = _even_spline(np.arcsinh(FIELDS / _WEAK), np.moveaxis(rows - rows[:, :1], 1, 0)).c
    return _even_spline(kondo_table.row_place(TEMPERATURES), np.moveaxis(pieces, 2, 0))


@lru_cache(maxsize=64)
def _change(temperature: float, field: float) -> CubicSpline:
    pieces = _over_temperature()(kondo_table.row_place(temperature))
    row = CubicSpline.construct_fast(pieces, np.arcsinh(FIELDS / _WEAK))(
        np.arcsinh(min(field, STRONGEST) / _WEAK)
    )
    return CubicSpline(np.r_[-_PLACES[:0:-1], _PLACES], np.r_[row[:0:-1].conj(), row[:1].real, row[1:]])


def resonance(bias: np.ndarray, temperature: float, field: float, ratio: int = RATIO) -> np.ndarray:
    """As `kondo_table.resonance`, with the Zeeman energy `field`. All three are in units of k_BT_K.

    >>> curve = resonance(np.array([0, 10]), 0, 10).real
    >>> bool(curve[1] > 1.5 * curve[0])
    True
    """
    if not field:
        return kondo_table.resonance(bias, temperature, ratio)
    scaled = np.clip(bias / _unit(temperature, field), -FARTHEST, FARTHEST)
    without = kondo_table.resonance(scaled * _unit(temperature, 0), temperature, ratio)
    return without + _change(temperature, abs(field))(np.arcsinh(scaled / _CORE))
