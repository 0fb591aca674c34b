"""`Result` and `Sweep`: the data of `amea.data.solution`, with its warnings and its plots at hand."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from amea import trust
from amea.data.solution import Solution, SolutionGrid


class Displayed:
    """Printing and Jupyter. The modules behind them are slow to import, so they load on first use."""

    def __repr__(self) -> str:
        from amea.plots import tables

        return tables.describe(self)  # type: ignore[arg-type]

    def _repr_html_(self) -> str:
        from amea.plots import tables

        return tables.html(self)  # type: ignore[arg-type]


class Result(Displayed, Solution):
    """The steady state of one junction, as `amea.solve` returns it. It prints as a few lines.

    `amea.data.solution.Solution` describes its numbers and arrays. `warnings` says how far to trust them.

    >>> import amea
    >>> result = amea.solve(amea.Junction(U=0, g=0, temperature=1), warn=False)
    >>> print(f"{result.occupation:.2f}", result.spectral_function.shape == result.omega.shape)
    1.00 True
    """

    @property
    def findings(self) -> tuple[trust.Finding, ...]:
        """Each doubt as data: its code, the curves that it concerns, and the changes that would lift it."""
        return trust.findings(self)

    @property
    def warnings(self) -> list[str]:
        """One sentence for each doubt, with its remedy."""
        return [finding.text for finding in self.findings]

    def plot(self, *arguments: Any, **options: Any) -> Any:
        """A HoloViews object; see `amea.plots.notebook.plot_result`."""
        from amea.plots import notebook

        return notebook.plot_result(self, *arguments, **options)


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Displayed, SolutionGrid[Result]):
    """Results over one or two parameters, as `amea.sweep` returns them.

    `axes` holds each parameter's values, and `results` runs through them with the last axis fastest.
    Each observable, its error and `converged` are arrays shaped like the axes.
    `nrg` is the `amea.nrg.Result` that the page compared them with, in a download that shows one.

    >>> import amea
    >>> level = amea.Junction(U=0, g=0, temperature=1)
    >>> method = amea.Method.preset("adaptive", spectra=False)
    >>> amea.sweep(level, method, {"detuning": [0, 1, 2], "gamma": [0.5, 1]}).conductance.shape
    (3, 2)
    """

    nrg: Any = None

    @property
    def warnings(self) -> list[str]:
        """One sentence for each kind of doubt, from its worst point."""
        return [finding.text for finding in trust.summarise(self.results)]

    def plot(self, *arguments: Any, **options: Any) -> Any:
        """A HoloViews curve, or a map over two parameters; see `amea.plots.notebook.plot_sweep`."""
        from amea.plots import notebook

        return notebook.plot_sweep(self, *arguments, **options)

    def to_xarray(self) -> Any:
        """An `xarray.Dataset`, with the swept parameters as its dimensions."""
        from amea.plots import labelled

        return labelled.to_xarray(self)
