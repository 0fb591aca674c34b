"""The adaptive quality beside QuTiP's HEOM solver, on a warm junction and at equal accuracy.

pip install -e '.[heom]' && python -m benchmarks.heom

Each solver takes its cheapest setting whose current is within 1% of the reference. Both use one core.
"""

from __future__ import annotations

import json
import time
from pathlib import Path

import numpy as np
import qutip
from qutip.solver.heom import HEOMSolver, HierarchyADOsState, LorentzianPadeBath
from scipy.sparse.linalg import LinearOperator, gmres
from threadpoolctl import threadpool_limits

import amea
from amea import Junction, Method
from amea.model.parameters import JUNCTION_PARAMETERS

REFERENCE = json.loads((Path(__file__).parents[1] / "tests" / "reference" / "heom.json").read_text())[0]
ACCURACY = 0.01
# Cheapest first.
DEPTHS_TERMS_AND_STATES = [(2, 2, 4), (2, 4, 4), (2, 4, 6), (3, 2, 4), (3, 3, 4), (3, 3, 6), (3, 5, 6)]


def steady_state(solver: HEOMSolver, hamiltonian: qutip.Qobj) -> HierarchyADOsState:
    """By GMRES on QuTiP's matrix, which is many times as quick as its own direct solver."""
    matrix, side = solver.rhs(0).to("csr").data_as("csr_matrix"), hamiltonian.shape[0]
    trace = np.zeros(matrix.shape[0], complex)
    trace[: side**2] = np.eye(side).ravel()
    scale = 1 / (matrix.diagonal() - 1)
    system = LinearOperator(
        matrix.shape, lambda x: scale * (matrix @ x - trace * (trace @ x) / side), dtype=complex
    )
    solution, failed = gmres(system, -scale * trace / side, rtol=1e-5, restart=60, maxiter=30)
    assert not failed
    rows = solution.reshape(-1, side, side)
    return HierarchyADOsState(qutip.Qobj(rows[0].T, dims=hamiltonian.dims), solver.ados, rows)


def heom_current(junction: Junction, depth: int, terms: int, states: int) -> float:
    """Out of the right lead, in amea's unit. The oscillator is counted from that of the half-filled level."""
    up, down = (qutip.tensor(qutip.fdestroy(2, spin), qutip.qeye(states)) for spin in (0, 1))
    phonon = qutip.tensor(qutip.qeye([2, 2]), qutip.destroy(states))
    phonon -= junction.g / junction.omega_b
    number = up.dag() * up + down.dag() * down
    hamiltonian = junction.level * number + junction.U * up.dag() * up * down.dag() * down
    hamiltonian += junction.g * number * (phonon + phonon.dag()) + junction.omega_b * phonon.dag() * phonon
    baths = [
        LorentzianPadeBath(
            spin,
            2 * junction.gamma * lead.share,
            junction.half_bandwidth,
            lead.mu,
            lead.temperature,
            terms,
            tag=side,
        )
        for spin in (up, down)
        for side, lead in zip("LR", junction.leads, strict=True)
    ]
    state = steady_state(HEOMSolver(hamiltonian, baths, depth), hamiltonian)
    flow = 0j
    for label in state.filter(level=1, tags=["R"]):
        (exponent,) = state.exps(label)
        raising = exponent.type == exponent.types["+"]
        flow += (
            (exponent.Q * state.extract(label)).tr()
            if raising
            else -(exponent.Q.dag() * state.extract(label)).tr()
        )
    return float(np.pi * abs(flow.imag))


def main() -> None:
    junction = Junction(**{name: value for name, value in REFERENCE.items() if name in JUNCTION_PARAMETERS})
    print("| solver | current against the reference | time |\n|---|---|---|")
    method = Method.preset("adaptive", tolerance=ACCURACY, spectra=False)
    amea.solve(junction.replace(temperature=1), method, warn=False)
    began = time.process_time()
    result = amea.solve(junction, method, warn=False)
    own = time.process_time() - began
    print(
        f"| amea, with dI/dV and the bars | {result.current / REFERENCE['current'] - 1:+.2%} | {own:.2g} s |"
    )
    for size in DEPTHS_TERMS_AND_STATES:
        began = time.process_time()
        off = heom_current(junction, *size) / REFERENCE["current"] - 1
        seconds = time.process_time() - began
        setting = "depth {}, {} Padé terms, {} phonon states".format(*size)
        print(
            f"| QuTiP, {setting} | {off:+.2%} | {seconds:.2g} s, {seconds / own:.0f} times as long |",
            flush=True,
        )
        if abs(off) <= ACCURACY:
            break


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
