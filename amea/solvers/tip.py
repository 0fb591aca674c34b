"""The quality `nrg`: a junction with one weak lead, from the molecule's equilibrium with the strong one.

The weak lead is a tip at v = μ_tip − μ_strong, which reads that spectrum: dI/dV = ∫dω 𝒯(ω)(−f′_tip)(ω − v).
"""

from __future__ import annotations

import time
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import maximum_filter1d
from scipy.special import expit

from amea.data.codec import Record
from amea.data.diagnostics import Diagnostics
from amea.data.spectra import green_function, spin_mean
from amea.model import leads
from amea.model.junction import Junction
from amea.model.method import Method
from amea.model.observables import AVERAGES
from amea.model.scales import kondo_temperature
from amea.model.symmetry import spins_differ
from amea.nrg import spectrum
from amea.nrg.result import mean_peaks
from amea.nrg.run import COLUMNS, LOWEST_TEMPERATURE, Progress
from amea.nrg.settings import Settings
from amea.nrg.spectrum_run import SpectrumRun, spectrum_runs
from amea.nrg.thermal import BIN_CENTRES
from amea.results import Result
from amea.solvers.machine import one_blas_thread

SETTINGS = Settings()
SKETCH_SETTINGS = Settings(discretization=8, z_values=4, multiplets=100)
BAND_FACTORS = {"smoothing": 2.0, "grid": 0.015}
"""The band is the first times what other smoothings change, plus the second as a share of the value.

`benchmarks/tip.py` checks them.
"""

_SMOOTHINGS = 1, 2**0.5, 0.5**0.5  # the usual one; a wider one; and a narrower one, in which the grid shows
_STRIDE = 3  # of the frequencies for a result and its bands, which leaves 2.5 to the usual smoothing's σ
_THERMAL_REACH = 40  # in T
_REMEMBERED = 8
_UNUSED: dict[str, Any] = dict.fromkeys(
    ("fit_chi", "fit_error", "residual", "lanczos_error", "spin_asymmetry"), 0.0
)


class TipSetting(NamedTuple):
    """All that the biases of a curve share: the molecule on its strong lead, and the tip's temperature."""

    sample: Junction
    tip_temperature: float
    settings: Settings = SETTINGS

    @classmethod
    def of(cls, junction: Junction, settings: Settings = SETTINGS) -> TipSetting:
        strong, tip = junction.strong_and_weak_lead
        at_rest = {"bias": 0, "temperature_difference": 0, "asymmetry": 1, "bias_split": 0.5}
        sample = junction.replace(temperature=strong.temperature, energy_unit=None, **at_rest)
        return cls(sample, tip.temperature, settings)

    @property
    def runs(self) -> list[SpectrumRun]:
        return spectrum_runs(self.sample, self.settings)


def smeared(omega: np.ndarray, curves: np.ndarray, places: np.ndarray, temperature: float) -> np.ndarray:
    """∫dω y(ω)(−f′)(ω − v) for straight lines between the points, with the axes [curve, place].

    By parts it is y₀ + Σ Δy·⟨f(ω − v)⟩ over the cells, which holds whether T is above their width or below.
    """
    temperature = max(temperature, LOWEST_TEMPERATURE)
    middle = (places - (omega[1:] + omega[:-1])[:, None] / 2) / temperature
    half = np.broadcast_to(np.diff(omega)[:, None] / (2 * temperature), middle.shape)
    mean = expit(middle)
    near = (np.abs(middle) < half + _THERMAL_REACH) & (half > 1e-4)
    x, h = middle[near], half[near]
    mean[near] = (np.logaddexp(0, x + h) - np.logaddexp(0, x - h)) / (2 * h)
    return curves[:, :1] + np.diff(curves) @ mean


