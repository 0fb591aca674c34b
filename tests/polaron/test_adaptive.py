"""The refinement: it meets its tolerance or says why not, and its bars cover the truth."""

from dataclasses import replace

import numpy as np
import pytest

import amea
from amea import InputError, Junction, Method, Result, trust
from amea.data import codec
from amea.jobs import SolveTask
from amea.solvers import resources
from amea.solvers.backend import lanczos
from amea.solvers.polaron import adaptive, budget, preconditioner, trials
from benchmarks import records

ADAPTIVE = Method.preset("adaptive", spectra=False)
WARM = Junction(U=4, g=0.8, temperature=0.3, bias=2, detuning=0.5)


def solve(junction, method=ADAPTIVE, **options):
    return amea.solve(junction, method, warn=False, **options)


def codes(result):
    return [finding.code for finding in result.findings]


def test_a_tighter_tolerance_lands_within_the_looser_bars():
    rough, usual, fine = (solve(WARM, ADAPTIVE.replace(tolerance=each)) for each in (1, 0.02, 0.003))
    assert fine.conductance_error <= 0.003 * fine.conductance and not fine.findings
    for result in (rough, usual):
        for name in ("current", "conductance", "phonon_number"):
            assert abs(getattr(result, name) - getattr(fine, name)) <= getattr(result, f"{name}_error")
    assert rough.diagnostics.bath_sites >= 6 and not rough.has_spectra


def test_the_numbers_do_not_depend_on_the_spectra_and_survive_storing():
    plain, whole = (solve(WARM, ADAPTIVE.replace(tolerance=1, spectra=each)) for each in (False, True))
    assert (whole.conductance, whole.conductance_error) == (plain.conductance, plain.conductance_error)
    assert whole.diagnostics.spectrum_error < 0.01
    again = Result.from_record(codec.decode(codec.encode(whole.to_record())))
    assert (again.method, again.diagnostics, again.current_error) == (
        whole.method,
        whole.diagnostics,
        whole.current_error,
    )


def test_its_space_gives_the_same_answer_and_is_smooth():
    result = solve(WARM)
    below, at, above = (solve(WARM.replace(gamma=gamma), result.space) for gamma in (0.48, 0.49, 0.5))
    assert at.conductance == pytest.approx(result.conductance, abs=result.conductance_error)
    assert at.conductance_error is None
    assert abs(above.conductance + below.conductance - 2 * at.conductance) < 0.1 * abs(
        above.conductance - below.conductance
    )


def test_a_fixed_cutoff_is_kept_and_its_error_is_in_the_bar():
    hot = Junction(bias=5, temperature=0.3)
    low = solve(hot, ADAPTIVE.replace(phonon_cutoff=1))
    (finding,) = low.findings
    assert low.phonon_cutoff == 1 and "limited by the phonon cutoff 1" in finding.text
    cured = solve(hot, low.method.replace(**dict(finding.changes)))
    assert not cured.findings
    assert 0.02 * cured.conductance < abs(low.conductance - cured.conductance) <= low.conductance_error


def test_a_point_that_runs_out_of_time_keeps_its_bar_and_names_the_limit(monkeypatch):
    monkeypatch.setattr(adaptive, "seconds_allowed", lambda tolerance: 0.3)
    result = solve(Junction(U=6, g=0, gamma=0.5, temperature=0.007))
    assert result.converged and result.conductance_error > 0.02 * result.conductance
    assert "electron states that its time allows" in trust.verdict([result]).text


@pytest.mark.parametrize(
    "junction",
    [
        Junction(U=6.9, g=2.7, omega_b=2.1, gamma=0.055, detuning=1.3, temperature=0.06),
        Junction(U=0, g=0.3, omega_b=2.7, gamma=0.13, detuning=-6, temperature=0.0045),
    ],
)
def test_passing_over_coarse_baths_saves_time_and_agrees_with_solving_each(monkeypatch, junction):
    short, long = records.trials_of(junction), records.trials_of(junction)
    found = adaptive.Refinement(short).run()
    monkeypatch.setattr(adaptive, "_AHEAD_SHARE", 0)
    expected = adaptive.Refinement(long).run()
    assert short.spent < 0.8 * long.spent
    for name, error in found.errors.items():
        assert abs(found.values[name] - expected.values[name]) <= error, name


def test_a_false_plateau_does_not_pass_for_convergence():
    """From 2,000 to 14,000 rows G stays near 0.55. Our NRG gives the value below."""
    result = solve(
        Junction(U=6.9, g=0.8, omega_b=2.5, gamma=0.69, temperature=0.023), ADAPTIVE.replace(tolerance=0.05)
    )
    nrg = 0.6103
    assert abs(result.conductance - nrg) <= result.conductance_error + 0.005 * nrg


def test_a_result_held_back_by_the_memory_limit_says_so_and_is_not_stored():
    junction = Junction(U=8, g=0, gamma=1, temperature=0.02)
    result = solve(junction, memory_limit=resources.estimate_bytes(junction, ADAPTIVE) + 30_000_000)
    assert "limited by the memory limit" in result.warnings[0]
    assert not SolveTask(junction, ADAPTIVE).is_cacheable(result)


def test_an_unfinished_iteration_is_failed_and_finite(monkeypatch):
    monkeypatch.setattr(preconditioner, "MOST_STEPS", 1)
    monkeypatch.setattr(adaptive, "seconds_allowed", lambda tolerance: 0.3)
    result = solve(WARM, ADAPTIVE.replace(spectra=True))
    assert not result.converged and trust.verdict([result]).level == "failed"
    assert np.isfinite([result.conductance, result.conductance_error or 0, *result.spectral_function]).all()
    assert not SolveTask(WARM, result.method).is_cacheable(result)


