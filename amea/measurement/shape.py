"""What the regression, the refits and the verdict need of any model. All values are in meV, mV and K."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Self

import numpy as np

from amea.measurement.handover import Handover
from amea.measurement.instrument import INSTRUMENT_PARAMETERS, instrument_unit
from amea.measurement.recording import MeasuredMap, Recording
from amea.measurement.request import EVERYTHING, Request
from amea.measurement.trace import Trace
from amea.model.junction import Junction
from amea.model.parameters import Parameter

Values = Mapping[str, float]
NO_VALUES: Values = MappingProxyType({})
Statements = Iterator[tuple[str, str]]
"""Doubts in plain words, each after a code whose first word names its kind."""


@dataclass(frozen=True)
class Range:
    """The default bounds of a parameter that the curve is not linear in, and the `size` of a notable change.

    A `squared` one acts through its square, which the search varies so that it can leave 0. A bound that
    `is_natural`, such as a width of 0, is an answer like any other: it is stated, but is no reason for doubt.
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

    NAME: str
    DESCRIPTION: str
    PARAMETERS: Mapping[str, Parameter]
    """All that it reports or takes, but for the instrument's."""
    OWN: tuple[str, ...]
    INSTRUMENT: tuple[str, ...] = ("modulation", "offset")
    """Those of its parameters that the curve is not linear in. With `fano_phase` the curve is complex."""
    FACTORS: tuple[str, ...] = ("scale",)
    """The keys of `columns`."""
    HEADLINE: tuple[str, ...]
    """What a paper would quote."""
    POSITIVE: tuple[str, ...]
    """Those that say little unless their error is well below their value."""
    DRIFTING: tuple[str, ...] = ()
    """Those that may wander from one cut of a map to the next."""
    LOWEST_ORDER = 1
    HIGHEST_ORDER: int
    """Of a background that nobody asked for."""
    ACCURACY = 0.002
    """Residuals of this share of the curve's height are no misfit, however small the noise."""
    WITHOUT_TEMPERATURE = ""
    """What follows from taking T = 0."""

    def __init__(self, recordings: Sequence[Recording], request: Request) -> None:
        self.recordings, self.request = list(recordings), request
        self.notes: list[str] = []
        self.absent: tuple[str, ...] = ()
        self.held: dict[str, float] = {"modulation": 0.0, **request.held}

    @property
    def span(self) -> float:
        """The widest range of the bias, in mV."""
        return max(each.data.span for each in self.recordings)

    def restricted(self, recordings: Sequence[Recording], notes: Sequence[str] = ()) -> Self:
        """The same model for other points."""
        other = copy.copy(self)
        other.recordings, other.notes = list(recordings), [*self.notes, *notes]
        return other

    def parameter(self, name: str) -> Parameter:
        return self.PARAMETERS.get(name) or INSTRUMENT_PARAMETERS[name]

    def unit(self, name: str, data: Trace | MeasuredMap) -> str:
        return self.PARAMETERS[name].unit if name in self.PARAMETERS else instrument_unit(name, data.unit)

    @abstractmethod
    def ranges(self, start: Values) -> dict[str, Range]:
        """For `OWN` and the offset."""

    @abstractmethod
    def columns(self, recording: Recording, values: Values) -> dict[str, np.ndarray]:
        """The curves at the recording's points whose sum, with their `FACTORS`, is the signal."""

    @abstractmethod
    def junction(self, values: Values) -> Junction:
        """A junction that gives about this curve. What the data leave open is `Default`."""

    def handover(self, values: Values) -> Handover:
        """What the sliders need to lay their curve on the data."""
        return Handover.of_tip(self.junction(values), values["scale"], values.get("fano_phase", 0.0))

    def factor_limits(self) -> tuple[float, float]:
        """The default bounds of the `FACTORS`."""
        return EVERYTHING

    def core(self, recording: Recording, values: Values) -> tuple[float, float]:
        """The narrowest range of the bias that a careful person would still fit."""
        data = recording.data
        return data.bias[0] + data.span / 8, data.bias[-1] - data.span / 8

    def rival(self) -> Shape | None:
        """A plainer line with the same parameters, which the data should rule out.

        Its `NAME` and `DESCRIPTION` are the finding's code and text if they do not.
        """
        return None

    def variants(self) -> Sequence[Shape]:
        """The same model under other approximations. Each moves the result by about one error."""
        return ()

    def guessed(self) -> tuple[str, ...]:
        """The held parameters whose values nobody has given. A refit puts each to the test."""
        return ()

    def derived(self, values: Values) -> dict[str, float]:
        """What follows from the `OWN` values. To share their limits, it must rise with them."""
        return {}

    def further_errors(self, values: Values) -> dict[str, float]:
        """Those of the model that no variant shows. `values` include the derived ones."""
        return {}

    def reference(self, name: str, value: float) -> float:
        """The size against which the error of a `POSITIVE` parameter counts."""
        return abs(value)

    def assumed(self, values: Values) -> list[str]:
        """What the model takes for granted, in a few words each."""
        return []

    def unresolved(self, values: Values) -> Iterator[tuple[tuple[str, ...], str]]:
        """Groups of parameters that the data do not show, whatever their formal errors, with the reason."""
        return iter(())

    def doubts(self, values: Values) -> Statements:
        """Where the data lie outside what the model is made for."""
        return iter(())

    def is_rough(self, values: Values) -> bool:
        """Whether the model only follows the outline of such data, as its `doubts` then say."""
        return False
