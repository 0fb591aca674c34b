"""The biases that a curve gains, on curves whose true shape is known."""

import numpy as np
import pytest

from amea import Junction, Method
from amea.curves.bias_curve import refined_sweep
from amea.curves.bias_grid import refined_biases
from tests.curves.toy import peak_and_step, toy_result

METHOD = Method.preset("adaptive", spectra=False)
BIASES = np.linspace(0, 6, 25)
WEAK = Junction()


def refined(shape, biases=BIASES, junction=WEAK, share=0.02):
    def solved(bias):
        return toy_result(junction.replace(bias=bias), METHOD, shape(bias), share)

    return np.array(refined_biases(junction, biases, solved))


def test_the_peak_and_the_step_are_resolved():
    grid, dense = refined(peak_and_step), np.linspace(0, 6, 2401)

    def miss(biases):
        return np.abs(np.interp(dense, biases, peak_and_step(biases)) - peak_and_step(dense))

    assert miss(grid).max() < 0.02 * peak_and_step(0) < miss(BIASES).max() / 5
    on_step = abs(dense - 1.5) < 0.25
    assert miss(grid)[on_step].max() < 0.5 * miss(BIASES)[on_step].max()
    assert np.all(np.setdiff1d(grid, BIASES) < 2)


@pytest.mark.parametrize("seed", range(5))
def test_scatter_within_the_bars_adds_nothing(seed):
    noise = dict(zip(BIASES, np.random.default_rng(seed).uniform(-0.019, 0.019, 25), strict=True))
    plain = Junction(g=0, detuning=1, asymmetry=2)
    assert list(refined(lambda bias: (0.2 + 0.01 * bias) * (1 + noise[bias]), junction=plain)) == list(BIASES)


@pytest.mark.parametrize("seed", range(5))
def test_a_rough_curve_gains_a_bounded_number_on_the_dyadic_grid(seed):
    rng = np.random.default_rng(seed)
    count, wave = int(rng.integers(3, 40)), rng.uniform(5, 50)
    biases = np.linspace(-2, 6, count).round(6)
    grid = refined(lambda bias: 2 + np.sin(wave * bias), biases, Junction(detuning=1, asymmetry=2), 0.001)
    assert set(biases) < set(grid) and len(grid) <= count + count // 2
    eighths = (grid + 2) / (8 / (count - 1)) * 8
    assert eighths == pytest.approx(eighths.round(), abs=1e-3)


def test_both_signs_of_an_even_curve_gain_the_same_biases_as_one():
    one, both = refined(peak_and_step), refined(peak_and_step, np.linspace(-6, 6, 49))
    assert list(both) == sorted({*one, *-one})


def test_a_round_waits_for_all_its_points_and_a_failed_one_draws_none():
    def unfinished(bias):
        return None if bias == 6 else toy_result(Junction(bias=bias), METHOD)

    def failed(bias):
        return toy_result(Junction(bias=bias), METHOD, 99 if bias == 3 else 0.1, converged=bias != 3)

    assert refined_biases(WEAK, BIASES, unfinished) == refined_biases(WEAK, BIASES, failed) == list(BIASES)


def test_a_script_gets_the_same_biases():
    def runner(points):
        return enumerate(toy_result(*point, share=0.02) for point in points)

    curve = refined_sweep(WEAK, METHOD, BIASES, runner=runner, warn=False)
    assert list(curve.axes["bias"]) == list(refined(peak_and_step))
    assert curve.conductance == pytest.approx(peak_and_step(curve.axes["bias"]))
