"""Sketches: whole curves and spectra from the smallest useful solves, to be drawn while a slider moves.

A sketch has no error bar, and is no result. `cutoff` is the user's own, or None.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from amea.model import symmetry
from amea.model.junction import Junction
from amea.model.method import Method
from amea.model.observables import NAMES, SPECTRAL_ERRORS
from amea.model.scales import thermal_number
from amea.results import Result, mirror
from amea.sketches.grid import further_biases, sketch_biases
from amea.solvers import tip
from amea.solvers.backend.interface import Progress
from amea.solvers.collecting import solve_with
from amea.solvers.machine import one_blas_thread
from amea.solvers.polaron import sketch_size

_TIP_PLACES = 121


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


def tip_sketch_over_bias(junction: Junction, low: float, high: float, progress: Progress) -> CurveSketch:
    """For the quality `nrg`, from a coarse NRG. Further biases crowd towards a Kondo peak at zero."""
    spectrum = tip.spectrum_of(tip.TipSetting.of(junction, tip.SKETCH_SETTINGS), progress)
    near = max(abs(low), abs(high)) * np.geomspace(1e-4, 0.3, _TIP_PLACES // 4)
    places = np.unique(
        np.concatenate([np.linspace(low, high, _TIP_PLACES), near, -near, [0]]).clip(low, high).round(12)
    )
    values = {name: np.full(len(places), spectrum.averages.get(name, np.nan)) for name in NAMES}
    return CurveSketch(junction, places, values | spectrum.transport(junction, places))


def tip_sketch_spectra(junction: Junction, progress: Progress) -> Result:
    spectrum = tip.spectrum_of(tip.TipSetting.of(junction, tip.SKETCH_SETTINGS), progress)
    bands: dict[str, Any] = {prefix + name: None for name in SPECTRAL_ERRORS for prefix in ("", "spin_")}
    return replace(spectrum.result(junction, Method.preset("nrg")), **bands)
