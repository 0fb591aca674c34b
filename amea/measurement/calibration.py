"""The instrument that takes a given curve closest to the data. This needs no solve."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares, lsq_linear

from amea.measurement.instrument import BACKGROUND_TERMS, Instrument
from amea.measurement.models.base import bias_grid
from amea.measurement.plan import Plan
from amea.measurement.trace import Trace
from amea.measurement.uncertainty import beyond, column_norms

_UNBOUNDED = (-math.inf, math.inf)


@dataclass(frozen=True, eq=False)
class Match:
    """A curve on the grid, its best instrument, and the signal that they give at the data's biases."""

    curve: np.ndarray
    instrument: Instrument
    signal: np.ndarray
    residuals: np.ndarray

    @property
    def cost(self) -> float:
        return float(self.residuals @ self.residuals)


class Calibration:
    """The scale and the backgrounds are solved for directly, and so is the Fano phase beside a free scale."""

    def __init__(self, plan: Plan, data: Trace) -> None:
        self._plan, self._data = plan, data
        self.upright = False
        """Whether a free scale makes the curve vary as much as the data, with the sign of their extreme.

        Far from the best fit, least squares would flatten the curve or turn it over, and mislead the search.
        """
        start, room = plan.instrument, data.span / 10
        widest = max(3 * start.modulation, room) if "modulation" in plan.vary else start.modulation
        bounds = {"offset": (start.offset - room, start.offset + room), "modulation": (0.0, widest)}
        bounds["fano_phase"] = (-7.0, 7.0)
        for name, given in plan.bounds.items():
            usual = bounds.get(name, _UNBOUNDED)
            low, high = (
                end if math.isfinite(end) else other for end, other in zip(given, usual, strict=True)
            )
            bounds[name] = (
                (low, high) if low < high else (max(given[0], high - 2 * room), min(given[1], low + 2 * room))
            )
        self.bounds = {name: bounds[name] for name in plan.instrument_names if name in bounds}
        """Those of the instrument's varied parameters that have any."""
        self._searched = [name for name in ("offset", "modulation", "fano_phase") if name in self.bounds]
        if "scale" in plan.vary and not {"scale", "fano_phase"} & plan.bounds.keys():
            self._searched = [name for name in self._searched if name != "fano_phase"]
        widest = self.bounds.get("modulation", (0, start.modulation))[1]
        offsets = self.bounds.get("offset", (start.offset - room, start.offset + room))
        ends = [self.window(start.replace(modulation=widest, offset=offset), margin=0) for offset in offsets]
        low, high = ends[1][0], ends[0][1]
        self.grid = bias_grid(low, high, plan.junction.temperature)
        self._millivolts = self.grid * plan.energy_unit

    def window(self, instrument: Instrument, margin: float = 0.01) -> tuple[float, float]:
        """The range of φ that the data feel."""
        beyond = margin * self._data.span + np.sqrt(2) * instrument.modulation
        low, high = (
            self._data.bias[[0, -1]] - instrument.offset + [-beyond, beyond]
        ) / self._plan.energy_unit
        return float(low), float(high)

    def match(self, curve: np.ndarray) -> Match:
        start, bounds = self._plan.instrument, {name: self.bounds[name] for name in self._searched}
        if "modulation" in bounds and not start.modulation:  # its effect starts with its square
            start = start.replace(modulation=self._data.span / 100)
        if not bounds:
            return self.linear(curve, start)
        lower, upper = np.array(list(bounds.values())).T
        spread = np.std(self._data.signal)

        def at(shares: np.ndarray) -> Match:
            values = lower + shares * (upper - lower)
            return self.linear(curve, start.replace(**dict(zip(bounds, values, strict=True))))

        first = (np.array([getattr(start, name) for name in bounds]) - lower) / (upper - lower)
        first = np.where(
            (first > 0) & (first < 1), first, 0.5
        )  # from a bound, SciPy's first step is too short
        found = least_squares(
            lambda shares: at(shares).residuals / spread,
            first,
            bounds=(0, 1),
            x_scale=1,
            ftol=1e-6,
            xtol=1e-6,
        )
        # Far from the best fit, an offset at its bound lays one peak over another's place.
        is_astray = self.upright and "offset" in bounds and abs(found.x[0] - 0.5) > 0.49
        return at(first if is_astray else found.x)

    def linear(self, curve: np.ndarray, instrument: Instrument) -> Match:
        """The best match at this instrument's offset and modulation."""
        bias, vary = self._data.bias, self._plan.vary
        smeared = instrument.smeared(self._millivolts, curve, bias)
        mixed = smeared * np.exp(-1j * instrument.fano_phase)
        columns = {"scale": mixed.real} | {name: bias**power for power, name in enumerate(BACKGROUND_TERMS)}
        values = {name: getattr(instrument, name) for name in columns}
        free = [name for name in columns if name in vary]
        if "fano_phase" in vary and "fano_phase" not in self._searched:
            columns["turned"], values["turned"] = mixed.imag, 0.0
            free.append("turned")
        if free:
            held = sum(values[name] * column for name, column in columns.items() if name not in free)
            matrix = np.array([columns[name] for name in free]).T
            norms = column_norms(matrix)
            wanted = self._data.signal - held
            solution = np.linalg.lstsq(matrix / norms, wanted)[0] / norms
            if self.bounds.keys() & set(free):
                limits = np.array([self.bounds.get(name, _UNBOUNDED) for name in free]).T * norms
                solution = lsq_linear(matrix / norms, wanted, tuple(limits), "bvls").x / norms
            elif self.upright and "scale" in free and "turned" not in free:
                solution = _upright(matrix / norms, wanted) / norms
            values |= dict(zip(free, solution, strict=True))
        signal = np.sum([values[name] * column for name, column in columns.items()], axis=0)
        if "turned" in values:
            amplitude = (values["scale"] + 1j * values.pop("turned")) * np.exp(1j * instrument.fano_phase)
            values |= {"scale": abs(amplitude), "fano_phase": np.angle(amplitude)}
        return Match(curve, instrument.replace(**values), signal, self._data.signal - signal)

    def response(self, match: Match, changes: np.ndarray) -> np.ndarray:
        """How the signal moves with each row of `changes` to the curve, as columns."""
        if not len(changes):
            return np.empty((len(self._data), 0))
        return match.instrument.response(self._millivolts, changes.T, self._data.bias)

    def derivatives(self, match: Match) -> np.ndarray:
        """The signal's derivative by each of the instrument's varied parameters, as columns."""
        instrument, bias = match.instrument, self._data.bias

        def response(**changes: float) -> np.ndarray:
            return instrument.replace(**changes).response(self._millivolts, match.curve, bias)

        def derivative(name: str) -> np.ndarray:
            if name in ("scale", *BACKGROUND_TERMS):
                return response(scale=1) if name == "scale" else bias ** BACKGROUND_TERMS.index(name)
            step = 1e-5 * (1 if name == "fano_phase" else self._data.span)
            return (response(**{name: getattr(instrument, name) + step}) - response()) / step

        return np.array([derivative(name) for name in self._plan.instrument_names]).reshape(-1, len(bias)).T


def _upright(matrix: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The first column's factor matches the size of what the other columns cannot take up."""
    curve, others = matrix[:, 0], matrix[:, 1:]
    sizes = np.linalg.norm(beyond(others, np.array([wanted, curve]).T), axis=0)
    scale = np.sign(wanted[np.abs(wanted).argmax()]) * sizes[0] / max(sizes[1], 1e-12)
    return np.r_[scale, np.linalg.lstsq(others, wanted - scale * curve)[0] if others.size else []]
