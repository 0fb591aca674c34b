"""The numbers that a result reports, each declared once. Solvers, files and tables go through this list."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from amea.model import leads
from amea.model.junction import Junction
from amea.model.symmetry import is_particle_hole_symmetric, spins_differ


@dataclass(frozen=True)
class Observable:
    """`name` is the attribute of a result, and the key in its files.

    With `has_error` the adaptive quality gives it a bar. An observable that `matters` only in some junctions
    is left out of the tables of the others. It may be None, and older files may lack it.
    """

    name: str
    has_error: bool = False
    matters: Callable[[Junction], bool] | None = None

    @property
    def error_name(self) -> str:
        return f"{self.name}_error"


def _has_temperature_difference(junction: Junction) -> bool:
    return junction.temperature_difference != 0


OBSERVABLES = (
    Observable("current", has_error=True),
    Observable("conductance", has_error=True),
    Observable("occupation", has_error=True),
    Observable("double_occupancy", has_error=True),
    Observable("phonon_number", has_error=True),
    Observable("magnetisation", has_error=True, matters=spins_differ),
    Observable("heat_current_left", has_error=True, matters=_has_temperature_difference),
    Observable("heat_current_right", has_error=True, matters=_has_temperature_difference),
    Observable(
        "thermopower",
        has_error=True,
        matters=lambda junction: not junction.drive and not is_particle_hole_symmetric(junction),
    ),
    Observable("noise", has_error=True, matters=lambda _: True),
    Observable("fano_factor", has_error=True, matters=lambda junction: bool(junction.drive)),
)

NAMES = tuple(each.name for each in OBSERVABLES)
SCALARS = tuple(each.name for each in OBSERVABLES if each.matters is None)
"""Those that every result has, in every file."""
OCCUPATIONS = ("occupation", "double_occupancy", "magnetisation")
AVERAGES = (*OCCUPATIONS, "phonon_number")
"""Those of the steady state itself. The others need its Green's function."""
WITH_ERRORS = tuple(each.name for each in OBSERVABLES if each.has_error)
ERRORS = tuple(each.error_name for each in OBSERVABLES if each.has_error)
SCALAR_ERRORS = ("current_error", "conductance_error", "phonon_number_error")
"""`amea.results.ERRORS`, which scripts may unpack."""
SPECTRAL_ERRORS = ("spectral_function_error", "im_self_energy_error")


def worth_showing(results: Iterable[Any]) -> list[str]:
    """The names of the observables that say something about one of these results."""
    results = list(results)
    return [
        each.name
        for each in OBSERVABLES
        if each.matters is None
        or any(each.matters(r.junction) and getattr(r, each.name, None) is not None for r in results)
    ]


def refined_observables(junction: Junction) -> tuple[str, ...]:
    """Those that the tolerance applies to. The heat currents count only under a temperature difference."""
    has_heat = junction.temperature_difference and leads.are_proportional(junction)
    heat = ("heat_current_left", "heat_current_right") if has_heat else ()
    return "current", "conductance", *heat
