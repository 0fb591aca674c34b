"""Inelastic steps at ±E, for any line shape that may have them: dI/dV rises by h·[S(V − E) + S(−V − E)].

The edge S is smeared by both Fermi edges, which gives 5.4 k_BT (Lambe and Jaklevic, Phys. Rev. 165, 821), by
a Gaussian of the step's intrinsic width, and by the lock-in.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Self

import numpy as np
from scipy import fft
from scipy.special import j1

from amea.measurement.recording import MeasuredMap, Recording
from amea.measurement.regression import SIGNIFICANT
from amea.measurement.request import Request
from amea.measurement.shape import NO_VALUES, Range, Values
from amea.measurement.shapes.base import ABOVE_ZERO, NOT_NEGATIVE, LineShape
from amea.measurement.trace import Trace
from amea.measurement.uncertainty import beyond, correlation_length
from amea.model.parameters import Parameter

_FWHM = math.sqrt(8 * math.log(2))  # of a Gaussian, in σ
_EDGE_POINTS = 1024
_SCANNED_ENERGIES, _SCANNED_WIDTHS = 150, (0.02, 0.15, 0.4)  # the widths are shares of the energy
_SHARP, _WIDEST = (
    0.7,
    0.8,
)  # of its energy; a wider edge is no step, but a bend of the line or of the background

Step = tuple[str, str, str]
"""The names of its energy, its intrinsic width and its height."""


def steps(count: int) -> tuple[Step, ...]:
    return tuple((f"step_{n}", f"step_width_{n}", f"step_height_{n}") for n in range(1, count + 1))


def parameters(count: int) -> list[Parameter]:
    found = []
    for number, (energy, width, height) in enumerate(steps(count), 1):
        found += [
            Parameter(energy, f"step {number}", "The excitation's energy.", ABOVE_ZERO, unit="meV"),
            Parameter(height, f"height {number}", "The rise of the signal.", (-1e60, 1e60)),
            Parameter(
                width, f"width {number}", "Intrinsic, in full at half height.", NOT_NEGATIVE, unit="meV"
            ),
        ]
    return found


@lru_cache(maxsize=256)
def _edge(sample: float, tip: float, sigma: float, modulation: float) -> tuple[np.ndarray, np.ndarray]:
    """Offsets from the step, and S there. Each smearing is a factor in time."""
    reach = 9 * (sample + tip) + 6 * sigma + 2 * modulation
    offsets = np.linspace(-reach, reach, _EDGE_POINTS, endpoint=False)
    time = np.pi * np.arange(_EDGE_POINTS // 2 + 1) / reach
    heat = np.clip(np.pi * np.outer([sample, tip], time), 1e-9, 300)
    swing = math.sqrt(2) * modulation * time + 1e-9
    factor = (
        np.prod(heat / np.sinh(heat), axis=0) * np.exp(-((sigma * time) ** 2) / 2) * 2 * j1(swing) / swing
    )
    slope = fft.fftshift(fft.irfft(factor, _EDGE_POINTS))
    return offsets, np.cumsum(slope) - slope / 2


def step_curve(recording: Recording, values: Values, energy: float | np.ndarray, width: float) -> np.ndarray:
    """Of height 1, at the recording's biases. No edge is sharper than a fraction of their spacing."""
    data = recording.data
    sigma = math.hypot(width / _FWHM, data.span / len(data.bias) / 20)
    offsets, edge = _edge(
        recording.temperature, recording.tip_temperature, sigma, values.get("modulation", 0.0)
    )
    bias = data.bias - values["offset"]
    return np.interp(bias - energy, offsets, edge) + np.interp(-bias - energy, offsets, edge)


def measured_width(recording: Recording, values: Values, width: float) -> float:
    """Of the step's peak in d²I/dV², in full at half height."""
    thermal = 5.4 * math.hypot(recording.temperature, recording.tip_temperature) / math.sqrt(2)
    return math.hypot(width, thermal, 2.45 * values.get("modulation", 0.0))


