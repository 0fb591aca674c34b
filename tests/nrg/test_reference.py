"""The standard quality against NRG Ljubljana. One case runs by default, and all of them with -m slow."""

import numpy as np
import pytest

from amea import nrg
from amea.jobs.nrg_task import nrg_tasks
from amea.nrg.result import combine
from tests.cases import CASES, nrg_spectrum, nrg_table


@pytest.mark.parametrize(
    ("case", "temperature"),
    [
        pytest.param(case, t, marks=() if (case, t) == ("weak", 0.5) else pytest.mark.slow)
        for case in CASES
        for t in (0.05, 0.5)
    ],
)
def test_standard_quality_matches_nrg_ljubljana(case, temperature, make_pool):
    table, reference = nrg_table(case), nrg_spectrum(case, temperature)
    junction = CASES[case].replace(temperature=temperature)
    tasks = nrg_tasks(junction, nrg.Settings(), table["T"])
    tickets = make_pool(workers=2).submit_many(tasks)
    result = combine(junction, tasks, [ticket.result() for ticket in tickets])

    assert result.warnings == []
    np.testing.assert_allclose(result.curve.conductance, table["G"], rtol=0.01)
    np.testing.assert_allclose(result.curve.occupation, table["n"], rtol=0.01)
    np.testing.assert_allclose(result.curve.double_occupancy, table["double_occ"], rtol=0.01)
    np.testing.assert_allclose(result.curve.phonon_number, table["nph"], rtol=0.01)
    assert result.conductance == pytest.approx(result.curve.conductance[table["T"] == temperature][0], 1e-4)

    for ours, name, tolerance in [
        (result.spectral_function, "A", 0.05),
        (result.self_energy.imag, "ImSigma", 0.08),
        (result.self_energy.real, "ReSigma", 0.08),
    ]:
        deviation = np.interp(reference["omega"], result.omega, ours) - reference[name]
        assert np.abs(deviation).max() < tolerance * np.abs(reference[name]).max(), name
    assert np.trapezoid(result.spectral_function, result.omega) == pytest.approx(1, abs=1e-3)
    assert result.im_self_energy.max() < 1e-6


@pytest.mark.slow
def test_coarse_quality_is_within_two_percent():
    table = nrg_table("equilibrium")
    conductance = nrg.conductance(CASES["equilibrium"], table["T"], nrg.Settings.preset("coarse"))
    np.testing.assert_allclose(conductance, table["G"], rtol=0.02)
