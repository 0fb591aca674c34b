"""NRG's thermopower against Landauer's integrals, the atomic limit, and results stored without it."""

import numpy as np
import pytest

from amea import Junction, io, nrg
from amea.model.leads import band_shape, fermi_window, retarded_hybridization
from amea.nrg.result import combine
from amea.nrg.run import plan
from tests.io.samples import made_up_nrg
from tests.nrg.test_limits import OMEGA

SMALL = nrg.Settings.preset("coarse", multiplets=150)


@pytest.mark.parametrize("detuning", [1.0, pytest.param(-0.4, marks=pytest.mark.slow)])
def test_a_free_level_has_landauers_thermopower(detuning):
    junction = Junction(U=0, g=0, gamma=0.4, detuning=detuning, asymmetry=3, temperature=0)
    temperatures = np.array([0.05, 0.2, 1])
    result = nrg.solve(junction, nrg.Settings(z_values=6, multiplets=300), temperatures=temperatures)
    spectrum = -(1 / (OMEGA - detuning - retarded_hybridization(junction, OMEGA))).imag
    window = band_shape(junction, OMEGA) * spectrum * [fermi_window(OMEGA, t) for t in temperatures]
    expected = -np.trapezoid(OMEGA * window, OMEGA) / np.trapezoid(window, OMEGA) / temperatures
    assert result.curve.thermopower == pytest.approx(expected, rel=0.02) and result.thermopower == 0
    assert np.all(np.sign(expected) == -np.sign(detuning))


@pytest.mark.slow
def test_with_very_weak_leads_it_is_the_mean_energy_of_the_two_transitions():
    junction = Junction(U=3, g=0, gamma=0.002, detuning=1, temperature=0.5)
    energies = junction.level + np.array([0, junction.U])
    none, one, two = np.exp(-np.array([0, energies[0], energies.sum()]) / junction.temperature)
    weights = np.array([none + one, one + two]) * fermi_window(energies, junction.temperature)
    expected = -(weights @ energies) / weights.sum() / junction.temperature
    assert nrg.solve(junction).thermopower == pytest.approx(expected, rel=0.02)


def test_a_file_keeps_it_and_what_was_stored_without_it_still_opens(tmp_path):
    junction = Junction(U=2, g=0, detuning=0.7, temperature=0.2)
    runs = plan(junction, SMALL.replace(z_values=1), [0.5])
    records = [run.execute() for run in runs]
    result = combine(junction, runs, records)
    older = combine(junction, runs, [{k: x for k, x in records[0].items() if k != "first_moments"}])
    assert (
        older.thermopower == pytest.approx(result.thermopower, rel=1e-5) and older.curve.thermopower is None
    )
    for content in (result, older, made_up_nrg()):
        io.save(content, tmp_path / "nrg.h5")
        io.save(content, tmp_path / "nrg.csv")
        again = io.load(tmp_path / "nrg.h5")
        assert again.thermopower == content.thermopower
        assert np.array_equal(again.curve.thermopower, content.curve.thermopower)
