"""What the error bars are checked against: NRG at zero bias, and a much larger solve elsewhere."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable
from pathlib import Path

import numpy as np

import amea
from amea import Junction, Method
from amea.model.observables import AVERAGES
from amea.solvers.polaron import budget
from amea.solvers.polaron.budget import Size
from amea.solvers.polaron.layout import ROW_GROWTH, Layout, rows_for
from amea.solvers.polaron.trials import Trials
from amea.solvers.polaron.window import MOST_POLES

ADAPTIVE = Method.preset("adaptive", spectra=False)
SECONDS = 4  # for each of the larger solves, by the budget's formula, unless twice the rows take longer
_MOST_PROBE_SECONDS = 30
MOST_ROWS = 900_000
_CHECKED = ("current", "conductance", *AVERAGES)
_MORE_STEPS = 2  # for the further poles and the lower residual


def larger_sizes(trials: Trials, layout: Layout) -> dict[Size, int]:
    """Solves that add up to a reference, each with its sign. They enlarge every size of the `layout`.

    The bath has a quarter of the misfit or two more sites, and 2 to 15 times the rows. The window has three
    more poles, and the iterations an eighth of the residual. The cutoff is the next one, in a larger probe.
    """
    more = range(layout.sites + 1, layout.sites + 3)
    sites = next((each for each in more if trials.misfit(each) < trials.misfit(layout.sites) / 4), more[-1])
    cutoff = next((each for each in budget.CUTOFFS if each > layout.highest), layout.highest)
    precise = layout.top._replace(poles=min(layout.poles + 3, MOST_POLES), goal=layout.goal / 8)

    def affordable(sites: int, cutoff: int, least: int, most: int) -> Size:
        size = precise._replace(sites=min(sites, budget.MOST_SITES), rows=most, cutoff=cutoff)
        rows = most * SECONDS / (_MORE_STEPS * trials.cost([size]))
        return size._replace(rows=int(min(np.clip(rows, least, most), MOST_ROWS)))

    rows, probe = layout.top.rows, layout.probe(layout.shown)
    large = affordable(
        sites, layout.working, max(2 * rows, rows_for(sites, 2)), max(15 * rows, rows_for(sites, 3))
    )
    if not trials.junction.has_phonon or cutoff == layout.working:
        return {large: 1}
    high = affordable(layout.sites, cutoff, probe.rows, max(rows_for(layout.sites, 3), 2 * probe.rows))
    return {large: 1, high: 1, high._replace(cutoff=layout.working): -1}


def larger_solve(trials: Trials, layout: Layout, names: tuple[str, ...] = _CHECKED) -> dict[str, float]:
    """An unphysical probe gets more rows. Empty if a solve stays unphysical."""
    (large, _), *probes = larger_sizes(trials, layout).items()
    with np.errstate(all="ignore"):
        while not all(trials[size].is_physical for size, _ in probes[::-1]):
            probes = [(size._replace(rows=int(ROW_GROWTH * size.rows)), sign) for size, sign in probes]
            if trials.cost(size for size, _ in probes) > _MOST_PROBE_SECONDS:
                return {}
        if not trials[large].is_physical:
            return {}
        return {
            name: trials[large][name] + sum(sign * trials[size][name] for size, sign in probes)
            for name in names
        }


def nrg_solve(junction: Junction) -> dict[str, float]:
    """Empty if NRG doubts itself, or a hot phonon crowds it. Four grids agree with twelve to 0.15%."""
    if junction.has_phonon and junction.temperature > junction.omega_b:
        return {}
    result = amea.nrg.solve(junction, amea.nrg.Settings(z_values=4), warn=False)
    return {} if result.warnings else {name: getattr(result, name) for name in ("conductance", *AVERAGES)}


def reference(trials: Trials, layout: Layout) -> dict[str, float]:
    """NRG at zero bias, where that can be trusted."""
    return (not trials.junction.drive and nrg_solve(trials.junction)) or larger_solve(trials, layout)


def kept(folder: Path, solve: Callable[[Junction], dict], junction: Junction) -> dict:
    """From the `folder` if it is there, so that a long run can resume."""
    usual = vars(Junction())
    physics = {name: value for name, value in sorted(vars(junction).items()) if value != usual[name]}
    path = folder / hashlib.sha256(repr((solve.__name__, physics)).encode()).hexdigest()[:20]
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(solve(junction)))
    return json.loads(path.read_text())
