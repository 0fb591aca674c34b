"""The kondo model: its table against theory and NRG, its fits against closed forms and real spectra."""

import numpy as np
import pytest

import amea
from amea.measurement.instrument import Instrument
from amea.measurement.shapes import kondo_table
from amea.measurement.shapes.kondo import WILSON_SHARE
from amea.measurement.solved.solves import solve_here
from amea.model.leads import fermi_window
from tests.measurement.spectra import KELVIN, frota, noisy, real_file

BIAS = np.linspace(-25, 25, 251)


def fit(data, **options):
    return amea.fit(data, **{"warn": False, "kelvin": 0} | options)


def tabulated(kondo_temperature, kelvin, bias=BIAS):
    return kondo_table.resonance(bias / (KELVIN * kondo_temperature), kelvin / kondo_temperature)


def test_the_table_obeys_friedel_the_definition_of_its_scale_and_the_fermi_liquid():
    def conductance(temperature):
        return kondo_table.resonance(np.zeros(1), temperature).real[0]

    assert conductance(0) == pytest.approx(1, abs=1e-3) and conductance(1) == pytest.approx(0.5, abs=0.005)
    # Nozières: G = 1 − (π⁴/16)(T/T_0)², and Wilson's T_K is 0.4107 T_0.
    scale = 0.03 * np.sqrt(np.pi**4 / 16 / (conductance(0) - conductance(0.03)))
    assert 0.4107 * scale == pytest.approx(WILSON_SHARE, rel=0.04)
    temperatures = np.geomspace(0.05, 3, 12)
    empirical = (1 + (2 ** (1 / 0.22) - 1) * temperatures**2) ** -0.22  # Goldhaber-Gordon's form
    assert list(map(conductance, temperatures)) == pytest.approx(empirical, abs=0.017)


