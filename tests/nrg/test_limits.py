"""NRG against closed forms and exact relations, far from the reference cases."""

import numpy as np
import pytest
from scipy.special import expit

from amea import AccuracyWarning, InputError, Junction, Method, nrg, solve
from amea.data import codec
from amea.model.leads import band_shape, fermi, fermi_window, retarded_hybridization
from tests.cases import CASES, nrg_table

COARSE = nrg.Settings.preset("coarse")
TINY = COARSE.replace(multiplets=60, energy_window=8)
OMEGA = 0.02 * np.sinh(np.linspace(-12, 12, 40_001))


def free_level(junction, temperature, shift=0.0):
    """G and n of a level without interaction."""
    spectrum = -(1 / (OMEGA - junction.level - shift - retarded_hybridization(junction, OMEGA))).imag
    window = junction.gamma * band_shape(junction, OMEGA) * fermi_window(OMEGA, temperature)
    return (
        junction.coupling_factor * np.trapezoid(window * spectrum, OMEGA),
        2 / np.pi * np.trapezoid(fermi(OMEGA, temperature) * spectrum, OMEGA),
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"band": "flat", "gamma": 0.2, "detuning": -3, "asymmetry": 19},
        {"band": "semicircle", "gamma": 2, "detuning": 1, "half_bandwidth": 5},
        {"band": "lorentzian", "gamma": 1, "half_bandwidth": 5, "asymmetry": 3},
    ],
)
def test_without_interaction_it_gives_landauer(changes):
    junction, temperatures = Junction(U=0, g=0, **changes), [0.02, 0.3, 1, 5]
    result = nrg.solve(junction, nrg.Settings(z_values=6, multiplets=400), temperatures=temperatures)
    conductance, occupation = np.transpose([free_level(junction, t) for t in temperatures])
    np.testing.assert_allclose(result.curve.conductance, conductance, rtol=0.01)
    np.testing.assert_allclose(result.curve.occupation, occupation, rtol=0.005)
    np.testing.assert_allclose(result.curve.double_occupancy, occupation**2 / 4, rtol=0.01)
    np.testing.assert_allclose(result.curve.phonon_number, 1 / np.expm1(1.5 / np.array(temperatures)))
    assert not result.self_energy.any()
    assert result.kondo_temperature is None
    assert result.warnings == []


@pytest.mark.parametrize(
    "junction",
    [
        Junction(band="semicircle"),
        Junction(U=12, g=0, gamma=0.2),  # T_K = 1e-10
        Junction(U=0, g=2, omega_b=2, gamma=0.5, band="lorentzian"),  # the charge Kondo effect
    ],
)
def test_conductance_reaches_one_at_zero_temperature(junction):
    result = nrg.solve(junction.replace(temperature=0), COARSE)
    assert result.conductance == pytest.approx(1, abs=0.01)
    assert np.pi * junction.gamma * np.interp(0, result.omega, result.spectral_function) == pytest.approx(
        1, abs=0.01
    )
    assert result.occupation == pytest.approx(1, abs=1e-5)
    np.testing.assert_allclose(result.spectral_function, result.spectral_function[::-1], rtol=0.01, atol=1e-4)
    assert result.warnings == []


def test_friedel_sum_rule_with_a_phonon_and_a_detuning():
    junction = Junction(U=3, g=0.6, omega_b=1, gamma=0.5, detuning=1.2, temperature=0)
    result = nrg.solve(junction, COARSE)
    assert 0.4 < result.occupation < 0.8
    # A finite band also gains charge: (2/π) Im ∫ G ∂Δ/∂ω over the filled states.
    omega = np.linspace(-30, 0, 6001)
    hybridization = retarded_hybridization(junction, omega)
    green = 1 / (omega - junction.level - hybridization - np.interp(omega, result.omega, result.self_energy))
    in_band = 2 / np.pi * np.trapezoid(green * np.gradient(hybridization, omega), omega).imag
    friedel = np.sin(np.pi * (result.occupation + in_band) / 2) ** 2
    assert result.conductance == pytest.approx(friedel, rel=0.015)
    spectrum_at_zero = np.interp(0, result.omega, result.spectral_function)
    assert np.pi * junction.gamma * spectrum_at_zero == pytest.approx(friedel, rel=0.015)


