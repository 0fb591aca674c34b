"""A page's session over a pool whose jobs the test finishes by hand."""

from types import SimpleNamespace

from amea import InputError
from amea.jobs import Ticket
from dashboards.state.page_state import State
from dashboards.work.session import Session
from tests.curves.toy import toy_result


class HandPool:
    memory_limit = 2**33
    settings = SimpleNamespace(workers=2, page_jobs=100)
    store = SimpleNamespace(problem=None)
    refusal = None

    def __init__(self):
        self.tickets, self.stored, self.asked = {}, {}, []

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
        return SimpleNamespace(state="starting", workers=())

    def release(self, owner):
        for ticket in self.tickets.values():
            ticket.cancel()

    @property
    def open(self):
        return {task: ticket for task, ticket in self.tickets.items() if not ticket.done()}

    def finish(self, chosen=lambda task: True, **numbers):
        for task, ticket in self.open.items():
            if chosen(task):
                self.stored[task] = toy_result(task.junction, task.method, **numbers)
                ticket.set_result(self.stored[task])


class HandSession(Session):
    def __init__(self, setting):
        super().__init__(State(setting=setting), HandPool())
        self.pending = []

    def soon(self, callback, seconds=0):
        self.pending.append(callback)

    def run(self):
        """A few rounds of callbacks; the status bar's clock would tick for ever."""
        for _ in range(3):
            due, self.pending = self.pending, []
            for callback in due:
                callback()

    def finish_all(self):
        self.run()
        while self.pool.open:
            self.pool.finish()
            self.run()
