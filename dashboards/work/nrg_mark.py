"""NRG's conductance, for a curve whose point at zero bias has missed its tolerance."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from amea import InputError, Result, trust
from amea.jobs.nrg_task import NrgTask, nrg_tasks
from amea.nrg.result import combine
from amea.nrg.run import LEFT_OUT
from amea.nrg.settings import Settings

_SETTINGS = Settings(z_values=4)  # within 0.2% of the standard twelve


class NrgMark:
    """`tasks` is empty unless the `point`, a final one at zero bias, is in doubt and NRG can treat it."""

    def __init__(self, point: Result | None) -> None:
        self.point = point
        self.tasks: list[NrgTask] = []
        self._conductance: float | None = None
        if point and point.method.mode == "refinement":
            missed = {finding.code for finding in trust.verdict([point]).findings} - {"hopeless"}
            if missed and not any(getattr(point.junction, name) for name in LEFT_OUT):
                with suppress(InputError):  # a band with a gap
                    self.tasks = nrg_tasks(point.junction, _SETTINGS)

    def conductance(self, results: Mapping[Any, Any]) -> float | None:
        """Once all tasks are among the `results`, and unless NRG doubts itself."""
        if self.point and self.tasks and all(task in results for task in self.tasks):
            found = combine(self.point.junction, self.tasks, [results[task] for task in self.tasks])
            self.tasks, self._conductance = [], None if found.warnings else found.conductance
        return self._conductance
