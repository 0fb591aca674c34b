"""The page's measured spectrum: how its file is read, its instrument, what is to be fitted, and the fit."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from amea import InputError
from amea.io import measured as reader
from amea.measurement.instrument import Instrument
from amea.measurement.plan import FITTED_UNLESS_GIVEN, Plan, names_of
from amea.measurement.result import Fit
from amea.measurement.trace import Trace
from dashboards.state.page_state import State
from dashboards.state.setting import Setting

_LOOSEST_TOLERANCE = 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class Measured:
    """`analysis` is None for a saved fit, which brings its points alone.

    `energy_unit` is in meV. While it is only a guess, the overlay is drawn with it, and a fit is refused.
    """

    trace: Trace
    analysis: reader.Analysis | None = None
    mirrored: bool = False
    energy_unit: float = 1.0
    unit_is_guessed: bool = True
    instrument: Instrument = field(default_factory=Instrument)
    model: str = "junction"
    vary: tuple[str, ...] = ("U", "gamma", *FITTED_UNLESS_GIVEN)
    bias_from: float | None = None
    bias_to: float | None = None
    kelvin: float | None = None
    fit: Fit | None = None

    @classmethod
    def from_analysis(cls, analysis: reader.Analysis) -> Measured:
        stated = analysis.conditions
        return cls(
            trace=_trace(analysis),
            analysis=analysis,
            kelvin=stated.kelvin,
            instrument=Instrument(modulation=stated.modulation or 0),
        )

    @classmethod
    def from_fit(cls, fit: Fit) -> Measured:
        plan = fit.plan
        return cls(
            trace=fit.data,
            energy_unit=plan.energy_unit,
            unit_is_guessed=False,
            instrument=fit.instrument,
            model=plan.model,
            vary=plan.vary,
            kelvin=None if "temperature" in plan.vary else fit.kelvin,
            fit=fit,
        )

    def replace(self, **changes: Any) -> Measured:
        return replace(self, **changes)

    def reread(self, analysis: reader.Analysis) -> Measured:
        """With another column, sweep or cut. The fit was one of the old points, and goes."""
        trace = _trace(analysis)
        return self.replace(trace=trace.mirrored() if self.mirrored else trace, analysis=analysis, fit=None)

    def reversed(self) -> Measured:
        turned = self.instrument.replace(offset=-self.instrument.offset, slope=-self.instrument.slope)
        return self.replace(
            trace=self.trace.mirrored(), mirrored=not self.mirrored, instrument=turned, fit=None
        )

    @property
    def lacks_bias_unit(self) -> bool:
        return self.analysis is not None and self.analysis.choice.bias_unit is None

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed in reading the points, and what came from the file's header."""
        return (*self.analysis.spectrum.notes, *self.analysis.conditions.notes) if self.analysis else ()

    @property
    def guesses(self) -> list[str]:
        """The notes that say what was only guessed."""
        guess = self.analysis and self.analysis.choice.guess
        return [note for note in self.notes if guess and guess in note]

    def with_unit(self, energy_unit: float | None, setting: Setting) -> Measured:
        """Without a unit, guess the one that stretches the data over the computed biases."""
        guess = np.abs(self.trace.bias).max() / max(abs(setting.bias_min), abs(setting.bias_max))
        return self.replace(energy_unit=energy_unit or float(f"{guess:.2g}"), unit_is_guessed=not energy_unit)

    def scaled_to(self, height: float) -> Measured:
        """With the scale that makes the largest value this many 2e²/h."""
        signal = self.trace.signal - self.instrument.baseline(self.trace.bias)
        scale = float(f"{signal[np.abs(signal).argmax()] / height:.3g}")
        return self.replace(instrument=self.instrument.replace(scale=scale or 1))

    @property
    def absolute_scale(self) -> float | None:
        """The signal of 2e²/h, if the file's unit is a conductance."""
        if not self.analysis or self.lacks_bias_unit:
            return None
        to_quanta = self.analysis.spectrum.to_quanta
        return float(f"{1 / to_quanta:.6g}") if to_quanta else None

    def plan(self, setting: Setting) -> Plan:
        """A fit that starts from the sliders."""
        if self.lacks_bias_unit:
            raise InputError("the file does not state the unit of its bias; choose it under Measured")
        return Plan.create(
            setting.junction,
            energy_unit=None if self.unit_is_guessed else self.energy_unit,
            model=self.model,
            vary=[name for name in self.vary if name in names_of(self.model)],
            instrument=vars(self.instrument) | ({} if self.model == "tip" else {"fano_phase": 0}),
            bias_range=(self.bias_from, self.bias_to),
            kelvin=self.kelvin,
            tolerance=min(setting.method.tolerance or Plan.tolerance, _LOOSEST_TOLERANCE),
        )


def _trace(analysis: reader.Analysis) -> Trace:
    found = analysis.spectrum
    return Trace(found.bias, found.signal, analysis.table.name, found.unit)


def bias_range(trace: Trace, instrument: Instrument, energy_unit: float) -> dict[str, float]:
    """The setting's range of φ that covers the points. A nearly symmetric one becomes so, and holds 0."""
    low, high = (trace.bias[[0, -1]] - instrument.offset) / energy_unit
    if abs(low + high) < 0.1 * (high - low):
        low, high = min(low, -high), max(-low, high)
    return {"bias_min": float(f"{low:.3g}"), "bias_max": float(f"{high:.3g}")}


def typed_unit(state: State) -> float | None:
    """The energy unit in meV, also while the axes do not use it."""
    measured = state.measured
    return measured.energy_unit if measured and not measured.unit_is_guessed else state.energy_unit


def set_unit(state: State, energy_unit: float | None) -> None:
    """The axes follow it, unless the user has switched that off."""
    converting = state.energy_unit or not typed_unit(state)
    state.param.update(
        energy_unit=energy_unit if converting else None,
        measured=state.measured and state.measured.with_unit(energy_unit, state.setting),
    )
