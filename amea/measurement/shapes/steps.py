"""Inelastic tunnelling: a smooth conductance that steps up where the bias can pay for an excitation."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from amea.measurement.handover import TIP, Handover
from amea.measurement.recording import Recording
from amea.measurement.regression import NOTABLE, Regression, Solution
from amea.measurement.request import Request
from amea.measurement.shape import Range, Statements, Values
from amea.measurement.shapes import stepped
from amea.measurement.shapes.base import Claim, declared, junction_within_limits
from amea.measurement.shapes.kondo import Kondo
from amea.measurement.trace import Trace, white_noise
from amea.model.junction import Junction

_MOST_STEPS, _PROBED_POINTS, _SCOUTING_STEPS = 6, 400, 10
_AT_NOISE = 1.03  # times the noise; such residuals hide no further step
_CENTRES = 81
_HIGHEST_STEP = 5  # times the elastic conductance; even a spin flip seldom triples it
_CLOSE = 0.05  # of the signal's range; steps that leave larger residuals make no claim
_LEVEL, _NARROW = 4.0, 0.1  # in ω_b: the distance and the width of a level that stands for the result


class Steps(stepped.Stepped):
    NAME = "steps"
    DESCRIPTION = "inelastic steps at both signs of the bias"
    STEPS = stepped.steps(_MOST_STEPS)
    FEWEST_STEPS = 1
    PARAMETERS = declared(*stepped.parameters(_MOST_STEPS))
    OWN = tuple(name for step in STEPS for name in step[:2])
    FACTORS = ("scale", *(step[2] for step in STEPS))
    HEADLINE = tuple(PARAMETERS)
    POSITIVE = tuple(step[0] for step in STEPS)
    CARRIED_ON = ("g", "omega_b")
    TAKES_FIELD = True
    HIGHEST_ORDER = 2
    WITHOUT_TEMPERATURE = "so the widths include the thermal one"

    def __init__(self, recordings: Sequence[Recording], request: Request) -> None:
        super().__init__(recordings, request)
        self.held["background"] = 0.0  # the scale is the elastic conductance
        if not self._has_both_signs:
            self.held["offset"] = 0.0  # it would only move the steps

    @property
    def _has_both_signs(self) -> bool:
        """Far enough on either side to tell the middle."""
        return all(-each.data.bias[0] > each.data.span / 10 < each.data.bias[-1] for each in self.recordings)

    @classmethod
    def claim(cls, recordings: Sequence[Recording], request: Request) -> Claim | None:
        """Above a Kondo line's, if a few steps follow the data more closely than that does, split or not."""
        first = recordings[0].within(*request.bias_range)
        assert isinstance(first.data, Trace)
        probed = [replace(first, data=first.data.binned(_PROBED_POINTS))]
        if any(name.startswith("step_") for name in (*request.held, *request.freed)):
            return Claim(0.5, "a step is named")
        found = cls(probed, Request())._counted()
        probe = found.shape
        assert isinstance(probe, Steps)
        if not probe._is_plausible(found):
            return None
        if not probe._has_both_signs:
            # A level shows on one side too, but it rises from nothing, and falls again.
            values = found.values[0]
            shares = [values[height] / (values["scale"] or math.inf) for _, _, height in probe.steps]
            is_inelastic = all(0 < share < _HIGHEST_STEP for share in shares)
            return Claim(0.5, "the data rise in steps") if is_inelastic else None
        line = Kondo.closest(probed[0], cls.HIGHEST_ORDER)
        is_closer = found.beats(line) if len(probe.steps) > 1 else not line.beats(found)
        return Claim(3 if is_closer else 0.5, "the data rise in steps at both signs of the bias")

    def _counted(self) -> Solution:
        """With the fewest steps that no more would beat. Some may gain little until all the others are in."""
        order, found = self.HIGHEST_ORDER, []
        shape: Steps | None = self
        while shape:
            regression = Regression(shape, order)
            trials = [regression.search(start, _SCOUTING_STEPS) for start in shape.starts(order)]
            latest = min(trials, key=lambda each: each.cost)
            found.append((latest, shape.has_distinct_steps(latest.values[0])))
            is_idle = len(found) > 2 and latest.cost > (1 - 2 * NOTABLE) * found[-3][0].cost
            is_done = is_idle or np.std(latest.residuals) < _AT_NOISE * white_noise(latest.residuals)
            shape = None if is_done else shape.with_further_step(latest.values[0])
        best = found[0][0]
        for solution, is_distinct in found[1:]:
            best = solution if is_distinct and solution.beats(best) else best
        return best

    def refined(self, values: Values) -> Steps | None:
        """With as many steps as the data show."""
        best = self._counted()
        shape = copy.copy(best.shape)
        assert isinstance(shape, Steps)
        shape._known = best.values[0]
        return shape if len(shape.steps) > len(self.steps) else None

    def _is_plausible(self, found: Solution) -> bool:
        values, signal = found.values[0], self.recordings[0].data.signal
        misfit = math.sqrt(max(np.mean(found.residuals**2) - found.noise**2, 0)) / found.regression.weights[0]
        rises = (
            values["step_height_1"] * values["scale"] > 0 or abs(values["scale"]) < values["step_height_1"]
        )
        return bool(rises and self.has_distinct_steps(values) and misfit < _CLOSE * np.ptp(signal))

    def ranges(self, start: Values) -> dict[str, Range]:
        ranges = self.step_ranges(start)
        return ranges | {"offset": Range(-self.span / 4, self.span / 4, ranges["step_1"].size)}

    def columns(self, recording: Recording, values: Values) -> dict[str, np.ndarray]:
        return {"scale": np.ones(len(recording.data.bias))} | self.step_columns(recording, values)

    def core(self, recording: Recording, values: Values) -> tuple[float, float]:
        reach = self.step_reach(recording, values)
        return values["offset"] - reach, values["offset"] + reach

    def starts(self, order: int) -> list[list[dict[str, float]]]:
        offsets = [{"offset": self._centre(each)} for each in self.recordings]
        places = (self.with_steps(offsets[0], order, anew=anew) for anew in {False, bool(self._known)})
        return [[offset | steps for offset in offsets] for steps in places]

    def _centre(self, recording: Recording) -> float:
        """The bias near zero about which the signal is most nearly even, but for a slope."""
        bias, signal = recording.points()
        if not self._has_both_signs:
            return 0.0
        room = min(-bias[0], bias[-1])
        centres, distances = room / 5 * np.linspace(-1, 1, _CENTRES), np.linspace(0, 0.8 * room, len(bias))
        above, below = (np.interp(centres + side * distances[:, None], bias, signal) for side in (1, -1))
        odd = np.linalg.lstsq(distances[:, None], above - below)[1]
        return float(centres[odd.argmin()])

    def junction(self, values: Values) -> Junction:
        """Through an empty level far above the bias, a phonon adds (g/ε)² of the elastic conductance."""
        energy, share = values["step_1"], min(abs(values["step_height_1"] / (values["scale"] or 1)), 0.1)
        level = _LEVEL * energy
        energies = {"U": 0, "g": level * math.sqrt(share), "omega_b": energy, "detuning": level}
        energies |= {"gamma": _NARROW * energy, "temperature": self.recordings[0].temperature}
        return junction_within_limits(energies, float(f"{energy:.3g}"), **TIP)

    def handover(self, values: Values) -> Handover:
        found = Handover.of_tip(self.junction(values), values["scale"] * (1 + (_LEVEL / _NARROW) ** 2))
        remark = "A phonon on a far level stands for the first step. Its height and the slope will differ."
        return replace(found, remarks=(*found.remarks, remark))

    def doubts(self, values: Values) -> Statements:
        if not self.has_distinct_steps(values):
            text = (
                "The data show no distinct step: the edge is about as wide as its energy, or lies at their "
                "end. Try another range, or the kondo model."
            )
            yield "range steps", text
