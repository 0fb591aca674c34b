"""A temperature difference, the heat currents and the thermopower."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad

import amea
from amea import InputError, Junction, Method
from amea.jobs import SolveTask
from amea.model import leads, symmetry
from amea.results import mirror

ADAPTIVE = Method.preset("adaptive", spectra=False)
RATES = json.loads((Path(__file__).parents[1] / "reference" / "heat.json").read_text())
CURRENTS = ("current", "heat_current_left", "heat_current_right")


def solve(junction, method=ADAPTIVE):
    return amea.solve(junction, method, warn=False)


def random_junction(seed, **changes):
    random = np.random.default_rng(seed)
    temperature = random.uniform(0.15, 0.6)
    return Junction(
        U=random.uniform(0, 6),
        g=random.uniform(0.3, 1),
        omega_b=random.uniform(1, 2),
        gamma=random.uniform(0.1, 0.5),
        asymmetry=random.choice([1, 4]),
        detuning=random.uniform(-3, 3),
        temperature=temperature,
        temperature_difference=temperature * random.uniform(-1, 1),
        bias=random.uniform(-1.5, 1.5),
        bias_split=random.random(),
    ).replace(**changes)


def landauer(junction, weight):
    def integrand(omega):
        hybridization = leads.retarded_hybridization(junction, np.array([omega]))[0]
        transmission = hybridization.imag**2 / abs(omega - junction.level - hybridization) ** 2
        return junction.coupling_factor * transmission * weight(omega)

    return quad(integrand, -9, 9, points=[junction.level, junction.mu_left, junction.mu_right], limit=200)[0]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("U", [0, 1e-6], ids=["by quadrature", "by the window's poles"])
def test_without_interaction_it_gives_landauers_integrals(seed, U):
    junction = random_junction(seed, U=U, g=0, temperature=0.3, temperature_difference=0.25)
    result, (left, right) = solve(junction, ADAPTIVE.replace(tolerance=0.002)), junction.leads

    def window(omega):
        return np.diff([1 / (1 + np.exp((omega - lead.mu) / lead.temperature)) for lead in (left, right)])[0]

    assert result.current == pytest.approx(landauer(junction, window), rel=1e-3)
    assert result.heat_current_left == pytest.approx(
        landauer(junction, lambda w: (left.mu - w) * window(w)), rel=1e-3
    )
    assert result.heat_current_right == pytest.approx(
        landauer(junction, lambda w: (w - right.mu) * window(w)), rel=1e-3
    )
    still = junction.replace(bias=0, temperature_difference=0)
    moments = [landauer(still, lambda w, n=n: w**n / np.cosh(w / 0.6) ** 2) for n in (0, 1)]
    thermopower = solve(still, ADAPTIVE.replace(tolerance=0.002)).thermopower
    assert thermopower == pytest.approx(-moments[1] / moments[0] / 0.3, rel=1e-3)
    assert thermopower * junction.level < 0


@pytest.mark.parametrize("point", RATES)
def test_at_weak_coupling_it_meets_the_rate_equations(point):
    result = solve(Junction(**{name: value for name, value in point.items() if name not in CURRENTS}))
    for name in CURRENTS:
        assert getattr(result, name) == pytest.approx(point[name], rel=0.01)


@pytest.mark.parametrize("damping", [0, 0.3])
@pytest.mark.parametrize("seed", range(3))
def test_energy_is_conserved_and_entropy_grows(seed, damping):
    """The energy that the leads give up is also ∫dω ω Γ(ω) A(ω)[f − F], from the Keldysh spectra."""
    junction = random_junction(seed, phonon_damping=damping)
    result = solve(junction, ADAPTIVE.replace(spectra=seed == 0, tolerance=0.05))
    heats = np.array([result.heat_current_left, result.heat_current_right])
    power = heats.sum() + junction.bias * result.current
    if not damping:
        assert abs(power) < 1e-6 * np.abs(heats).max()
    if result.has_spectra:
        omega, width = result.omega, -result.hybridization.imag
        lack = leads.mean_occupation(junction, omega) - result.distribution
        given_up = 4 * np.pi * np.trapezoid(omega * width * result.spectral_function * lack, omega)
        assert power == pytest.approx(given_up, abs=0.035 * np.abs(heats).max())  # Σ^K has no band
    entropy = power / junction.temperature - heats @ [1 / lead.temperature for lead in junction.leads]
    assert entropy >= 0


@pytest.mark.parametrize("seed", range(3))
def test_peltier_and_seebeck_agree_as_onsager_says(seed):
    still = random_junction(seed, bias=0, temperature_difference=0, bias_split=0.5)
    step, linear = still.temperature / 50, solve(still)
    heated, biased = solve(still.replace(temperature_difference=step)), solve(still.replace(bias=step))
    seebeck = -heated.current / step / linear.conductance
    peltier = (biased.heat_current_left - biased.heat_current_right) / 2 / biased.current / still.temperature
    assert heated.thermopower is None and biased.thermopower is None
    for other in (seebeck, peltier):
        assert abs(other - linear.thermopower) <= linear.thermopower_error + 0.01 * abs(other)


def test_the_slope_under_a_temperature_difference_is_that_of_the_current():
    junction = random_junction(1, bias=0, detuning=0)
    below, at, above = (solve(junction.replace(bias=bias)) for bias in (-0.05, 0, 0.05))
    assert at.conductance == pytest.approx((above.current - below.current) / 0.1, rel=0.02)


@pytest.mark.parametrize(
    "changes",
    [
        {"bias": -1, "detuning": 1, "temperature_difference": 0.2},
        {"bias": -1, "detuning": 0, "temperature_difference": 0.2},
        {"bias": 0, "detuning": -1, "temperature_difference": 0.2},
        {"bias": 0, "detuning": -1},
        {"bias": 1, "detuning": -1},
        {"bias": -1, "detuning": 1},
        {"bias": -1, "detuning": -1},
    ],
)
def test_a_mirror_image_has_the_heat_of_a_direct_solve(changes):
    junction = Junction(U=2, g=0.5, gamma=0.2, temperature=0.4, **changes)
    image, direct = mirror.mirrored(solve(symmetry.representative(junction)), junction), solve(junction)
    for name in (*CURRENTS, "thermopower"):
        assert (getattr(image, name) or 0) == pytest.approx(getattr(direct, name) or 0, rel=0.01, abs=1e-9)


@pytest.mark.slow
def test_the_thermopower_follows_nrg_over_the_detuning():
    junctions = [
        base.replace(detuning=detuning)
        for base in (Junction(), Junction(U=4, g=1, omega_b=1, gamma=0.15, temperature=0.12))
        for detuning in (0.3, 0.8, 1.4, 2, 2.6, 3.4, 4.5)
    ]
    results = [solve(junction) for junction in junctions]
    truth = [
        amea.nrg.solve(junction, amea.nrg.Settings(z_values=4), warn=False).thermopower
        for junction in junctions
    ]
    off = np.abs([result.thermopower for result in results] - np.array(truth)).reshape(2, -1)
    shares = off.max(axis=1) / np.abs(truth).reshape(2, -1).max(axis=1)
    inside = off.ravel() <= [result.thermopower_error for result in results]
    print(f"off by {shares} of the largest value; {inside.sum()} of {len(inside)} inside")
    assert shares.max() <= 0.03 and inside.mean() >= 0.9


def test_a_lead_may_be_at_zero_temperature_but_not_below():
    result = solve(Junction(U=2, g=0, gamma=0.3, detuning=1, temperature=0.2, temperature_difference=0.4))
    assert result.heat_current_right > 0 and not result.findings
    with pytest.raises(InputError, match="would put a lead below T = 0"):
        Junction(temperature=0.2, temperature_difference=-0.41)


@pytest.mark.parametrize(
    "method", [Method(), Method.preset("standard"), Method(phonon_basis="polaron"), None]
)
def test_the_other_qualities_and_nrg_refuse_it_by_name(method):
    junction = Junction(temperature_difference=0.02)
    with pytest.raises(InputError, match="cannot treat temperature_difference"):
        solve(junction, method) if method else amea.nrg.solve(junction)


def test_it_is_in_the_key_of_a_stored_result():
    keys = {SolveTask(Junction(temperature_difference=each), ADAPTIVE).key for each in (0, 0.01, -0.01)}
    assert len(keys) == 3
