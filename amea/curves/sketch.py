"""Sketches: whole curves and spectra from the smallest useful solves, to be drawn while a slider moves.

A sketch has no error bar, and is no result. `cutoff` is the user's own, or None.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from amea.curves.sketch_grid import further_biases, sketch_biases
from amea.model import symmetry
from amea.model.junction import Junction
from amea.model.observables import NAMES
from amea.model.scales import thermal_number
from amea.results import Result, mirror
from amea.solvers.backend.interface import Progress
from amea.solvers.collecting import solve_with
from amea.solvers.machine import one_blas_thread
from amea.solvers.method import Method
from amea.solvers.polaron import sketch_size


@dataclass(frozen=True, eq=False)
class CurveSketch:
    """`junction` at the rising `places` of one parameter. Each observable is an attribute, and an array."""

    junction: Junction
    places: np.ndarray
    values: dict[str, np.ndarray]

    def __getattr__(self, name: str) -> Any:
        if name not in NAMES:
            raise AttributeError(name)
        return self.values[name]

    def between(self, values: np.ndarray, places: np.ndarray) -> np.ndarray:
        """A smooth line through the `values` at its own places, which adds no extremum."""
        return PchipInterpolator(self.places, values)(places)


class _Curve:
    """Over one parameter. It keeps its solves, so that places can be added."""

    def __init__(self, junction: Junction, cutoff: int | None, over: str, progress: Progress) -> None:
        from amea.solvers.polaron.sketch import SketchPoints  # Numba takes a second to import

        self._junction, self._over, self._points = junction, over, SketchPoints(cutoff, progress)

    def at(self, places: ArrayLike) -> CurveSketch | None:
        junction, places = self._junction, np.array(places, float)
        junctions = [junction.replace(**{self._over: place}) for place in places.tolist()]
        images = list(map(symmetry.representative, junctions))
        with np.errstate(all="ignore"), one_blas_thread():
            solved = self._points.values(images)
        if solved is None:
            return None
        points = [
            solved[image] | mirror.changes(solved[image], image, each)
            for image, each in zip(images, junctions, strict=True)
        ]
        values = {name: np.array([point.get(name) for point in points], float) for name in NAMES}
        if not junction.has_phonon:
            values["phonon_number"][:] = thermal_number(junction.omega_b, junction.temperature)
        return CurveSketch(junction, places, values)


def sketch_curve(
    junction: Junction, cutoff: int | None, over: str, places: ArrayLike, progress: Progress
) -> CurveSketch | None:
    """Over the bias or the detuning. None where it would mislead."""
    return _Curve(junction, cutoff, over, progress).at(places)


def sketch_over_bias(
    junction: Junction, cutoff: int | None, low: float, high: float, progress: Progress
) -> CurveSketch | None:
    """The same at biases of its own choice: where features are expected, and then where they show."""
    curve = _Curve(junction, cutoff, "bias", progress)
    sketch = curve.at(sketch_biases(junction, low, high))
    if sketch and len(more := further_biases(sketch.places, sketch.conductance)):
        return curve.at(np.union1d(sketch.places, more))
    return sketch


def sketch_spectra(junction: Junction, cutoff: int | None, progress: Progress) -> Result | None:
    """The bath fit, Σ and A at the junction's bias. None where they would mislead."""
    from amea.solvers.polaron.sketch import solve_spectra

    size = sketch_size.spectra_size(junction, cutoff)
    method = Method(
        phonon_basis="polaron",
        fit_cost="residues",
        bath_sites=size.sites,
        rows=size.rows,
        phonon_cutoff=size.cutoff,
    )
    result = solve_with(solve_spectra, junction, method, cutoff, None, progress)
    return None if any(finding.level == "failed" for finding in result.findings) else result
