"""The quality `nrg`: one weak lead, which reads NRG's spectrum."""

import csv
import json
from concurrent.futures import wait

import numpy as np
import pytest

import amea
from amea import InputError, Junction, Method
from amea.jobs import SolveTask
from amea.results.derived import curvature
from amea.solvers import tip

NRG, ADAPTIVE = (Method.preset(quality, spectra=False) for quality in ("nrg", "adaptive"))
TIP = Junction(U=3, g=0, gamma=0.4, detuning=0.6, temperature=0.2, asymmetry=1000, bias_split=1)
BIASES = np.linspace(-3, 3, 9)
COARSE = amea.nrg.Settings.preset("coarse", multiplets=100)


def swept(junction, method=NRG, biases=BIASES):
    return amea.sweep(junction, method, {"bias": biases}, warn=False)


def coarse(junction, biases):
    spectrum = tip.spectrum_of(tip.TipSetting.of(junction, COARSE), lambda *_: None)
    return [spectrum.result(junction.replace(bias=bias), NRG) for bias in biases]


def codes(result):
    return {finding.code for finding in result.findings}


@pytest.mark.parametrize("changes", [{}, {"asymmetry": 0.001, "bias_split": 0}], ids=["right", "left"])
def test_either_weak_lead_gives_what_the_adaptive_quality_does(changes):
    ours, other = (swept(TIP.replace(**changes), method) for method in (NRG, ADAPTIVE))
    assert not ours.warnings and np.median(ours.conductance_error / ours.conductance) < 0.06
    for name in ("current", "conductance"):
        allowed = getattr(ours, f"{name}_error") + getattr(other, f"{name}_error")
        assert np.all(np.abs(getattr(ours, name) - getattr(other, name)) <= allowed), name


@pytest.mark.parametrize("temperatures", [(0, 0), (0.01, 0), (0.3, 0.4), (2, -1)])
def test_without_interaction_it_is_landauer_at_any_temperatures(temperatures):
    level = TIP.replace(U=0, temperature=temperatures[0], temperature_difference=temperatures[1], field=0.7)
    for result in coarse(level, [-1, 0, 0.4]):
        exact = amea.solve(result.junction, ADAPTIVE)
        assert result.conductance == pytest.approx(exact.conductance, rel=0.01)
        assert result.current == pytest.approx(exact.current, rel=0.01, abs=1e-6)


def test_a_field_splits_a_cold_kondo_peak_at_its_zeeman_energy():
    biases = np.linspace(0, 0.06, 31)
    cold = TIP.replace(U=6, detuning=0, temperature=1e-4)
    whole, split = ([each.conductance for each in coarse(cold.replace(field=b), biases)] for b in (0, 0.03))
    assert np.argmax(whole) == 0 and whole[0] == pytest.approx(cold.coupling_factor, rel=0.05)
    assert biases[np.argmax(split)] == pytest.approx(0.03, rel=0.2) and split[0] < 0.8 * max(split)


def test_the_wiggles_of_the_grid_stay_inside_the_error_of_the_second_derivative():
    """Without a phonon the wings of a Kondo peak have no peak in d²I/dV²."""
    cold = TIP.replace(U=6, detuning=0, temperature=1e-3)
    bias, value, error = curvature(swept(cold, biases=np.linspace(0.05, 1.2, 150)))
    smooth = np.polyval(np.polyfit(np.log(bias), value * bias, 5), np.log(bias)) / bias
    assert np.all(np.abs(value - smooth) <= error) and np.median(error) < np.abs(value).max() / 10


def test_the_verdict_says_when_the_leads_are_too_alike_or_the_bias_gates_the_level():
    def found(**changes):
        return codes(amea.solve(TIP.replace(**{"bias": 1} | changes), NRG, warn=False))

    assert (found(), found(asymmetry=3), found(bias_split=0.5)) == (set(), {"leads"}, {"gating"})
    assert found(asymmetry=1, bias=0) == set()  # in equilibrium it is exact


