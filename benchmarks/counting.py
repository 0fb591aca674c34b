"""The bars of the noise and of unlike bands against much larger solves, and their times.

python -m benchmarks.counting [--seed 2] [--times]

It takes about four minutes on one core, or one with `--times`.
"""

from __future__ import annotations

import argparse
import time

import numpy as np
from threadpoolctl import threadpool_limits

import amea
from amea import Junction, Method
from amea.solvers.backend.interface import Request
from amea.solvers.polaron.adaptive import Refinement
from amea.solvers.polaron.counting import CountingTrials
from benchmarks.references import larger_sizes

CURVE = Method.preset("adaptive", spectra=False)
NOISE = CURVE.replace(noise=True, tolerance=0.05)
REGIMES = ("ordinary", "Kondo peak", "blockade", "avalanches", "unlike bands")


def draw(regime: str, random: np.random.Generator) -> Junction:
    omega_b, coupling = random.uniform(1, 2.5), random.uniform(0, 1)
    physics: dict = {
        "gamma": 0.1 * 8 ** random.random(),
        "temperature": 0.05 * 10 ** random.random(),
        "detuning": random.uniform(-2, 2),
        "bias": random.uniform(0.3, 6),
        "asymmetry": 5 ** random.uniform(-1, 1),
    }
    repulsion = random.uniform(1, 6)
    if regime == "Kondo peak":
        physics |= {
            "gamma": random.uniform(0.4, 0.9),
            "temperature": 0.05,
            "bias": 0.02 * 30 ** random.random(),
        }
        physics["detuning"] /= 4
    elif regime == "blockade":
        repulsion = random.uniform(7, 10)
        physics |= {"gamma": 0.05 * 5 ** random.random(), "detuning": 0, "bias": random.uniform(0.3, 4)}
    elif regime == "avalanches":
        omega_b, coupling, repulsion = random.uniform(0.7, 1.2), random.uniform(1.3, 2.2), 8
        physics |= {"gamma": 0.005 * 6 ** random.random(), "detuning": random.uniform(3.5, 4.5)}
        physics |= {"bias": omega_b * random.uniform(1.5, 4), "temperature": 0.1 * 3 ** random.random()}
    elif regime == "unlike bands":
        physics |= {"peak_centre": random.uniform(-1.5, 1.5), "peak_width": random.uniform(0.5, 3)}
    physics |= {"omega_b": omega_b, "g": coupling * omega_b, "U": repulsion + 2 * coupling**2 * omega_b}
    junction = Junction(**{name: round(value, 3) for name, value in physics.items()})
    if regime == "unlike bands":
        return junction.replace(right_band="peak", bands_follow_bias=bool(random.integers(2)))
    return junction


def distances(junction: Junction) -> dict[str, tuple[float, float]]:
    """For each refined observable: its miss in bars, and its relative bar. Empty without a reference."""
    trials = CountingTrials(Request(junction, NOISE, None, np.zeros(0), None, lambda *_: None))
    found = Refinement(trials).run()
    terms = larger_sizes(trials, found.layout).items() if found.has_values else ()
    truth = {name: sum(sign * trials[size][name] for size, sign in terms) for name in trials.refined if terms}
    return {
        name: (abs(found.values[name] - value) / found.error(name), found.error(name) / found.scales[name])
        for name, value in truth.items()
        if np.isfinite(value)
    }


def coverage(seed: int, count: int) -> None:
    random = np.random.default_rng(seed)
    rows: dict[str, list] = {regime: [] for regime in REGIMES}
    for regime in REGIMES * (count // len(REGIMES)):
        junction = draw(regime, random)
        if found := distances(junction):
            rows[regime].append(np.max(list(found.values()), axis=0))
        print(regime, {name: np.round(each, 3).tolist() for name, each in found.items()}, flush=True)
    print("| regime | inside at 5% | furthest, in bars | median bar |\n|---|---|---|---|")
    for regime, found_rows in rows.items():
        misses, bars = np.transpose(found_rows)
        inside = f"{np.sum(misses <= 1)} of {len(misses)}"
        print(f"| {regime} | {inside} | {misses.max():.1f} | {np.median(bars):.1%} |")


def times() -> None:
    def seconds(junction: Junction, method: Method) -> float:
        began = time.process_time()
        amea.sweep(junction, method, {"bias": np.linspace(0, 6, 25)}, warn=False)
        return time.process_time() - began

    amea.warm_up()
    usual = seconds(Junction(), CURVE)
    print(f"The opening junction's dI/dV at 2% takes {usual:.1f} s of one core. As multiples of that:")
    for work, junction, method in (
        ("its noise at 5%", Junction(), NOISE),
        (
            "dI/dV with a peak that follows the bias",
            Junction(right_band="peak", bands_follow_bias=True),
            CURVE,
        ),
        ("dI/dV with a semicircle on the right", Junction(right_band="semicircle"), CURVE),
    ):
        print(f"  {work}: {seconds(junction, method) / usual:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--junctions", type=int, default=30)
    parser.add_argument("--times", action="store_true")
    arguments = parser.parse_args()
    with threadpool_limits(1), np.errstate(all="ignore"):
        times() if arguments.times else coverage(arguments.seed, arguments.junctions)


if __name__ == "__main__":
    main()
