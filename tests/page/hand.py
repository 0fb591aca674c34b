"""A page's session over a pool whose jobs the test finishes by hand."""

from types import SimpleNamespace

import numpy as np

from amea import InputError, Method
from amea.jobs import Ticket
from amea.jobs.sketch_tasks import SpectraSketchTask
from amea.model.observables import NAMES
from amea.sketches.curves import CurveSketch
from dashboards.state.page_state import State
from dashboards.work.session import Session
from dashboards.work.sketches import LATE_SECONDS
from tests.curves.toy import toy_result

SKETCH_METHOD = Method(phonon_basis="polaron", fit_cost="residues", rows=1200)


def is_sketch(task):
    return task.kind == "sketch"


def toy_sketch(task, **numbers):
    if isinstance(task, SpectraSketchTask):
        return toy_result(task.junction, SKETCH_METHOD)
    places = np.linspace(task.low, task.high, 13)
    points = [toy_result(task.junction.replace(**{task.over: x}), SKETCH_METHOD, **numbers) for x in places]
    values = {name: np.array([getattr(point, name) for point in points], float) for name in NAMES}
    return CurveSketch(task.junction, places, values)


class HandPool:
    memory_limit = 2**33
    settings = SimpleNamespace(workers=2, page_jobs=100)
    store = SimpleNamespace(problem=None)
    refusal = None

    def __init__(self):
        self.tickets, self.stored, self.asked = {}, {}, []
        self.backlog = {}

    def submit(self, task, priority, owner):
        if self.refusal:
            raise InputError(self.refusal)
        self.asked.append(task)
        self.tickets[task] = Ticket(owner, priority)
        return self.tickets[task]

    def cached(self, task):
        return self.stored.get(task)

    def check_sweep(self, points):
        pass

    def status(self):
        return SimpleNamespace(state="starting", workers=(), backlog=self.backlog)

    def release(self, owner):
        for ticket in self.tickets.values():
            ticket.cancel()

    @property
    def open(self):
        return {task: ticket for task, ticket in self.tickets.items() if not ticket.done()}

    @property
    def solves(self):
        return {task: ticket for task, ticket in self.open.items() if not is_sketch(task)}

    @property
    def sketches(self):
        return {task: ticket for task, ticket in self.open.items() if is_sketch(task)}

    def finish(self, chosen=lambda task: True, **numbers):
        for task, ticket in self.open.items():
            if chosen(task) and is_sketch(task):
                ticket.set_result(toy_sketch(task, **numbers))
            elif chosen(task):
                self.stored[task] = toy_result(task.junction, task.method, **numbers)
                ticket.set_result(self.stored[task])


class HandSession(Session):
    def __init__(self, setting):
        super().__init__(State(setting=setting), HandPool())
        self.pending, self.timers = [], []

    def soon(self, callback, seconds=0):
        (self.timers if seconds >= LATE_SECONDS else self.pending).append(callback)

    def wait(self):
        """Let the clocks go off: the status bar's, and that of a late sketch."""
        self.pending += self.timers
        self.timers = []
        self.run()

    def run(self):
        """A few rounds of callbacks, in which no time passes."""
        for _ in range(3):
            due, self.pending = self.pending, []
            for callback in due:
                callback()

    def finish_all(self):
        self.run()
        while self.pool.open:
            self.pool.finish()
            self.run()
