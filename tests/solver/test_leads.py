"""Bands of any shape, each lead with its own, and the noise."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm, null_space

import amea
import amea.io
from amea import InputError, Junction, Method
from amea.jobs import SolveTask
from amea.model import band_table, leads, symmetry
from benchmarks import counting

ADAPTIVE = Method.preset("adaptive", spectra=False)
NOISE = ADAPTIVE.replace(noise=True)
REFERENCE = json.loads((Path(__file__).parents[1] / "reference/noise.json").read_text("utf-8"))
X = np.linspace(-9, 9, 721)
BUMP = X, np.exp(-((X - 1) ** 2) / 6) + 0.4 * np.exp(-((X + 2) ** 2) / 2)
SLOPE = X, (1 - (X / 9) ** 2) * (1 - X / 12)
WARM = Junction(U=3, g=0.5, gamma=0.4, detuning=0.5, temperature=0.3, bias=2, asymmetry=2)
QUICK_NRG = amea.nrg.Settings(z_values=4, multiplets=400)


def solve(junction, method=ADAPTIVE):
    return amea.solve(junction, method, warn=False)


def agree(one, other, names=("current", "conductance", "occupation")):
    for name in names:
        allowed = getattr(one, f"{name}_error") + getattr(other, f"{name}_error")
        assert abs(getattr(one, name) - getattr(other, name)) <= allowed, name


def junction_of(point):
    """`left` and `right` are Lorentzians, as [height, width, centre]."""
    physics = {name: value for name, value in point.items() if name in vars(WARM)}
    if "left" in point:
        (left, half_bandwidth, _), (height, width, centre) = point["left"], point["right"]
        right = height / (1 + (centre / width) ** 2)
        physics |= {"gamma": left + right, "asymmetry": left / right, "half_bandwidth": half_bandwidth}
        physics |= {"band": "lorentzian", "right_band": "peak", "peak_centre": centre, "peak_width": width}
    return Junction(**physics)


@pytest.mark.parametrize("point", REFERENCE[:-1], ids=lambda point: point.get("name", "rates"))
def test_current_and_noise_meet_the_hierarchical_and_the_rate_equations(point):
    result = solve(junction_of(point), NOISE)
    for name in ("current", "noise"):
        value, error = getattr(result, name), point.get(f"{name}_error", 0.005 * point[name])
        assert value == pytest.approx(point[name], rel=0.02)
        assert abs(value - point[name]) <= getattr(result, f"{name}_error") + error
    assert result.fano_factor == pytest.approx(result.noise / (2 * abs(result.current)))


def pauli_current(junction, broadened):
    """Between the empty and the singly occupied molecule. The damping may give each line its width."""
    number, lowering = np.arange(16), np.diag(np.sqrt(np.arange(1, 60)), 1)
    overlaps = expm(junction.g / junction.omega_b * (lowering - lowering.T))[:16, :16] ** 2
    lines = junction.addition_energies[0] + junction.omega_b * np.subtract.outer(number, number)
    damping, warm = junction.phonon_damping, 1 / np.expm1(junction.omega_b / junction.temperature)
    widths = broadened * damping * (warm + (warm + 0.5) * np.add.outer(number, number))
    spread = lines[..., None] + widths[..., None] * np.tan(np.pi * np.linspace(-0.5, 0.5, 4001)[1:-1])
    left, right = (leads.fermi(spread - lead.mu, lead.temperature).mean(axis=2) for lead in junction.leads)
    relaxing = damping * (np.diag(number[1:] * (warm + 1), 1) + np.diag(number[1:] * warm, -1))
    entering, leaving = (junction.gamma * overlaps * each for each in (2 * (left + right), 2 - left - right))
    rates = np.block([[relaxing, leaving.T], [entering, relaxing]])
    empty, filled = null_space(rates - np.diag(rates.sum(axis=0))).reshape(2, 16)
    net = 2 * (overlaps * right).sum(axis=0) @ empty - (overlaps * (1 - right)).sum(axis=1) @ filled
    return np.pi * junction.gamma * net / (empty.sum() + filled.sum())


def test_a_damping_adds_to_the_rate_equations_what_it_broadens_their_lines():
    """With K = 10Γ that is 1.7% of the current, and the reference lacks it."""
    junction = junction_of(REFERENCE[-1])
    assert pauli_current(junction, False) == pytest.approx(REFERENCE[-1]["current"], rel=1e-4)
    result = solve(junction, NOISE.replace(tolerance=0.05))
    assert result.current == pytest.approx(pauli_current(junction, True), rel=0.01)
    assert abs(result.noise - REFERENCE[-1]["noise"]) < 0.05 * result.noise


def landauer(junction, bias):
    """By quadrature, from the two tables alone."""
    shifts = [bias * lead.lever * junction.bands_follow_bias for lead in junction.leads]
    fine = np.linspace(-12, 12, 4801)
    widths = [
        junction.gamma * lead.share * np.interp(fine - shift, *table, 0, 0) / np.interp(0, *table)
        for lead, shift, table in zip(junction.leads, shifts, (BUMP, SLOPE), strict=True)
    ]
    omega = (fine[1:] + fine[:-1])[200:-200:2] / 2  # between the points, which takes the principal value
    real = np.trapezoid(sum(widths) / (omega[:, None] - fine), fine) / np.pi
    left, right = (np.interp(omega, fine, width) for width in widths)
    passing = 4 * left * right / ((omega - junction.level - real) ** 2 + (left + right) ** 2)
    f_l, f_r = (leads.fermi(omega - bias * lead.lever, lead.temperature) for lead in junction.leads)
    noise = 2 * passing * (f_l * (1 - f_r) + f_r * (1 - f_l) - passing * (f_r - f_l) ** 2)
    return np.trapezoid([passing * (f_r - f_l), noise], omega)


@pytest.mark.parametrize("follow", [False, True])
@pytest.mark.parametrize("U", [0, 1e-4], ids=["closed form", "counted"])
def test_a_free_level_between_two_tables_meets_landauer_and_buttiker(U, follow):
    junction = WARM.replace(U=U, g=0, left_band=BUMP, right_band=SLOPE, bands_follow_bias=follow)
    junction = junction.replace(temperature_difference=0.2, bias_split=0.7)
    result, (current, noise) = solve(junction, NOISE.replace(tolerance=0.01)), landauer(junction, 2)
    assert (result.current, result.noise) == (
        pytest.approx(current, rel=0.003),
        pytest.approx(noise, rel=0.01),
    )
    slope = (landauer(junction, 2.01) - landauer(junction, 1.99))[0] / 0.02
    assert result.conductance == pytest.approx(slope, rel=0.01) and result.heat_current_left is None


@pytest.mark.parametrize("band", ["flat", "semicircle"])
def test_a_table_of_a_built_in_band_is_that_band_by_either_route(band):
    junction, grid = WARM.replace(band=band), np.linspace(-16, 16, 3201)
    table, built_in = (grid, 7 * leads.band_shape(junction, grid)), solve(junction)
    agree(solve(junction.replace(band=table)), built_in)
    agree(solve(junction.replace(right_band=table)), built_in)


def test_the_real_part_of_a_table_is_its_hilbert_transform():
    junction = WARM.replace(band=([-3, -1, 0.5, 2], [0.5, 2, 1, 1.5]))
    for z in (0.3 + 0.2j, -5 + 1e-9j, 1e5j):
        exact = quad(lambda x, z=z: leads.band_shape(junction, x) / (z - x), -3, 2, complex_func=True)[0]
        assert leads.continued_hybridization(junction, np.array([z])) == pytest.approx(
            0.4 * exact / np.pi, rel=1e-4
        )


@pytest.mark.parametrize("temperature", [0.05, 0.4])
def test_the_noise_at_a_small_bias_is_the_thermal_one_of_nrg(temperature):
    junction = Junction(U=4, g=0.6, gamma=0.6, temperature=temperature)
    thermal = 4 * temperature * amea.nrg.solve(junction, QUICK_NRG).conductance
    for bias in (0, temperature / 20):
        result = solve(junction.replace(bias=bias), NOISE.replace(tolerance=0.05))
        assert abs(result.noise - thermal) <= result.noise_error + 0.005 * thermal  # NRG's own error
        assert result.noise_error <= 0.05 * result.noise
        assert (result.fano_factor is None) == (bias == 0)


def test_the_noise_of_a_kondo_peak_is_not_taken_from_its_false_plateau():
    """With 2.5 and 6 times the rows of tier 3, it is 6% and 8% too low."""
    assert counting.distances(counting.THERMAL, counting.thermal(1, 10)[-1])["noise"][0] <= 1


@pytest.mark.parametrize("bands", [{"band": BUMP}, {"band": "peak", "peak_centre": 1.5, "peak_width": 2}])
def test_an_uneven_band_at_zero_bias_meets_nrg(bands):
    junction = WARM.replace(bias=0, temperature=0.1, **bands)
    result, reference = solve(junction), amea.nrg.solve(junction, QUICK_NRG)
    for name in ("conductance", "occupation", "thermopower"):
        assert abs(getattr(result, name) - getattr(reference, name)) <= getattr(result, f"{name}_error"), name


@pytest.mark.slow
def test_nrg_takes_the_sum_of_unlike_bands_and_says_what_its_conductance_lacks():
    junction = WARM.replace(bias=0, temperature=0.1, right_band=BUMP)
    result, reference = (
        solve(junction, ADAPTIVE.replace(spectra=True)),
        amea.nrg.solve(junction, QUICK_NRG.replace(z_values=8), warn=False),
    )
    assert abs(result.occupation - reference.occupation) <= result.occupation_error
    assert (
        result.conductance == pytest.approx(reference.conductance, rel=0.03)
        and "bands differ" in reference.warnings[0]
    )
    expected = np.interp(result.omega, reference.omega, reference.spectral_function)
    assert result.spectral_function == pytest.approx(expected, abs=0.08 * expected.max())
    labels = [curve.label for curve in result.plot("fitted_im_hybridization").values()]
    assert {"left lead", "right lead"} < set(labels)


def test_a_narrow_band_that_follows_its_bias_turns_the_conductance_negative():
    junction = WARM.replace(g=0, detuning=0, right_band="peak", bands_follow_bias=True)
    below, result, above = (solve(junction.replace(bias=bias)) for bias in (5.9, 6, 6.1))
    assert result.conductance < -result.conductance_error
    assert result.conductance == pytest.approx((above.current - below.current) / 0.2, rel=0.1)


def test_the_fano_factor_rises_with_the_coupling_in_franck_condon_blockade():
    level = Junction(omega_b=1, gamma=0.01, temperature=0.1, bias=3, detuning=4)
    low, high = (solve(level.replace(g=g, U=8 + 2 * g**2), NOISE.replace(tolerance=0.1)) for g in (0.5, 2))
    assert low.fano_factor + low.fano_factor_error < 1 < high.fano_factor - high.fano_factor_error


def test_asking_for_the_noise_changes_no_other_number_and_a_mirror_image_keeps_it():
    plain, noisy = solve(WARM), solve(WARM, NOISE)
    assert (plain.current, plain.conductance, plain.noise) == (noisy.current, noisy.conductance, None)
    agree(solve(WARM.replace(bias=-2, detuning=-0.5), NOISE), noisy, ("noise", "fano_factor"))


@pytest.mark.parametrize("bands", [{"band": BUMP}, {"right_band": "lorentzian"}, {"bands_follow_bias": True}])
def test_uneven_or_unlike_bands_take_no_shortcut(bands):
    junction = Junction(bias=-1, **bands)
    assert symmetry.representative(junction) == junction
    assert not symmetry.is_even(junction) and not symmetry.is_particle_hole_symmetric(junction)


def test_the_papers_qualities_take_a_shared_table_and_refuse_the_rest_by_name():
    junction = WARM.replace(g=0, band=SLOPE, bias=-2)
    assert solve(junction, Method()).current == pytest.approx(solve(junction).current, rel=0.03)
    for changes, method, message in (
        ({"left_band": "flat"}, Method(), "live quality cannot treat a left_band unlike"),
        ({"bands_follow_bias": True}, Method.preset("nrg"), "cannot treat bands_follow_bias"),
        ({}, Method(noise=True), "gives no noise"),
        ({"bias": 19}, ADAPTIVE, "left band's table ends inside the bias window"),
    ):
        with pytest.raises(InputError, match=message):
            solve(junction.replace(**changes), method)


def test_a_band_with_too_much_structure_widens_the_bar_and_is_named():
    junction = WARM.replace(
        U=1e-3, g=0, temperature=0.05, bias=3.1, right_band=(X, SLOPE[1] * (1.05 + np.cos(14 * X)))
    )
    result = solve(junction, ADAPTIVE.replace(tolerance=0.1))
    agree(result, solve(junction.replace(U=0)), ("current", "conductance"))
    assert "too much structure" in result.warnings[0]


def test_a_band_with_little_at_the_fermi_level_is_scaled_by_its_peak():
    junction = WARM.replace(U=0, g=0, band="peak", peak_centre=4)
    assert (
        leads.band_shape(junction, 4)
        == 1
        == pytest.approx(leads.band_shape(junction.replace(peak_centre=2), 0))
    )
    with pytest.warns(amea.AccuracyWarning, match="refer to its peak"):
        amea.solve(junction, ADAPTIVE)
    with pytest.raises(InputError, match="gap"):
        amea.nrg.solve(junction.replace(bias=0, band=([-2, -1, 1, 2], [1, 0, 0, 1])))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (([-1, 0, 1], [1, -0.1, 1]), "negative at the energy 0"),
        (([-1, 1], [1, 1]), "too few points"),
        (([-1, 0, 0, 1], [1, 1, 2, 1]), "energy 0 twice"),
        (([-1, 0, 1], [0, 0, 0]), "0 everywhere"),
        (([-1, 0, 1], [1, np.nan, 1]), "real numbers"),
        (([-1, 0, 1], [1, 1]), "equally long"),
        ([1, 2, 3], "must be a pair"),
        ((np.arange(5000.0), np.arange(5000) % 2), "too rough"),
        ("table:1/x", "real numbers"),
        ("table(meV):-1/1_0/1_1/1", "unit of energy is not known"),
    ],
)
def test_a_table_that_makes_no_sense_is_refused_with_its_cause(table, message):
    with pytest.raises(InputError, match=message):
        Junction(band=table)


def test_a_table_keeps_its_energies_when_the_unit_changes():
    table = amea.io.read_band(b"DOS (1/eV);pDOS;E-Ef (eV)\n2;0;-1\n4;0;0\n1;0;2")
    physics = {"U": "1 eV", "g": 0, "gamma": "40 meV", "temperature": "4 K", "half_bandwidth": "2 eV"}
    junction = Junction(**physics, right_band=table)
    for each in (junction, junction.in_unit(70), junction.replace(half_bandwidth="3 eV")):
        assert band_table.points(each.right_band)[0] * each.energy_unit == pytest.approx([-1000, 0, 2000])
    with pytest.raises(InputError, match="line 3 lacks its energy or its density"):
        amea.io.read_band(b"E (EV),DOS\n-1,1\n0,NaN\n1,1\n2,1")
    assert amea.io.read_band(b"ENERGY (EV),DOS\n-1,2\n0,4\n2,1") == table
    with pytest.raises(InputError, match="bare energies"):
        Junction(**physics, band=SLOPE)


def test_the_command_its_files_and_the_workers_carry_a_table_and_the_noise(run, tmp_path):
    np.savetxt(tmp_path / "dos.dat", np.transpose(BUMP))
    words = "--U 2 --g 0 --temperature 0.4 --right-band dos.dat --noise yes --energy-unit 10"
    fields = json.loads(run(f"sweep {words} --over bias=0,2 --json -o a.h5").out)
    saved = amea.io.load(tmp_path / "a.h5")
    assert (
        fields["quality"] == "adaptive" and fields["fano_factor"][0] is None and fields["noise_error"][1] > 0
    )
    assert saved.noise == pytest.approx(fields["noise"]) and saved.method.noise
    assert saved.results[1].junction.right_band == amea.io.read_band(tmp_path / "dos.dat")
    poisson = 2 * 1.602177e-19 * fields["current_nA"][1] * 1e21  # 2eI in fA²/Hz
    assert fields["noise_fA2_per_Hz"][1] == pytest.approx(fields["fano_factor"][1] * poisson, rel=1e-5)
    for extension in ("csv", "png"):
        amea.io.save(saved, tmp_path / f"a.{extension}")
    assert (
        "noise_fA2_per_Hz" in (tmp_path / "a.csv").read_text("utf-8")
        and saved.plot("fano_factor") is not None
    )
    assert "fano_factor" in run(f"solve {words} --bias 2 --spectra no").out
    assert "or a file; there is no 'lost.dat'" in run("solve --band lost.dat", status=2).err
    keys = {SolveTask(WARM.replace(band=table), ADAPTIVE).key for table in (BUMP, SLOPE)}
    assert len(keys) == 2 and max(map(len, keys)) < 100
