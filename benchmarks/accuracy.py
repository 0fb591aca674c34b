"""Zero-bias conductance of each quality level against NRG Ljubljana, with the time it takes.

python -m benchmarks.accuracy [LEVEL ...]

`paper` takes minutes a solve, and runs only when named.
"""

from __future__ import annotations

import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

import amea
from tests.cases import CASES, nrg_row

TEMPERATURES = (0.05, 0.1, 0.2, 0.5, 1.0, 2.0)


def row(quality: str, case: str) -> str:
    """Deviations in percent; a star marks a result that carries a warning. `paper` runs at T = 0.05 only."""
    cells, seconds = [], []
    for temperature in TEMPERATURES[: 1 if quality == "paper" else None]:
        hot = {"phonon_cutoff": 8} if quality == "standard" and temperature == 2 else {}
        began = time.process_time()
        result = amea.solve(
            CASES[case].replace(temperature=temperature), amea.Method.preset(quality, **hot), warn=False
        )
        seconds.append(time.process_time() - began)
        deviation = 100 * (result.conductance / nrg_row(case, temperature)["G"] - 1)
        cells.append(f"{deviation:+.1f}{'*' if result.warnings else ''}")
    cells += [""] * (len(TEMPERATURES) - len(cells))
    return f"| {quality} | {case} | {' | '.join(cells)} | {np.median(seconds):.2g} s |"


def main() -> None:
    amea.warm_up()
    print(f"| level | case | T = {' | '.join(f'{T:g}' for T in TEMPERATURES)} | median time |")
    print("|---" * (len(TEMPERATURES) + 3) + "|")
    with threadpool_limits(1):
        for quality in sys.argv[1:] or ("preview", "live", "standard"):
            for case in CASES:
                print(row(quality, case), flush=True)


if __name__ == "__main__":
    main()
