"""The vectorised kernel against plain sparse algebra, at every register count."""

import numpy as np
import pytest

from amea import Junction, Method, solve
from amea.bath.of_junction import fit_junction
from amea.solvers import resources
from amea.solvers.backend import auxiliary
from amea.solvers.backend.phonons import PhononBasis
from amea.solvers.ci import green
from amea.solvers.ci.lindbladian import Lindbladian, spin_operators
from amea.solvers.ci.selection import green_sector
from amea.solvers.ci.space import sector

JUNCTION = Junction(bias=1, detuning=0.3, asymmetry=2)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("cutoff", [0, 1, 2, 3, 4, 5, 6, 9])
@pytest.mark.parametrize("thermal_number", [None, 0.4])
def test_a_product_and_its_transpose_equal_the_assembled_ones(dtype, cutoff, thermal_number):
    model = auxiliary.auxiliary_model(JUNCTION, fit_junction(JUNCTION, Method(bath_sites=2)).centre)
    phonons = PhononBasis(cutoff, 0.8, thermal_number)
    spins = spin_operators(model, (1.0, -1.0), phonons)
    lindbladian = Lindbladian(model, green_sector(model, spins, 3, 150), spins, phonons, dtype)
    random = np.random.default_rng(cutoff)
    values = random.normal(size=(lindbladian.rows, phonons.size, 2)) @ [1, 1j]
    x, out = lindbladian.zeros(), lindbladian.zeros()
    lindbladian.pack(values, x)
    matrix = lindbladian.assembled(lindbladian.rows)
    for operator, expected in [(lindbladian, matrix), (lindbladian.transposed(), matrix.T)]:
        operator.apply(x, out)
        wanted = expected @ values.ravel()
        error = np.abs(lindbladian.unpack(out).ravel() - wanted).max()
        assert error < 30 * np.finfo(dtype).eps * np.abs(wanted).max()
        assert not out[..., phonons.size :].any()


@pytest.mark.parametrize(("added", "pairs", "states"), [(0, 3, 49_050), (1, 2, 11_522), (1, 3, 122_164)])
def test_sector_sizes_for_six_bath_sites(added, pairs, states):
    assert sector(7, added, pairs).size == resources.fermion_states(6, added, pairs) == states


def test_a_second_thread_changes_no_digit(monkeypatch):
    monkeypatch.setattr(green, "TWO_THREAD_BYTES", 0)
    results = []
    for available in (False, True):
        monkeypatch.setattr(green, "_has_second_core", lambda available=available: available)
        results.append(solve(JUNCTION, Method(bath_sites=3, phonon_cutoff=2), warn=False))
    assert results[0].converged
    assert np.array_equal(results[0].self_energy, results[1].self_energy)
