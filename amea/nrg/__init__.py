"""The numerical renormalisation group: an independent check of AMEA at zero bias.

It shares the model with AMEA (`Junction` and the leads), and none of the numerics.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterable

import numpy as np
from threadpoolctl import threadpool_limits

from amea.data.codec import Record
from amea.errors import AccuracyWarning, InputError
from amea.model.junction import Junction
from amea.nrg.result import Result, combine
from amea.nrg.run import Progress, checked_temperatures, plan
from amea.nrg.settings import Settings

__all__ = ["Result", "Settings", "conductance", "solve"]


def solve(
    junction: Junction,
    settings: Settings | None = None,
    *,
    temperatures: Iterable[float] = (),
    progress: Progress | None = None,
    warn: bool = True,
) -> Result:
    """The junction in equilibrium, in this process. A bias or damping raises `InputError`.

    Args:
        junction: The physics. Its temperature may be 0.
        settings: How finely NRG works; by default the standard quality.
        temperatures: Further ones, which cost little more. Their scalars come back as `Result.curve`.
        progress: Called often with the stage and the fraction done. It may raise to cancel.
        warn: Whether each of the result's warnings is also an `AccuracyWarning`.

    Returns:
        A `Result` with G, the thermopower, the occupations, the magnetisation, T_K, and A and Σ against ω.

    A free level at Γ above the Fermi energy conducts half a quantum:

    >>> level = Junction(U=0, g=0, gamma=0.5, detuning=0.5, temperature=0.02, half_bandwidth=100)
    >>> result = solve(level, Settings.preset("coarse", multiplets=150))
    >>> round(result.conductance, 1), result.thermopower < 0
    (0.5, True)
    """
    runs = plan(junction, Settings() if settings is None else settings, _read(junction, temperatures))
    records: list[Record] = []

    def report(stage: str, fraction: float) -> None:
        if progress:
            progress(stage, (len(records) + fraction) / len(runs))

    with threadpool_limits(1):  # the blocks are too small to gain from threads
        for run in runs:
            records.append(run.execute(report))
    result = combine(junction, runs, records)
    for text in result.warnings if warn else ():
        warnings.warn(text, AccuracyWarning, stacklevel=2)
    return result


def conductance(
    junction: Junction,
    temperatures: Iterable[float],
    settings: Settings | None = None,
    *,
    progress: Progress | None = None,
) -> np.ndarray:
    """G(T) at zero bias. The junction's own temperature is not used.

    Args:
        junction, settings, progress: As in `solve`.
        temperatures: In the junction's unit, or with one such as "4.2 K".

    Returns:
        G in 2e²/h at each temperature.

    >>> kondo = Junction(U=4, g=0, gamma=1)
    >>> conductance(kondo, [0, 1], Settings.preset("coarse", multiplets=150)).round(1)
    array([1. , 0.4])
    """
    values = _read(junction, temperatures)
    if not values:
        raise InputError("temperatures must hold at least one value")
    junction = junction.replace(temperature=max(values), energy_unit=None)
    return solve(junction, settings, temperatures=values, progress=progress).curve.conductance


def _read(junction: Junction, temperatures: Iterable[float]) -> tuple[float, ...]:
    """In the junction's unit. They may carry units such as "4.2 K", if it has one."""
    if np.iterable(temperatures) and not isinstance(temperatures, str):
        temperatures = [junction.read("temperature", value) for value in temperatures]
    return checked_temperatures(temperatures)
