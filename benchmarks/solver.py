"""One solve: the quality levels, the kernel, the paper's recipe, and growth with size.

python -m benchmarks.solver [levels] [product] [recipe] [growth]
"""

from __future__ import annotations

import importlib
import multiprocessing
import os
import resource
import sys
import time
import timeit
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

import amea
from amea import Junction, Method
from amea.bath import of_junction
from amea.solvers import resources
from amea.solvers.backend import auxiliary
from amea.solvers.ci.lindbladian import Lindbladian, spin_operators
from amea.solvers.ci.space import hermitian_sector

WEAK = Junction()


def _timed(method: Method, junction: Junction) -> tuple[float, float, float]:
    """Seconds with warm kernels and no stored fit, the process's peak GB, and G."""
    with threadpool_limits(1):
        amea.warm_up()
        if method.backend == "exact":
            importlib.import_module("amea.solvers.exact.solver")  # not part of the recipe's time
        began = time.perf_counter()
        result = amea.solve(junction, method, warn=False)
        seconds = time.perf_counter() - began
    assert result.converged
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9, result.conductance


def measure(method: Method, cores: int = 1, junction: Junction = WEAK) -> tuple[float, float, float]:
    os.environ["NUMBA_NUM_THREADS"] = str(cores)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        return fresh.submit(_timed, method, junction).result()


def levels() -> None:
    print("| one solve | cores | time | memory |\n|---|---|---|---|")
    for quality, cores in [("preview", 1), ("live", 1), ("standard", 1), ("standard", 2), ("paper", 2)]:
        method = Method.preset(quality)
        seconds, memory, _ = measure(method, cores)
        print(f"| {method.label} | {cores} | {seconds:.3g} s | {memory:.2f} GB |", flush=True)


def product() -> None:
    method = Method.preset("standard")
    model = auxiliary.auxiliary_model(WEAK, of_junction.fit_junction(WEAK, method).centre)
    truncation, space = auxiliary.truncation(WEAK, method, model, 5), hermitian_sector(7, 3)
    spins = spin_operators(model, truncation.levels, truncation.phonons)
    print("| product, 6 sites, cutoff 5 | time | copy of the vector | ratio |\n|---|---|---|---|")
    for dtype in (np.float32, np.float64):
        lindbladian = Lindbladian(model, space.sector, spins, truncation.phonons, dtype, space.independent)
        x, copy, out = (
            lindbladian.zeros(space.sector.size),
            lindbladian.zeros(space.sector.size),
            lindbladian.zeros(),
        )
        x[:] = np.random.default_rng(0).normal(size=x.shape)
        names = {"apply": lindbladian.apply, "x": x, "copy": copy, "out": out}
        applying, copying = (
            1e3 * np.median(timeit.repeat(statement, number=1, repeat=30, globals=names))
            for statement in ("apply(x, out)", "copy[:] = x")
        )
        print(
            f"| {dtype.__name__} | {applying:.1f} ms | {copying:.2f} ms | {applying / copying:.1f} |",
            flush=True,
        )


def recipe() -> None:
    """The same truncation, estimator and tolerances on both sides."""
    fast, slow = (measure(Method(estimator="dyson", backend=backend)) for backend in ("ci", "exact"))
    print("| 4 sites, cutoff 3 | time | memory | G |\n|---|---|---|---|")
    for name, (seconds, memory, conductance) in {"kernel": fast, "QuSpin, BiCG and Bi-Lanczos": slow}.items():
        print(f"| {name} | {seconds:.3g} s | {memory:.2f} GB | {conductance:.5f} |")
    print(f"| ratio | {slow[0] / fast[0]:.0f} | | |", flush=True)


def growth() -> None:
    print("| sites | cutoff | unknowns | time | memory | memory estimate |\n|---|---|---|---|---|---|")
    for sites, cutoff in [(4, 1), (4, 3), (4, 5), (4, 8), (4, 12), (3, 3), (5, 3), (6, 3), (7, 3), (8, 3)]:
        method = Method(bath_sites=sites, phonon_cutoff=cutoff)
        seconds, memory, _ = measure(method)
        unknowns, estimate = (
            resources.fermion_states(sites, 0, 3) * (cutoff + 1) ** 2,
            resources.estimate_bytes(WEAK, method),
        )
        sizes = f"{memory:.2f} GB | {estimate / 1e9:.2f} GB"
        print(f"| {sites} | {cutoff} | {unknowns:,} | {seconds:.2g} s | {sizes} |", flush=True)


if __name__ == "__main__":
    for section in (levels, product, recipe, growth):
        if section.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            section()
            print()
