"""Are the bands of A and Im Σ honest? A seeded sample against much larger solves.

python -m benchmarks.bands --seed 1 [--keep FOLDER]

The reference has two more sites, 2 to 12 times the rows, and the next cutoff.
"""

from __future__ import annotations

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import amea
from amea import Junction, Method, Result
from amea.solvers import transport
from amea.solvers.backend.interface import Answer
from amea.solvers.collecting import spin_mean
from amea.solvers.polaron import budget
from amea.solvers.polaron.adaptive import Refinement
from amea.solvers.polaron.spectrum import with_spectra
from amea.solvers.polaron.spectrum_terms import Terms, affordable_terms
from benchmarks.records import trials_of
from benchmarks.references import kept
from benchmarks.sample import sample

SECONDS = 8  # for each of the reference's solves, by the budget's formula, unless twice the rows take longer
STRONGEST_COUPLING = 2  # g/ω_b; a much larger solve is out of reach above it


def larger_spectrum(junction: Junction) -> dict:
    omega = transport.display_grid(junction)
    trials = trials_of(junction, omega=omega)
    found = Refinement(trials).run()
    used = affordable_terms(trials, found).total
    main, side_bands = (max(used, key=lambda size: getattr(size, name)) for name in ("rows", "cutoff"))

    def affordable(size: budget.Size, least: int) -> budget.Size:
        rows = size.rows * SECONDS / budget.spectrum_seconds(junction, size)
        return size._replace(rows=int(np.clip(rows, least, size.rows)), goal=size.goal / 4)

    sites, working = main.sites + 2, found.layout.working
    large = affordable(main._replace(sites=sites, rows=12 * main.rows, cutoff=working), 2 * main.rows)
    total = {large: 1}
    if junction.has_phonon:
        cutoff = next(each for each in budget.CUTOFFS if each > max(side_bands.cutoff, found.layout.shown))
        high = affordable(main._replace(rows=2 * main.rows, cutoff=cutoff), min(side_bands.rows, 2000))
        total |= {high: 1, high._replace(cutoff=working): -1}
    answer = with_spectra(
        trials, replace(Answer.failure(trials.request), conductance=1, current=1), Terms(total)
    )
    self_energy = spin_mean(junction, omega, answer.self_energies)[0]
    return {
        "real": self_energy.real.tolist(),
        "imag": self_energy.imag.tolist(),
        "converged": answer.converged,
    }


def coverage(result: Result, truth: Result, name: str) -> tuple[float, float]:
    """The share of frequencies inside the band, and the median band over the curve's height."""
    band, values = getattr(result, f"{name}_error"), getattr(result, name)
    return np.mean(np.abs(values - getattr(truth, name)) <= band), np.median(band) / np.abs(values).max()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="the factors were calibrated on seed 0")
    parser.add_argument("--points", type=int, default=21)
    parser.add_argument(
        "--keep", type=Path, help="folder that keeps the references, so that a run can resume"
    )
    arguments = parser.parse_args()
    junctions = [
        each for _, each in sample(arguments.seed, 80) if each.g <= STRONGEST_COUPLING * each.omega_b
    ]
    rows = []
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        for junction in junctions[: arguments.points]:
            result = amea.solve(junction, Method.preset("adaptive"), warn=False)
            larger = kept(arguments.keep or Path(scratch), larger_spectrum, junction)
            if not (result.converged and larger["converged"]):
                print(f"converged: {result.converged}, and the reference: {larger['converged']}: {junction}")
                continue
            truth = replace(result, self_energy=np.array(larger["real"]) + 1j * np.array(larger["imag"]))
            rows.append(
                [*coverage(result, truth, "spectral_function"), *coverage(result, truth, "im_self_energy")]
            )
            figures = " ".join(f"{each:6.1%}" for each in rows[-1])
            print(f"{figures} {result.seconds:4.1f} s: {junction} {result.warnings}", flush=True)
    print("| curve | junctions | frequencies inside | at worst | median band | at worst |")
    print("|---|---|---|---|---|---|")
    for name, (inside, band) in zip(("A", "Im Σ"), np.transpose(rows).reshape(2, 2, -1), strict=True):
        figures = f"{inside.mean():.1%} | {inside.min():.0%} | {np.median(band):.2%} | {band.max():.1%}"
        print(f"| {name} | {len(rows)} | {figures} |")


if __name__ == "__main__":
    main()
