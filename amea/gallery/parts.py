"""What a figure is made of: panels, and in them series of solves."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from amea.gallery.starts import Find, Start
from amea.jobs import SolveTask
from amea.model.junction import Junction
from amea.model.method import Method


@dataclass(frozen=True)
class Series:
    """One curve: `junction` solved with `method` at each of the `values` of the parameter `over`.

    A `deliberate` one is there to show where its method fails.
    """

    label: str
    junction: Junction
    method: Method
    over: Literal["bias", "temperature"]
    values: tuple[float, ...]
    deliberate: bool = False

    @cached_property
    def tasks(self) -> list[SolveTask]:
        return [SolveTask(self.junction.replace(**{self.over: value}), self.method) for value in self.values]


@dataclass(frozen=True)
class Panel:
    """One plot. "self_energy" is drawn at the junction's own temperature, and "scaled" is dI/dV over the
    asymmetry's factor, with the equilibrium approximation from the spectrum of `zero_bias`."""

    title: str
    shows: Literal["thermal", "self_energy", "conductance", "scaled"]
    series: tuple[Series, ...]
    zero_bias: Series | None = None


@dataclass(frozen=True)
class Figure:
    """`featured` is the curve whose parameters go to the sliders. `nrg` is the junction that NRG solves.

    `failures` tells the reader which doubts are the figure's point. The solves of `starts` are only stored.
    """

    name: str
    title: str
    caption: str
    panels: tuple[Panel, ...]
    featured: Series
    nrg: Junction | None = None
    failures: str = ""
    starts: tuple[Start, ...] = ()

    @cached_property
    def tasks(self) -> list[SolveTask]:
        """Those of the panels."""
        every = (series for panel in self.panels for series in (*panel.series, panel.zero_bias) if series)
        return list(dict.fromkeys(task for series in every for task in series.tasks))

    def needs(self, find: Find) -> list[SolveTask]:
        """All tasks, as far as `find` has results: a starting point adds biases where its curve bends."""
        started = (task for start in self.starts for task in start.tasks(find))
        return list(dict.fromkeys([*self.tasks, *started]))
