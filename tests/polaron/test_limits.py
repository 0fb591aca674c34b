"""The bars in the limits where other methods are exact: blockade, weak coupling and low temperature."""

import json
from pathlib import Path

import numpy as np
import pytest

import amea
from amea import Junction, Method
from tests.cases import CASES, nrg_row

POINTS = json.loads((Path(__file__).parents[1] / "reference" / "limits.json").read_text())
QUICK = [point for point in POINTS if point["source"] in ("pauli", "rtd")] + POINTS[22:25] + POINTS[5:7]


def solve(junction, tolerance=0.02):
    return amea.solve(junction, Method.preset("adaptive", tolerance=tolerance, spectra=False), warn=False)


def distance(point, tolerance):
    """In bars, beyond the reference's own error, for the furthest observable."""
    result = solve(Junction(**point["junction"]), tolerance)
    assert result.converged
    return max(
        (abs(getattr(result, name) - point[name]) - point[f"{name}_error"]) / getattr(result, f"{name}_error")
        for name in ("current", "conductance", "phonon_number")
        if name in point
    )


@pytest.mark.parametrize("point", QUICK, ids=lambda point: point["source"])
def test_a_point_in_a_limit_is_inside_its_bar(point):
    assert distance(point, 0.05) <= 1


@pytest.mark.slow
@pytest.mark.parametrize("tolerance", [0.05, 0.02])
def test_nearly_all_are_inside_and_none_is_far(tolerance):
    distances = np.array([distance(point, tolerance) for point in POINTS])
    print(
        f"{np.sum(distances <= 1)} of {len(distances)} inside; the furthest is {distances.max():.2f} bars off"
    )
    assert np.mean(distances <= 1) >= 0.95 and distances.max() <= 2.5


@pytest.mark.parametrize(
    ("physics", "nrg"),
    [
        pytest.param(
            {"U": 1.2, "g": 1.95, "omega_b": 1.65, "gamma": 0.1, "temperature": 0.4, "detuning": -2.3},
            POINTS[38]["conductance"],
            id="the window's tail lies under the charging peaks",
        ),
        pytest.param(
            {"U": 6, "g": 0.5, "omega_b": 0.5, "gamma": 0.1, "temperature": 0.002, "detuning": 6.5},
            0.0005015,
            id="a cold phonon hardly relaxes",
        ),
    ],
)
def test_deep_blockade_meets_nrg_and_the_tolerance(physics, nrg):
    result = solve(Junction(**physics), 0.05)
    assert abs(result.conductance - nrg) <= result.conductance_error <= 0.05 * result.conductance


def test_holding_the_phonon_keeps_an_attractive_junction_half_filled():
    result = solve(Junction(U=1.09, g=1.59, omega_b=0.851, gamma=0.0146, temperature=0.145), 1)
    assert result.occupation == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("gamma", [0.01, 0.001])
@pytest.mark.parametrize("detuning", [2.0, 5.0])
def test_without_a_phonon_blockade_goes_to_elastic_and_spin_flip_cotunnelling(gamma, detuning):
    """G = Γ²/ε² for an empty level, and Γ²(1/ε² + 1/(ε + U)² + 1/|ε(ε + U)|) for a spin."""
    junction = Junction(U=6, g=0, gamma=gamma, temperature=0.02, detuning=detuning)
    first, second = junction.level, junction.level + junction.U
    expected = 1 / first**2 if first > 0 else 1 / first**2 + 1 / second**2 - 1 / (first * second)
    result = solve(junction)
    corrections = 0.005 + 8 * gamma  # thermal, and of the next order
    assert result.conductance == pytest.approx(gamma**2 * expected, rel=0.02 + corrections)
    assert not result.findings


def test_a_probe_whose_correction_has_the_wrong_sign_is_not_trusted():
    result = solve(CASES["equilibrium"].replace(temperature=0.5))
    assert abs(result.conductance - nrg_row("equilibrium", 0.5)["G"]) <= result.conductance_error


# U, g, ω_b, Γ, T and φ; the other parameters; and dI/dV of a much larger solve.
CHANCE_AGREEMENTS = {
    "baths, on a plateau": ((10.807, 2.261, 1.631, 0.0148, 0.0533, -5.657), {}, 0.0005269),
    "baths, in blockade": ((1.425, 1.755, 2.652, 0.00294, 0.161, 5.802), {"detuning": -5.744}, 3.689e-07),
    "baths, with a slow charge": ((5.177, 1.842, 1.147, 0.0113, 0.0402, 0), {"asymmetry": 1.574}, 4.918e-05),
    "baths, with strong side bands": (
        (0.898, 1.748, 1.272, 0.0847, 0.068, -5.336),
        {"asymmetry": 9.943, "half_bandwidth": 8.569},
        0.001867,
    ),
    "cutoffs, whose top states are in use": (
        (8.266, 1.733, 1.66, 0.287, 0.0299, -9.757),
        {"asymmetry": 4.566, "detuning": 3.614, "band": "semicircle", "half_bandwidth": 12.761},
        0.01151,
    ),
}


def biased(numbers, others):
    names = ("U", "g", "omega_b", "gamma", "temperature", "bias")
    return Junction(**dict(zip(names, numbers, strict=True)), **others)


@pytest.mark.parametrize("case", CHANCE_AGREEMENTS)
def test_solves_that_agree_by_chance_are_not_trusted(case):
    *physics, larger_solve = CHANCE_AGREEMENTS[case]
    result = solve(biased(*physics))
    assert abs(result.conductance - larger_solve) <= result.conductance_error <= 0.02 * result.conductance


