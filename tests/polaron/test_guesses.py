"""A solve that starts from the one with fewer rows: quicker, as good, and the same whatever came before."""

import pytest

from amea import Junction
from amea.solvers.polaron import budget, preconditioner
from amea.solvers.polaron.budget import Size
from amea.solvers.polaron.layout import WHOLE_RUNG, rows_for
from benchmarks.references import trials_of

PLAIN = Junction(bias=1)
GENERAL = Junction(bias=1, detuning=0.5, asymmetry=2, field=0.3, phonon_damping=0.05)


def size(sites, rung, **changes):
    return Size(sites, rows_for(sites, rung), 3, poles=5, **changes)


@pytest.mark.parametrize("junction", [PLAIN, GENERAL], ids=["plain", "with a field and damping"])
def test_it_takes_fewer_steps_to_a_result_that_is_within_its_own_iteration_error(junction, monkeypatch):
    started = trials_of(junction)[size(5, WHOLE_RUNG + 1)]
    monkeypatch.setattr(budget, "GUESS_BYTES", 0)
    afresh, exact = (trials_of(junction)[size(5, WHOLE_RUNG + 1, goal=goal)] for goal in (2e-3, 3e-5))
    assert started.steps < 0.85 * afresh.steps
    assert abs(started["conductance"] - exact["conductance"]) <= started.iteration_errors["conductance"]
    assert started["current"] == pytest.approx(exact["current"], rel=1e-4)


def test_the_result_does_not_depend_on_what_was_solved_before_or_was_forgotten(monkeypatch):
    wanted, below = size(5, WHOLE_RUNG + 2), size(5, WHOLE_RUNG + 1)
    monkeypatch.setattr(budget, "GUESS_BYTES", 1.01 * budget.guess_bytes(PLAIN, below))
    results = []
    for earlier in ([], [below], [below, size(6, WHOLE_RUNG)]):  # the last leaves no room for `below`
        trials = trials_of(PLAIN)
        assert all(trials[each].converged for each in earlier)
        results.append(trials[wanted].values)
    assert results[0] == results[1] == results[2]


def test_an_unfinished_solve_leaves_no_guess(monkeypatch):
    trials, wanted = trials_of(PLAIN), size(5, WHOLE_RUNG + 1)
    with monkeypatch.context() as patch:
        patch.setattr(preconditioner, "MOST_STEPS", 1)
        assert not trials[size(5, WHOLE_RUNG)].converged
    after_it = trials[wanted]
    monkeypatch.setattr(budget, "GUESS_BYTES", 0)
    assert after_it.values == trials_of(PLAIN)[wanted].values
