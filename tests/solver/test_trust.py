"""Warnings speak when an answer is off, name a remedy that works, and stay silent otherwise."""

import dataclasses

import numpy as np
import pytest

import amea
from amea import AccuracyWarning, Junction, Method, trust
from amea.plots import bath_fit, quantities
from amea.solvers import resources
from amea.solvers.backend import lanczos
from amea.solvers.ci import steady

GENTLE = Junction(U=2, g=0.3, gamma=1, temperature=0.5)
ATTRACTIVE = Junction(U=1, g=1.3, omega_b=1.3, gamma=1, temperature=0.5)


def codes(result):
    return [finding.code for finding in result.findings]


def test_a_gentle_junction_has_no_warning():
    assert trust.verdict([amea.solve(GENTLE, warn=False)]).level == "good"


def test_a_low_cutoff_warns_and_its_remedy_helps():
    with pytest.warns(
        AccuracyWarning, match=r"phonon cutoff too low: \d+% of the weight is on the top state; try \d"
    ):
        low = amea.solve(ATTRACTIVE, Method(phonon_cutoff=2))
    finding = next(finding for finding in low.findings if finding.code == "cutoff")
    remedied = amea.solve(ATTRACTIVE, low.method.replace(**dict(finding.changes)), warn=False)
    assert "cutoff" not in codes(remedied)
    assert trust.verdict([remedied, low]).level == "doubtful" and trust.verdict([low], "fit").level == "good"


def test_a_hot_weakly_coupled_phonon_casts_doubt_only_on_its_own_statistics():
    junction = GENTLE.replace(temperature=3)
    low, high = (amea.solve(junction, Method(phonon_cutoff=cutoff), warn=False) for cutoff in (2, 7))
    assert low.conductance == pytest.approx(high.conductance, rel=0.01)
    assert [trust.verdict([low], curve).level for curve in ("conductance", "phonons")] == ["good", "doubtful"]


def live_in_blockade(junction):
    """A `live` solve, the least and the most by which its dI/dV is off, and the warnings about dI/dV."""
    live = amea.solve(junction, warn=False)
    truth = amea.solve(junction, Method.preset("adaptive", tolerance=0.03, spectra=False), warn=False)
    assert live.converged and truth.converged and truth.conductance < 0.05
    miss = abs(live.conductance - truth.conductance)
    least, most = ((miss + side * truth.conductance_error) / truth.conductance for side in (-1, 1))
    return least, most, [finding.code for finding in trust.verdict([live], "conductance").findings]


@pytest.mark.parametrize(
    "junction",
    [
        Junction(U=1, omega_b=3, gamma=0.3, detuning=-4, temperature=0.3),
        Junction(U=2.7, omega_b=3, gamma=0.8, detuning=6, temperature=0.17),
        Junction(U=8, g=1, omega_b=2, gamma=0.1, temperature=0.1),
    ],
    ids=["full", "empty", "one electron"],
)
def test_a_conductance_that_is_far_off_in_blockade_is_blamed_on_the_baths_heat(junction):
    least, _, warned = live_in_blockade(junction)
    assert least > 0.15 and warned == ["heating"]


def test_a_good_conductance_in_blockade_has_no_warning():
    _, most, warned = live_in_blockade(Junction(U=8, g=0.3, gamma=0.3, temperature=0.5))
    assert most < 0.05 and warned == []


def test_heating_below_the_phonon_threshold_is_blamed_on_the_fit():
    result = amea.solve(Junction(bias=0.75), warn=False)
    assert [finding.code for finding in trust.verdict([result], "phonons").findings] == ["heating"]


def test_the_rotated_basis_warns_where_its_top_amplitude_passes_through_zero():
    result = amea.solve(
        Junction(bias=5.5, gamma=1), Method(phonon_basis="rotation", phonon_cutoff=1), warn=False
    )
    assert result.diagnostics.top_phonon_weight < 0.01 and "cutoff" in codes(result)


def test_auto_raises_the_cutoff_until_the_answer_stops_moving():
    settled = amea.solve(ATTRACTIVE, Method(phonon_cutoff="auto"), warn=False)
    higher = amea.solve(ATTRACTIVE, Method(phonon_cutoff=settled.phonon_cutoff + 2), warn=False)
    assert settled.phonon_cutoff > 3 and settled.method.phonon_cutoff == "auto"
    assert settled.conductance == pytest.approx(higher.conductance, rel=0.005)


