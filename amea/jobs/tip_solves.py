"""Solves at the quality `nrg`. The workers share one NRG's z values, and all its biases are read off that."""

from __future__ import annotations

import logging
from collections import OrderedDict
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, InvalidStateError
from contextlib import suppress
from dataclasses import dataclass, field
from threading import RLock
from typing import Any

from amea.data import codec
from amea.errors import InputError
from amea.jobs import tasks
from amea.jobs.nrg_task import NrgTask, TipTask
from amea.jobs.queue import Priority, Ticket
from amea.jobs.store import Store
from amea.jobs.tasks import JobError, SolveTask
from amea.solvers.tip import SETTINGS, TipSetting, TipSpectrum

log = logging.getLogger("amea.jobs")

_REMEMBERED = 64  # spectra of about half a megabyte, enough for the columns of a map

Submit = Callable[[Sequence[NrgTask], Priority, str], list[Ticket[Any]]]


def parts_of(setting: TipSetting) -> list[TipTask]:
    return [TipTask(run.junction, run.settings, (), run.z) for run in setting.runs]


@dataclass(eq=False)
class _Group:
    """The solves that one owner wants of one setting, and the tickets of its z values, once queued."""

    setting: TipSetting
    owner: str
    waiting: dict[Ticket[Any], SolveTask] = field(default_factory=dict)
    parts: list[Ticket[Any]] = field(default_factory=list)


class TipSolves:
    """A part of the pool, under its `lock`. Results are made on the thread of the `courier`."""

    def __init__(self, submit: Submit, store: Store, lock: RLock, courier: Executor, workers: int) -> None:
        self._submit, self._store, self._lock, self._courier = submit, store, lock, courier
        self._at_once = 2 + workers // SETTINGS.z_values  # groups of one owner; a map's others wait here
        self._groups: dict[tuple[TipSetting, str], _Group] = {}
        self._spectra: OrderedDict[TipSetting, TipSpectrum] = OrderedDict()

    def add(self, ticket: Ticket[Any], task: SolveTask) -> None:
        key = TipSetting.of(task.junction), ticket.owner
        with self._lock:
            group = self._groups.setdefault(key, _Group(*key))
            group.waiting[ticket], ticket.parts = task, group.parts
        ticket.add_done_callback(lambda _: self._leave(group, ticket))
        self._soon()

    def tickets(self, owner: str | None = None) -> list[Ticket[Any]]:
        """Those that wait, of this owner or of all."""
        with self._lock:
            groups = [group for group in self._groups.values() if owner in (None, group.owner)]
            return [ticket for group in groups for ticket in group.waiting]

    def _leave(self, group: _Group, ticket: Ticket[Any]) -> None:
        with self._lock:
            del group.waiting[ticket]
            if group.waiting:
                return
            del self._groups[group.setting, group.owner]
            parts = list(group.parts)
        for part in reversed(parts):
            part.cancel()
        self._soon()

    def _soon(self, *_: object) -> None:
        with suppress(RuntimeError):  # The pool has been closed.
            self._courier.submit(self._advance)

    def _advance(self) -> None:
        with self._lock:
            groups = list(self._groups.values())
        for group in groups:
            try:
                self._start(group)
                if spectrum := self._spectrum(group):
                    self._answer(group, spectrum)
            except Exception as error:
                if not isinstance(error, InputError | JobError):
                    log.exception("NRG gave an unreadable result")
                    error = JobError(f"NRG gave an unreadable result: {error}")
                self._answer(group, error)

    def _start(self, group: _Group) -> None:
        with self._lock:
            running = sum(bool(each.parts) for each in self._groups.values() if each.owner == group.owner)
            if group.parts or not group.waiting or group.setting in self._spectra or running >= self._at_once:
                return
            priority = min(ticket.priority for ticket in group.waiting)
            group.parts += self._submit(parts_of(group.setting), priority, group.owner)
        for part in group.parts:
            part.add_done_callback(self._soon)

    def _spectrum(self, group: _Group) -> TipSpectrum | None:
        """None while it is not ready. The first failure of a part is raised at once."""
        if group.setting not in self._spectra:
            if any(part.cancelled() for part in group.parts):
                for ticket in list(group.waiting):
                    ticket.cancel()
                return None
            records = [part.result() for part in group.parts if part.done()]
            if not records or len(records) < len(group.parts):
                return None
            self._spectra[group.setting] = TipSpectrum(group.setting, records)
            if len(self._spectra) > _REMEMBERED:
                self._spectra.popitem(last=False)
        self._spectra.move_to_end(group.setting)
        return self._spectra[group.setting]

    def _answer(self, group: _Group, outcome: TipSpectrum | Exception) -> None:
        with self._lock:
            waiting = list(group.waiting.items())
        for ticket, task in waiting:
            with suppress(InvalidStateError):  # Cancelled just now.
                if isinstance(outcome, Exception):
                    ticket.set_exception(outcome)
                else:
                    data = codec.encode(outcome.result(task.junction, task.method).to_record())
                    ticket.set_result(tasks.accept(task, data, self._store))
