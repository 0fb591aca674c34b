"""The bars of the noise and of unlike bands against much larger solves or NRG, and their times.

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
from benchmarks.references import larger_solve, nrg_solve

CURVE = Method.preset("adaptive", spectra=False)
NOISE = CURVE.replace(noise=True, tolerance=0.05)
REGIMES = ("ordinary", "Kondo peak", "blockade", "avalanches", "unlike bands")
THERMAL = "thermal noise of a Kondo peak"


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


def thermal(seed: int, count: int) -> list[Junction]:
    """With so small a bias that S = 4TG. Half have a phonon, and a third are detuned."""
    random = np.random.default_rng(seed)
    junctions = [
        Junction(
            U=round(random.uniform(2, 7), 2),
            g=round(random.uniform(0, 0.8), 2) * (place % 2),
            gamma=round(random.uniform(0.3, 1), 2),
            temperature=round(0.04 * 4 ** random.random(), 3),
            detuning=round(random.uniform(-1, 1), 2) * (place % 3 == 0),
        )
        for place in range(count)
    ]
    return [junction.replace(bias=junction.temperature / 20) for junction in junctions]


def distances(regime: str, junction: Junction) -> dict[str, tuple[float, float]]:
    """For each refined observable: its miss in bars, and its relative bar. Empty without a reference."""
    trials = CountingTrials(Request(junction, NOISE, None, np.zeros(0), None, lambda *_: None))
    found = Refinement(trials).run()
    if not found.has_values:
        return {}
    if regime == THERMAL:
        nrg = nrg_solve(junction.replace(bias=0))
        truth = {"noise": 4 * junction.temperature * nrg["conductance"]} if nrg else {}
    else:
        truth = larger_solve(trials, found.layout, trials.refined)
    return {
        name: (abs(found.values[name] - value) / found.error(name), found.error(name) / found.scales[name])
        for name, value in truth.items()
    }


def coverage(seed: int, count: int) -> None:
    random = np.random.default_rng(seed)
    sample = [(regime, draw(regime, random)) for regime in REGIMES * (count // len(REGIMES))]
    sample += [(THERMAL, junction) for junction in thermal(seed, count // 2)]
    rows: dict[str, list] = {regime: [] for regime, _ in sample}
    for regime, junction in sample:
        if found := distances(regime, junction):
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
