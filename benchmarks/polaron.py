"""The polaron back end on `weak`: growth with size, the tolerance's price, memory, and CI beside it.

python -m benchmarks.polaron [growth] [tolerance] [memory] [against_ci] [curve]

`curve` includes a `standard` sweep, which takes minutes.
"""

from __future__ import annotations

import sys
import time
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

import amea
from amea import Junction, Method, Result
from benchmarks.solver import measure
from benchmarks.sweeps import sweep_seconds

ADAPTIVE = Method.preset("adaptive", spectra=False)
FIXED = replace(ADAPTIVE, tolerance=None, bath_sites=8, rows=12_000, phonon_cutoff=3)


def timed(junction: Junction, method: Method) -> tuple[float, Result]:
    began = time.process_time()
    result = amea.solve(junction, method, warn=False)
    return time.process_time() - began, result


def growth() -> None:
    """I and dI/dV at φ = 1.75, with one size changed at a time."""
    junction = Junction(bias=1.75)
    base = min(timed(junction, FIXED)[0] for _ in range(3))
    print(
        f"8 sites, 12,000 rows and cutoff 3: {base:.2g} s\n\n| changed | time, relative to that |\n|---|---|"
    )
    changes = {"rows": (3000, 48_000, 192_000), "phonon_cutoff": (7, 11, 15), "bath_sites": (6, 10, 14)}
    for name, values in changes.items():
        ratios = [
            min(timed(junction, FIXED.replace(**{name: v}))[0] for _ in range(2)) / base for v in values
        ]
        print(f"| {name} {', '.join(map(str, values))} | {', '.join(f'{ratio:.2g}' for ratio in ratios)} |")


def tolerance() -> None:
    print("| tolerance | time of 7 biases from 0 to 6, relative to 2% | widest bar |\n|---|---|---|")
    rows = {}
    for each in (1, 0.04, 0.02, 0.01, 0.005):
        runs = [timed(Junction(bias=bias), ADAPTIVE.replace(tolerance=each)) for bias in range(7)]
        rows[each] = sum(run[0] for run in runs), max(r.conductance_error / r.conductance for _, r in runs)
    for each, (seconds, bar) in rows.items():
        print(f"| {each:g} | {seconds / rows[0.02][0]:.2f} | {bar:.2%} |")


def memory() -> None:
    """Points that use their whole budget: one for its rows, and one for its phonon states."""
    hard = {
        "weak": Junction(),
        "cold": Junction(U=12, g=0.3, gamma=1.5, temperature=0.02, bias=0.05, detuning=0.5),
        "hot": Junction(U=10, g=1.5, omega_b=0.6, temperature=1, bias=6, field=0.5, phonon_damping=0.01),
    }
    print("| adaptive with spectra | time | peak memory |\n|---|---|---|")
    for name, junction in hard.items():
        method = Method.preset("adaptive", tolerance=0.02 if name == "weak" else 0.01)
        seconds, gigabytes, _ = measure(method, junction=junction)
        print(f"| {name} | {seconds:.2g} s | {gigabytes:.2f} GB |", flush=True)


def against_ci() -> None:
    """Where Γ ≫ T near zero bias, which favours CI most."""
    print("| junction | NRG | standard | adaptive |\n|---|---|---|---|")
    for junction in (Junction(U=8, g=1, gamma=2), Junction(U=6, g=0, gamma=1, temperature=0.025)):
        (truth,) = amea.nrg.conductance(junction, [junction.temperature])
        runs = [timed(junction, method) for method in (Method.preset("standard"), ADAPTIVE)]
        cells = [f"{result.conductance / truth - 1:+.1%} in {seconds:.2g} s" for seconds, result in runs]
        name = f"U = {junction.U:g}, g = {junction.g:g}, Γ = {junction.gamma:g}, T = {junction.temperature:g}"
        print(f"| {name} | {truth:.4f} | {' | '.join(cells)} |", flush=True)


def curve() -> None:
    print("| 25 biases from 0 to 6, two workers | time |\n|---|---|")
    first, refined = (
        np.median([sweep_seconds(2, 25, ADAPTIVE.replace(tolerance=t)) for _ in range(3)]) for t in (1, 0.02)
    )
    print(f"| first look | {first:.2g} s |\n| 2% | {refined:.2g} s |", flush=True)
    standard = sweep_seconds(2, 25, Method.preset("standard"))
    print(f"| standard | {standard:.0f} s, {standard / refined:.0f} times as long |")


if __name__ == "__main__":
    with threadpool_limits(1):
        amea.warm_up()
        for section in (growth, tolerance, memory, against_ci, curve):
            if section.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                section()
                print()
