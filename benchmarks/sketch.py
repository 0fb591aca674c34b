"""How far is a sketch from the real curve? A seeded sample of the sliders' ranges, with g ≤ 1.5ω_b.

python -m benchmarks.sketch --seed 2 [--keep FOLDER]

The sketch is taken as the page draws it, so the miss includes what its few biases leave out.
"""

from __future__ import annotations

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

import amea
from amea import Junction
from amea.jobs.sketch_tasks import CurveSketchTask
from amea.sketches.curves import sketch_over_bias
from benchmarks.references import ADAPTIVE, kept
from benchmarks.scan import draw
from dashboards.work.sketches import LONGEST_ESTIMATE

BIASES = np.linspace(0, 6, 25)
# How often each slider is away from the opening junction.
_CHANCES = {"U": 1, "g": 1, "omega_b": 1, "gamma": 0.7, "temperature": 0.7, "asymmetry": 0.5, "detuning": 0.4}
_CHANCES |= {"bias_split": 0.2, "half_bandwidth": 0.15, "field": 0.15, "phonon_damping": 0.15}
_WIDEST_BAR = 0.1  # of the height; a point with a wider one is no reference


def sample(seed: int, count: int) -> list[Junction]:
    random, found = np.random.default_rng(seed), []
    while len(found) < count:
        physics = {name: draw(name, random) for name, chance in _CHANCES.items() if random.random() < chance}
        if physics["g"] <= 1.5 * physics["omega_b"]:
            found.append(Junction(**physics))
    return found


def real_curve(junction: Junction) -> dict[str, list[float]]:
    results = amea.sweep(junction, ADAPTIVE.replace(tolerance=0.05), {"bias": BIASES}, warn=False).results
    bars = [(result.converged and result.conductance_error) or np.inf for result in results]
    return {"values": [result.conductance for result in results], "bars": bars}


def sketched(junction: Junction) -> np.ndarray | None:
    """At `BIASES`, unless the page would draw none."""
    if CurveSketchTask(junction, None, "bias", BIASES[0], BIASES[-1]).estimate_seconds() > LONGEST_ESTIMATE:
        return None
    sketch = sketch_over_bias(junction, None, BIASES[0], BIASES[-1], lambda *_: None)
    return sketch.between(sketch.conductance, BIASES) if sketch else None


def worst_miss(sketch: np.ndarray, real: dict[str, list[float]]) -> float:
    """Over the curve's height."""
    values, bars = np.array(real["values"]), np.array(real["bars"])
    height = np.abs(values[np.isfinite(bars)]).max(initial=0)
    known = bars <= _WIDEST_BAR * height
    return float(np.abs(sketch - values)[known].max() / height) if known.any() else np.nan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2, help="the constants were chosen on seeds 0 and 1")
    parser.add_argument("--junctions", type=int, default=50)
    parser.add_argument("--keep", type=Path, help="folder that keeps the real curves")
    arguments = parser.parse_args()
    amea.warm_up()
    misses, seconds = [], []
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        for junction in sample(arguments.seed, arguments.junctions):
            began, sketch = time.process_time(), sketched(junction)
            if sketch is None:
                print(f"no sketch: {junction}", flush=True)
                continue
            seconds.append(time.process_time() - began)
            misses.append(worst_miss(sketch, kept(folder, real_curve, junction)))
            print(f"{misses[-1]:6.1%} in {seconds[-1]:.2f} s: {junction}", flush=True)
    median, most, worst = np.nanpercentile(misses, [50, 90, 100])
    print(f"drawn at {len(misses)} of {arguments.junctions} junctions, in {np.median(seconds):.2f} s of CPU")
    print(f"worst miss: {median:.1%} in the median, {most:.1%} at nine in ten, and at most {worst:.0%}")


if __name__ == "__main__":
    main()
