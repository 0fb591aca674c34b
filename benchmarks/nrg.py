"""NRG's speed for the `weak` junction, on two warm workers and with nothing cached."""

from __future__ import annotations

import time

import numpy as np

from amea import nrg
from amea.jobs import Pool, PoolSettings
from amea.jobs.nrg_task import nrg_tasks
from amea.model.junction import Junction
from amea.nrg.result import combine
from tests.cases import CASES, nrg_table

TARGETS = {"coarse": ("a coarse first curve", 5), "standard": ("seven temperatures and a spectrum", 30)}


def timed(pool: Pool, junction: Junction, quality: str, temperatures: np.ndarray) -> tuple[nrg.Result, float]:
    start = time.perf_counter()
    tasks = nrg_tasks(junction, nrg.Settings.preset(quality), temperatures)
    result = combine(junction, tasks, [ticket.result() for ticket in pool.submit_many(tasks)])
    return result, time.perf_counter() - start


def main() -> None:
    table = nrg_table("weak")
    print("| work | measured | target | largest error of G |\n|---|---|---|---|")
    with Pool(PoolSettings(cache_dir=None, workers=2, warm_up=False, interactive=False)) as pool:
        timed(pool, Junction(U=0, g=0), "coarse", np.array([]))
        for quality, (work, target) in TARGETS.items():
            result, seconds = timed(pool, CASES["weak"], quality, table["T"])
            error = np.abs(result.curve.conductance / table["G"] - 1).max()
            print(f"| NRG, {work} | {seconds:.1f} s | {target} s | {error:.2%} |")


if __name__ == "__main__":
    main()
