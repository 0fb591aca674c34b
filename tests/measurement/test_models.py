"""Both models on the real solvers, against closed forms."""

import dataclasses

import numpy as np
import pytest
from scipy.special import expit

import amea
from amea import nrg
from amea.measurement.solved.solves import solve_here
from amea.nrg.spectrum_run import spectrum_runs

FREE = amea.Junction(U=0, g=0, gamma=0.3, detuning=0.7, temperature=0.1, band="lorentzian", half_bandwidth=10)
BIAS = np.linspace(-30, 30, 121)
OMEGA = np.linspace(-8, 8, 3201)


def smeared_green(junction, potentials):
    """iΓG of a level without interaction, between Lorentzian bands, averaged with −f′."""
    hybridization = junction.gamma * 10 / (OMEGA + 10j)
    x = (OMEGA - potentials[:, None]) / junction.temperature
    window = expit(x) * expit(-x) / junction.temperature
    return 1j * junction.gamma / (OMEGA - junction.detuning - hybridization) * window


def landauer(junction, phi):
    def lead(share):
        return np.trapezoid(smeared_green(junction, share * phi).real / (1 + OMEGA**2 / 100), OMEGA)

    split = junction.bias_split
    return junction.coupling_factor * (split * lead(split) + (1 - split) * lead(split - 1))


@pytest.mark.parametrize(("spectrum", "field"), [("nrg", 0), ("auto", 0.8)])
def test_a_tip_sees_the_fano_line_of_a_free_level_and_its_zeeman_splitting(spectrum, field):
    _, signal = amea.simulate(
        FREE.replace(field=field), BIAS, energy_unit=10, model="tip", instrument={"fano_phase": 1},
        tolerance=0.02, spectrum=spectrum,
    )  # fmt: skip
    spins = [smeared_green(FREE.replace(detuning=0.7 + x), BIAS / 10) for x in (-field / 2, field / 2)]
    assert signal == pytest.approx((np.exp(-1j) * np.trapezoid(np.mean(spins, axis=0), OMEGA)).real, abs=5e-4)


def test_the_short_nrg_run_gives_the_spectrum_of_the_whole_one():
    junction, settings = amea.Junction(g=0, temperature=0.02), nrg.Settings(z_values=1, multiplets=150)
    (short,) = spectrum_runs(junction, settings)
    ours = nrg.result.combine(junction, [short], [short.execute()])
    whole = nrg.solve(junction, settings, warn=False)
    assert np.interp(whole.omega, ours.omega, ours.spectral_function) == pytest.approx(
        whole.spectral_function, abs=1e-3
    )


def test_few_solved_biases_give_landauers_whole_curve():
    junction = FREE.replace(asymmetry=4, bias_split=0.8)
    _, signal = amea.simulate(junction, BIAS, energy_unit=10, tolerance=0.02)
    expected = landauer(junction, BIAS / 10)
    assert signal == pytest.approx(expected, abs=0.003 * expected.max())


def test_the_junction_model_finds_a_free_level_in_landauers_curve():
    signal = np.random.default_rng(0).normal(5 * landauer(FREE, (BIAS - 0.5) / 10), 0.02)
    start = FREE.replace(gamma=0.36, detuning=0.56)
    fit = amea.fit((BIAS, signal), start, vary="gamma,detuning", energy_unit=10, warn=False)
    for name, value in {"gamma": 3, "detuning": 7, "offset": 0.5, "scale": 5}.items():
        assert abs(fit.parameters[name] - value) < 3 * fit.errors[name] < 0.3 * value
    assert list(fit.findings) == ["sign detuning"]


def test_an_unconverged_solve_gives_no_curve():
    def spoiling(requests, tick):
        results = solve_here(requests[:1], tick) * len(requests)
        failed = dataclasses.replace(results[0].diagnostics, converged=False)
        return [*results[1:], dataclasses.replace(results[0], diagnostics=failed)]

    with pytest.raises(amea.InputError, match="did not converge"):
        amea.fit((BIAS, landauer(FREE, BIAS / 10)), FREE, vary="gamma", energy_unit=10, solver=spoiling)
