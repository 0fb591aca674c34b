"""Are the adaptive quality's error bars honest? A seeded sample of each hard regime against references.

python -m benchmarks.error_bars --seed 13 --keep FILE [--part 0/2]

It takes about 35 minutes on one core. The file keeps all solves, so that a run can resume, several can share
the work, and `benchmarks.calibrate` can fit them. With `--replay FILE` it only reports on such a file.
"""

from __future__ import annotations

import argparse
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from amea import Junction
from amea.model.observables import OCCUPATIONS
from amea.solvers.polaron.adaptive import best_of
from amea.solvers.polaron.precision import TRANSPORT
from benchmarks import records
from benchmarks.records import TOLERANCES
from benchmarks.references import reference
from benchmarks.sample import all_regimes

GROUPS = {"I and dI/dV": TRANSPORT, "⟨b†b⟩": ("phonon_number",), "occupations": OCCUPATIONS}
WIDEST_CHECKED_BAR = 0.25


class Outcome(NamedTuple):
    """`bar` is relative, and NaN without one. `distances` are in bars, for the furthest of each group."""

    has_failed: bool
    bar: float
    distances: dict[str, float]
    seconds: float


def measured(regime: str, junction: Junction, most_seconds: float = math.inf) -> dict:
    """Under bias, a point that spent its budget on a very wide bar has no much larger solve."""
    usual, runs, truth = vars(Junction()), {}, {}
    for label, tolerance in TOLERANCES.items():
        trials = records.trials_of(junction, tolerance)
        runs[label], found = records.record(trials, most_seconds)
        is_checked = not junction.bias or found.relative_error(TRANSPORT) < WIDEST_CHECKED_BAR
        if label == "2%" and found.has_values and is_checked:
            truth = reference(trials, found.layout)
    physics = {name: value for name, value in vars(junction).items() if value != usual[name]}
    return {"regime": regime, "junction": physics, "runs": runs, "reference": truth}


def outcome(point: dict, label: str) -> Outcome:
    """Of a stored run, by today's error model."""
    junction, truth, run = point["junction"], point["reference"], point["runs"][label]
    trials, rounds = zip(*records.replay(junction, TOLERANCES[label], run), strict=True)
    found = best_of(rounds, TOLERANCES[label])
    bars = found.bars(junction, trials[0].request.method)
    has_failed = not found.has_values or not np.isfinite(list(bars.values())).all()
    compared = {} if has_failed else {name: bar for name, bar in bars.items() if bar and name in truth}
    distances = {
        group: np.fmax.reduce(
            [np.nan, *(abs(found.values[x] - truth[x]) / compared[x] for x in names if x in compared)]
        )
        for group, names in GROUPS.items()
    }
    bar = max(bars[name] / found.scales[name] for name in TRANSPORT) if bars and not has_failed else np.nan
    return Outcome(has_failed, bar, distances, run["seconds"])


def _inside(outcomes: Sequence[Outcome], group: str) -> str:
    distances = np.array([each.distances[group] for each in outcomes])
    return f"{np.sum(distances <= 1)} of {np.isfinite(distances).sum()} ({np.fmax.reduce(distances):.1f})"


def report(points: Sequence[dict]) -> None:
    print(f"| tolerance | regime | failed | no bar | median bar | {' | '.join(GROUPS)} |\n{'|---' * 8}|")
    regimes = np.array([point["regime"] for point in points])
    outcomes = {label: [outcome(point, label) for point in points] for label in points[0]["runs"]}
    for label, all_of_them in outcomes.items():
        for regime in dict.fromkeys(regimes):
            group = [all_of_them[place] for place in np.flatnonzero(regimes == regime)]
            failed, bars = sum(each.has_failed for each in group), np.array([each.bar for each in group])
            cells = label, regime, failed, np.isnan(bars).sum() - failed, f"{np.nanmedian(bars):.1%}"
            print("|", " | ".join(map(str, [*cells, *(_inside(group, name) for name in GROUPS)])), "|")
    print("Each last column gives the points inside their bars, and the furthest in bars.")
    junctions = [point["junction"] for point in points]
    is_usual = [each.g <= 1.5 * each.omega_b and each.temperature >= 0.05 for each in junctions]
    for label in outcomes.keys() - {"first look"}:
        usual = [each for each, is_kept in zip(outcomes[label], is_usual, strict=True) if is_kept]
        for name, group in (("all", outcomes[label]), ("g/ω_b ≤ 1.5 and T ≥ 0.05", usual)):
            met, seconds = (
                sum(each.bar <= TOLERANCES[label] for each in group),
                [each.seconds for each in group],
            )
            times = f"median {np.median(seconds):.2g} s, slowest {max(seconds):.2g} s"
            print(f"{name}: {met} of {len(group)} meet {label}; {times}, together {sum(seconds):.0f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=13, help="seeds 0, 1 and 6 to 12 shaped the error model")
    parser.add_argument(
        "--points", type=int, default=160, help="half as many are added in three more regimes"
    )
    parser.add_argument("--part", default="0/1", help="K/N takes every Nth junction, from the Kth on")
    parser.add_argument("--most-seconds", type=float, default=math.inf, help="ends a longer refinement early")
    files = parser.add_mutually_exclusive_group(required=True)
    files.add_argument("--keep", type=Path)
    files.add_argument("--replay", type=Path)
    arguments = parser.parse_args()
    if path := arguments.keep:
        path.touch()
        done, (first, stride) = {point["junction"] for point in records.load(path)}, arguments.part.split("/")
        for regime, junction in all_regimes(arguments.seed, arguments.points)[int(first) :: int(stride)]:
            if junction not in done:
                with threadpool_limits(1), path.open("a", encoding="utf-8") as file:
                    file.write(records.as_line(measured(regime, junction, arguments.most_seconds)))
    report(records.load(path or arguments.replay))


if __name__ == "__main__":
    main()
