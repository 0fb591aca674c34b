"""Who compiles which kernels at a first start."""

from amea.jobs.warming import Warming
from amea.jobs.workers import Worker


class Recorder(Worker):
    def __init__(self):
        super().__init__("recorder")
        self.orders = []

    def send(self, message, payload=b""):
        self.orders.append(f"{message.name} {payload.decode()}".strip())

    def kill(self):
        raise AssertionError("warming ends no worker")


def test_parts_are_compiled_side_by_side_and_once_and_nobody_loads_them_before():
    warming, workers = Warming(2), [Recorder() for _ in range(3)]
    for finished in (1, 0):
        warming.advance(workers)
        assert [worker.orders for worker in workers] == [["COMPILE 0"], ["COMPILE 1"], []]
        warming.compiled(finished)
    for _ in range(2):
        warming.advance(workers)
    assert [worker.orders[-2:] for worker in workers] == [
        ["COMPILE 0", "WARM_UP"],
        ["COMPILE 1", "WARM_UP"],
        ["WARM_UP"],
    ]


def test_a_lone_worker_takes_the_parts_in_turn_also_that_of_one_that_died():
    warming, dead, lone = Warming(2), Recorder(), Recorder()
    warming.advance([dead])
    for part in range(2):
        warming.advance([lone])
        warming.compiled(part)
    warming.advance([lone])
    assert dead.orders == ["COMPILE 0"] and lone.orders == ["COMPILE 0", "COMPILE 1", "WARM_UP"]
