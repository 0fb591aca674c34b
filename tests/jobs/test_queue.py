"""Whose turn is next."""

from collections import Counter

from amea import Junction, Method
from amea.jobs import Priority, SolveTask, Ticket
from amea.jobs.queue import FairQueue

ADAPTIVE = Method.preset("adaptive")


def order(**methods):
    """The owners in the order in which their three solves each start."""
    queue, started = FairQueue(), []
    for place, (owner, method) in enumerate(methods.items()):
        for bias in range(3):
            queue.add(Ticket(owner, Priority.SWEEP), SolveTask(Junction(U=place, bias=bias), method), 1.0)
    while ticket := queue.next_solve(Counter()):
        started.append(queue.start(ticket).owner)
    return "".join(started)


def test_anybodys_first_look_goes_before_anybodys_refinement():
    assert order(a=ADAPTIVE, b=ADAPTIVE.replace(tolerance=1)) == "bbbaaa"


def test_other_work_takes_turns_with_both():
    assert order(a=ADAPTIVE, b=Method()) == "ababab"
    assert order(a=Method(), b=ADAPTIVE.replace(tolerance=1)) == "ababab"
