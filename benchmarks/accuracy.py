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

TEMPERATURES = (0.025, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0)


def row(quality: str, case: str) -> str:
    """Deviations in percent; a star marks a result that carries a warning. `paper` runs at T = 0.05 only."""
    cells, seconds = [], []
    for temperature in TEMPERATURES:
        if quality == "paper" and temperature != 0.05:
            cells.append("")
            continue
        hot = {"phonon_cutoff": 8} if quality == "standard" and temperature == 2 else {}
        hot |= {"spectra": False} if quality == "adaptive" else {}
        began = time.process_time()
        result = amea.solve(
            CASES[case].replace(temperature=temperature), amea.Method.preset(quality, **hot), warn=False
        )
        seconds.append(time.process_time() - began)
        deviation = 100 * (result.conductance / nrg_row(case, temperature)["G"] - 1)
        bar = (
            ""
            if result.conductance_error is None
            else f" ± {100 * result.conductance_error / result.conductance:.1f}"
        )
        cells.append(f"{deviation:+.1f}{bar}{'*' if result.warnings else ''}")
    return f"| {quality} | {case} | {' | '.join(cells)} | {np.median(seconds):.2g} s |"


def main() -> None:
    amea.warm_up()
    print(f"| level | case | T = {' | '.join(f'{T:g}' for T in TEMPERATURES)} | median time |")
    print("|---" * (len(TEMPERATURES) + 3) + "|")
    with threadpool_limits(1):
        for quality in sys.argv[1:] or ("adaptive", "preview", "live", "standard"):
            for case in CASES:
                print(row(quality, case), flush=True)


if __name__ == "__main__":
    main()
