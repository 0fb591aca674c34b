"""Both back ends against the plain Lindblad equation, and against each other."""

import json

import numpy as np
import pytest
from scipy import signal, sparse
from scipy.sparse.linalg import splu

import amea
from amea.solvers.backend import auxiliary
from amea.solvers.backend.lanczos import improved_green
from amea.solvers.backend.model import Accuracy, AuxiliaryModel, Truncation
from amea.solvers.backend.phonons import PhononBasis
from amea.solvers.ci.solver import solve_ci
from tests.cases import REFERENCE

TIGHT = Accuracy(residual=1e-10, lanczos=1e-12)
WHOLE = 6  # pairs that three sites can hold
LEVELS = (0.9, -0.4)  # any reference state will do
OMEGA = np.linspace(-4, 4, 9)


def solve_exact(*arguments):
    pytest.importorskip("quspin")
    from amea.solvers.exact.solver import solve_exact

    return solve_exact(*arguments)


def load(name):
    data = json.loads((REFERENCE / "exact" / f"{name}.json").read_text())
    impurity_first = np.ix_([1, 0, 2], [1, 0, 2])
    matrices = [
        np.array(data[f"re_{key}"]) + 1j * np.array(data[f"im_{key}"]) for key in ("E", "Gamma1", "Gamma2")
    ]
    model = AuxiliaryModel(
        *(matrix[impurity_first] for matrix in matrices), data["U"], data["g"], data["omega_b"]
    )
    return model, data["runs"]


def observables(model, phonons, solution, omega):
    number = phonons.number(solution.phonon_state, model.g / model.omega_b)
    return np.array(
        [sum(solution.occupations), solution.double_occupancy, number, *np.ravel(solution.green(omega))]
    )


@pytest.mark.parametrize(
    ("solver", "name", "run"),
    [
        (solve_ci, "anderson", 0),
        *((solve_ci, "holstein", run) for run in range(4)),
        (solve_exact, "anderson", 0),
        (solve_exact, "holstein", 2),
        *(pytest.param(solve_exact, "holstein", run, marks=pytest.mark.slow) for run in (0, 1, 3)),
    ],
)
def test_the_whole_space_matches_the_plain_lindblad_equation(solver, name, run):
    model, runs = load(name)
    run = runs[run]
    phonons, omega = PhononBasis(run["phonon_cutoff"], run["shift_occupation"]), np.array(run["omega"])
    solution = solver(model, Truncation(LEVELS, WHOLE, WHOLE, phonons), omega, TIGHT)
    retarded = np.array(run["re_GR"]) + 1j * np.array(run["im_GR"])
    expected = [run["occupation"], run["double_occupancy"], run["phonon_number"], *retarded, *run["im_GK"]]
    np.testing.assert_allclose(observables(model, phonons, solution, omega), expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("order", "pairs", "improved", "phonons"),
    [
        (2, 1, False, PhononBasis(2)),
        (2, 1, True, PhononBasis(2, 0.9, 0.3)),
        (3, 2, True, PhononBasis(1, 0.9)),
        (1, 1, False, PhononBasis(6, 0.9)),
    ],
)
def test_truncated_ci_matches_the_assembled_matrix_of_the_same_truncation(order, pairs, improved, phonons):
    model, _ = load("holstein")
    truncation = Truncation(LEVELS, order, pairs, phonons, improved)
    fast, assembled = (solver(model, truncation, OMEGA, TIGHT) for solver in (solve_ci, solve_exact))
    np.testing.assert_allclose(
        observables(model, phonons, fast, OMEGA), observables(model, phonons, assembled, OMEGA), atol=1e-6
    )


def factorised_steady_state(matrix, trace, *_):
    """iLρ = 0 by LU, with Tr ρ = 1 added to the first row."""
    condition = sparse.csr_array(trace[None, :])
    condition.resize(matrix.shape)
    state = splu((matrix + condition).tocsc()).solve(np.eye(1, matrix.shape[0], dtype=complex)[0])
    return state, np.abs(matrix @ state).max()


