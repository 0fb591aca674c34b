"""Seeded synthetic spectra with 1% noise, fitted from starts that are 20% off."""

import warnings
from dataclasses import dataclass

import numpy as np

import amea

UNIT = 10


@dataclass(frozen=True)
class Case:
    model: str
    truth: amea.Junction
    vary: tuple[str, ...]
    reach: float
    instrument: dict[str, float]

    def spectrum(self, solver=None):
        """Without noise, at a quarter of the fit's tolerance."""
        with warnings.catch_warnings(action="ignore", category=amea.AccuracyWarning):
            return amea.simulate(
                self.truth, np.linspace(-self.reach, self.reach, 301), energy_unit=UNIT, model=self.model,
                instrument=self.instrument, tolerance=0.005, solver=solver,
            )  # fmt: skip

    def fit(self, spectrum, seed, solver=None, **options):
        """The eight seeds from 0 on start from the eight corners."""
        bias, signal = spectrum
        noisy = np.random.default_rng(seed).normal(signal, 0.01 * signal.max())
        factors = [1.2 if seed >> place & 1 else 0.8 for place in range(len(self.vary))]
        start = {name: getattr(self.truth, name) * x for name, x in zip(self.vary, factors, strict=True)}
        return amea.fit(
            (bias, noisy), self.truth.replace(**start), vary=self.vary, energy_unit=UNIT, model=self.model,
            instrument={"modulation": self.instrument["modulation"]}, solver=solver, warn=False, **options,
        )  # fmt: skip

    def pulls(self, fit):
        """Each parameter's distance from the truth, in stated errors."""
        return [(fit.parameters[x] - UNIT * getattr(self.truth, x)) / fit.errors[x] for x in self.vary]


_INSTRUMENT = {"modulation": 0.3, "offset": 0.4, "scale": 2.5, "background": 0.1, "slope": 0.0005}
CASES = {
    "tip": Case(
        "tip", amea.Junction(U=6, g=1.1, omega_b=1.5, gamma=0.6), ("U", "gamma", "g"), 60,
        _INSTRUMENT | {"fano_phase": 0.4},
    ),
    "junction": Case(
        "junction", amea.Junction(U=4, g=1.0, omega_b=1.5, gamma=0.3, temperature=0.2), ("U", "gamma", "g"),
        60, _INSTRUMENT,
    ),
}  # fmt: skip
