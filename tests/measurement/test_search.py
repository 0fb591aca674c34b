"""The search, its uncertainties and its plain statements, on a model in closed form."""

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d
from scipy.optimize import curve_fit
from scipy.stats import poisson

import amea
from amea.measurement.instrument import Instrument
from amea.measurement.solved.solves import Stopped
from tests.measurement.toy import BIAS, TRUTH, UNIT, Toy, data, fit, peaks

pytestmark = pytest.mark.usefixtures("toy")
START = TRUTH.replace(U=4.8, gamma=0.4)


def test_it_agrees_with_a_plain_fit_of_all_parameters_although_the_quick_curves_are_wrong():
    def signal(bias, U, gamma, offset, scale, background, slope):
        junction = TRUTH.replace(U=U / UNIT, gamma=gamma / UNIT)
        return scale * peaks(junction, (bias - offset) / UNIT) + background + slope * bias

    bias, measured = data()
    values, covariance = curve_fit(signal, bias, 1e12 * measured, [40, 5, 0, 3, 1, 0])
    errors = np.sqrt(np.diag(covariance))
    found = fit((bias, 1e12 * measured), START)
    assert found.finished and not found.warnings
    assert np.all(np.abs(list(found.parameters.values()) - values) < 0.5 * errors)
    ours = list(found.reported(found.statistical_errors).values())
    assert ours[:4] == pytest.approx(errors[:4], rel=0.35)
    assert np.all(ours[4:] > errors[4:])  # the background's allow for a drift
    assert found.correlations == pytest.approx(covariance / errors / errors[:, None], abs=0.15)
    assert found.residual_rms == pytest.approx(0.01 * 1e12 * measured.max(), rel=0.15)


@pytest.mark.parametrize("kind", ["white", "slow lock-in", "proportional"])
def test_the_errors_match_the_scatter_over_many_spectra(kind):
    clean, pulls, misfits = data(noise=0)[1], [], 0
    for seed in range(20):
        noise = np.random.default_rng(seed).normal(size=len(BIAS))
        noise = 2 * uniform_filter1d(noise, 3) if kind == "slow lock-in" else noise
        found = fit((BIAS, clean + 0.01 * noise * (clean if kind == "proportional" else clean.max())), START)
        pulls += [(found.parameters[x] - UNIT * getattr(TRUTH, x)) / found.errors[x] for x in ("U", "gamma")]
        misfits += "misfit" in found.findings
    assert 0.55 < np.sqrt(np.mean(np.square(pulls))) < 1.3
    assert misfits == 0


@pytest.mark.parametrize(("sign", "U", "omega_b"), [(1, 3.2, 0.8), (-1, 3.2, 1.2), (1, 4.8, 0.8)])
def test_a_start_that_lays_peaks_on_the_wrong_side_bands_still_ends_right(monkeypatch, sign, U, omega_b):
    def side_bands(junction, phi, widening=1):
        strength, order = (junction.g / junction.omega_b) ** 2, np.arange(4)[:, None]
        distances = np.abs(phi) - junction.effective_U - 2 * order * junction.omega_b
        return (poisson.pmf(order, strength) / (1 + (distances / 0.7 / widening) ** 2)).sum(axis=0)

    monkeypatch.setattr("tests.measurement.toy.peaks", side_bands)
    truth = amea.Junction(U=4, g=1, omega_b=1)
    signal = np.random.default_rng(0).normal(sign * side_bands(truth, BIAS / UNIT), 0.004)
    found = fit((BIAS, signal), truth.replace(U=U, omega_b=omega_b, g=1.2), vary="U,omega_b,g")
    assert [found.parameters[x] for x in ("U", "omega_b", "g")] == pytest.approx([40, 10, 10], rel=0.02)


def test_the_errors_hold_for_a_dozen_points():
    fits = [fit([values[10::16] for values in data(seed)], START) for seed in range(10)]
    assert sum(abs(found.parameters["U"] - 40) < 3 * found.errors["U"] < 8 for found in fits) >= 9


def test_the_solvers_error_covers_the_shift_that_it_causes(monkeypatch):
    monkeypatch.setattr(Toy, "stretch", 0.05)
    found = fit(data(noise=1e-4), START)
    shift = UNIT * TRUTH.gamma - found.parameters["gamma"]
    assert shift > 20 * found.reported(found.statistical_errors)["gamma"]
    assert found.errors["gamma"] == pytest.approx(shift, rel=0.25)


def test_parameters_that_act_alike_are_named():
    found = fit(data(), START.replace(g=0.5, omega_b=1.5), vary="U,g,gamma")
    assert list(found.findings) == ["inseparable U g"]
    assert "cannot tell U and g apart" in found.warnings[0]
    assert found.junction.effective_U == pytest.approx(4, abs=0.02)
    assert found.errors["U"] > 0.1 * found.parameters["U"] and found.errors["gamma"] < 0.1


def test_a_level_and_the_bias_offset_that_act_alike_are_named():
    assert "inseparable detuning offset" in fit(data(), START, vary="U,gamma,detuning").findings
    assert not fit(data(), START, vary="U,gamma,detuning", instrument={"offset": 0.7}).findings