def factorised_green(matrix, left, sources):
    """G^R and Im G^K from one LU factorisation of ω − iL for each frequency, with no Krylov space."""

    def at(omega):
        return left @ splu((omega * sparse.eye_array(len(left)) - matrix).tocsc()).solve(sources.T)

    return lambda omega: improved_green(*np.transpose([at(each) for each in omega]))


def test_bi_lanczos_meets_a_direct_solve_on_sharp_side_bands_and_between_them(monkeypatch):
    exact = pytest.importorskip("amea.solvers.exact.solver")
    monkeypatch.setattr(exact, "LARGEST_DENSE", np.inf)
    monkeypatch.setattr(exact, "_steady_state", factorised_steady_state)
    monkeypatch.setattr(exact, "_lehmann", factorised_green)
    solved = []

    def recorded(*problem, **options):
        solved.append((problem, solve_ci(*problem, **options)))
        return solved[-1][1]

    monkeypatch.setattr(auxiliary, "solve_ci", recorded)
    junction = amea.Junction(U=3, g=1.2, omega_b=1, gamma=0.05, temperature=0.1, detuning=0.3)
    amea.solve(junction, amea.Method(bath_sites=2, phonon_cutoff=4, ci_order=2, green_pairs=1), warn=False)
    (((model, truncation, omega, accuracy), fast),) = solved

    height = -fast.green(omega)[0].imag
    peaks = np.sort(sorted(signal.find_peaks(height)[0], key=lambda i: -height[i])[:6])
    assert fast.converged and len(peaks) == 6 and height[peaks].max() > 100 * np.median(height)
    probes = omega[[*peaks, *(peaks[1:] + peaks[:-1]) // 2]]
    direct = exact.solve_exact(model, truncation, probes, TIGHT)
    assert direct.converged and direct.lanczos_error == 0
    miss = np.abs(fast.green(probes)[0] / direct.green(probes)[0] - 1)
    assert (miss < accuracy.lanczos * accuracy.allowance(probes)).all(), miss


def test_both_back_ends_give_one_conductance():
    pytest.importorskip("quspin")
    junction = amea.Junction(U=3, g=0.6, gamma=1, detuning=0.4, temperature=0.5, bias=1, asymmetry=3)
    fast, assembled = (
        amea.solve(junction, amea.Method(bath_sites=2, phonon_cutoff=1, backend=backend), warn=False)
        for backend in ("ci", "exact")
    )
    assert fast.conductance == pytest.approx(assembled.conductance, rel=2e-3)


def test_the_three_phonon_bases_converge_to_one_answer():
    model, _ = load("holstein")
    model = AuxiliaryModel(model.energy, model.loss, model.gain, model.U, 0.5, 2.5)
    bases = [PhononBasis(11), PhononBasis(11, 0.95), PhononBasis(11, 0.95, 0.5)]
    solutions = [
        solve_ci(model, Truncation(LEVELS, WHOLE, WHOLE, b), OMEGA, Accuracy(lanczos=1e-6)) for b in bases
    ]
    bare, offset, rotation = (observables(model, b, s, OMEGA) for b, s in zip(bases, solutions, strict=True))
    np.testing.assert_allclose(bare, offset, atol=2e-3)
    np.testing.assert_allclose(rotation, offset, atol=2e-3)
    distributions = [bases[i].distribution(solutions[i].phonon_state) for i in (1, 2)]
    np.testing.assert_allclose(*distributions, atol=1e-3)


def test_the_improved_estimator_is_closer_to_the_whole_space():
    model, _ = load("anderson")
    whole, plain, improved = (
        solve_ci(model, Truncation(LEVELS, WHOLE, pairs, PhononBasis(0), better), OMEGA, TIGHT).green(OMEGA)[
            0
        ]
        for pairs, better in [(WHOLE, False), (2, False), (2, True)]
    )
    assert np.abs(improved - whole).max() < np.abs(plain - whole).max()
