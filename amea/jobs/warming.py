"""Shares the compiling of the kernels between new workers."""

from __future__ import annotations

from amea.jobs.wire import Message
from amea.jobs.workers import Worker


class Warming:
    """Each part is compiled by one worker, side by side. Then all workers load all parts from the disk."""

    def __init__(self, parts: int) -> None:
        self._open: dict[int, Worker | None] = dict.fromkeys(range(parts))

    def advance(self, workers: list[Worker]) -> None:
        cold = [worker for worker in workers if not worker.warming and worker not in self._open.values()]
        for part, compiler in self._open.items():
            if compiler not in workers and cold:
                self._open[part] = worker = cold.pop(0)
                worker.send(Message.COMPILE, str(part).encode())
        for worker in () if self._open else cold:
            worker.warming = True
            worker.send(Message.WARM_UP)

    def compiled(self, part: int) -> None:
        self._open.pop(part, None)
