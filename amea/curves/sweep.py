"""`sweep`: a grid of solves over one or two parameters."""

from __future__ import annotations

import itertools
import math
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from functools import partial

import numpy as np

from amea.errors import AccuracyWarning, InputError
from amea.model.junction import Junction
from amea.model.method import Method
from amea.model.parameters import JUNCTION_PARAMETERS, PARAMETERS, Parameter
from amea.progress import count_progress
from amea.results import Result, Sweep
from amea.solvers import resources
from amea.solvers.solve import check_request, solve

Point = tuple[Junction, Method]
Runner = Callable[[list[Point]], Iterable[tuple[int, Result]]]

MOST_POINTS = 100_000  # each result takes about 35 kB


def coarse_to_fine(count: int) -> list[int]:
    """0 … count − 1: both ends first, then the middle of every gap."""
    order, gaps = sorted({0, count - 1}) if count else [], deque([(0, count - 1)])
    while gaps:
        low, high = gaps.popleft()
        if high - low > 1:
            order.append(middle := (low + high) // 2)
            gaps += [(low, middle), (middle, high)]
    return order


def parse_span(parameter: Parameter, text: str, most: int = MOST_POINTS) -> list:
    """The values that "start:stop:count" stands for: evenly spaced, ends included, at most `most` of them."""
    name, words = parameter.name, [word.strip() for word in text.split(":")]
    if len(words) != 3:
        raise InputError(f"a range of {name} must read START:STOP:COUNT, such as 0:6:25, got {text[:40]!r}")
    start, stop = map(parameter.parse, words[:2])
    if not (isinstance(start, int | float) and isinstance(stop, int | float)):
        raise InputError(f"a range of {name} needs numbers for START and STOP, got {text[:40]!r}")
    count = int(words[2]) if words[2].isdecimal() and len(words[2]) < 10 else 0
    if not 1 <= count <= most:
        raise InputError(f"a range of {name} needs a whole COUNT from 1 to {most}, got {words[2][:40]!r}")
    # Twelve digits make 0.30000000000000004 the 0.3 that a slider or --bias would ask the cache for.
    digits = 12 - math.ceil(math.log10(max(abs(start), abs(stop)) or 1))
    between = (round(float(value), digits) for value in np.linspace(start, stop, count)[1:-1])
    return [parameter.check(value) for value in [start, *between, stop][:count]]


def _axes(over: Mapping[str, Iterable], junction: Junction) -> dict[str, list]:
    """In the junction's unit. The values may carry units if it has one."""
    if not isinstance(over, Mapping) or not 1 <= len(over) <= 2:
        raise InputError("a sweep runs over one or two parameters, such as over={'bias': [0, 1, 2]}")
    axes = {}
    for name, values in over.items():
        if name not in PARAMETERS:
            raise InputError(f"cannot sweep over {name!r:.40}; choose from {', '.join(PARAMETERS)}")
        if isinstance(values, str) or not np.iterable(values):
            raise InputError(f"a sweep over {name} needs a list of values")
        read = partial(junction.read, name) if name in JUNCTION_PARAMETERS else PARAMETERS[name].check
        axes[name] = [read(value) for value in itertools.islice(values, MOST_POINTS + 1)]
        if not axes[name]:
            raise InputError(f"a sweep over {name} needs at least one value")
    if math.prod(map(len, axes.values())) > MOST_POINTS:
        raise InputError(f"a sweep over {' and '.join(axes)} may have at most {MOST_POINTS} points")
    return axes


def points(junction: Junction, method: Method, over: Mapping[str, Iterable]) -> list[Point]:
    """Every setting of the sweep, the last axis fastest."""
    axes, result = _axes(over, junction), []
    if "tolerance" in axes and not method.is_adaptive:
        raise InputError(f"a sweep over tolerance needs the adaptive quality, got {method.quality}")
    for values in itertools.product(*axes.values()):
        changes = dict(zip(axes, values, strict=True))
        physics = {name: changes.pop(name) for name in axes if name in JUNCTION_PARAMETERS}
        result.append((junction.replace(**physics), method.replace(**changes)))
    return result


def _run_here(settings: list[Point]) -> Iterator[tuple[int, Result]]:
    for junction, method in settings:
        resources.check_memory(junction, check_request(junction, method))
    for index, (junction, method) in enumerate(settings):
        yield index, solve(junction, method, warn=False)


def _open_workers(parallel: bool | int, stack: ExitStack) -> Runner:
    from amea.jobs import Pool, PoolSettings  # A sweep in this process needs neither workers nor the cache.

    pool = Pool(PoolSettings.read(interactive=False) if parallel is True else parallel)
    return stack.enter_context(pool).runner()


def sweep(
    junction: Junction,
    method: Method | None = None,
    over: Mapping[str, Iterable] | None = None,
    *,
    parallel: bool | int = False,
    runner: Runner | None = None,
    progress: Callable[[int, int], None] | None = None,
    warn: bool = True,
) -> Sweep:
    """Solve `junction` with `method` at every combination of the values in `over`.

    `over` maps one or two fields of the junction or the method to their values.
    The points run in this process, one after the other, and use no cache.
    With `parallel=True` they run on all cores, or with a number on that many. They then go through the cache
    of the commands and the dashboard, under a progress bar. That works in a notebook too, and a script needs
    no `if __name__ == "__main__"`.
    A `runner`, such as `amea.jobs.Pool.runner()`, sends the points to workers that are running already.
    `progress(done, total)` is called after each point, in place of the bar.
    With `warn`, each kind of warning is issued once as an `AccuracyWarning`.

    Returns a `Sweep`, whose observables are arrays with one axis for each entry of `over`.

    >>> import amea
    >>> level = amea.Junction(U=0, g=0, gamma=0.5, temperature=0.01)
    >>> method = amea.Method.preset("adaptive", spectra=False)
    >>> amea.sweep(level, method, {"detuning": [0, 0.5, 1]}).conductance.round(1)
    array([1. , 0.5, 0.2])
    """
    method, axes = check_request(junction, method), _axes(over or {}, junction)
    if junction.energy_unit:  # from here on, bare numbers count in it
        junction = junction.replace(energy_unit=float(junction.energy_unit))
    if parallel and runner:
        raise InputError("give a sweep either parallel or a runner, not both")
    settings = points(junction, method, axes)
    results: dict[int, Result] = {}
    with ExitStack() as stack:
        arrivals = (_open_workers(parallel, stack) if parallel else runner or _run_here)(settings)
        if parallel and progress is None:
            progress = stack.enter_context(count_progress())
            progress(0, len(settings))
        for index, result in arrivals:
            results[index] = result
            if progress:
                progress(len(results), len(settings))
    arrays = {name: np.array(values) for name, values in axes.items()}
    swept = Sweep(junction, method, arrays, tuple(results[index] for index in range(len(settings))))
    for text in swept.warnings if warn else ():
        warnings.warn(text, AccuracyWarning, stacklevel=2)
    return swept