class Stepped(LineShape):
    """It takes in one of its `STEPS` after the other, while the data show a further one."""

    STEPS: tuple[Step, ...]
    FEWEST_STEPS = 0

    _known = NO_VALUES
    """What the model with one step fewer has found."""

    def __init__(self, recordings: Sequence[Recording], request: Request) -> None:
        super().__init__(recordings, request)
        asked = [number for number, step in enumerate(self.STEPS, 1) if self.asks_for(step)]
        for step in self.STEPS[max([self.FEWEST_STEPS, *asked]) :]:
            self.absent += step
            self.held |= dict.fromkeys(step, 0.0)

    @property
    def steps(self) -> list[Step]:
        return [step for step in self.STEPS if step[0] not in self.absent]

    def unit(self, name: str, data: Trace | MeasuredMap) -> str:
        return data.unit if name.startswith("step_height") else super().unit(name, data)

    def step_columns(self, recording: Recording, values: Values) -> dict[str, np.ndarray]:
        return {
            h: step_curve(recording, values, values[e], values[w]) for e, w, h in self.steps if e in values
        }

    def step_ranges(self, start: Values) -> dict[str, Range]:
        """Each step stays between the middles to its neighbours, so that they keep their order."""
        recording, ranges = self.recordings[0], {}
        reach = max(np.abs(each.data.bias).max() for each in self.recordings)
        energies = [start[name] for name, *_ in self.steps]
        for (name, width, _), energy in zip(self.steps, energies, strict=True):
            low = max([reach / 1000, *((each + energy) / 2 for each in energies if each < energy)])
            high = min([1.1 * reach, *((each + energy) / 2 for each in energies if each > energy)])
            size = max(measured_width(recording, start, start[width]), self.span / 200)
            ranges[name] = Range(low, max(high, 1.01 * low), size)
            ranges[width] = Range(0, _WIDEST * max(energy, low), size, squared=True, is_natural=True)
        return ranges

    def step_reach(self, recording: Recording, values: Values) -> float:
        """From zero bias to the plateau above the last step."""
        ends = (1.3 * values[e] + 2 * measured_width(recording, values, values[w]) for e, w, _ in self.steps)
        return max(ends, default=0.0)

    def _best_step(
        self, values: Values, order: int, widths: Sequence[float] = _SCANNED_WIDTHS
    ) -> tuple[float, float, float]:
        """The energy and the width of the step that would gain most beside those in `values`, and its χ²."""
        recording = self.recordings[0]
        bias, signal = recording.points()
        columns = list(self.columns(recording, values).values())
        parts = [*(each.real for each in columns), *(each.imag for each in columns if np.iscomplexobj(each))]
        basis = np.column_stack([np.vander((bias - bias.mean()) / self.span, order + 1), *parts])
        rest, distances = beyond(basis, signal), np.abs(bias - values["offset"])
        least = max(distances.min(), self.span / len(bias), measured_width(recording, values, 0) / 2)
        energies = np.geomspace(least, max(0.95 * distances.max(), least), _SCANNED_ENERGIES)
        trials = [
            (energy, share * 2.0 ** round(math.log2(energy)))  # few widths, whose edges are remembered
            for energy in energies.tolist()
            for share in widths
        ]
        curves = beyond(basis, np.column_stack([step_curve(recording, values, *trial) for trial in trials]))
        gains = (rest @ curves) ** 2 / (np.sum(curves**2, axis=0) + 1e-6 * len(bias))
        best = int(gains.argmax())
        left = rest - curves[:, best] * (rest @ curves[:, best]) / (
            curves[:, best] @ curves[:, best] + 1e-300
        )
        return *trials[best], gains[best] / (np.mean(left**2) * correlation_length(left) + 1e-300)

    def with_steps(self, start: Values, order: int, *, anew: bool = False) -> dict[str, float]:
        """A place for each step: a held one, a known one, or else the best that is left beside the `start`.

        With `anew` the widest known step is placed again, since it may have stood for two.
        """
        names = [name for step in self.steps for name in step[:2]]
        values = {"modulation": 0.0, **start, **self.recordings[0].instrument}
        values |= {
            name: source[name] for source in (self._known, self.held) for name in names if source.get(name)
        }
        values = dict.fromkeys((width for _, width, _ in self.steps), 0.0) | values
        known = [step for step in self.steps if step[0] in values and step[0] not in self.held]
        if anew and known:
            del values[max(known, key=lambda step: values[step[1]])[0]]
        for energy, width, _ in self.steps:
            if energy not in values:
                values[energy], values[width], _ = self._best_step(
                    values, order, _SCANNED_WIDTHS[: 1 if anew else None]
                )
        found = [(values[energy], values[width]) for energy, width, _ in self.steps]
        if not any(map(self.asks_for, self.steps)):
            found.sort()
        return dict(zip(names, (number for pair in found for number in pair), strict=True))

    def with_further_step(self, values: Values) -> Self | None:
        """The model with the next step, which starts from these `values`."""
        missing = self.STEPS[len(self.steps) :]
        if other := missing and super().with_extra(missing[0], values):
            other._known = values
        return other or None

    def with_extra(self, extra: tuple[str, ...], values: Values) -> Self | None:
        if extra not in self.STEPS:
            return super().with_extra(extra, values)
        is_next = extra in self.STEPS[len(self.steps) :][:1]
        is_promising = is_next and self._best_step(values, self.LOWEST_ORDER + 1)[2] > SIGNIFICANT
        return self.with_further_step(values) if is_promising else None

    def has_distinct_steps(self, values: Values) -> bool:
        """Whether each is an edge of its own, and ends inside the data."""
        recording, last = self.recordings[0], 0.0
        reach = np.abs(recording.data.bias - values["offset"]).max()
        for energy, width in sorted((values[e], values[w]) for e, w, _ in self.steps):
            edge = measured_width(recording, values, width)
            if width > _SHARP * energy or energy - last < edge / 2 or energy + edge / 2 > reach:
                return False
            last = energy
        return True