class TipSpectrum:
    """From the `records` of the setting's runs. Its transmissions are those of equal couplings.

    Σ has the axes [smoothing, spin, ω], with ω counted from the strong lead's μ.
    """

    def __init__(self, setting: TipSetting, records: Sequence[Record]) -> None:
        self.setting, sample = setting, setting.sample
        self.averages = dict(
            zip(COLUMNS, np.mean([each["rows"][0] for each in records], axis=0), strict=True)
        )
        self.averages["magnetisation"] = np.mean([each["magnetisations"][0] for each in records])
        self._phonons = np.mean([record["phonon_distribution"] for record in records], axis=0)
        self._is_reached = bool(sample.temperature or all(record["frozen"] for record in records))
        peaks, temperature = mean_peaks(records)
        width = setting.settings.broadening
        found = [spectrum.self_energy(sample, BIN_CENTRES, peaks, temperature, width, k) for k in _SMOOTHINGS]
        self._omega = omega = found[0][0]
        self._self_energies = np.array(
            [[np.interp(omega, own, row) for row in np.atleast_2d(rows)] for own, rows in found]
        )
        shifts = sample.zeeman_shifts[: self._self_energies.shape[1], None]
        self._spectra = -green_function(sample, omega, self._self_energies + shifts).imag / np.pi
        self._transmissions = (
            np.pi * sample.gamma * leads.band_shape(sample, omega) * self._spectra.mean(axis=1)
        )
        self._kept = slice(len(omega) // 2 % _STRIDE, None, _STRIDE)
        self._reach = 2 * round(width / spectrum.GRID_STEP / _STRIDE) + 1

    def _spread(self, variants: np.ndarray) -> np.ndarray:
        """What the other smoothings change. Differences pass through zero, so the largest nearby counts."""
        return maximum_filter1d(np.abs(variants[1:] - variants[0]).max(axis=0), self._reach)

    def _band(self, variants: np.ndarray) -> np.ndarray:
        grid = BAND_FACTORS["grid"] + self.averages["truncation"] / 2
        return BAND_FACTORS["smoothing"] * self._spread(variants) + grid * np.abs(variants[0])

    @cached_property
    def _bands(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Places of the tip, and the bands of dI/dV and of d²I/dV² there."""
        places = self._omega[self._kept]
        seen = smeared(self._omega, self._transmissions, places, self.setting.tip_temperature)
        return places, self._band(seen), self._band(np.gradient(seen, places, axis=1))

    def transport(self, junction: Junction, biases: np.ndarray) -> dict[str, np.ndarray]:
        """I and dI/dV of the junction at these biases."""
        strong, tip = junction.strong_and_weak_lead
        sign = tip.lever - strong.lever  # ∂v/∂φ
        omega, transmission = self._omega, junction.coupling_factor * self._transmissions[0]
        curves = np.array([transmission, _from_zero(transmission, omega)])
        conductance, filled = smeared(omega, curves, sign * biases, tip.temperature)
        at_rest = smeared(omega, curves[1:], np.zeros(1), strong.temperature).item()
        is_driven = (biases != 0) | bool(junction.temperature_difference)
        return {"conductance": conductance, "current": np.where(is_driven, sign * (filled - at_rest), 0.0)}

    def _errors(self, junction: Junction) -> tuple[dict[str, float], float]:
        """Those of I and dI/dV as fields of a result, and that of d²I/dV²."""
        strong, tip = junction.strong_and_weak_lead
        place, (places, band, slope_band) = tip.mu - strong.mu, self._bands
        conductance, curvature = (np.interp(place, places, each) for each in (band, slope_band))
        current = abs(np.interp(place, places, _from_zero(band, places)))
        current += abs(junction.temperature_difference) * np.interp(0, places, band)
        errors = {"conductance_error": conductance, "current_error": current}
        factor = junction.coupling_factor
        return {name: factor * float(error) for name, error in errors.items()}, factor * float(curvature)

    def _functions(self, junction: Junction, wanted: bool) -> dict[str, Any]:
        """The fields of a result that depend on ω. The molecule's levels move with the strong lead."""
        sample, shift = self.setting.sample, junction.strong_and_weak_lead[0].mu
        kept = self._kept if wanted else slice(0)
        relative, self_energies = self._omega[kept], self._self_energies[..., kept]
        omega, mean = relative + shift, spin_mean(sample, relative, self_energies[0])
        fields = {
            "omega": omega,
            "self_energy": mean + shift,
            "spin_self_energy": self_energies[0] + shift if spins_differ(sample) else None,
            "im_keldysh_self_energy": 2 * mean.imag * (1 - 2 * leads.fermi(relative, sample.temperature)),
            "fitted_im_hybridization": leads.retarded_hybridization(junction, omega).imag,
            "fitted_im_keldysh_hybridization": leads.im_keldysh_hybridization(junction, omega),
        }
        functions = {"spectral_function": self._spectra[..., kept], "im_self_energy": self_energies.imag}
        for name, variants in functions.items() if wanted else ():
            bands = self._band(variants)
            fields[f"{name}_error"] = bands.mean(axis=0)
            fields[f"spin_{name}_error"] = bands if spins_differ(sample) else None
        return fields

    def result(self, junction: Junction, method: Method, seconds: float = 0.0) -> Result:
        """`junction` is any of those with this setting."""
        values = {
            name: value.item() for name, value in self.transport(junction, np.array([junction.bias])).items()
        }
        errors, curvature_error = self._errors(junction)
        fields: dict[str, Any] = self._functions(junction, method.spectra) | values | errors
        fields |= {name: float(self.averages[name]) for name in AVERAGES}
        damping = self._self_energies[0].imag
        diagnostics = Diagnostics(
            converged=bool(np.isfinite(self._transmissions).all()),
            **_UNUSED,
            top_phonon_weight=float(self.averages["top_phonon_weight"]),
            causality_violation=float(damping.max(initial=0) / (junction.gamma + np.abs(damping).max())),
            sum_rule_error=float(abs(np.trapezoid(self._spectra[0].mean(axis=0), self._omega) - 1)),
            bath_resolution=self.setting.sample.temperature if self._is_reached else LOWEST_TEMPERATURE,
            kondo_temperature=kondo_temperature(junction),
            rows_error=float(self.averages["truncation"]),
            curvature_error=curvature_error,
        )
        return Result(
            junction=junction,
            method=method,
            phonon_cutoff=len(self._phonons) - 1,
            phonon_distribution=self._phonons,
            diagnostics=diagnostics,
            seconds=seconds,
            **fields,
        )


def _from_zero(values: np.ndarray, omega: np.ndarray) -> np.ndarray:
    """∫ from 0 to ω, which is the middle point. Summed outwards, it keeps its digits under a narrow peak."""
    middle = np.abs(omega).argmin()
    below = cumulative_trapezoid(values[middle::-1], omega[middle::-1])[::-1]
    return np.concatenate([below, cumulative_trapezoid(values[middle:], omega[middle:], initial=0)])


_spectra: dict[TipSetting, TipSpectrum] = {}


def spectrum_of(setting: TipSetting, progress: Progress) -> TipSpectrum:
    """In this process. The latest few are remembered, so that the biases of a sweep share one."""
    if (found := _spectra.get(setting)) is None:
        runs = setting.runs
        records: list[Record] = []
        with one_blas_thread():
            for run in runs:
                records.append(
                    run.execute(lambda stage, done: progress(stage, (len(records) + done) / len(runs)))
                )
            _spectra[setting] = found = TipSpectrum(setting, records)
        for oldest in list(_spectra)[:-_REMEMBERED]:
            _spectra.pop(oldest, None)
    return found


def solve(junction: Junction, method: Method, progress: Progress) -> Result:
    began = time.perf_counter()
    found = spectrum_of(TipSetting.of(junction), progress)
    return found.result(junction, method, time.perf_counter() - began)
