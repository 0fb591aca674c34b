"""All that a page shows of a measured file, worked out once and within limits."""

from __future__ import annotations

import itertools
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from amea.errors import InputError
from amea.io import confined
from amea.io.measured import choosing
from amea.io.measured.header import Conditions, conditions
from amea.io.measured.maps import GateMap, gate_map
from amea.io.measured.selection import Choice
from amea.io.measured.spectra import Spectrum, spectrum
from amea.io.tables import Table, read_table

MOST_OPTIONS = 2000  # a longer list is of no use in a menu, and slow to send
_SMALL = 10_000  # values; analysing these is quicker than starting a process, whatever they are


@dataclass(frozen=True, eq=False)
class Analysis:
    """A `table` read by one `choice`. A bias without a unit stands in the `spectrum` as if in mV.

    `sweeps` and `cuts` are the first `MOST_OPTIONS` of `sweep_options` and `cut_options`.
    """

    table: Table
    choice: Choice
    spectrum: Spectrum
    sweeps: dict[str, str]
    cuts: dict[int, str]
    conditions: Conditions
    gate_map: GateMap | None = None

    @property
    def is_small(self) -> bool:
        return self.table.values.size <= _SMALL

    def changed(self, **changes: Any) -> Analysis:
        """After a user's changes to the choice. Unless the table `is_small`, this waits for a process."""
        if self.is_small:
            return _changed(self.table, self.choice, changes)
        found = confined.call(_changed, self.table, self.choice, changes, name=self.table.name)
        return replace(found, table=self.table)


def analyse(table: Table, choice: Choice | None = None) -> Analysis:
    """In this process, by the `choice` or else the likeliest one."""
    choice = choice or choosing.guess_columns(table)
    with_unit = replace(choice, bias_unit=choice.bias_unit or "mV")
    found, whole = spectrum(table, with_unit), None
    if choice.cut is not None:
        with suppress(InputError):  # cuts that share no grid can still be shown one by one
            whole = gate_map(table, with_unit)
    sweeps, cuts = choosing.sweep_options(table, choice), choosing.cut_options(table, choice)
    if max(len(sweeps), len(cuts)) > MOST_OPTIONS:
        note = f"Only the first {MOST_OPTIONS} cuts or sweeps are offered; amea fit takes any."
        found = replace(found, notes=(*found.notes, note))
    return Analysis(table, choice, found, _first(sweeps), _first(cuts), conditions(table), whole)


def analyse_upload(data: bytes, name: str) -> Analysis:
    """Read and analyse a file's bytes in a process with limits of time and memory."""
    return confined.call(_read, data, name, name=name)


def _read(data: bytes, name: str) -> Analysis:
    return analyse(read_table(data, name))


def _changed(table: Table, choice: Choice, changes: dict[str, Any]) -> Analysis:
    return analyse(table, choosing.changed(table, choice, **changes))


def _first(options: dict) -> dict:
    return dict(itertools.islice(options.items(), MOST_OPTIONS))
