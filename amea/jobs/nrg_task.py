"""NRG on the workers: one task for each z value."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from amea.data.codec import Record
from amea.jobs.tasks import Context, Task
from amea.model.junction import Junction
from amea.model.symmetry import spins_differ
from amea.nrg.run import COLUMNS, Run, plan
from amea.nrg.settings import NRG_VERSION, Settings
from amea.nrg.spectrum_run import SpectrumRun


@dataclass(frozen=True)
class NrgTask(Run, Task[Record]):
    """One z value. `amea.nrg.result.combine` makes a result of the records of all of them."""

    kind: ClassVar[str] = "nrg"
    version: ClassVar[int] = NRG_VERSION

    @classmethod
    def from_json(cls, fields: Record) -> Self:
        junction, settings = Junction(**fields["junction"]), Settings(**fields["settings"])
        return cls(junction, settings, tuple(fields["temperatures"]), fields["z"])

    @property
    def label(self) -> str:
        model = " ".join(f"{name}={getattr(self.junction, name):g}" for name in ("U", "g", "omega_b"))
        return f"nrg {model} z={self.z:.3g} ({self.settings.label})"

    def run(self, context: Context) -> Record:
        return self.execute(context.progress)

    def decode(self, record: Record) -> Record:
        if record["rows"].shape != (len(self.temperatures) + 1, len(COLUMNS)):
            raise ValueError("the record answers another request")
        return record

    def is_cacheable(self, result: Record) -> bool:
        return bool(np.isfinite(result["rows"]).all() and np.isfinite(result["peaks"]).all())

    def _crowding(self) -> float:
        """How far a slow phonon, and a field, push the size of a shell above the usual one."""
        levels_in_band = self.junction.half_bandwidth / self.junction.omega_b if self.junction.g else 0
        return float(np.clip(levels_in_band / 12, 1, 2)) * (1.8 if spins_differ(self.junction) else 1)

    def estimate_seconds(self) -> float:
        size = self._crowding() * self.settings.multiplets / 800
        return (0.3 + 1.8 * size**2) * (1 + len(self.temperatures) / 30)

    def estimate_bytes(self) -> int:
        """Every shell's operators are kept for the way back; the wider the window, the more are full."""
        settings = self.settings
        full_shells = 12 if settings.energy_window <= 8 * settings.discretization else 80
        return int(100e6 + 45 * full_shells * (self._crowding() * settings.multiplets) ** 2)


@dataclass(frozen=True)
class NrgSpectrumTask(SpectrumRun, NrgTask):
    kind: ClassVar[str] = "nrg-spectrum"


@dataclass(frozen=True)
class TipTask(NrgSpectrumTask):
    """For the quality `nrg`, which needs the phonon's distribution. Older records of a spectrum lack that."""

    kind: ClassVar[str] = "nrg-tip"


def nrg_tasks(junction: Junction, settings: Settings, temperatures: Iterable[float] = ()) -> list[NrgTask]:
    runs = plan(junction, settings, temperatures)
    return [NrgTask(run.junction, run.settings, run.temperatures, run.z) for run in runs]
