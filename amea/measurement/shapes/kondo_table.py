"""The Kondo resonance as a tip sees it, tabulated by NRG against eV/k_BT_K and T/T_K.

`amea precompute --kondo-table` writes the table. T_K is where G(T) = G(0)/2, as in `amea.nrg`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline, PPoly
from scipy.optimize import brentq

from amea import nrg
from amea.measurement.solved.solves import Solver
from amea.measurement.solved.tip import FLOOR_WARMING, tip_curve
from amea.model.junction import Junction
from amea.nrg.result import combine
from amea.nrg.spectrum_run import spectrum_runs

Curve = Callable[[np.ndarray], np.ndarray]

PATH = Path(__file__).with_name("kondo_table.npz")

RATIO, OTHER_RATIO = 20, 12
"""U/Γ of the line shape, which is deep in the Kondo regime, and of the one that measures its error."""
SETTINGS = {
    RATIO: nrg.Settings(discretization=3, z_values=8, multiplets=500),
    OTHER_RATIO: nrg.Settings(discretization=4, z_values=8, multiplets=300),
}
HOTTEST = 30.0
"""The highest T/T_K."""
FARTHEST = 300.0
"""The highest eV, in units of k_B√(T_K² + T²). That unit gives every row about the same width."""
_COLD = 0.1  # below this T/T_K the rows are evenly spaced, and above it logarithmically
TEMPERATURES = _COLD * np.sinh(np.linspace(0, np.arcsinh(HOTTEST / _COLD), 13))
_CORE = 0.5  # likewise for the bias
BIASES = _CORE * np.sinh(np.linspace(0, np.arcsinh(FARTHEST / _CORE), 72))
_PLACES = np.arcsinh(np.r_[-BIASES[:0:-1], BIASES] / _CORE)

_CELLS = 481  # of the sum that smears a row further; its error is then below 0.1%

_SCALE_RATIOS = (3, 4, 5, 6, 8, 10, 12, 16, 20, 30, 40)
"""The U/Γ at which T_K/U is listed, for a junction with `USUAL_U` in the default band."""
USUAL_U = 6.0


def junction_of(ratio: float) -> Junction:
    """The symmetric Anderson model with this U/Γ, in a band ten times as wide as U."""
    return Junction(U=1, g=0, gamma=1 / ratio, temperature=0)


def compute_row(ratio: int, kondo_temperature: float, reduced: float, solver: Solver) -> np.ndarray:
    """iΓG^R, smeared by the tip, at `BIASES` and at the temperature `reduced` × `kondo_temperature`."""
    junction = junction_of(ratio).replace(temperature=reduced * kondo_temperature)
    runs = spectrum_runs(junction, SETTINGS[ratio])
    result = combine(junction, runs, solver(runs, lambda done: None))
    # NRG's own broadening has done a part of the tip's smearing.
    tip = junction.replace(temperature=max(junction.temperature / FLOOR_WARMING, 1e-3 * kondo_temperature))
    return tip_curve(replace(result, junction=tip), BIASES * kondo_temperature * np.hypot(1, reduced))


def write(solver: Solver, progress: Callable[[int, int], None], path: Path = PATH) -> None:
    """Compute the whole table, in about five minutes of one core. `progress(done, total)` counts rows."""

    def kondo_temperature(junction: Junction, settings: nrg.Settings) -> float:
        return nrg.solve(junction, settings, warn=False).kondo_temperature or 0.0

    scales = [
        kondo_temperature(Junction(U=USUAL_U, g=0, gamma=USUAL_U / ratio), SETTINGS[OTHER_RATIO]) / USUAL_U
        for ratio in _SCALE_RATIOS
    ]
    arrays = {"scales": np.array(scales)}
    for number, (ratio, settings) in enumerate(SETTINGS.items()):
        scale, rows = kondo_temperature(junction_of(ratio), settings), []
        for reduced in TEMPERATURES:
            rows.append(compute_row(ratio, scale, reduced, solver))
            progress(number * len(TEMPERATURES) + len(rows), len(SETTINGS) * len(TEMPERATURES))
        arrays |= {f"rows_{ratio}": np.array(rows), f"kondo_temperature_{ratio}": np.array(scale)}
    np.savez(path, allow_pickle=False, **arrays)


@cache
def stored() -> dict[str, np.ndarray]:
    with np.load(PATH) as file:
        return dict(file)


def row_place(reduced_temperature: ArrayLike) -> np.ndarray:
    """The coordinate in which the rows are evenly spaced."""
    return np.arcsinh(np.minimum(reduced_temperature, HOTTEST) / _COLD)


@cache
def _rows(ratio: int) -> CubicSpline:
    """Over the temperature, of the coefficients of each row's spline over the bias.

    The curve is even in T, so it starts flat.
    """
    rows = stored()[f"rows_{ratio}"]
    pieces = CubicSpline(_PLACES, np.hstack([rows[:, :0:-1].conj(), rows[:, :1].real, rows[:, 1:]]).T).c
    flat_start = ((1, np.zeros(pieces.shape[:2])), "not-a-knot")
    return CubicSpline(row_place(TEMPERATURES), np.moveaxis(pieces, 2, 0), bc_type=flat_start)


def resonance(bias: np.ndarray, reduced_temperature: float, ratio: int = RATIO) -> np.ndarray:
    """The complex curve at the `bias` eV/k_BT_K and at T/T_K. Its real part is πΓA, smeared by the tip.

    Beyond the table, the curve keeps its last value.

    >>> round(float(resonance(np.zeros(1), 1.0).real[0]), 1)
    0.5
    """
    spline = PPoly.construct_fast(_rows(ratio)(row_place(reduced_temperature)), _PLACES)
    scaled = np.clip(bias / np.hypot(1, reduced_temperature), -FARTHEST, FARTHEST)
    return spline(np.arcsinh(scaled / _CORE))


def under_warmer_tip(sample: float, tip: float, curve: Curve) -> Curve:
    """A `curve` such as `resonance`, for the reduced temperatures `sample` and a higher `tip`.

    The tip's −f′ is the sample's, smeared once more by sin(a)/2a(cosh x + cos a), with x = ω/T_tip and
    a = πT/T_tip. That kernel's integral is arctan(tan(a/2) tanh(x/2))/a.
    """
    unit, angle = np.hypot(1, sample), max(np.pi * sample / tip, 1e-6)
    reach = np.arcsinh(FARTHEST * np.hypot(1, tip) / (_CORE * unit))
    places = np.linspace(-reach, reach, 2 * _CELLS + 1)
    points = _CORE * unit * np.sinh(places)
    edges, centres = points[::2].copy(), points[1::2]
    edges[[0, -1]] = -np.inf, np.inf
    shares = np.arctan(np.tan(angle / 2) * np.tanh((edges - centres[::4, None]) / (2 * tip))) / angle
    spline = CubicSpline(places[1::2][::4], np.diff(shares) @ curve(centres))
    return lambda bias: spline(np.clip(np.arcsinh(bias / (_CORE * unit)), *spline.x[[0, -1]]))


@cache
def half_width() -> float:
    """Of the spectral function at T = 0 and at half its height, in units of k_BT_K."""
    return brentq(lambda bias: resonance(np.array([bias]), 0).real[0] - 0.5, 0.5, 5)


def scale_at(ratio: int) -> float:
    """k_BT_K/U of the symmetric model at one of the listed U/Γ."""
    return float(stored()["scales"][_SCALE_RATIOS.index(ratio)])


def ratio_for(scale: float) -> float:
    """The U/Γ of the symmetric model whose k_BT_K/U is `scale`, from 3 to 40."""
    logarithms = -np.log(stored()["scales"])
    inside = np.clip(-np.log(scale), logarithms[0], logarithms[-1])
    return float(CubicSpline(logarithms, _SCALE_RATIOS)(inside))
