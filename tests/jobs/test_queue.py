"""Whose turn is next."""

from collections import Counter

import pytest

from amea import Junction, Method
from amea.jobs import Priority, SolveTask, Ticket
from amea.jobs.queue import FairQueue
from amea.jobs.sketch_tasks import SpectraSketchTask


def add_solves(queue, owner, U, seconds=1.0):
    tickets = [Ticket(owner, Priority.SWEEP) for _ in range(3)]
    for bias, ticket in enumerate(tickets):
        queue.add(ticket, SolveTask(Junction(U=U, bias=bias), Method()), seconds)
    return tickets


def add_sketch(queue, owner, U):
    queue.add(Ticket(owner, Priority.PREVIEW), SpectraSketchTask(Junction(U=U), None), 0.1)


def run(queue, ticket):
    queue.finish(queue.start(ticket))
    return ticket.owner


def test_pages_take_turns_and_a_sketch_costs_a_page_none():
    queue, started = FairQueue(), ""
    add_solves(queue, "a", 1)
    add_solves(queue, "b", 2)
    while ticket := queue.next_solve(Counter()):
        started += run(queue, ticket)
        add_sketch(queue, "a", 1)
        run(queue, queue.next_preview())
    assert started == "ababab"


def test_an_endless_drag_starves_nobody():
    """The dragger asks for its next sketch as soon as it has the last, and the others have solves too."""
    queue, started = FairQueue(), ""
    for U, owner in enumerate("ab"):
        add_solves(queue, owner, U)
        run(queue, queue.next_solve(Counter()))
    for U, owner in enumerate("Dab"):
        add_sketch(queue, owner, U)
    for position in range(5):
        started += run(queue, queue.next_preview())
        if started[-1] == "D":
            add_sketch(queue, "D", 10 + position)
    assert started == "DabDD"


def test_the_backlog_holds_each_pages_unfinished_seconds():
    queue = FairQueue()
    first, second, _ = add_solves(queue, "a", 1, seconds=2)
    others = add_solves(queue, "b", 2, seconds=5)
    job = queue.start(first)
    assert queue.backlog == pytest.approx({"a": 6, "b": 15})
    queue.finish(job)
    for ticket in (second, *others):
        queue.withdraw(ticket)
    assert queue.backlog == pytest.approx({"a": 2})