def test_a_parameter_without_effect_is_named():
    assert list(fit(data(), START, vary="U,gamma,temperature").findings) == ["undetermined temperature"]


@pytest.mark.parametrize(
    ("start", "bounds", "words"),
    [(0.4, (None, 0.48), "upper bound, 4.8"), (0.6, (0.52, 1), "lower bound, 5.2")],
)
def test_a_parameter_on_its_bound_is_named(start, bounds, words):
    found = fit(data(), START.replace(gamma=start), bounds={"gamma": bounds})
    assert f"Γ sits on its {words} meV" in found.findings["bound gamma"]


def test_a_feature_that_the_model_lacks_is_called_a_misfit():
    bias, signal = data()
    with pytest.warns(amea.AccuracyWarning, match="does not describe the data"):
        fit((bias, signal + 4e-13 * np.exp(-((bias / 4) ** 2))), START, warn=True)


def test_the_modulation_is_held_or_found():
    fine = np.linspace(-80, 80, 2001)
    signal = Instrument(modulation=4).signal(fine, peaks(TRUTH, fine / UNIT), BIAS)
    points = BIAS, np.random.default_rng(3).normal(signal, 0.002)
    assert fit(points, START, instrument={"modulation": 4}).parameters["gamma"] == pytest.approx(5, abs=0.05)
    assert fit(points, START, vary="U,gamma,modulation").parameters["modulation"] == pytest.approx(
        4, abs=0.15
    )


def test_only_the_bias_range_counts_and_the_instrument_alone_can_be_fitted():
    bias, signal = data()
    found = fit((bias, np.where(bias < -30, 0, signal)), vary=[], bias_range=(-30, None))
    assert found.data.bias[0] == -30 and not found.warnings
    assert found.parameters["offset"] == pytest.approx(0.7, abs=3 * found.errors["offset"])


@pytest.mark.parametrize("signal", [Stopped, KeyboardInterrupt])
def test_stopping_keeps_the_best_so_far_without_errors(signal):
    seen = []

    def progress(stage, fraction):
        if len(seen) == 3:
            raise signal

    found = fit(data(), START, progress=progress, improved=seen.append)
    assert seen[0].residual_rms > seen[1].residual_rms > seen[2].residual_rms == found.residual_rms
    assert not found.finished and list(found.findings) == ["stopped"]
    assert np.isnan(list(found.errors.values())).all()


def test_an_unconverged_trial_is_passed_over_and_reported(monkeypatch):
    tried = []
    monkeypatch.setattr(Toy, "fails", lambda self, junction: tried.append(junction) or len(tried) in (2, 5))
    found = fit(data(), START)
    assert found.finished and found.parameters["U"] == pytest.approx(40, abs=0.2)
    assert "passed over 2 of its trial junctions" in found.findings["unconverged"]


def test_a_fit_that_cannot_go_on_says_so(monkeypatch):
    monkeypatch.setattr(Toy, "fails", lambda self, junction: junction != START)
    found = fit(data(), START)
    assert not found.finished and "did not converge" in found.findings["unconverged"]
    with pytest.raises(amea.InputError, match=r"start of the fit cannot be solved.*did not converge"):
        fit(data(), TRUTH)


NOISE = np.random.default_rng(0).normal(size=len(BIAS))


@pytest.mark.parametrize(
    ("points", "options", "words"),
    [
        ((BIAS[:8], NOISE[:8]), {}, "too few points: 8 lie in the bias range"),
        (data(), {"bias_range": (0, 2)}, "too few points: 5"),
        (data(), {"bias_range": (0.1, 0.2)}, "too few points: none"),
        ((BIAS, 0 * BIAS), {}, "the signal is flat"),
        ((BIAS, 2 + 0.1 * BIAS), {}, "the signal is flat"),
        ((BIAS, 2 + 0.01 * NOISE), {}, "the signal is flat"),
        (data(), {"bias_range": (60, 70)}, "outside the data, which run from -50 to 50 mV"),
        (data(), {"bias_range": (5, -5)}, "from a lower to a higher"),
        (data(), {"energy_unit": None}, "the energy unit is missing"),
        (data(), {"energy_unit": 0}, "energy_unit must be"),
        (data(), {"energy_unit": 0.01}, "check the energy unit"),
        (data(), {"vary": "U,Gamma"}, "cannot vary 'Gamma'; choose from U, gamma"),
        (data(), {"vary": "asymmetry", "model": "tip"}, "tip model cannot vary 'asymmetry'"),
        (data(), {"vary": "omega_b"}, "no effect while g is 0"),
        (data(), {"vary": "phonon_damping", "model": "tip", "spectrum": "nrg"}, "NRG cannot treat phonon"),
        (data(), {"bounds": {"U": (5, 6)}}, "U starts at 4, outside its bounds"),
        (data(), {"bounds": {"g": (0, 1)}}, "'g' is not one"),
        (data(), {"instrument": {"gain": 1}}, "the instrument has no 'gain'"),
        (data(), {"kelvin": -1}, "kelvin must be"),
        ((BIAS, NOISE[:5]), {}, "lists of one length"),
        (BIAS, {}, "a pair of the biases in mV and the signals"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(points, options, words):
    with pytest.raises(amea.InputError, match=words):
        fit(points, **options)