def test_a_row_of_the_table_is_what_nrg_gives():
    ratio, stored = kondo_table.OTHER_RATIO, kondo_table.stored()
    scale = float(stored[f"kondo_temperature_{ratio}"])
    row = kondo_table.compute_row(ratio, scale, kondo_table.TEMPERATURES[-2], solve_here)
    assert row == pytest.approx(stored[f"rows_{ratio}"][-2], abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_frotas_line_at_any_size_phase_and_place(seed):
    random = np.random.default_rng(seed)
    size, width, phase = 10 ** random.uniform(-2, 0.5), random.uniform(1.5, 4), random.uniform(-1.5, 4.5)
    centre, height = random.uniform(-1.5, 1.5) * width, 10 ** random.uniform(-13, 3)
    signal = height * (noisy(frota(BIAS, width, centre, phase), seed, 0.005) + 2 + 0.004 * BIAS)
    found = fit((size * BIAS, signal))
    assert found.model == "kondo" and "misfit" not in found.findings
    assert found.intrinsic_half_width == pytest.approx(size * width, rel=0.08)
    assert found.instrument.offset == pytest.approx(size * centre, abs=0.1 * size * width)
    assert found.parameters["fano_phase"] == pytest.approx(phase, abs=0.08)


@pytest.mark.slow
def test_a_series_through_a_divider_and_a_lock_in_gives_one_scale():
    fine, kelvins, spectra = np.linspace(-40, 40, 4001), [2, 8, 20], []
    for seed, kelvin in enumerate(kelvins):
        instrument = Instrument(modulation=1.5, offset=0.2 * seed, scale=1 + seed, background=seed)
        spectra.append((100 * BIAS, noisy(instrument.signal(fine, tabulated(15, kelvin, fine), BIAS), seed)))
    found = fit(spectra, kelvin=kelvins, bias_scale=0.01, instrument={"modulation": "1500 µV"})
    assert found.kondo_temperature == pytest.approx(15, rel=0.03) and not found.findings
    assert [found.parameters[f"scale_{n}"] for n in (1, 2, 3)] == pytest.approx([1, 2, 3], rel=0.03)
    assert found.parameters["offset_3"] == pytest.approx(0.4, abs=3 * found.errors["offset_3"])


@pytest.mark.parametrize(("sample", "tip"), [(0, 0.5), (0.2, 4), (1, 1.02), (3, 9)])
def test_a_warmer_tip_smears_as_its_own_fermi_edge_does(sample, tip):
    """Two edges in turn commute, so the warm tip's over the table equals the sample's over the new curve."""
    omega, bias = np.linspace(-200, 200, 20_001), np.linspace(-20, 20, 21)

    def smeared(curve, temperature):
        if not temperature:
            return np.interp(bias, omega, curve)
        return np.trapezoid(curve * fermi_window(omega - bias[:, None], temperature), omega)

    ours = smeared(
        kondo_table.under_warmer_tip(sample, tip, lambda bias: kondo_table.resonance(bias, sample))(omega),
        sample,
    )
    assert ours == pytest.approx(smeared(kondo_table.resonance(omega, sample), tip), abs=1e-3)


def test_a_warm_tip_is_not_taken_for_a_higher_kondo_temperature():
    omega = np.linspace(-60, 60, 2401)
    seen = np.trapezoid(frota(omega, 2.5) * fermi_window(omega - BIAS[:, None], 8 * KELVIN), omega)
    points = BIAS, noisy(seen, 0, 0.003)
    assert fit(points, tip_kelvin="8 K").intrinsic_half_width == pytest.approx(2.5, rel=0.05)
    assert fit(points, model="kondo").intrinsic_half_width > 3.5


@pytest.mark.parametrize(
    ("line", "code"),
    [
        (1 / (1 + (BIAS / 3) ** 2), "lorentzian"),
        (np.exp(-(BIAS**2) / 28), "background"),
        (np.tanh(BIAS / 2.5), "background"),
    ],
    ids=["Lorentzian", "Gaussian", "step"],
)
def test_another_kind_of_line_at_zero_bias_is_not_green(line, code):
    assert code in fit((BIAS, noisy(line, 1, 0.02)), kelvin=4.2, model="kondo").findings


def test_a_curved_background_is_found_and_a_glitch_left_out():
    signal = noisy(tabulated(20, 2).real, 0) - 4e-4 * BIAS**2
    signal[40] += 1
    found = fit((BIAS, signal), kelvin=2)
    assert found.kondo_temperature == pytest.approx(20, rel=0.06) and not found.findings
    assert found.parameters["curvature"] == pytest.approx(-4e-4, rel=0.1)
    assert len(found.data) == len(BIAS) - 1 and "glitches: 1 of the points, at -17 mV" in found.notes[-1]
    assert "misfit" in fit((BIAS, signal), kelvin=2, background_order=1, model="kondo").findings


def test_the_instrument_can_be_bounded_held_and_varied():
    points = BIAS, noisy(frota(BIAS, 3.8, 7, np.pi), 0)
    assert fit(points, bounds={"offset": (0, 15)}).instrument.offset == pytest.approx(7, abs=0.1)
    assert (
        "upper bound, 6 mV"
        in fit(points, model="kondo", bounds={"offset": (0, "6 mV")}).findings["bound offset"]
    )
    assert "bound scale" in fit(points, model="kondo", bounds={"scale": (0, 0.8)}).findings
    held = fit(points, instrument={"fano_phase": 0, "slope": 0})
    assert held.parameters["scale"] == pytest.approx(-1, rel=0.05) and "slope" not in held.parameters
    fine = np.linspace(-40, 40, 4001)
    smeared = Instrument(modulation=2).signal(fine, tabulated(10, 1, fine), BIAS)
    found = fit((BIAS, noisy(smeared, 0, 0.003)), kelvin=1, model="kondo", vary="modulation")
    assert found.parameters["modulation"] == pytest.approx(2, abs=3 * found.errors["modulation"])


@pytest.mark.parametrize(
    ("size", "centre", "options", "code"),
    [
        (1, 0, {"kelvin": None}, "temperature"),
        (1, 7, {}, "range centre"),
        (20, 0, {}, "range width"),
        (1, 0, {"held": {"U": "30 meV"}}, "range U"),
        (1, 0, {"kelvin": 77}, "misfit"),
    ],
)
def test_data_outside_the_models_range_are_not_green(size, centre, options, code):
    assert code in fit((size * BIAS, noisy(frota(BIAS, 3, centre), 0)), model="kondo", **options).findings


@pytest.mark.slow
def test_the_junction_for_the_sliders_has_that_kondo_temperature():
    found = fit((BIAS, noisy(tabulated(20, 2).real, 0)), kelvin=2, held={"U": "250 meV"})
    junction = found.junction
    result = amea.nrg.solve(junction, amea.nrg.Settings.preset("coarse"), warn=False)
    assert (junction.shown("U"), junction.shown("temperature")) == ("250 meV", "2 K")
    assert result.kondo_temperature * junction.energy_unit / KELVIN == pytest.approx(20, rel=0.08)


def by_nrg(ratio, reduced, bias, detuning=0.0, **options):
    """A tip's spectrum of a junction whose T_K is 20 K, by NRG with other settings than the table's."""
    junction = amea.Junction(U=6, g=0, gamma=6 / ratio, detuning=detuning, temperature=0)
    scale = amea.nrg.solve(junction, amea.nrg.Settings(z_values=6, multiplets=400)).kondo_temperature
    junction = junction.replace(temperature=reduced * scale, energy_unit=20 * KELVIN / scale)
    return junction, amea.simulate(junction, bias, model="tip", tolerance=0.02, **options)[1]


@pytest.mark.slow
def test_it_recovers_nrgs_kondo_temperature_at_any_ratio_and_its_errors_are_calibrated():
    pulls, doubted = [], []
    for number, (ratio, reduced) in enumerate([(7, 0.1), (9, 0.3), (11, 0.05), (16, 0.5), (22, 0.15)]):
        bias = np.linspace(-1, 1, 251) * (12 + 3 * number)
        _, clean = by_nrg(ratio, reduced, bias)
        quiet = fit((bias, noisy(clean, 0, 0.001)), kelvin=20 * reduced, background_order=1)
        print(f"\nU/Γ = {ratio}: T_K = {quiet.kondo_temperature:.2f} K for 20 K")
        assert quiet.kondo_temperature == pytest.approx(20, rel=0.05)
        for seed in range(6):
            found = fit((bias, noisy(clean, 10 * number + seed, 0.005 * (1 + seed))), kelvin=20 * reduced)
            pulls.append((found.kondo_temperature - 20) / found.kondo_temperature_error)
            doubted.append(bool(found.findings))
    print(f"rms distance {np.sqrt(np.mean(np.square(pulls))):.2f} errors; {sum(doubted)} not green")
    assert 0.5 < np.sqrt(np.mean(np.square(pulls))) < 1.5 and sum(doubted) <= 2


@pytest.mark.slow
def test_the_kondo_and_tip_models_agree_on_a_warm_tip():
    junction, clean = by_nrg(12, 0.1, BIAS, tip_kelvin=10)
    points = BIAS, noisy(clean, 0, 0.003)
    assert fit(points, kelvin=2, tip_kelvin=10).kondo_temperature == pytest.approx(20, rel=0.05)
    start = junction.replace(gamma=0.55)
    found = amea.fit(points, start, model="tip", vary="gamma", tip_kelvin=10, warn=False)
    assert found.junction.gamma == pytest.approx(0.5, rel=0.005) and "misfit" not in found.findings


def test_a_real_peak_is_fitted_to_its_noise():
    found = amea.fit(real_file("measured/kondo_peak.dat"))
    assert (found.model, found.kelvin, found.findings) == ("kondo", 2, {})
    assert found.residual_rms < 1.05 * found.noise


@pytest.mark.slow
def test_a_real_series_gives_the_published_kondo_temperature():
    names = (40, 105, 255, 545)
    paths = [real_file(f"measured/ntcda/kondo{name:03}mK.dat") for name in names]
    kelvins = [f"{name + 45} mK" for name in names]
    options = {"bias_scale": 0.01, "bias_range": (-0.6, 0.6)}
    assert 0.41 < amea.fit(paths, kelvin=kelvins, **options).wilson_temperature < 0.46
    for path, kelvin in zip(paths, kelvins, strict=True):
        assert 0.85 * 0.41 < fit(path, kelvin=kelvin, **options).wilson_temperature < 1.15 * 0.46


@pytest.mark.slow
def test_a_real_dip_on_a_curved_background_is_fitted_near_its_noise():
    found = fit(real_file("measured/cobalt_dip.VERT"), kelvin=None)
    assert (
        found.model == "kondo" and found.residual_rms < 1.5 * found.noise and 6 < found.instrument.offset < 10
    )