def test_attraction_mirrors_repulsion():
    """Turning one spin's electrons into holes takes U to −U and keeps G."""
    table = nrg_table("anderson")
    result = nrg.solve(CASES["anderson"].replace(U=-6), COARSE, temperatures=table["T"])
    np.testing.assert_allclose(result.curve.conductance, table["G"], rtol=0.01)
    np.testing.assert_allclose(0.5 - result.curve.double_occupancy, table["double_occ"], rtol=0.01)
    falling = np.interp(-0.5, -table["G"], np.log(table["T"]))
    assert result.kondo_temperature == pytest.approx(np.exp(falling), rel=0.04)


@pytest.mark.slow
def test_kondo_temperature_follows_the_bethe_ansatz():
    """T_K ∝ √(UΓ) exp(−πU/8Γ + πΓ/2U) in a wide band."""

    def over_bethe(gamma):
        kondo = nrg.solve(Junction(U=4, g=0, gamma=gamma, half_bandwidth=300), COARSE).kondo_temperature
        return kondo / (np.sqrt(4 * gamma) * np.exp(-np.pi / (2 * gamma) + np.pi * gamma / 8))

    assert over_bethe(0.12) == pytest.approx(over_bethe(0.25), rel=0.15)  # T_K itself differs 1400-fold


def test_opposite_detunings_mirror_each_other():
    up, down = (nrg.solve(Junction(detuning=d, temperature=0.3), TINY, warn=False) for d in (1.3, -1.3))
    assert up.conductance == pytest.approx(down.conductance, rel=1e-4)
    assert up.occupation == pytest.approx(2 - down.occupation, rel=1e-5)
    np.testing.assert_allclose(up.spectral_function, down.spectral_function[::-1], atol=1e-4)
    # ⟨b†b⟩ = ⟨a†a⟩ + (g/ω_b)²(2n − 1), and ⟨a†a⟩ is even in the detuning.
    difference = 2 * (1.1 / 1.5) ** 2 * (up.occupation - down.occupation)
    assert up.phonon_number - down.phonon_number == pytest.approx(difference, rel=0.02)


@pytest.mark.slow
def test_a_slow_hot_phonon_acts_as_a_static_random_level():
    """For ω_b ≪ T and U = 0 the level sits at ε + x, with x drawn from its classical free energy."""
    junction = Junction(U=0, g=0.6, omega_b=0.3, gamma=1, detuning=1, temperature=2)
    shifts = np.linspace(-20, 15, 281)
    conductance, occupation = np.transpose([free_level(junction, 2, shift) for shift in shifts])
    electronic = (np.cumsum(occupation) - occupation / 2) * (shifts[1] - shifts[0])  # dΩ/dx = n
    weights = np.exp(-(shifts**2 / (2 * junction.polaron_shift) + electronic) / 2)
    assert any("too few states" in warning for warning in nrg.solve(junction, warn=False).warnings)
    result = nrg.solve(junction, nrg.Settings.preset("fine"), warn=False)
    assert result.conductance == pytest.approx(np.average(conductance, weights=weights), rel=0.02)
    assert result.occupation == pytest.approx(np.average(occupation, weights=weights), rel=0.02)


def test_strong_coupling_with_weak_leads_is_the_isolated_polaron():
    junction = Junction(U=12, g=2.4, omega_b=0.8, gamma=0.002, detuning=0.3, temperature=0.5)  # g/ω_b = 3
    result = nrg.solve(junction, COARSE, warn=False)
    charge = np.arange(3)
    weights = np.exp(-(junction.effective_U / 2 * (charge - 1) ** 2 + 0.3 * charge) / 0.5) * [1, 2, 1]
    weights /= weights.sum()
    assert result.occupation == pytest.approx(weights @ charge, rel=0.01)
    assert result.double_occupancy == pytest.approx(weights[2], rel=0.01)
    thermal = expit(-1.6) / (1 - 2 * expit(-1.6))
    assert result.phonon_number == pytest.approx(9 * weights @ charge**2 + thermal, rel=0.01)


def test_broadening_leaves_the_lines_of_a_hot_junction_sharp():
    junction = Junction(g=0, temperature=5)
    result = nrg.solve(junction, nrg.Settings(z_values=8, multiplets=300))
    other = solve(junction, Method(bath_sites=6, phonon_cutoff=0), warn=False)
    for name in ("spectral_function", "im_self_energy"):
        ours, expected = np.interp(other.omega, result.omega, getattr(result, name)), getattr(other, name)
        assert np.abs(ours - expected).max() < 0.08 * np.abs(expected).max()


