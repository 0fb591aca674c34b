"""The zero-bias spectrum, as a weakly coupled tip sees it: iΓ∫dω G^R(ω)(−f′)(ω − φ).

The real part is πΓA, smeared by the tip's temperature. The Fano phase mixes the imaginary part in.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from amea.bath.grids import graded_grid
from amea.measurement.solved.base import Accurate, Model, Unsolved
from amea.measurement.solved.solves import Request
from amea.model import leads
from amea.model.junction import Junction
from amea.model.method import Method
from amea.nrg.result import combine
from amea.nrg.run import has_kondo_regime
from amea.nrg.settings import Settings
from amea.nrg.spectrum_run import spectrum_runs
from amea.solvers import transport

FLOOR_WARMING = 1.025
"""This factor on T adds 5% to the thermal variance π²T²/3, as NRG's narrowest broadening of 0.4 T does."""
_FINEST = 10  # times the usual points across the Fermi edge; a warm tip's is wider than the sample's peak


def tip_curve(result: Any, biases: np.ndarray, tip_temperature: float | None = None) -> np.ndarray:
    """From the Σ of a zero-bias result of AMEA or of NRG. By default the tip is as warm as the sample."""
    junction = result.junction
    smearing = junction.temperature if tip_temperature is None else tip_temperature
    if not np.isfinite(result.self_energy).all():
        raise Unsolved("the self-energy is not finite")
    omega, _ = transport.quadrature(junction)
    self_energy = CubicSpline(result.omega, result.self_energy)(np.clip(omega, *result.omega[[0, -1]]))
    green = transport.dyson(junction, leads.retarded_hybridization(junction, omega), omega, self_energy)
    warming = np.clip(smearing / (junction.temperature or 1e-300), 1, _FINEST)
    offsets, measure = graded_grid(18, 2 * round(60 * warming) + 1, [(0.0, 3.0, 1.0)], uniform=0)
    nearby = np.interp(biases[:, None] + smearing * offsets, omega, green)
    return 1j * junction.gamma * (nearby @ (measure * leads.fermi_window(offsets, 1)))


class _Tip(Model):
    def _seen(self, result: Any) -> np.ndarray:
        return tip_curve(result, self.grid, self.plan.tip_temperature)

    def kondo_temperature(self, junction: Junction) -> float:
        """By NRG, without the field and the damping. It is 0 for a molecule that has none."""
        cold = junction.replace(temperature=0, field=0, phonon_damping=0)
        if not has_kondo_regime(cold):
            return 0.0
        runs = spectrum_runs(cold, Settings(z_values=4, multiplets=400))
        try:
            return combine(cold, runs, self._solved(runs)).kondo_temperature or 0.0
        except Unsolved:
            return 0.0


class NrgTip(_Tip):
    """NRG's space is its settings, which no junction changes."""

    def prepare(self, junction: Junction, window: tuple[float, float], rough: bool = False) -> None:
        """A phonon's steps need many z values to show. Away from them, the spectrum is smooth."""
        steps = self.plan.may_have("g") and junction.omega_b < 2 * max(map(abs, window))
        self._settings = Settings(z_values=12 if steps else 4, multiplets=150)
        self.smoothing = self.smoothing or self._settings.broadening

    def _requests(self, junction: Junction) -> Sequence[Request]:
        return spectrum_runs(junction, self._settings)

    def _curve(self, junction: Junction, answers: list[Any]) -> np.ndarray:
        return self._seen(combine(junction, spectrum_runs(junction, self._settings), answers))

    def accurate(self, junction: Junction) -> Accurate:
        """Its errors come from every other z value, which doubles the broadening, and from fewer states."""
        tolerance = self.plan.tolerance
        settings = Settings(multiplets=400) if tolerance >= 0.02 else Settings(z_values=16)
        runs = spectrum_runs(junction, settings if tolerance >= 0.005 else Settings.preset("fine"))
        records, self.smoothing = self._solved(runs), runs[0].settings.broadening
        result = combine(junction, runs, records)
        halved = runs[0].settings.replace(z_values=len(runs) // 2)
        broader = combine(junction, [replace(each, settings=halved) for each in runs[::2]], records[::2])
        (smaller,) = self.quick([junction])
        if isinstance(smaller, Unsolved):
            raise smaller
        curve = self._seen(result)
        errors = [(self._seen(broader) - curve) / 2, (smaller - curve) / 2]
        tip = self.plan.tip_temperature or junction.temperature
        warmer = np.sqrt(tip**2 + (FLOOR_WARMING**2 - 1) * junction.temperature**2)
        return Accurate(curve, [*errors, tip_curve(result, self.grid, warmer) - curve], result.warnings)


class AdaptiveTip(_Tip):
    def prepare(self, junction: Junction, window: tuple[float, float], rough: bool = False) -> None:
        (look,) = self._solved([(junction, Method.preset("adaptive", spectra=False).first_look())])
        self._space = look.space.replace(spectra=True)

    def _requests(self, junction: Junction) -> Sequence[Request]:
        return [(junction, self._space)]

    def _curve(self, junction: Junction, answers: list[Any]) -> np.ndarray:
        return self._seen(answers[0])

    def accurate(self, junction: Junction) -> Accurate:
        """The solver's bar holds at zero bias alone, so a smaller space measures the error elsewhere."""
        (result,) = self._solved([(junction, Method.preset("adaptive", tolerance=self.plan.tolerance))])
        space = result.space.replace(spectra=True)
        cutoff = result.phonon_cutoff
        smaller = [
            space.replace(bath_sites=max(4, space.bath_sites - 2)),
            space.replace(rows=space.kept_rows // 2, phonon_cutoff=cutoff - 1 if cutoff > 1 else cutoff),
        ]
        curve = self._seen(result)
        others = self._solved([(junction, method) for method in smaller])
        return Accurate(curve, [self._seen(other) - curve for other in others], result.warnings)
