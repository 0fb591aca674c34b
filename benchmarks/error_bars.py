"""Are the adaptive quality's error bars honest? A seeded sample of each hard regime against references.

python -m benchmarks.error_bars --seed 5 [--keep FOLDER]

It takes about 35 minutes on one core.
"""

from __future__ import annotations

import argparse
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import amea
from amea import Result
from amea.solvers.method import FIRST_LOOK
from amea.solvers.polaron.precision import TRANSPORT
from amea.trust.error_bars import relative_errors
from benchmarks.references import ADAPTIVE, kept, reference
from benchmarks.sample import SHARES, sample

TOLERANCES = {"2%": 0.02, "5%": 0.05, "first look": FIRST_LOOK}
WIDEST_CHECKED_BAR = 0.25


def measured(junction: amea.Junction) -> dict:
    """What the tables need of the junction's solves, as plain numbers."""

    def numbers(result: Result) -> dict:
        names = [name + ending for name in (*TRANSPORT, "phonon_number") for ending in ("", "_error")]
        bar = max(relative_errors(result)[name] for name in TRANSPORT)
        failed = any(finding.level == "failed" for finding in result.findings)
        return {name: getattr(result, name) for name in (*names, "seconds")} | {"bar": bar, "failed": failed}

    return {
        label: numbers(amea.solve(junction, ADAPTIVE.replace(tolerance=tolerance), warn=False))
        for label, tolerance in TOLERANCES.items()
    }


def has_reference(junction: amea.Junction, result: dict) -> bool:
    """Under bias, a point that spent its budget on a very wide bar has no much larger solve."""
    return not result["failed"] and (junction.bias == 0 or result["bar"] < WIDEST_CHECKED_BAR)


def distance(result: dict, truth: dict, names: tuple[str, ...]) -> float:
    """In bars, for the furthest of these observables. NaN without a bar, or without a reference."""
    if result["failed"] or not truth:
        return np.nan
    compared = [name for name in names if truth.get(name) and result[f"{name}_error"]]
    return np.max([abs(result[n] - truth[n]) / result[f"{n}_error"] for n in compared] or [np.nan])


def report(points: list[tuple[str, amea.Junction, dict, dict]]) -> None:
    print(
        "| tolerance | share | failed | no bar | compared | inside | furthest | median bar | ⟨b†b⟩ inside |"
    )
    print("|---|---|---|---|---|---|---|---|---|")
    groups = defaultdict(list)
    for share, _, found, truth in points:
        for label in TOLERANCES:
            groups[label, share].append((found[label], truth))
    for label in TOLERANCES:
        for share in SHARES:
            pairs = groups[label, share]
            transport, phonons = (
                np.array([distance(*pair, names) for pair in pairs])
                for names in (TRANSPORT, ("phonon_number",))
            )
            good = [result for result, _ in pairs if not result["failed"]]
            bars = [result["bar"] for result in good if result["conductance_error"]]
            print(
                f"| {label} | {share} | {len(pairs) - len(good)} | {len(good) - len(bars)} "
                f"| {np.isfinite(transport).sum()} | {np.sum(transport <= 1)} | {np.nanmax(transport):.1f} "
                f"| {np.median(bars):.1%} | {np.sum(phonons <= 1)} of {np.isfinite(phonons).sum()} |"
            )
    usual = [found for _, j, found, _ in points if j.g <= 1.5 * j.omega_b and j.temperature >= 0.05]
    for label in ("2%", "5%"):
        for name, group in (("all", [point[2] for point in points]), ("g/ω_b ≤ 1.5 and T ≥ 0.05", usual)):
            met = sum(not each[label]["failed"] and each[label]["bar"] <= TOLERANCES[label] for each in group)
            median, slowest = np.percentile([each[label]["seconds"] for each in group], [50, 100])
            print(
                f"{name}: {met} of {len(group)} meet {label}; median {median:.2g} s, slowest {slowest:.2g} s"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=5, help="calibration used seeds 0 to 4 and 10 to 21")
    parser.add_argument("--points", type=int, default=160)
    parser.add_argument("--keep", type=Path, help="folder that keeps all solves, so that a run can resume")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        folder, points = arguments.keep or Path(scratch), []
        folder.mkdir(exist_ok=True)
        for share, junction in sample(arguments.seed, arguments.points):
            found = kept(folder, measured, junction)
            truth = reference(folder, junction) if has_reference(junction, found["2%"]) else {}
            points.append((share, junction, found, truth))
            distances = " ".join(f"{distance(found[label], truth, TRANSPORT):4.1f}" for label in TOLERANCES)
            print(f"{distances} bars of {found['2%']['bar']:.1%}: {junction}", flush=True)
    report(points)


if __name__ == "__main__":
    main()
