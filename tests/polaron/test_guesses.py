"""A solve that starts from the last one with its bath: quicker, and as good."""

import pytest

from amea import Junction
from amea.solvers.polaron import budget, preconditioner
from amea.solvers.polaron.budget import Size
from amea.solvers.polaron.layout import WHOLE_RUNG, rows_for
from benchmarks.records import trials_of

PLAIN = Junction(bias=1)
GENERAL = Junction(bias=1, detuning=0.5, asymmetry=2, field=0.3, phonon_damping=0.05)


def size(sites, rung, **changes):
    return Size(sites, rows_for(sites, rung), 3, poles=5, **changes)


def after(junction, earlier, wanted):
    trials = trials_of(junction)
    assert all(trials[each].converged for each in earlier)
    return trials[wanted]


@pytest.mark.parametrize("junction", [PLAIN, GENERAL], ids=["plain", "with a field and damping"])
@pytest.mark.parametrize("larger", ["rows", "cutoff"])
def test_it_takes_fewer_steps_to_a_result_that_is_within_its_own_iteration_error(junction, larger):
    earlier = size(5, WHOLE_RUNG)
    wanted = size(5, WHOLE_RUNG + 1) if larger == "rows" else earlier._replace(cutoff=7)
    started, afresh = after(junction, [earlier], wanted), after(junction, [], wanted)
    exact = after(junction, [], wanted._replace(goal=3e-5))
    assert started.steps < (0.85 if larger == "rows" else 1) * afresh.steps
    assert abs(started["conductance"] - exact["conductance"]) <= started.iteration_errors["conductance"]
    assert started["current"] == pytest.approx(exact["current"], rel=1e-4)
    for name in ("occupation", "double_occupancy", "magnetisation", "phonon_number"):
        assert started[name] == pytest.approx(exact[name], abs=1e-4)


def test_the_oldest_guesses_make_room_and_another_baths_are_not_taken(monkeypatch):
    wanted, below, other = size(5, WHOLE_RUNG + 1), size(5, WHOLE_RUNG), size(4, WHOLE_RUNG)
    afresh, started = (after(PLAIN, earlier, wanted).values for earlier in ([], [below]))
    assert after(PLAIN, [below, other], wanted).values == started != afresh
    monkeypatch.setattr(budget, "GUESS_BYTES", 1.01 * budget.guess_bytes(PLAIN, below))
    assert after(PLAIN, [below, other], wanted).values == afresh


def test_an_unfinished_solve_leaves_no_guess(monkeypatch):
    trials, wanted = trials_of(PLAIN), size(5, WHOLE_RUNG + 1)
    with monkeypatch.context() as patch:
        patch.setattr(preconditioner, "MOST_STEPS", 1)
        assert not trials[size(5, WHOLE_RUNG)].converged
    after_it = trials[wanted]
    assert after_it.values == trials_of(PLAIN)[wanted].values
