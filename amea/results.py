"""What a solve or a sweep returns."""

from __future__ import annotations

from amea import trust
from amea.records import SCALARS, Solution, SolutionGrid

__all__ = ["SCALARS", "Result", "Sweep"]


class Result(Solution):
    """The steady state of one junction. `amea.records.Solution` describes its fields."""

    @property
    def findings(self) -> tuple[trust.Finding, ...]:
        return trust.findings(self)

    @property
    def warnings(self) -> list[str]:
        return [finding.text for finding in self.findings]


class Sweep(SolutionGrid[Result]):
    """Results over one or two parameters. `results` runs through `axes` with the last axis fastest."""

    @property
    def warnings(self) -> list[str]:
        """One sentence for each kind of doubt, from its worst point."""
        return [finding.text for finding in trust.summarise(self.results)]
