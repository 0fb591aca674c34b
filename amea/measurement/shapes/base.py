"""What the regression needs of a model."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from amea.measurement.recording import MeasuredMap, Recording
from amea.measurement.shapes.request import EVERYTHING, ShapeRequest
from amea.measurement.trace import Trace, usable_points
from amea.model.junction import Junction
from amea.model.parameters import JUNCTION_PARAMETERS

Values = Mapping[str, float]
Statements = Iterator[tuple[str, str]]

TIP: dict[str, Any] = {"asymmetry": 50.0, "bias_split": 1.0}
"""The junction that comes closest to a tip: a weak lead that carries the whole bias."""

NOTABLE = 0.06
"""A parameter that removes a smaller share of the squared residuals only trades line for background."""
EXPLAINED = 0.7
"""A phonon is believed, however faint, if it removes this share of what lies beyond the noise."""

_FEWEST_POINTS = 12


@dataclass(frozen=True)
class Range:
    """The default bounds of a parameter that the curve is not linear in, and the `size` of a notable change.

    A `squared` one acts through its square, which the search varies so that it can leave 0. A bound that
    `is_natural`, such as a width of 0, is an answer like any other.
    """

    low: float
    high: float
    size: float
    squared: bool = False
    is_natural: bool = False


class Shape(ABC):
    """A model for some recordings, which share its `OWN` parameters. Each has an instrument of its own.

    `recordings` hold only the points to fit, `notes` say why others were left out, and `held` has the values
    that do not vary unless the request says so. Those that are `absent` play no part, as without a phonon.
    """

    NAME: ClassVar[str]
    DESCRIPTION: ClassVar[str]
    OWN: ClassVar[tuple[str, ...]]
    INSTRUMENT: ClassVar[tuple[str, ...]] = ("modulation", "offset")
    """Those of its parameters that the curve is not linear in."""
    FACTORS: ClassVar[tuple[str, ...]] = ("scale",)
    """The keys of `columns`."""
    ASSUMABLE: ClassVar[tuple[str, ...]] = ()
    """What the user may give beside `OWN`."""
    HEADLINE: ClassVar[tuple[str, ...]]
    """What a paper would quote."""
    POSITIVE: ClassVar[tuple[str, ...]]
    """Those that say little unless their error is well below their value."""
    LOWEST_ORDER: ClassVar[int] = 1
    HIGHEST_ORDER: ClassVar[int]
    """Of a background that nobody asked for."""
    ACCURACY: ClassVar[float] = 0.002
    """Residuals of this share of the curve's height are no misfit, however small the noise."""
    WITHOUT_TEMPERATURE: ClassVar[str]
    """What follows from taking T = 0."""

    def __init__(self, recordings: Sequence[Recording], request: ShapeRequest) -> None:
        self.request = request
        self.notes: list[str] = []
        self.absent: tuple[str, ...] = ()
        self.held: dict[str, float] = {"modulation": 0.0, **request.held}
        self.recordings = [replace(each, data=self.select(each.data)) for each in recordings]

    def select(self, data: Trace | MeasuredMap) -> Trace | MeasuredMap:
        """The points to fit. Raises `InputError` if they cannot be fitted."""
        assert isinstance(data, Trace)
        return usable_points(data, self.request.bias_range, _FEWEST_POINTS)

    @property
    def span(self) -> float:
        """The widest range of the bias, in mV."""
        return max(each.data.span for each in self.recordings)

    @abstractmethod
    def ranges(self, start: Values) -> dict[str, Range]:
        """For `OWN` and `INSTRUMENT`, but for the modulation."""

    @abstractmethod
    def starts(self, order: int) -> list[list[dict[str, float]]]:
        """Places to search from, each as the values for every recording, under a background of this order."""

    @abstractmethod
    def columns(self, recording: Recording, values: Values) -> dict[str, np.ndarray]:
        """The curves at the recording's points whose sum, with their `FACTORS`, is the signal."""

    @abstractmethod
    def junction(self, values: Values) -> Junction:
        """A junction with an energy unit that gives about this curve.

        What the data leave open is `Default`.
        """

    def factor_limits(self) -> tuple[float, float]:
        """The default bounds of the `FACTORS`."""
        return EVERYTHING

    def restarts(self, order: int) -> list[list[dict[str, float]]]:
        """Further starts under a more flexible background, beside the best values so far."""
        return []

    def restricted(self, recordings: Sequence[Recording], notes: Sequence[str]) -> Shape:
        """The same model for fewer points."""
        other = copy.copy(self)
        other.recordings, other.notes = list(recordings), [*self.notes, *notes]
        return other

    def with_phonon(self, values: Values) -> Shape | None:
        """The model with the phonon that is `absent` from this one, which fitted these `values`."""
        return None

    def shows_phonon(self, values: Values, gain: float, explained: float) -> bool:
        """Whether to believe a phonon with these `values`.

        It removes the share `gain` of the squared residuals, and `explained` of their part beyond the noise.
        """
        return gain > NOTABLE or explained > EXPLAINED

    def refined(self, values: Values) -> Shape | None:
        """A slower form of the model with a phonon, which starts from these `values`."""
        return None

    def neighbours(self, values: Values) -> list[dict[str, float]]:
        """Changes to the best `values` that lead to a similar curve in another minimum."""
        return []

    def rival(self) -> Shape | None:
        """A plainer line shape with the same parameters, which the data should rule out."""
        return None

    def variants(self) -> Sequence[Shape]:
        """The same model under other approximations. Each moves the result by about one error."""
        return ()

    def derived(self, values: Values) -> dict[str, float]:
        return {}

    def relative_errors(self, values: Values) -> dict[str, float]:
        """Further errors of the model, as shares of the reported values."""
        return {}

    def assumed(self, values: Values) -> list[str]:
        """What the model takes for granted, in a few words each."""
        return []

    def unresolved(self, values: Values) -> tuple[tuple[str, ...], str]:
        """The parameters that the data do not show, whatever their formal errors, and the reason."""
        return (), ""

    def out_of_range(self, values: Values) -> Statements:
        return iter(())

    def is_rough(self, values: Values) -> bool:
        """Whether the model only follows the outline of such data, as `out_of_range` then says."""
        return False


def junction_within_limits(energies: Values, unit: float, **others: Any) -> Junction:
    """The junction with these `energies` in meV, in this `unit`, each brought within the solvers' limits."""
    values: dict[str, Any] = {}
    for name, energy in energies.items():
        low, high = JUNCTION_PARAMETERS[name].limits or EVERYTHING
        values[name] = min(max(float(f"{energy / unit:.6g}"), low), high)
    return Junction(energy_unit=unit, **values, **others)