def test_a_loose_tolerance_does_not_stop_at_two_cutoffs_that_agree_by_chance():
    *physics, larger_solve = CHANCE_AGREEMENTS["cutoffs, whose top states are in use"]
    result = solve(biased(*physics), 0.05)
    assert abs(result.conductance - larger_solve) <= result.conductance_error


def test_the_last_baths_are_not_trusted_while_older_ones_foretell_a_larger_error():
    """Baths of 7 to 9 sites are 17 to 30% off, and those of 10 to 12 all 3 or 4%."""
    result = solve(biased((0.874, 2.5, 2.524, 0.0157, 0.027, -3.407), {"asymmetry": 16.975}))
    assert abs(result.conductance - 0.0001872) <= result.conductance_error <= 0.02 * result.conductance


def test_few_rows_are_not_trusted_between_strongly_coupled_leads():
    """With 40% of tier 3, dI/dV is 13% too high, and only 4% from the solve before."""
    junction = biased((2.733, 2.248, 1.913, 1.04, 0.0252, 3.116), {"detuning": 1.826, "bias_split": 0.879})
    result = solve(junction, 0.05)
    larger_solve = {"conductance": 0.515, "occupation": 0.5936, "phonon_number": 1.217}
    for name, value in larger_solve.items():
        assert abs(getattr(result, name) - value) <= getattr(result, f"{name}_error")


def test_a_flat_current_waits_for_the_whole_of_tier_3():
    """dI/dV is a twelfth of I/φ. With 16% and 40% of that tier it is 6% too low alike."""
    result = solve(biased((1.019, 1.208, 3.737, 0.0715, 0.0157, -7.297), {"half_bandwidth": 8.857}))
    larger_solves, their_scatter = 0.00231, 0.00002  # with 17, 19 and 21 sites
    assert abs(result.conductance - larger_solves) <= result.conductance_error + their_scatter


def test_similar_baths_that_heat_a_slow_phonon_alike_are_not_trusted():
    """Without the thermostat, baths of 4 to 6 sites all give 4% too much."""
    assert distance(POINTS[25], 0.02) <= 1


def test_a_barely_coupled_phonon_in_blockade_is_not_heated_beyond_its_bar():
    """The bias cannot pay for a phonon, yet baths of 5 and 6 sites both give ⟨b†b⟩ = 0.07."""
    result = solve(
        biased((7.406, 0.007, 1.251, 0.142, 0.115, -0.215), {"asymmetry": 5.586, "detuning": -0.899})
    )
    assert abs(result.phonon_number) <= result.phonon_number_error < 0.03


def test_a_probe_with_too_cold_a_phonon_is_not_trusted():
    """It has a third of the weight on the top states, and corrects ⟨b†b⟩ by +0.03 in place of -0.2."""
    result = solve(biased((7.993, 0.796, 0.553, 1.39, 0.766, 0), {"detuning": -1.188, "band": "lorentzian"}))
    nrg = {"conductance": 0.3967, "phonon_number": 3.75, "occupation": 1.1242}  # with 2000 multiplets
    for name, value in nrg.items():
        assert abs(getattr(result, name) - value) <= getattr(result, f"{name}_error")


@pytest.mark.slow
def test_a_probe_with_a_coarse_bath_is_not_trusted_at_high_bias():
    """It agrees with the large solve at the working cutoff, but leaves dI/dV a third too low."""
    result = solve(biased((5.837, 0.402, 1.644, 0.147, 0.217, -9.392), {"asymmetry": 4.235, "bias_split": 0}))
    larger_solve = 0.000163
    assert abs(result.conductance - larger_solve) <= result.conductance_error


@pytest.mark.slow
def test_a_bath_that_no_rows_make_converge_is_replaced():
    """Here that of 7 sites. The reference is one solve with 12."""
    others = {"asymmetry": 23.247, "bias_split": 0.081, "band": "semicircle", "half_bandwidth": 12.1}
    junction = biased((2.953, 1.418, 2.246, 0.0375, 0.0662, -10), others | {"field": -3.122})
    result = solve(junction)
    single = amea.solve(
        junction, result.space.replace(bath_sites=12, rows=2000, phonon_cutoff=23), warn=False
    )
    for name in ("current", "conductance"):
        assert abs(getattr(result, name) - getattr(single, name)) <= getattr(result, f"{name}_error")


def test_a_negative_probability_that_more_rows_leave_alone_gets_a_better_bath():
    others = {"asymmetry": 7.372, "detuning": -0.182, "band": "lorentzian"}
    result = solve(biased((10.885, 0.39, 2.157, 0.145, 0.168, 1.011), others))
    assert result.conductance_error <= 0.02 * result.conductance
    assert result.diagnostics.rows < 100_000


@pytest.mark.slow
def test_two_solves_that_both_miss_the_cotunnelling_are_not_trusted():
    """With 16% and 40% of tier 3, dI/dV is 9% too low alike."""
    result = solve(biased((10.093, 2.181, 1.005, 1.57, 0.334, -8.009), {"asymmetry": 2.127, "bias_split": 1}))
    assert abs(result.conductance - 0.05906) <= result.conductance_error


@pytest.mark.slow
def test_two_cutoffs_that_agree_at_a_turning_point_are_not_trusted():
    """dI/dV rises up to cutoff 31, and then falls by 7%."""
    junction = Junction(
        U=3.87,
        asymmetry=42.625,
        bias=8.819,
        detuning=-0.481,
        g=0.626,
        gamma=0.0223,
        omega_b=0.3,
        temperature=0.926,
    )
    result = solve(junction)
    highest = Method(phonon_basis="polaron", fit_cost="residues", bath_sites=6, rows=400, phonon_cutoff=59)
    truth = amea.solve(junction, highest.replace(spectra=False), warn=False).conductance
    assert abs(result.conductance - truth) <= result.conductance_error
