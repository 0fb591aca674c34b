"""A solved curve and its derivatives by the junction's parameters, as a shape that costs no further solve.

curve(p) = curve(p₀) + Σ_k slopes_k (p_k − p₀_k). The regression fits the instrument to it, and at the best
junction it gives the errors and serves the refits.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from amea.errors import InputError
from amea.measurement.handover import Handover
from amea.measurement.instrument import BACKGROUND_TERMS, lock_in
from amea.measurement.recording import Recording
from amea.measurement.request import EVERYTHING, Request
from amea.measurement.shape import NO_VALUES, Range, Shape, Values
from amea.measurement.solved.base import bias_grid
from amea.measurement.solved.plan import REPORTED_PARAMETERS, Plan, names_of, size
from amea.model.junction import Junction
from amea.model.scales import kondo_temperature
from amea.model.units import MEV_PER_KELVIN

_SEARCHED = ("offset", "modulation")
_IN_KONDO_SCALE = ("U", "gamma", "g", "omega_b", "detuning")
_KONDO_ERROR = 0.05  # of T_K, from NRG's discretisation and its fewer states


class Tangent(Shape):
    """Of a `plan` for a `recording` that has only the points to fit. `at` gives it a curve on its `grid`."""

    PARAMETERS = REPORTED_PARAMETERS
    HIGHEST_ORDER = 1
    ACCURACY = 0.001

    unfixed: Sequence[str] = ()
    """The parameters whose slopes have proved to be only the solver's rounding."""
    kondo_temperature = 0.0
    """NRG's at the junction without a field, in its unit; 0 if it has none, or is not asked for."""
    _junction: Junction
    _curve: np.ndarray
    _slopes: np.ndarray | None
    _errors: Sequence[np.ndarray]
    _further_errors: Values

    def __init__(self, plan: Plan, recording: Recording, background_order: int | str = "auto") -> None:
        self.plan, self.NAME, self.DESCRIPTION = plan, plan.model, plan.description
        self.INSTRUMENT = (*Shape.INSTRUMENT, *["fano_phase"] * (plan.model == "tip"))
        terms = [power for power, name in enumerate(BACKGROUND_TERMS) if name in plan.vary]
        self.order = max(terms, default=-1)
        """Of the background."""
        unasked = set(BACKGROUND_TERMS[self.order + 1 :]) - recording.instrument.keys()
        given = {
            name: value
            for name, value in vars(plan.instrument).items()
            if name in names_of(plan.model) and name not in plan.vary and (value or name not in unasked)
        }
        request = Request(
            vary=tuple(name for name in plan.vary if name not in BACKGROUND_TERMS),
            bounds={
                name: x
                for name, x in plan.bounds.items()
                if name in set(plan.instrument_names) - {*_SEARCHED}
            },
            bias_range=plan.bias_range,
            background_order=background_order,
        )
        super().__init__([replace(recording, instrument=given, tip_kelvin=plan.tip_kelvin)], request)
        self._bounds = self._instrument_bounds()
        start, widest = plan.instrument, self._bounds["modulation"][1]
        ends = [self.window(offset, widest, margin=0) for offset in self._bounds["offset"]]
        self.grid = bias_grid(ends[1][0], ends[0][1], plan.junction.temperature)
        low, high = self._bounds["offset"]
        is_astray = "offset" in plan.vary and not low < start.offset < high
        self.start = vars(start) | ({"offset": (low + high) / 2} if is_astray else {})
        """The instrument's."""

    def _instrument_bounds(self) -> dict[str, tuple[float, float]]:
        """An end that the user has left open lies near the start, or else near the other end."""
        start, room = self.plan.instrument, self.span / 10
        widest = max(3 * start.modulation, room) if "modulation" in self.plan.vary else start.modulation
        bounds = {"offset": (start.offset - room, start.offset + room), "modulation": (0.0, widest)}
        for name, usual in bounds.items():
            given = self.plan.bounds.get(name, EVERYTHING)
            low, high = (end if math.isfinite(end) else x for end, x in zip(given, usual, strict=True))
            near = max(given[0], high - 2 * room), min(given[1], low + 2 * room)
            bounds[name] = (low, high) if low <= high else near
        return bounds

    def window(self, offset: float, modulation: float, margin: float = 0.01) -> tuple[float, float]:
        """The range of φ that the data feel."""
        beyond = margin * self.span + math.sqrt(2) * modulation
        low, high = (
            self.recordings[0].data.bias[[0, -1]] - offset + [-beyond, beyond]
        ) / self.plan.energy_unit
        return float(low), float(high)

    def at(
        self,
        junction: Junction,
        curve: np.ndarray,
        slopes: np.ndarray | None = None,
        errors: Sequence[np.ndarray] = (),
        further_errors: Values = NO_VALUES,
    ) -> Tangent:
        """With the `junction`'s curve, which is off by Σ x_k·`errors[k]`. Without `slopes` that is held."""
        plan, other = self.plan, copy.copy(self)
        other.OWN = other.HEADLINE = other.POSITIVE = () if slopes is None else plan.junction_names
        other._junction, other._curve, other._slopes = junction, curve, slopes
        other._errors, other._further_errors = errors, further_errors
        other.start = self.start | {name: getattr(junction, name) * plan.factor(name) for name in other.OWN}
        other.recordings = [replace(self.recordings[0], kelvin=plan.kelvin(junction))]
        return other

    def ranges(self, start: Values) -> dict[str, Range]:
        ranges = {
            "offset": Range(*self._bounds["offset"], self.span / 50),
            "modulation": Range(*self._bounds["modulation"], self.span / 50, squared=True),
        }
        for name in self.OWN:
            low, high = (end * self.plan.factor(name) for end in self.plan.limits(name))
            ranges[name] = Range(low, high, self.reference(name, start[name]))
        return ranges

    def reference(self, name: str, value: float) -> float:
        return size(self._junction, name) * self.plan.factor(name)

    def with_kondo_temperature(self, value: float) -> None:
        if value:
            self.kondo_temperature, self.HEADLINE = value, (*self.OWN, "kondo_temperature")

    def columns(self, recording: Recording, values: Values) -> dict[str, np.ndarray]:
        curve = self._curve
        if self._slopes is not None:
            steps = [(values[name] - self.start[name]) / self.plan.factor(name) for name in self.OWN]
            curve = curve + np.array(steps) @ self._slopes
        millivolts, at = self.grid * self.plan.energy_unit, recording.data.bias - values["offset"]
        return {"scale": lock_in(millivolts, curve, at, values["modulation"])}

    def variants(self) -> Sequence[Shape]:
        return [self.at(self._junction, self._curve + error, self._slopes) for error in self._errors]

    def unresolved(self, values: Values) -> Iterator[tuple[tuple[str, ...], str]]:
        return (((name,), "values far above and far below fit as well") for name in self.unfixed)

    def further_errors(self, values: Values) -> dict[str, float]:
        of_scale = {name: _KONDO_ERROR * value for name, value in self.derived(values).items()}
        return {**self._further_errors, **of_scale}

    def derived(self, values: Values) -> dict[str, float]:
        """T_K moves with the parameters as Haldane's estimate does."""
        if not self.kondo_temperature:
            return {}
        moved = {name: values[name] / self.plan.factor(name) for name in self.OWN if name in _IN_KONDO_SCALE}
        try:
            ratio = kondo_temperature(self._junction.replace(**moved)) / kondo_temperature(self._junction)
        except (InputError, ZeroDivisionError):  # beyond the limits, or beyond that estimate
            ratio = 1.0
        return {"kondo_temperature": ratio * self.kondo_temperature * self.plan.energy_unit / MEV_PER_KELVIN}

    def assumed(self, values: Values) -> list[str]:
        return self.plan.assumed()

    def junction(self, values: Values) -> Junction:
        return self._junction

    def handover(self, values: Values) -> Handover:
        return super().handover(values) if self.NAME == "tip" else Handover(self._junction, values["scale"])
