"""The numbers of a fit. `amea.measurement.result` adds their display and their storage."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from amea.measurement.instrument import INSTRUMENT_PARAMETERS, MEV_PER_KELVIN, Instrument, instrument_unit
from amea.measurement.plan import FITTED_PARAMETERS, Plan
from amea.measurement.trace import Trace, half_width, noise_level
from amea.model.junction import Junction


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Estimate:
    """`parameters` and `errors` give the varied parameters by name, with energies in meV.

    `junction` and `instrument` are the fitted ones, the junction in its own energy unit. `curve` is the
    fitted signal at the biases of `data`, and `curve_error` the solver's error in it. `solver_residual` is
    the rms of the part of that which no parameter can take up. The arrays of errors and `correlations` follow
    `names`, in the units of `junction` and `instrument`. All errors are NaN unless the fit has `finished`.
    """

    plan: Plan
    data: Trace
    junction: Junction
    instrument: Instrument
    curve: np.ndarray
    curve_error: np.ndarray
    statistical_errors: np.ndarray
    solver_errors: np.ndarray
    correlations: np.ndarray
    solver_residual: float = math.nan
    findings: dict[str, str] = field(default_factory=dict)
    finished: bool = False
    solves: int = 0
    seconds: float = 0.0
    notes: tuple[str, ...] = ()

    @property
    def model(self) -> str:
        return self.plan.model

    @property
    def names(self) -> tuple[str, ...]:
        return self.plan.names

    def value(self, name: str) -> float:
        return float(getattr(self.instrument if name in INSTRUMENT_PARAMETERS else self.junction, name))

    def factor(self, name: str) -> float:
        """From the unit of `value` to the reported `unit`."""
        return self.plan.energy_unit if FITTED_PARAMETERS[name].is_energy else 1.0

    def unit(self, name: str) -> str:
        if name in INSTRUMENT_PARAMETERS:
            return instrument_unit(name, self.data.unit)
        return "meV" if FITTED_PARAMETERS[name].is_energy else ""

    def shown(self, name: str, value: float) -> str:
        """Such as "4.8 meV", from a value in the unit of `value`."""
        return f"{value * self.factor(name):.4g} {self.unit(name)}".rstrip()

    def reported(self, values: Any) -> dict[str, float]:
        """Values that follow `names`, by name and in the reported units."""
        return {name: float(x) * self.factor(name) for name, x in zip(self.names, values, strict=True)}

    @property
    def parameters(self) -> dict[str, float]:
        return self.reported(map(self.value, self.names))

    @property
    def errors(self) -> dict[str, float]:
        """One standard deviation, from the data's noise and the solver's error together."""
        return self.reported(np.hypot(self.statistical_errors, self.solver_errors))

    @property
    def kelvin(self) -> float:
        return self.junction.temperature * self.plan.energy_unit / MEV_PER_KELVIN

    @property
    def residuals(self) -> np.ndarray:
        return self.data.signal - self.curve

    @property
    def residual_rms(self) -> float:
        return math.sqrt(self.residuals @ self.residuals / (len(self.data) - len(self.names)))

    @property
    def noise(self) -> float:
        """The residuals' scatter about a smooth curve."""
        return noise_level(self.residuals)

    @property
    def half_widths(self) -> tuple[float, float]:
        """In mV, of the fitted peak and of the measured one; see `trace.half_width`."""
        return half_width(self.data.bias, self.curve), half_width(self.data.bias, self.data.signal)

    def columns(self) -> dict[str, np.ndarray]:
        """The points, for a table."""
        return {
            "bias_mV": self.data.bias,
            "signal": self.data.signal,
            "fit": self.curve,
            "residual": self.residuals,
            "solver_error": self.curve_error,
        }
