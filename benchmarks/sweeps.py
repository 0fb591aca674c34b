"""How a sweep scales with workers and with its length: the `weak` junction, warm workers, no cached result.

python -m benchmarks.sweeps
"""

import tempfile
import time
from pathlib import Path

import numpy as np

import amea
from amea import Junction, Method
from amea.jobs import Pool, PoolSettings, SolveTask


def sweep_seconds(workers: int, points: int) -> float:
    """A `live` dI/dV from 0 to 6, with its bath fits, on a pool as the server has it."""
    method = Method.preset("live")
    with (
        tempfile.TemporaryDirectory() as folder,
        Pool(PoolSettings(cache_dir=Path(folder), workers=workers)) as pool,
    ):
        pool.start()
        while pool.status().ready < workers + pool.settings.preview_workers:
            time.sleep(0.1)
        unrelated = [
            SolveTask(Junction(U=1 + index, temperature=1, bias=1), method) for index in range(workers)
        ]
        for ticket in pool.submit_many(unrelated):
            ticket.result()
        start = time.perf_counter()
        amea.sweep(Junction(), method, {"bias": np.linspace(0, 6, points)}, runner=pool.runner(), warn=False)
        return time.perf_counter() - start


def main() -> None:
    one, two = np.median([[sweep_seconds(workers, 25) for workers in (1, 2)] for _ in range(3)], axis=0)
    long = sweep_seconds(2, 250)
    print("| work | measured | target |\n|---|---|---|")
    print(f"| `live` dI/dV, 25 biases from 0 to 6, two workers (median of 3) | {two:.1f} s | 15 s |")
    print(f"| the same, against one worker ({one:.1f} s) | {one / two:.2f} times as fast | 1.8 |")
    print(f"| 250 biases ({long:.0f} s), against ten times 25 | {long / (10 * two):.2f} | at most 1 |")


if __name__ == "__main__":
    main()
