"""An uploaded NRG file with the user's choices, and the run that several files describe together."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from amea import InputError, Junction
from amea.io import nrg_files, nrg_runs
from amea.io.nrg_files import Guess
from amea.io.tables import Table
from amea.plots.frequency import drawn_reach

_MOST_POINTS = 1500
_OF_FREQUENCY = ("spectral_function", "im_self_energy", "re_self_energy")


@dataclass(eq=False)
class File:
    """`unit` and `coupling` stay empty until the user chooses them; nothing is drawn before that."""

    table: Table
    guesses: list[Guess]
    unit: str = ""
    factor: float | None = None
    coupling: str = ""
    curves: dict[tuple[Guess, Junction], nrg_files.Reading] = field(default_factory=dict)
    runs: dict[float, nrg_runs.UploadedRun] = field(default_factory=dict)

    def _conventions(self, junction: Junction) -> dict[str, Any]:
        unit = {"sliders": 1.0, "band": junction.half_bandwidth, "other": self.factor}.get(self.unit)
        return {"energy_unit": unit, "coupling": self.coupling}

    def curve(self, guess: Guess, junction: Junction) -> nrg_files.Reading:
        """Thinned to what a plot can show, and remembered, since a large file is slow to sort."""
        if (guess, junction) not in self.curves:
            whole = nrg_files.convert(self.table, guess, junction, **self._conventions(junction))
            reach = drawn_reach(junction)
            inside = np.abs(whole.x) <= reach if whole.quantity in _OF_FREQUENCY else whole.x > 0
            stride = 1 + int(inside.sum()) // _MOST_POINTS
            self.curves = {key: curve for key, curve in self.curves.items() if key[1] == junction}
            self.curves[guess, junction] = dataclasses.replace(
                whole, x=whole.x[inside][::stride].copy(), y=whole.y[inside][::stride].copy()
            )
        return self.curves[guess, junction]

    def run(self, files: Iterable[File], junction: Junction) -> nrg_runs.UploadedRun:
        """What this `param` file and the curves of `files` say about the junction."""
        if junction.half_bandwidth not in self.runs:
            conventions = self._conventions(junction)
            stated = Junction().replace(**nrg_files.model_parameters(self.table, **conventions))
            curves = []
            for file, guess in ((each, guess) for each in files for guess in each.guesses):
                with suppress(InputError):  # the file's own row names the cause
                    curve = nrg_files.convert(file.table, guess, stated, **file._conventions(junction))
                    curves.append((file.table.name, curve))
            run = nrg_runs.read_run(self.table, curves, **conventions)
            self.runs = {junction.half_bandwidth: _in_units_of(junction, run) if self.unit == "band" else run}
        return self.runs[junction.half_bandwidth]


def _in_units_of(junction: Junction, run: nrg_runs.UploadedRun) -> nrg_runs.UploadedRun:
    """The sliders' half-bandwidth is the files' unit, so it must stay."""
    width = run.values.get("half_bandwidth", junction.half_bandwidth) / junction.half_bandwidth
    doubt: tuple[str, ...] = ()
    if abs(width - 1) > 0.05:
        doubt = (f"The run's half-bandwidth is {width:.3g}, not 1: check the energy unit.",)
    return nrg_runs.UploadedRun(
        run.values | {"half_bandwidth": junction.half_bandwidth},
        tuple(name for name in run.missing if name != "half_bandwidth"),
        run.notes + doubt,
    )
