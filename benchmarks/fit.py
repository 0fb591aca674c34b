"""The time of a fit of three junction parameters from a start 20% off, on two workers with nothing cached."""

from __future__ import annotations

import argparse
import time

import numpy as np

from amea.jobs import Pool, PoolSettings
from amea.jobs.fit_solves import pool_solver
from tests.measurement.recovery import CASES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", choices=CASES, action="append", help="default: both")
    parser.add_argument("--fits", type=int, default=1, help="seeds for each model")
    arguments = parser.parse_args()
    settings = PoolSettings(cache_dir=None, workers=2, interactive=False)
    print("| model | seed | time | solves | distance from the truth, in errors |\n|---|---|---|---|---|")
    for model in arguments.model or CASES:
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
