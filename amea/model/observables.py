"""The numbers that a result reports, each declared once. Solvers, files and tables go through this list."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from amea.model.junction import Junction


@dataclass(frozen=True)
class Observable:
    """`name` is the attribute of a result, and the key in its files.

    With `has_error` the adaptive quality gives it a bar. An observable that `matters` only in some junctions
    is left out of the tables of the others, and older files may lack it.
    """

    name: str
    has_error: bool = False
    matters: Callable[[Junction], bool] | None = None

    @property
    def error_name(self) -> str:
        return f"{self.name}_error"


OBSERVABLES = (
    Observable("current", has_error=True),
    Observable("conductance", has_error=True),
    Observable("occupation"),
    Observable("double_occupancy"),
    Observable("phonon_number", has_error=True),
    Observable("magnetisation", matters=lambda junction: junction.field != 0),
)

NAMES = tuple(each.name for each in OBSERVABLES)
SCALARS = tuple(each.name for each in OBSERVABLES if each.matters is None)
"""Those that every result has, in every file."""
WITH_ERRORS = tuple(each.name for each in OBSERVABLES if each.has_error)
ERRORS = tuple(each.error_name for each in OBSERVABLES if each.has_error)
SPECTRAL_ERRORS = ("spectral_function_error", "im_self_energy_error")


def worth_showing(junctions: Iterable[Junction]) -> list[str]:
    """The names of the observables that say something about one of these junctions."""
    junctions = list(junctions)
    return [each.name for each in OBSERVABLES if each.matters is None or any(map(each.matters, junctions))]
