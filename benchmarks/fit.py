"""The time of a fit of each model.

That of `junction` and `tip` finds three parameters from a start 20% off, on two workers with nothing cached.
"""

from __future__ import annotations

import argparse
import time

import numpy as np

import amea
from amea.jobs import Pool, PoolSettings
from amea.jobs.fit_solves import pool_solver
from amea.measurement.shapes.catalogue import SHAPES
from tests.measurement.recovery import CASES
from tests.measurement.spectra import frota, ladder, noisy, pauli_map


def quick_cases() -> dict[str, tuple[np.ndarray, ...]]:
    peak, lines = np.linspace(-25, 25, 401), np.linspace(700, 1340, 401)
    gate, bias = np.linspace(0.8, 1.2, 61), np.linspace(-20, 20, 161)
    return {
        "kondo": (peak, noisy(frota(peak, 3), 0)),
        "vibronic": (lines, noisy(ladder(lines, 800, 100, 1, 6, 20), 0)),
        "diamond": (gate, bias, noisy(pauli_map(50 * (1 - gate), bias, 10, 0.2, 2, 0.4, 2.2, 1.2), 0)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", choices=[*SHAPES, *CASES], action="append", help="default: all")
    parser.add_argument("--fits", type=int, default=1, help="seeds for each model")
    arguments = parser.parse_args()
    settings = PoolSettings(cache_dir=None, workers=2, interactive=False)
    print("| model | seed | time | solves | distance from the truth, in errors |\n|---|---|---|---|---|")
    for model in arguments.model or [*SHAPES, *CASES]:
        if model in SHAPES:
            data, began = quick_cases()[model], time.perf_counter()
            chosen = amea.fit(data, kelvin="0.2 meV", warn=False).model
            print(f"| `{chosen}` | 0 | {time.perf_counter() - began:.1f} s | 0 | |", flush=True)
            continue
        case = CASES[model]
        with Pool(settings) as pool:
            spectrum = case.spectrum(pool_solver(pool))
        for seed in range(1, arguments.fits + 1):
            with Pool(settings) as pool:
                began = time.perf_counter()
                fit = case.fit(spectrum, seed, pool_solver(pool))
                seconds = time.perf_counter() - began
            distance = np.abs(case.pulls(fit)).max()
            print(f"| `{model}` | {seed} | {seconds:.0f} s | {fit.solves} | {distance:.1f} |", flush=True)


if __name__ == "__main__":
    main()