def test_a_kondo_scale_out_of_reach_is_reported():
    bipolaron = Junction(U=0, g=2.5, omega_b=0.8, gamma=0.2, temperature=0)
    with pytest.warns(AccuracyWarning) as caught:
        result = nrg.solve(bipolaron, TINY, temperatures=[0, 0.1])
    assert any("Kondo scale is near or below" in str(warning.message) for warning in caught)
    assert result.kondo_temperature == 0
    assert result.curve.doubtful[0]
    assert np.isfinite(result.self_energy).all()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (COARSE.replace(phonon_cutoff=2), "phonon cutoff is too low"),
        (TINY.replace(multiplets=50), "too few states"),
        (COARSE.replace(z_values=1), "fewer than 4 z values"),
    ],
)
def test_poor_settings_carry_a_warning(settings, words):
    result = nrg.solve(Junction(), settings, temperatures=[0.1], warn=False)
    assert any(words in text for text in result.warnings)
    assert result.curve.doubtful.all()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: nrg.solve(Junction(bias=0.5)), "bias must be 0"),
        (lambda: nrg.conductance(Junction(bias=-1), [0.1]), "bias must be 0"),
        (lambda: nrg.conductance(Junction(), [0.1, np.nan]), "temperature must be"),
        (lambda: nrg.conductance(Junction(), [-1]), "temperature must be"),
        (lambda: nrg.conductance(Junction(), []), "at least one"),
        (lambda: nrg.conductance(Junction(), 0.1), "list of numbers"),
        (lambda: nrg.conductance(Junction(), np.ones(1000)), "at most 200"),
        (lambda: nrg.solve(Junction(temperature_difference=0.05)), "cannot treat temperature_difference"),
        (lambda: nrg.conductance(Junction(phonon_damping=0.1), [1]), "cannot treat phonon_damping = 0.1"),
        (lambda: nrg.solve(Junction(), "coarse"), "needs amea.nrg.Settings"),
        (lambda: nrg.Settings(discretization=1), "discretization must be"),
        (lambda: nrg.Settings.preset("live"), "'coarse' or 'standard' or 'fine'"),
    ],
)
def test_bad_input_names_its_cause(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_progress_rises_and_a_result_survives_its_record():
    fractions = []
    result = nrg.solve(
        Junction(), TINY, temperatures=[1], progress=lambda _, x: fractions.append(x), warn=False
    )
    assert fractions == sorted(fractions)
    assert 0 <= fractions[0] < 0.1 < 0.9 < fractions[-1] <= 1
    copy = nrg.Result.from_record(codec.decode(codec.encode(result.to_record())))
    assert (copy.settings, copy.warnings, copy.conductance) == (TINY, result.warnings, result.conductance)
    np.testing.assert_array_equal(copy.spectral_function, result.spectral_function)
    np.testing.assert_array_equal(copy.curve.conductance, result.curve.conductance)


@pytest.mark.parametrize("seed", [1, 2, *(pytest.param(n, marks=pytest.mark.slow) for n in range(3, 31))])
def test_any_slider_setting_gives_a_physical_result(seed):
    random = np.random.default_rng(seed)
    junction = Junction(
        U=random.uniform(0, 12),
        g=random.uniform(0, 2.5),
        omega_b=np.exp(random.uniform(np.log(0.3), np.log(4))),
        gamma=random.uniform(0.2, 2),
        detuning=random.choice([0, random.uniform(-6, 6)]),
        temperature=np.exp(random.uniform(np.log(0.02), np.log(5))),
        band=str(random.choice(["flat", "semicircle", "lorentzian"])),
        half_bandwidth=random.uniform(5, 30),
    )
    result = nrg.solve(junction, COARSE, warn=False)
    spectrum, omega = result.spectral_function, result.omega
    assert 0 < result.conductance < 1.005
    assert result.im_self_energy.max() < 1e-3 * np.abs(result.im_self_energy).max()
    assert np.trapezoid(spectrum, omega) == pytest.approx(1, abs=0.02)
    filled = 2 * np.trapezoid(spectrum * fermi(omega, junction.temperature), omega)
    assert filled == pytest.approx(result.occupation, abs=0.05)
