"""The junction of an NRG Ljubljana run, from its `param` file and the files that came with it.

A `param` file that names a table for its band has no Γ. The spectra have: A and Σ obey Dyson's equation,
A = −Im 1/(ω − ε − Δ − Σ)/π, in which only Δ is then unknown.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from amea.io import nrg_files
from amea.io.cells import quoted
from amea.io.nrg_files import Reading
from amea.io.tables import Table
from amea.model import leads
from amea.model.bands import OF_ONE_WIDTH
from amea.model.junction import Junction
from amea.model.parameters import JUNCTION_PARAMETERS

_NEEDED = ("U", "g", "omega_b", "gamma", "detuning", "temperature", "band", "half_bandwidth", "asymmetry")
_MISFIT = 0.03  # of A's peak; a spectrum that was broadened without the help of Σ is off by about 2%
_BAND_MISFIT = 0.003
_MOST_POINTS = 300


@dataclass(frozen=True)
class UploadedRun:
    """`values` are fields of `Junction`, and `missing` names those that no file gives."""

    values: dict[str, Any]
    missing: tuple[str, ...]
    notes: tuple[str, ...]


def read_run(
    param: Table, curves: Sequence[tuple[str, Reading]], *, energy_unit: float | None, coupling: str | None
) -> UploadedRun:
    """`curves` are those of the other files, by their names, converted for the junction of `param`."""
    values: dict[str, Any] = nrg_files.model_parameters(param, energy_unit=energy_unit, coupling=coupling)
    notes = _model_notes(param)
    if "gamma" in values and param.metadata.get("param.band", "flat") == "flat":
        values["band"] = "flat"
        notes.append("The run's band has sharp edges, and ours are smoothed.")
    elif "detuning" in values and (found := _from_dyson(Junction(**values), curves)):
        values |= found[0]
        notes.append(found[1])
    else:
        notes.append(
            "Γ follows from Dyson's equation once the run's A (c-self.dat), Im Σ and Re Σ are here too."
        )
    values = {name: JUNCTION_PARAMETERS[name].check(value) for name, value in values.items()}
    irrelevant = ("omega_b",) if values.get("g") == 0 else ()
    return UploadedRun(
        values, tuple(name for name in _NEEDED if name not in (*values, *irrelevant)), tuple(notes)
    )


def _model_notes(param: Table) -> list[str]:
    notes = []
    model = param.metadata.get("param.model", "SIAM")
    if not re.match("siam|holstein", model, re.IGNORECASE) or "extra.U2" in param.metadata:
        notes.append(f"The run's model, {quoted(model)}, may not be one orbital with one phonon.")
    if nrg_files.setting(param, "extra.B", "extra.B1", "param.B"):
        notes.append("The run has a magnetic field, which our NRG leaves out.")
    return notes


def _from_dyson(
    junction: Junction, curves: Sequence[tuple[str, Reading]]
) -> tuple[dict[str, Any], str] | None:
    def of(quantity: str) -> list[tuple[str, Reading]]:
        return [(name, curve) for name, curve in curves if curve.quantity == quantity and len(curve.x) > 9]

    real, imaginary = of("re_self_energy"), of("im_self_energy")
    if not (real and imaginary):
        return None
    parts = (real[0][1], imaginary[0][1])
    for name, spectrum in sorted(of("spectral_function"), key=lambda item: "self" not in item[0]):
        shared = np.flatnonzero(
            np.all([(spectrum.x >= p.x[0]) & (spectrum.x <= p.x[-1]) for p in parts], axis=0)
        )
        shared = shared[:: 1 + len(shared) // _MOST_POINTS]
        omega, measured = spectrum.x[shared], spectrum.y[shared]
        if len(omega) < 10 or not 1e-9 < measured.max() < 1e9:
            continue
        sigma = np.interp(omega, parts[0].x, parts[0].y) + 1j * np.interp(omega, parts[1].x, parts[1].y)
        bands = OF_ONE_WIDTH
        fits = [_fit_band(junction.replace(band=band), omega, measured, sigma) for band in bands]
        (misfit, best), (runner_up, _) = sorted(fits, key=lambda fit: fit[0])[:2]
        if misfit < _MISFIT:
            values: dict[str, Any] = {"gamma": float(f"{best.gamma:.3g}")}
            if misfit < min(_BAND_MISFIT, runner_up / 3):
                values |= {"band": best.band, "half_bandwidth": float(f"{best.half_bandwidth:.3g}")}
            subject = "Γ and the band are" if "band" in values else "Γ is"
            return (
                values,
                f"{subject} fitted to {name} and Σ by Dyson's equation, to {max(misfit, 0.001):.1%}.",
            )
    return None


def _fit_band(
    junction: Junction, omega: np.ndarray, measured: np.ndarray, sigma: np.ndarray
) -> tuple[float, Junction]:
    """The largest misfit as a share of A's peak, and the junction with the best Γ and D."""
    from scipy.optimize import least_squares  # slow to import

    def trial(logarithms: np.ndarray) -> Junction:
        gamma, width = np.clip(np.exp(logarithms), *limits)
        return junction.replace(gamma=gamma, half_bandwidth=width)

    def misfit(logarithms: np.ndarray) -> np.ndarray:
        green = 1 / (omega - junction.level - leads.retarded_hybridization(trial(logarithms), omega) - sigma)
        return np.nan_to_num((-green.imag / np.pi - measured) / measured.max(), nan=1, posinf=1, neginf=1)

    limits = np.array([JUNCTION_PARAMETERS[name].limits for name in ("gamma", "half_bandwidth")]).T
    peak = measured.argmax()
    gamma = 1 / (np.pi * measured[peak]) + sigma.imag[peak]  # exact at a resonance
    start = np.clip([gamma, max(10, 2 * abs(junction.U))], limits[0] * 1.1, limits[1] / 1.1)
    with np.errstate(all="ignore"):
        found = least_squares(misfit, np.log(start), bounds=np.log(limits), max_nfev=40, gtol=1e-12)
    return float(np.abs(found.fun).max()), trial(found.x)
