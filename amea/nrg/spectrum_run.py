"""A run for the spectrum alone, in half the time: it does not follow the flow to T = 0 for T_K."""

from __future__ import annotations

from dataclasses import dataclass

from amea.data.codec import Record
from amea.model.junction import Junction
from amea.nrg.run import LOWEST_TEMPERATURE, Progress, Run, blank_record, plan
from amea.nrg.settings import Settings


@dataclass(frozen=True)
class SpectrumRun(Run):
    """Its record gives the Kondo temperature as 0, which stands for "not reached"."""

    def execute(self, progress: Progress | None = None) -> Record:
        temperature = self.junction.temperature
        if temperature < LOWEST_TEMPERATURE:
            return super().execute(progress)
        record = blank_record(1) | {"frozen": False, "kondo_temperature": 0.0}
        report = progress or (lambda stage, fraction: None)
        self._run_chain(self.phonon_cutoff(temperature), {0: temperature}, False, record, report)
        return record


def spectrum_runs(junction: Junction, settings: Settings) -> list[SpectrumRun]:
    return [SpectrumRun(run.junction, run.settings, (), run.z) for run in plan(junction, settings)]
