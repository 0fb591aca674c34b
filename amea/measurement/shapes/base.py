"""What a model needs to be chosen by the data's shape, and to find its own start."""

from __future__ import annotations

import copy
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

from amea.measurement.recording import MeasuredMap, Recording
from amea.measurement.regression import NOTABLE
from amea.measurement.request import EVERYTHING, Request
from amea.measurement.shape import Shape, Values
from amea.measurement.trace import Trace, usable_points
from amea.model.junction import Junction
from amea.model.parameters import JUNCTION_PARAMETERS, Parameter

EXPLAINED = 0.7
"""An extra is believed, however faint, if it removes this share of what lies beyond the noise."""
NOT_NEGATIVE, ABOVE_ZERO = (0, 1e6), (1e-6, 1e6)
PHONON = ("omega_b", "huang_rhys")

_FEWEST_POINTS = 12
_OF_A_JUNCTION = (
    Parameter("U", "U", "The repulsion, without the phonon's attraction.", ABOVE_ZERO, unit="meV"),
    Parameter(
        "gamma", "Γ", "The coupling to the leads, a Lorentzian's half width.", NOT_NEGATIVE, unit="meV"
    ),
    Parameter("omega_b", "ω_b", "The spacing of the side bands.", ABOVE_ZERO, unit="meV"),
    Parameter("huang_rhys", "Huang-Rhys factor", "(g/ω_b)².", (0, 50)),
    Parameter("g", "g", "The coupling to the phonon.", NOT_NEGATIVE, unit="meV"),
)


def declared(*parameters: Parameter | str) -> dict[str, Parameter]:
    """A shape's `PARAMETERS`. Those that several shapes share are given by name."""
    shared = {parameter.name: parameter for parameter in _OF_A_JUNCTION}
    return {each.name: each for each in (shared[x] if isinstance(x, str) else x for x in parameters)}


class Claim(NamedTuple):
    """Of all that claim some data, the shape with the greatest `strength` is tried first."""

    strength: float
    reason: str


class LineShape(Shape):
    TAKES_MAP = TAKES_FIELD = False
    ASSUMABLE: tuple[str, ...] = ()
    """What the user may give beside `OWN`."""
    CARRIED_ON: tuple[str, ...]
    """What a junction or tip fit varies when it starts from this one."""
    EXTRAS: tuple[tuple[str, ...], ...] = ()
    """Groups of parameters that may be `absent`. Each in turn is taken in if the data show it."""

    def __init__(self, recordings: Sequence[Recording], request: Request) -> None:
        super().__init__(recordings, request)
        self.recordings = [replace(each, data=self.select(each.data)) for each in recordings]

    @classmethod
    def claim(cls, recordings: Sequence[Recording], request: Request) -> Claim | None:
        """None leaves the shape to those who name it."""
        return None

    def select(self, data: Trace | MeasuredMap) -> Trace | MeasuredMap:
        """The points to fit. Raises `InputError` if they cannot be fitted."""
        assert isinstance(data, Trace)
        return usable_points(data, self.request.bias_range, _FEWEST_POINTS)

    @abstractmethod
    def starts(self, order: int) -> list[list[dict[str, float]]]:
        """Places to search from, each as the values for every recording, under a background of this order."""

    def restarts(self, order: int) -> list[list[dict[str, float]]]:
        """Further starts under a more flexible background, beside the best values so far."""
        return []

    def neighbours(self, values: Values) -> list[dict[str, float]]:
        """Changes to the best `values` that may lead to a similar curve in another minimum."""
        return []

    def asks_for(self, extra: Sequence[str]) -> bool:
        return bool({*self.request.held, *self.request.freed} & set(extra))

    def with_extra(self, extra: tuple[str, ...], values: Values) -> Self | None:
        """The model with one of its `EXTRAS`, if this one, which fitted these `values`, lacks it."""
        if not set(extra) <= set(self.absent) or self.asks_for(extra):
            return None
        other = copy.copy(self)
        other.absent = tuple(name for name in self.absent if name not in extra)
        other.held = {name: value for name, value in self.held.items() if name not in extra}
        return other

    def shows(self, extra: tuple[str, ...], values: Values, gain: float, explained: float) -> bool:
        """Whether to believe an extra with these `values`.

        It removes the share `gain` of the squared residuals, and `explained` of their part beyond the noise.
        """
        return gain > NOTABLE or explained > EXPLAINED

    def refined(self, values: Values) -> LineShape | None:
        """A slower and closer form of the model, which starts from these `values`."""
        return None


def junction_within_limits(energies: Values, unit: float, **others: Any) -> Junction:
    """The junction with these `energies` in meV, in this `unit`, each brought within the solvers' limits."""
    values: dict[str, Any] = {}
    for name, energy in energies.items():
        low, high = JUNCTION_PARAMETERS[name].limits or EVERYTHING
        values[name] = min(max(float(f"{energy / unit:.6g}"), low), high)
    return Junction(energy_unit=unit, **values, **others)
