"""What a doubt on a result consists of."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

from amea.model.phrases import in_laboratory_units

Level = Literal["good", "doubtful", "failed"]
Subject = Literal[
    "fit", "self_energy", "spectrum", "conductance", "phonons", "occupations", "heat", "thermopower", "noise"
]
Changes = tuple[tuple[str, float | str | None], ...]

SPECTRA: tuple[Subject, ...] = ("self_energy", "spectrum")
ELECTRONS: tuple[Subject, ...] = (*SPECTRA, "conductance")
SOLVED: tuple[Subject, ...] = (*ELECTRONS, "phonons")


@dataclass(frozen=True)
class Finding:
    """One reason for doubt. `text` reads "headline: detail; remedy", and `changes` to the method apply it.

    `excess` is the diagnostic over its threshold, which ranks findings of one level. An energy in `text`
    is written as "symbol = number", which `in_unit` converts.
    """

    code: str
    level: Level
    text: str
    curves: tuple[Subject, ...]
    changes: Changes = ()
    excess: float = 1.0

    def in_unit(self, energy_unit: float | None) -> Finding:
        return replace(self, text=in_laboratory_units(self.text, energy_unit))


@dataclass(frozen=True)
class Verdict:
    """One sentence on a curve, from its worst finding, with all distinct findings worst first."""

    level: Level
    text: str
    findings: tuple[Finding, ...] = ()