@pytest.mark.parametrize("method", [ADAPTIVE, Method(), Method(phonon_cutoff="auto"), Method.preset("paper")])
def test_a_hopeless_setting_is_called_so_without_a_solve_or_a_remedy(method):
    result = solve(Junction(g=2.4, omega_b=0.3, bias=1), method, progress=pytest.fail)
    (finding,) = result.findings
    assert (finding.code, finding.level, finding.changes, result.converged) == (
        "hopeless",
        "failed",
        (),
        False,
    )
    assert "g/ω_b = 8" in finding.text


@pytest.mark.parametrize("g", [2e-5, 1e-3, 0.03])
def test_a_weakly_coupled_phonon_in_equilibrium_is_thermal(g):
    result = solve(Junction(U=2, g=g, omega_b=1, gamma=1, temperature=0.5))
    assert abs(result.phonon_number - 1 / np.expm1(2)) <= max(result.phonon_number_error, 2 * g**2)


def test_the_heating_has_no_jump_below_the_phonon_threshold():
    numbers = amea.sweep(Junction(), ADAPTIVE, {"bias": [0.5, 0.75]}, warn=False).phonon_number
    assert abs(numbers[1] - numbers[0]) < 0.015


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (lambda: Method.preset("live", tolerance=0.01), "only the adaptive quality has a tolerance"),
        (lambda: Method.preset("adaptive", tolerance=0), "tolerance must be a number from 0.001 to 1"),
        (lambda: Method.preset("adaptive", phonon_basis="bare"), "chooses its own phonon_basis"),
        (lambda: Method(rows=500), "rows needs the polaron basis"),
        (lambda: Method(fit_cost="residues"), "needs the polaron basis"),
        (lambda: Method(bath_sites=10), "from 2 to 8 outside the polaron basis"),
        (lambda: Method(phonon_basis="polaron", backend="exact"), "has no polaron basis"),
        (lambda: Method(phonon_basis="polaron", rows=2_000_000, phonon_cutoff=60), "lower rows"),
    ],
)
def test_a_method_that_makes_no_sense_is_refused(method, message):
    with pytest.raises(InputError, match=message):
        solve(WARM, method(), progress=pytest.fail)


def test_the_released_qualities_have_no_error_estimate():
    swept = amea.sweep(WARM, Method(bath_sites=2, phonon_cutoff=1), {"bias": [0, 1]}, warn=False)
    assert swept.conductance_error is None and swept.results[0].current_error is None


def test_below_the_coldest_fit_a_hidden_kondo_peak_takes_the_bar_away():
    first_look = ADAPTIVE.replace(tolerance=1)
    hidden = solve(Junction(U=10, g=0, gamma=0.4, temperature=0), first_look)
    assert set(codes(hidden)) == {"resolution", "first_look"} and hidden.conductance_error is None
    assert not solve(Junction(U=4.4, g=0, temperature=0, bias=2), first_look).findings


def test_a_first_look_below_the_kondo_temperature_is_not_overconfident():
    result = solve(
        Junction(U=6, g=0.6, omega_b=0.8, gamma=0.5, temperature=0.007), ADAPTIVE.replace(tolerance=1)
    )
    nrg = 0.647
    assert result.conductance_error is None or abs(result.conductance - nrg) <= result.conductance_error


@pytest.mark.parametrize("broken", ["coarse bath", "fine bath", "probe", "all"])
def test_a_solve_that_keeps_failing_ends_the_refinement_within_its_budget(monkeypatch, broken):
    real, sites, calls, sound = trials.evaluate, budget.usual_sites(WARM), [], solve(WARM)
    monkeypatch.setattr(adaptive, "seconds_allowed", lambda tolerance: 0.5)

    def failing(junction, hierarchy, slope, size, *rest):
        hit = {"coarse bath": size.sites < sites, "fine bath": size.sites == sites, "probe": size.cutoff > 3}
        calls.append(size)
        assert len(calls) < 60
        return replace(real(junction, hierarchy, slope, size, *rest), converged=not hit.get(broken, True))

    monkeypatch.setattr(trials, "evaluate", failing)
    result = solve(WARM)
    if broken == "coarse bath":  # a better one takes its place
        assert result.converged and abs(result.conductance - sound.conductance) <= result.conductance_error
    else:
        assert not result.converged and trust.verdict([result]).level == "failed"


def test_a_point_that_runs_out_of_memory_does_not_blame_time(monkeypatch):
    monkeypatch.setattr(budget, "bytes_allowed", lambda tolerance: 130e6)
    result = solve(Junction(U=8, g=0, gamma=1, temperature=0.02))
    assert "that its memory allows" in result.warnings[0] and "time" not in result.warnings[0]


def test_a_spectrum_that_rests_on_a_wrong_answer_is_not_accepted(monkeypatch):
    """From step 30 to 80 the fraction is smooth and steady here. The true spectrum has sharp side bands."""
    monkeypatch.setattr(lanczos, "MOST_STEPS", 100)
    junction = Junction(U=10, g=2.5, omega_b=1.25, gamma=0.2, temperature=0.2)
    method = ADAPTIVE.replace(tolerance=None, rows=2812, phonon_cutoff=7, spectra=True)
    assert not solve(junction, method).converged
