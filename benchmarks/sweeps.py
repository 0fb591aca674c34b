"""How a sweep scales with workers and with its length: the `weak` junction, warm workers, no cached result.

python -m benchmarks.sweeps
"""

import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import amea
from amea import Junction, Method
from amea.jobs import Pool, PoolSettings, SolveTask

LIVE = Method.preset("live")


def sweep_seconds(workers: int, points: int, method: Method = LIVE) -> float:
    """A dI/dV from 0 to 6, with its bath fits, on a pool as the server has it."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Pool(PoolSettings(cache_dir=Path(folder), workers=workers)) as pool,
    ):
        pool.start()
        while pool.status().ready < workers + pool.settings.preview_workers:
            time.sleep(0.1)
        unrelated = [
            SolveTask(Junction(U=1 + index, temperature=1, bias=1), LIVE) for index in range(workers)
        ]
        for ticket in pool.submit_many(unrelated):
            ticket.result()
        start = time.perf_counter()
        amea.sweep(Junction(), method, {"bias": np.linspace(0, 6, points)}, runner=pool.runner(), warn=False)
        return time.perf_counter() - start


def _plain_sweep(_: int) -> float:
    with threadpool_limits(1):
        amea.warm_up()
        start = time.perf_counter()
        amea.sweep(Junction(), LIVE, {"bias": np.linspace(0, 6, 9)}, warn=False)
        return time.perf_counter() - start


def machine_gain() -> float:
    """What a second core gives two unrelated processes. Virtual cores often share one real one."""
    seconds = []
    for count in (1, 2):
        with ProcessPoolExecutor(count, multiprocessing.get_context("spawn")) as fresh:
            seconds.append(np.mean(list(fresh.map(_plain_sweep, range(count)))))
    return 2 * seconds[0] / seconds[1]


def main() -> None:
    rounds = [[sweep_seconds(1, 25), sweep_seconds(2, 25), machine_gain()] for _ in range(3)]
    one, two, ceiling = np.median(rounds, axis=0)
    print("| work | measured |\n|---|---|")
    print(f"| `live` dI/dV, 25 biases from 0 to 6, two workers (median of 3) | {two:.1f} s |")
    print(f"| the same, against one worker ({one:.1f} s) | {one / two:.2f} times as fast |")
    print(f"| two unrelated processes, against one | {ceiling:.2f} times as fast |", flush=True)
    long = sweep_seconds(2, 250)
    print(f"| 250 biases ({long:.0f} s), against ten times 25 | {long / (10 * two):.2f} |")


if __name__ == "__main__":
    main()