def test_it_is_the_remedy_where_the_adaptive_quality_misses_its_tolerance():
    cold = TIP.replace(U=8, temperature=1e-4, asymmetry=50)
    result = amea.solve(cold, ADAPTIVE.replace(tolerance=0.2), warn=False)
    remedy = result.findings[0]
    assert "try the nrg quality" in remedy.text and result.method.replace(**dict(remedy.changes)) == NRG


def test_what_it_cannot_take_is_refused_by_name():
    with pytest.raises(InputError, match="cannot treat phonon_damping"):
        amea.solve(TIP.replace(g=1, phonon_damping=0.1), NRG)
    with pytest.raises(InputError, match="chooses its own phonon_cutoff"):
        amea.solve(TIP, NRG.replace(phonon_cutoff=3))


def test_a_result_with_spectra_survives_a_file(tmp_path):
    result = amea.solve(TIP.replace(bias=1), Method.preset("nrg"))
    assert np.trapezoid(result.spectral_function, result.omega) == pytest.approx(1, abs=0.01)
    assert result.distribution == pytest.approx(1 / (1 + np.exp(result.omega.clip(-9, 9) / 0.2)), abs=0.002)
    for extension in ("h5", "csv", "png"):
        amea.io.save(result, tmp_path / f"tip.{extension}")
    again = amea.io.load(tmp_path / "tip.h5")
    assert (again.method.quality, again.conductance_error) == ("nrg", result.conductance_error)


def test_the_workers_solve_one_nrg_for_all_biases_and_give_the_same_numbers(make_pool):
    pool = make_pool(workers=2)
    tasks = [SolveTask(TIP.replace(bias=bias), NRG) for bias in BIASES]
    dropped = pool.submit(SolveTask(TIP.replace(U=5), NRG), owner="gone")
    pool.release("gone")
    tickets = pool.submit_many(tasks[1:])
    tickets[0].cancel()  # the others still wait for the same NRG
    assert wait([dropped], 5).done and dropped.cancelled()
    assert [each.result(60).conductance for each in tickets[1:]] == pytest.approx(swept(TIP).conductance[2:])
    assert pool.submit(tasks[0]).result(60).converged and pool.cached(tasks[-1])
    assert pool.status().completed == tip.SETTINGS.z_values


def test_the_command_gives_a_list_of_biases_with_the_second_derivative(run, tmp_path):
    junction = "--U 300meV --g 0 --gamma 40meV --level=-90meV --temperature 230K --half-bandwidth 1eV"
    words = f"sweep {junction} --asymmetry 100 --bias-split 1 --quality nrg --over bias=0,5mV,20mV,50mV"
    fields = json.loads(run(f"{words} --json -o tip.csv").out)
    assert fields["bias_mV"] == [0, 5, 20, 50] and fields["junction"]["detuning"] == pytest.approx(0.6)
    slope = np.diff(fields["conductance"])[0] / 5
    assert fields["curvature_per_mV"][0] == pytest.approx(slope) and min(fields["curvature_error"]) > 0
    lines = [line for line in (tmp_path / "tip.csv").read_text().splitlines() if not line.startswith("#")]
    header = next(csv.reader(lines))
    assert header[:3] == ["bias_mV", "current_nA", "conductance"] and "curvature_per_mV" in header[:8]
    assert {"bias", "current", "occupation", "fit_chi"} < set(header[8:])
    assert "curvature_per_mV" in run(words).out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve --level 1 --detuning 1", "either --level or --detuning"),
        ("solve --U 1eV --level 3", "level is a bare 3"),
        ("sweep --level 1 --over U=1,2", "would move --level"),
        ("sweep --over bias=1,,2", "bias must be a number"),
    ],
)
def test_a_level_or_a_list_that_makes_no_sense_is_refused(run, words, message):
    assert message in run(words, status=2).err
