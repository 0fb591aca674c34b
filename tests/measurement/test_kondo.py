"""The kondo model: its table against theory and NRG, its fits against closed forms and real spectra."""

import numpy as np
import pytest

import amea
from amea.measurement.instrument import Instrument
from amea.measurement.shapes import kondo_table
from amea.measurement.shapes.kondo import WILSON_SHARE
from amea.measurement.solves import solve_here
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


@pytest.mark.parametrize("seed", range(6))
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


def test_the_errors_match_the_scatter_over_thirty_spectra():
    clean = (np.exp(-0.3j) * tabulated(20, 4.2)).real + 0.5
    fits = [fit((BIAS, noisy(clean, seed, 0.02)), kelvin=4.2, model="kondo") for seed in range(30)]
    pulls = [(found.kondo_temperature - 20) / found.kondo_temperature_error for found in fits]
    assert 0.5 < np.sqrt(np.mean(np.square(pulls))) < 1.5
    assert sum(bool(found.findings) for found in fits) <= 1


def test_a_series_through_a_divider_and_a_lock_in_gives_one_scale():
    fine, kelvins, spectra = np.linspace(-40, 40, 4001), [2, 8, 20], []
    for seed, kelvin in enumerate(kelvins):
        instrument = Instrument(modulation=1.5, offset=0.2 * seed, scale=1 + seed, background=seed)
        spectra.append((100 * BIAS, noisy(instrument.signal(fine, tabulated(15, kelvin, fine), BIAS), seed)))
    found = fit(spectra, kelvin=kelvins, bias_scale=0.01, instrument={"modulation": "1500 µV"})
    assert found.kondo_temperature == pytest.approx(15, rel=0.03) and not found.findings
    assert [found.parameters[f"scale_{n}"] for n in (1, 2, 3)] == pytest.approx([1, 2, 3], rel=0.03)
    assert found.parameters["offset_3"] == pytest.approx(0.4, abs=3 * found.errors["offset_3"])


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
    assert "upper bound, 6 mV" in fit(points, bounds={"offset": (0, "6 mV")}).findings["bound offset"]
    assert "bound scale" in fit(points, bounds={"scale": (0, 0.8)}).findings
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


def test_the_junction_for_the_sliders_has_that_kondo_temperature():
    found = fit((BIAS, noisy(tabulated(20, 2).real, 0)), kelvin=2, held={"U": "250 meV"})
    junction = found.junction
    result = amea.nrg.solve(junction, amea.nrg.Settings.preset("coarse"), warn=False)
    assert (junction.shown("U"), junction.shown("temperature")) == ("250 meV", "2 K")
    assert result.kondo_temperature * junction.energy_unit / KELVIN == pytest.approx(20, rel=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("ratio", [8, 10, 14, 25])
def test_it_recovers_the_kondo_temperature_of_nrg_at_any_ratio(ratio):
    junction = amea.Junction(U=6, g=0, gamma=6 / ratio, temperature=0)
    scale = amea.nrg.solve(junction, amea.nrg.Settings(multiplets=400)).kondo_temperature
    bias = np.linspace(-15, 15, 251)
    unit = 20 * KELVIN / scale
    _, clean = amea.simulate(
        junction.replace(temperature=scale / 5), bias, energy_unit=unit, model="tip", tolerance=0.02
    )
    fits = [fit((bias, noisy(clean, seed)), kelvin=4) for seed in range(30)]
    found, errors = np.array([(each.kondo_temperature, each.kondo_temperature_error) for each in fits]).T
    pulls = np.sqrt(np.mean(((found - 20) / errors) ** 2))
    print(f"\nU/Γ = {ratio}: T_K = {found.mean():.2f} K for 20 K, rms distance {pulls:.2f} errors")
    assert found.mean() == pytest.approx(20, rel=0.05 if ratio > 8 else 0.1)


def test_a_real_peak_is_fitted_to_its_noise():
    found = amea.fit(real_file("measured/kondo_peak.dat"))
    assert (found.model, found.kelvin, found.findings) == ("kondo", 2, {})
    assert found.residual_rms < 1.05 * found.noise


def test_a_real_series_gives_the_published_kondo_temperature():
    names = (40, 105, 255, 545)
    paths = [real_file(f"measured/ntcda/kondo{name:03}mK.dat") for name in names]
    kelvins = [f"{name + 45} mK" for name in names]
    options = {"bias_scale": 0.01, "bias_range": (-0.6, 0.6)}
    assert 0.41 < amea.fit(paths, kelvin=kelvins, **options).wilson_temperature < 0.46
    for path, kelvin in zip(paths, kelvins, strict=True):
        assert 0.85 * 0.41 < fit(path, kelvin=kelvin, **options).wilson_temperature < 1.15 * 0.46


def test_a_real_dip_on_a_curved_background_is_fitted_near_its_noise():
    found = fit(real_file("measured/cobalt_dip.VERT"), kelvin=None)
    assert (
        found.model == "kondo" and found.residual_rms < 1.5 * found.noise and 6 < found.instrument.offset < 10
    )
