"""Are the adaptive quality's error bars honest? A seeded sample of the slider ranges against references.

python -m benchmarks.error_bars --seed 1 [--keep FOLDER]

Points at zero bias are checked against NRG, and the others against a much larger solve.
"""

from __future__ import annotations

import argparse
import hashlib
import json
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import amea
from amea import Junction, Method, Result
from amea.bath.of_junction import residue_bath
from amea.model.parameters import PARAMETERS
from amea.solvers.backend.interface import Request
from amea.solvers.method import is_hopeless
from amea.solvers.polaron import budget
from amea.solvers.polaron.adaptive import Refinement
from amea.solvers.polaron.budget import Size
from amea.solvers.polaron.trials import Trials
from benchmarks.scan import draw

ADAPTIVE = Method.preset("adaptive", spectra=False)
REFERENCE_SECONDS = 6  # for each of the larger solves, by the budget's formula


def sample(seed: int, count: int) -> list[Junction]:
    """Every other point is at zero bias. Hopeless ones are drawn again, since they have no bar."""
    random, junctions = np.random.default_rng(seed), []
    while len(junctions) < count:
        shares = {"asymmetry": 0.4, "detuning": 0.5, "half_bandwidth": 0.25}
        shares |= dict.fromkeys(("U", "g", "omega_b", "gamma", "temperature"), 1)
        if len(junctions) % 2:
            shares |= {"bias": 1, "bias_split": 0.3, "field": 0.15, "phonon_damping": 0.15}
        physics = {name: draw(name, random) for name, share in shares.items() if random.random() < share}
        junction = Junction(**physics, band=random.choice(PARAMETERS["band"].choices, p=[0.7, 0.15, 0.15]))
        junctions += [] if is_hopeless(junction, ADAPTIVE) else [junction]
    return junctions


def larger_solve(junction: Junction) -> dict[str, float]:
    """Up to 15 times the rows, a fifth of the bath's misfit, and the next cutoff in a larger probe."""

    def trials(method: Method) -> Trials:
        return Trials(Request(junction, method, None, np.zeros(0), None, lambda *_: None))

    def affordable(size: Size, least_rows: int) -> Size:
        rows = size.rows * REFERENCE_SECONDS / budget.seconds_for(junction, size)
        return size._replace(rows=int(max(min(size.rows, rows, 600_000), least_rows)))

    plan, fine = Refinement(trials(ADAPTIVE), 0.02).run().plan, trials(replace(ADAPTIVE, tolerance=0.001))
    wanted = residue_bath(junction, plan.sites)[1] / 5
    more = range(plan.sites + 1, budget.MOST_SITES)
    sites = next((each for each in more if residue_bath(junction, each)[1] < wanted), plan.sites + 2)
    top, probe = plan.ladder[-1], plan.probe(plan.highest)
    large = affordable(Size(min(sites, budget.MOST_SITES), 15 * top.rows, plan.working), 2 * top.rows)
    cutoff = next((each for each in budget.CUTOFFS if each > plan.highest), plan.highest)
    high = affordable(Size(probe.sites, 5 * probe.rows, cutoff), probe.rows)
    values = fine[large].values + fine[high].values - fine[high._replace(cutoff=plan.working)].values
    return dict(zip(("current", "conductance", "phonon_number"), values.tolist(), strict=False))


def nrg_solve(junction: Junction) -> dict[str, float]:
    result = amea.nrg.solve(junction, warn=False)
    names = ("conductance", "phonon_number")
    return {name: getattr(result, name) for name in names} | {"warnings": len(result.warnings)}


def kept(folder: Path, solve: Callable[[Junction], dict[str, float]], junction: Junction) -> dict[str, float]:
    path = folder / hashlib.sha256(repr((solve.__name__, junction)).encode()).hexdigest()[:20]
    if not path.exists():
        path.write_text(json.dumps(solve(junction)))
    return json.loads(path.read_text())


def reference(folder: Path, junction: Junction) -> dict[str, float]:
    """NRG at zero bias, unless it doubts itself there."""
    if junction.bias == 0 and not (nrg := kept(folder, nrg_solve, junction))["warnings"]:
        return nrg
    return kept(folder, larger_solve, junction)


def is_checked(result: Result, truth: dict[str, float]) -> bool:
    """A larger solve is no check if it did not converge, or if there is no higher cutoff for it."""
    larger = result.phonon_cutoff < budget.CUTOFFS[-1] and np.isfinite(truth["conductance"])
    return result.converged and ("warnings" in truth or larger)


def report(pairs: list[tuple[Result, dict[str, float]]]) -> None:
    print(
        "| quantity | against | points | within the bar | beyond 3 bars + 0.5% | median error | median bar |"
    )
    print("|---|---|---|---|---|---|---|")
    for name in ("conductance", "current", "phonon_number"):
        for source, is_nrg in (("NRG", True), ("a larger solve", False)):
            rows = [
                (abs(getattr(result, name) - truth[name]), getattr(result, f"{name}_error"), abs(truth[name]))
                for result, truth in pairs
                if is_checked(result, truth) and ("warnings" in truth) == is_nrg and truth.get(name)
                if getattr(result, f"{name}_error")
            ]
            if rows:
                error, bar, size = np.array(rows).T
                far = np.sum(~(error <= 3 * bar + 0.005 * size))
                medians = f"{np.median(error / size):.2%} | {np.median(bar / size):.2%}"
                print(f"| {name} | {source} | {len(rows)} | {np.sum(error <= bar)} | {far} | {medians} |")
    results = [result for result, _ in pairs]
    usual = [
        r for r in results if r.junction.g <= 1.5 * r.junction.omega_b and r.junction.temperature >= 0.05
    ]
    for label, group in (("all", results), ("g/ω_b ≤ 1.5 and T ≥ 0.05", usual)):
        met = sum(r.converged and r.conductance_error <= 0.02 * abs(r.conductance) for r in group)
        seconds = np.percentile([r.seconds for r in group], [50, 100])
        print(
            f"{label}: {len(group)} points, {sum(r.converged for r in group)} converged, {met} meet 2%; "
            f"median {seconds[0]:.2g} s, slowest {seconds[1]:.2g} s"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="the factors were calibrated on seed 0")
    parser.add_argument("--points", type=int, default=88)
    parser.add_argument(
        "--keep", type=Path, help="folder that keeps the references, so that a run can resume"
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        folder, pairs = arguments.keep or Path(scratch), []
        folder.mkdir(exist_ok=True)
        for junction in sample(arguments.seed, arguments.points):
            result, truth = amea.solve(junction, ADAPTIVE, warn=False), reference(folder, junction)
            pairs.append((result, truth))
            off = result.conductance / truth["conductance"] - 1
            print(
                f"{off:+8.2%}, bar {result.conductance_error:.2g}, {result.seconds:.1f} s: {junction}",
                flush=True,
            )
    report(pairs)


if __name__ == "__main__":
    main()