def test_auto_stops_at_the_memory_limit_and_says_so():
    hot = Junction(U=2, g=0.8, omega_b=1, gamma=1, temperature=1.5)
    limit = resources.estimate_bytes(hot, Method(phonon_cutoff=5))
    result = amea.solve(hot, Method(phonon_cutoff="auto"), memory_limit=limit, warn=False)
    assert result.phonon_cutoff == 5 and result.diagnostics.cutoff_change > trust.CUTOFF_TOLERANCE
    assert "auto_cutoff" in codes(result)


def test_a_doubt_on_the_phonons_alone_does_not_hide_an_unsettled_cutoff():
    hot = amea.solve(GENTLE.replace(temperature=3), Method(phonon_cutoff=2), warn=False)
    unsettled = dataclasses.replace(hot, diagnostics=dataclasses.replace(hot.diagnostics, cutoff_change=0.05))
    assert [finding.code for finding in trust.verdict([unsettled]).findings] == ["auto_cutoff"]


def test_a_temperature_below_the_baths_resolution_warns():
    assert "resolution" in codes(amea.solve(Junction(U=4.4, g=0, temperature=0.005), warn=False))


def test_four_sites_say_that_they_cannot_resolve_the_phonon_step():
    assert "phonon_step" in codes(amea.solve(Junction(bias=1.5), Method(phonon_cutoff=1), warn=False))


@pytest.mark.parametrize(
    ("module", "limit", "value"),
    [
        (steady, "MOST_PRODUCTS", {np.float32: 2, np.float64: 2}),
        (lanczos, "MOST_STEPS", 5),
        (lanczos, "MOST_STEPS", 30),
    ],
)
def test_an_unfinished_iteration_is_a_finite_result_marked_as_failed(monkeypatch, module, limit, value):
    monkeypatch.setattr(module, limit, value)
    result = amea.solve(Junction(bias=1), Method(phonon_cutoff=1), warn=False)
    assert not result.converged and trust.verdict([result]).level == "failed"
    numbers = [result.conductance, result.phonon_number, *dataclasses.astuple(result.diagnostics)]
    assert np.isfinite([*numbers, *result.spectral_function, *result.distribution]).all()


def test_double_precision_finishes_what_single_began(monkeypatch):
    usual = amea.solve(GENTLE, Method(phonon_cutoff=2), warn=False)
    monkeypatch.setitem(steady.MOST_PRODUCTS, np.float32, 8)
    rescued = amea.solve(GENTLE, Method(phonon_cutoff=2), warn=False)
    assert rescued.converged and rescued.conductance == pytest.approx(usual.conductance, rel=1e-4)


@pytest.mark.parametrize("bias", [0.1, 1.5])
def test_the_rotated_basis_agrees_with_the_offset_one_or_is_blamed_for_the_difference(bias):
    offset, rotation = (
        amea.solve(Junction(bias=bias), Method(phonon_basis=b), warn=False) for b in ("offset", "rotation")
    )
    remedies = [dict(finding.changes) for finding in trust.verdict([rotation], "conductance").findings]
    agrees = rotation.conductance == pytest.approx(offset.conductance, rel=0.1)
    assert agrees or {"phonon_basis": "offset"} in remedies


def test_the_rotated_basis_agrees_with_the_offset_one_where_the_phonon_is_warm():
    offset, rotation = (
        amea.solve(GENTLE, Method(phonon_basis=b), warn=False) for b in ("offset", "rotation")
    )
    assert rotation.conductance == pytest.approx(offset.conductance, rel=0.005) and not rotation.findings


@pytest.mark.slow
def test_a_stalled_steady_state_is_given_up_early(monkeypatch):
    products, apply = [], steady._Preconditioned.apply
    monkeypatch.setattr(steady._Preconditioned, "apply", lambda *vectors: products.append(apply(*vectors)))
    junction = Junction(
        U=6, g=2, omega_b=2, gamma=0.2, temperature=0.5, bias=3, detuning=1.5, band="lorentzian"
    )
    result = amea.solve(junction, Method(phonon_cutoff=12), warn=False)
    assert not result.converged and len(products) <= 120
    (finding,) = result.findings
    assert not amea.solve(junction, result.method.replace(**dict(finding.changes)), warn=False).findings


def test_a_fixed_quality_advises_adaptive_and_a_coarse_bath_is_never_drawn_as_good():
    result = amea.solve(Junction(U=4, g=0.8, bias=1.5), warn=False)
    drawing = bath_fit.plot(quantities.KELDYSH_FIT, result.junction, result.method, result)
    assert drawing.verdict.level == "doubtful" and "bath fit is coarse" in drawing.verdict.text
    for finding in (*result.findings, *drawing.verdict.findings):
        assert "standard" not in finding.text
    assert result.method.replace(**dict(drawing.verdict.findings[0].changes)) == Method.preset("adaptive")
