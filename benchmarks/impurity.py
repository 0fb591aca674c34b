"""The steps of a DMFT loop on the Bethe lattice, at U = 2D and βD = 20, on one core."""

from __future__ import annotations

import time

import numpy as np

import amea
from tests.solver.test_impurity import bethe_loop


def main() -> None:
    amea.warm_up()
    for words, phonon in (
        ("without a phonon", {}),
        ("with g = 0.3D and ω_b = D/2", {"g": 0.3, "omega_b": 0.5}),
    ):
        clock = [time.process_time(), *(time.process_time() for _ in bethe_loop(2, 0.05, 10, **phonon))]
        steps = np.diff(clock)
        print(
            f"{words}: a step takes {np.median(steps):.1f} s in the median, and {steps.max():.1f} s at most"
        )


if __name__ == "__main__":
    main()
