"""All that a page shows of a measured file, worked out once and within limits."""

from __future__ import annotations

import itertools
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from amea.errors import InputError
from amea.io import confined
from amea.io.measured import choosing
from amea.io.measured.header import Conditions, conditions
from amea.io.measured.maps import GateMap, gate_map, steps_a_gate
from amea.io.measured.selection import Choice
from amea.io.measured.spectra import Spectrum, spectrum
from amea.io.tables import Table, read_table

MOST_OPTIONS = 2000  # a longer list is of no use in a menu, and slow to send
_MOST_TRIED = 8  # datasets
_SMALL = 10_000  # values; analysing these is quicker than starting a process, whatever they are


@dataclass(frozen=True, eq=False)
class Analysis:
    """A `table` read by one `choice`. A bias without a unit stands in the `spectrum` as if in mV.

    `sweeps` and `cuts` are the first `MOST_OPTIONS` of `sweep_options` and `cut_options`. `gate_map` has all
    cuts, whether or not the file `steps_a_gate`. `data` is the file, if it has other datasets to read.
    """

    table: Table
    choice: Choice
    spectrum: Spectrum
    sweeps: dict[str, str]
    cuts: dict[int, str]
    conditions: Conditions
    gate_map: GateMap | None = None
    steps_a_gate: bool = False
    data: bytes = field(default=b"", repr=False)

    @property
    def is_small(self) -> bool:
        return self.table.values.size <= _SMALL

    def changed(self, **changes: Any) -> Analysis:
        """After a user's changes to the choice, or of the "dataset".

        The latter waits for a process, as any change does unless the table `is_small`.
        """
        if "dataset" in changes:
            if not self.data:
                raise InputError(f"{self.table.name} has no other dataset")
            other = analyse_upload(self.data, self.table.name, changes.pop("dataset"))
            return other.changed(**changes) if changes else other
        if self.is_small:
            found = _changed(self.table, self.choice, changes)
        else:
            found = confined.call(_changed, self.table, self.choice, changes, name=self.table.name)
        return replace(found, table=self.table, data=self.data)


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
    stated, is_gate = conditions(table, choice), steps_a_gate(table, choice)
    return Analysis(table, choice, found, _first(sweeps), _first(cuts), stated, whole, is_gate)


def analyse_upload(data: bytes, name: str, dataset: str | None = None) -> Analysis:
    """Read and analyse a file's bytes in a process with limits of time and memory."""
    found = confined.call(_read, data, name, dataset, name=name)
    return replace(found, data=data) if len(found.table.datasets) > 1 else found


def _read(data: bytes, name: str, dataset: str | None) -> Analysis:
    """A page can offer the datasets only once it shows one, so it opens the first that holds a spectrum."""
    table = read_table(data, name, dataset)
    try:
        return analyse(table)
    except InputError:
        for label in table.datasets[1:_MOST_TRIED] if dataset is None else ():
            with suppress(InputError):
                return analyse(read_table(data, name, label))
        raise


def _changed(table: Table, choice: Choice, changes: dict[str, Any]) -> Analysis:
    return analyse(table, choosing.changed(table, choice, **changes))


def _first(options: dict) -> dict:
    return dict(itertools.islice(options.items(), MOST_OPTIONS))
