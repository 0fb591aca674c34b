"""The height of cold Kondo peaks at the adaptive quality, against NRG.

python -m benchmarks.kondo_peaks [--seed 1] [--points 8]
"""

from __future__ import annotations

import argparse

import numpy as np
from threadpoolctl import threadpool_limits

import amea
from amea import Junction
from benchmarks.references import ADAPTIVE, nrg_solve

MOLECULE = Junction(U=6, g=0.4, omega_b=0.8, gamma=0.5, temperature=0.0072)  # 300 meV at 4.2 K


def peaks(seed: int, count: int) -> list[Junction]:
    """T/Γ runs from 0.01 to 0.02, and the effective U from 4Γ to 14Γ. Half are detuned."""
    random, found = np.random.default_rng(seed), []
    for index in range(count):
        gamma, omega_b = round(random.uniform(0.3, 1), 2), round(random.uniform(0.6, 2), 2)
        g, charging = round(random.uniform(0, 0.8) * omega_b, 2), gamma * random.uniform(4, 14)
        junction = Junction(
            U=round(charging + 2 * g**2 / omega_b, 2),
            g=g,
            omega_b=omega_b,
            gamma=gamma,
            temperature=round(gamma * random.uniform(0.01, 0.02), 4),
            detuning=round(random.uniform(-0.3, 0.3) * charging, 2) if index % 2 else 0,
        )
        found.append(junction)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--points", type=int, default=8)
    arguments = parser.parse_args()
    amea.warm_up()
    print("| U | g | ω_b | Γ | T | detuning | NRG | off | bar | time |\n" + "|---" * 10 + "|")
    with threadpool_limits(1):
        for junction in [MOLECULE, *peaks(arguments.seed, arguments.points)]:
            result, truth = amea.solve(junction, ADAPTIVE, warn=False), nrg_solve(junction)["conductance"]
            off, bar = (
                result.conductance / truth - 1,
                (result.conductance_error or np.nan) / result.conductance,
            )
            names = ("U", "g", "omega_b", "gamma", "temperature", "detuning")
            setting = " | ".join(f"{getattr(junction, name):g}" for name in names)
            print(
                f"| {setting} | {truth:.4f} | {off:+.1%} | {bar:.1%} | {result.seconds:.0f} s |", flush=True
            )


if __name__ == "__main__":
    main()
