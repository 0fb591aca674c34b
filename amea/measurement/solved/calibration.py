"""The instrument that takes a given curve closest to the data. This needs no solve."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from amea.measurement.instrument import Instrument
from amea.measurement.regression import Regression, Solution
from amea.measurement.shape import Values
from amea.measurement.solved.tangent import Tangent
from amea.measurement.uncertainty import beyond
from amea.model.junction import Junction


@dataclass(frozen=True, eq=False)
class Match:
    """A `curve` on the grid, and the `solution` for its instrument. Signals count in units of the noise."""

    curve: np.ndarray
    solution: Solution

    @property
    def cost(self) -> float:
        return self.solution.cost

    @property
    def residuals(self) -> np.ndarray:
        return self.solution.residuals

    @property
    def signal(self) -> np.ndarray:
        return self.solution.regression.weights[0] * self.solution.curves[0]

    @property
    def instrument(self) -> Instrument:
        return self.solution.instrument(0)

    def derivatives(self) -> np.ndarray:
        """The signal's, by each of the instrument's varied parameters, as columns."""
        return self.solution.regression.jacobian(self.solution)


class _Upright(Regression):
    """A free scale makes the curve vary as much as the data, with the sign of their extreme.

    Far from the best fit, least squares would flatten the curve or turn it over, and mislead the search.
    """

    def factors(
        self, names: Sequence[str], matrix: np.ndarray, wanted: np.ndarray, bounds: np.ndarray
    ) -> np.ndarray:
        if names[0] != "scale" or "fano_phase" in names or np.isfinite(bounds).any():
            return super().factors(names, matrix, wanted, bounds)
        curve, others = matrix[:, 0], matrix[:, 1:]
        sizes = np.linalg.norm(beyond(others, np.array([wanted, curve]).T), axis=0)
        scale = np.sign(wanted[np.abs(wanted).argmax()]) * sizes[0] / max(sizes[1], 1e-12)
        return np.r_[scale, np.linalg.lstsq(others, wanted - scale * curve)[0] if others.size else []]


class Calibration:
    """While it is `upright`, the junction is taken to be far from the best one."""

    def __init__(self, tangent: Tangent) -> None:
        self.tangent, self.upright = tangent, False

    def match(self, junction: Junction, curve: np.ndarray) -> Match:
        regression, start = self._regression(junction, curve), self.tangent.start
        solution, room = regression.search([start]), regression.ranges(start)["offset"]
        # Far from the best fit, an offset at its bound lays one peak over another's place.
        share = (solution.values[0]["offset"] - room.low) / (room.high - room.low)
        return Match(
            curve, regression.project([start]) if self.upright and abs(share - 0.5) > 0.49 else solution
        )

    def cost(self, junction: Junction, curve: np.ndarray, instrument: Values) -> float:
        """Of the best match at this instrument's offset and modulation."""
        return self._regression(junction, curve).project([instrument]).cost

    def _regression(self, junction: Junction, curve: np.ndarray) -> Regression:
        return (_Upright if self.upright else Regression)(
            self.tangent.at(junction, curve), self.tangent.order
        )

    def response(self, match: Match, changes: np.ndarray) -> np.ndarray:
        """How the signal moves with each row of `changes` to the curve, as columns."""
        tangent, bias = self.tangent, self.tangent.recordings[0].data.bias
        if not len(changes):
            return np.empty((len(bias), 0))
        response = match.instrument.response(tangent.grid * tangent.plan.energy_unit, changes.T, bias)
        return match.solution.regression.weights[0] * response
