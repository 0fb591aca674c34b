"""Sketches: whole curves and spectra from the smallest useful solves, to be drawn while a slider moves.

A sketch has no error bar, and is no result. `cutoff` is the user's own, or None.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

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


def sketch_curve(
    junction: Junction, cutoff: int | None, over: str, places: Sequence[float], progress: Progress
) -> CurveSketch | None:
    """Over the bias or the detuning. None where it would mislead."""
    from amea.solvers.polaron.sketch import curve_values  # Numba takes a second to import

    junctions = [junction.replace(**{over: place}) for place in places]
    images = list(map(symmetry.representative, junctions))
    distinct = list(dict.fromkeys(images))
    with np.errstate(all="ignore"), one_blas_thread():
        found = curve_values(distinct, cutoff, progress)
    if found is None:
        return None
    solved = dict(zip(distinct, found, strict=True))
    points = [
        solved[image] | mirror.changes(solved[image], image, each)
        for image, each in zip(images, junctions, strict=True)
    ]
    values = {name: np.array([point.get(name) for point in points], float) for name in NAMES}
    if not junction.has_phonon:
        values["phonon_number"][:] = thermal_number(junction.omega_b, junction.temperature)
    return CurveSketch(junction, np.array(places, float), values)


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
