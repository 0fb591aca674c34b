"""d²I/dV², the heating and the convergence check, as a script uses them."""

import numpy as np
import pytest

import amea
from amea import InputError, Junction, Method
from amea.curves import convergence
from amea.results import derived
from tests.curves.toy import toy_result

ADAPTIVE = Method.preset("adaptive", spectra=False)


def test_the_slope_of_a_parabola_is_exact_on_an_uneven_grid():
    results = [toy_result(Junction(bias=x), ADAPTIVE, 1 + 3 * x**2, 0.01) for x in (1, 0, 0.125, 0.5)]
    bias, value, error = derived.curvature(results)
    assert list(bias) == [0.0625, 0.3125, 0.75]
    assert value == pytest.approx(6 * bias)
    assert error[-1] == pytest.approx(np.hypot(0.0175, 0.04) / 0.5)


@pytest.mark.parametrize(
    "junctions", [[], [Junction()], [Junction(), Junction()], [Junction(), Junction(U=1, bias=1)]]
)
def test_a_slope_needs_one_junction_at_several_biases(junctions):
    with pytest.raises(InputError, match="differ in their bias"):
        derived.curvature(toy_result(junction, Method()) for junction in junctions)


def test_a_full_molecule_in_equilibrium_has_only_thermal_phonons():
    """Two electrons displace the phonon by (2g/ω_b)² = 1, which is no heat."""
    junction = Junction(U=0, g=1, omega_b=2, gamma=0.05, detuning=-8, temperature=1)
    result = amea.nrg.solve(junction, amea.nrg.Settings.preset("coarse", z_values=1), warn=False)
    assert result.phonon_number > 1.1
    assert derived.heating(result) == pytest.approx(1 / np.expm1(2), abs=0.005)


def test_the_check_tells_a_low_cutoff_from_a_settled_result():
    def runner(points):
        return enumerate(toy_result(*point, 1 - 0.5 ** point[1].phonon_cutoff) for point in points)

    def checked(cutoff):
        method = Method(phonon_cutoff=cutoff)
        return convergence.check(
            amea.sweep(Junction(), method, {"U": [1, 2]}, runner=runner, warn=False), runner=runner
        )

    low, high = checked(1), checked(9)
    assert low.changes == pytest.approx({"next cutoff": 0.375 / 0.875, "next quality": 0})
    assert not low.settled and str(low).startswith("still moving: the next cutoff moves it by 42.9%")
    assert high.settled and str(high).startswith("checked")


def test_a_check_whose_solves_fail_is_not_settled():
    def runner(points):
        return enumerate(toy_result(*point, converged=False) for point in points)

    outcome = convergence.check(toy_result(Junction(), Method()), "spectral_function", runner=runner)
    assert not outcome.settled and str(outcome) == "not checked: the solves failed"
    with pytest.raises(InputError, match="cannot check 'spectral_function'"):
        convergence.check(toy_result(Junction(), ADAPTIVE), "spectral_function")


def test_the_adaptive_check_quarters_the_tolerance_and_raises_a_fixed_cutoff():
    def finer(junction, **changes):
        methods = convergence.finer_methods(toy_result(junction, ADAPTIVE.replace(**changes))).values()
        return [(method.tolerance, method.phonon_cutoff) for method in methods]

    assert finer(Junction()) == [(0.005, "auto")]
    assert finer(Junction(), phonon_cutoff=3) == [(0.02, 5), (0.005, 3)]
    assert finer(Junction(), tolerance=0.001) == finer(Junction(g=2.4, omega_b=0.3)) == []
