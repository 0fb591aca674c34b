"""The solves behind the present setting, its family and the pins: previews first, then the rest."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from amea import Method, Result, sweeps
from amea.jobs import Priority, SolveTask
from dashboards.state import comparison
from dashboards.state.comparison import Entry
from dashboards.state.setting import Setting
from dashboards.work.session import Session

HEAD_START_SECONDS = 0.15
"""The browser may share the workers' cores, so the long solves wait until it has drawn the preview."""


@dataclass(frozen=True)
class _Tasks:
    zero_preview: SolveTask
    point_preview: SolveTask
    point: SolveTask
    sweep: tuple[SolveTask, ...]
    """Coarse to fine."""


@lru_cache(maxsize=64)
def _tasks(setting: Setting) -> _Tasks:
    junction, method, biases = setting.junction, setting.method, setting.biases
    preview = Method.preset("preview")
    if method.phonon_cutoff == 0:
        preview = preview.replace(phonon_cutoff=0)
    return _Tasks(
        SolveTask(junction.replace(bias=0), preview),
        SolveTask(junction, preview),
        SolveTask(junction, method),
        tuple(
            SolveTask(junction.replace(bias=biases[i]), method) for i in sweeps.coarse_to_fine(len(biases))
        ),
    )


@dataclass(frozen=True)
class Trace:
    """What has arrived for one setting.

    `point` is the result at the junction's bias, a preview until `final`. `zero_bias` is the best result
    for the equilibrium approximation, and `sweep` the finished biases in rising order.
    """

    entry: Entry
    point: Result | None
    final: bool
    zero_bias: Result | None
    sweep: tuple[Result, ...]


@dataclass(frozen=True)
class Check:
    """The present results beside those of a finer method, as (present, finer) pairs."""

    label: str
    point: tuple[Result, Result] | None
    sweep: tuple[tuple[Result, Result], ...]


def finer_methods(result: Result) -> dict[str, Method]:
    """The next cutoff and the next quality, where there is one."""
    method = result.method.replace(phonon_cutoff=result.phonon_cutoff)
    finer = {}
    if result.junction.g and result.phonon_cutoff + 2 <= 60:
        finer["next cutoff"] = method.replace(phonon_cutoff=result.phonon_cutoff + 2)
    if method.refined() != method:
        finer["next quality"] = method.refined()
    return finer


class Solutions:
    """Shared by the tabs that draw the sliders' junction. It works only while one of them follows it."""

    def __init__(self, session: Session) -> None:
        self.batch = session.batch(self._arrived)
        self._session = session
        self._follower: Callable[[], None] | None = None
        self._entries: list[Entry] = []
        self._asked: object = None
        self._previewing = False

    def follow(self, draw: Callable[[], None]) -> None:
        """Bring the work in line with the state, and call `draw` now and after each arrival."""
        state = self._session.state
        self._follower = draw
        asked = (state.setting, state.pins, state.family, state.checking)
        if asked != self._asked:
            self._asked = asked
            self._entries = comparison.entries(state.setting, state.pins, state.family)
            self.batch.errors.clear()
            previews = self._previews()
            under_way = {task: rank for task, rank in self._plan().items() if task in self.batch.wanted}
            self.batch.request(under_way | previews)
            self._previewing = any(task in previews for task in self.batch.missing)
            if not self._previewing:
                self._request_all()
        draw()

    def leave(self, draw: Callable[[], None]) -> None:
        if self._follower == draw:
            self._follower = self._asked = None
            self.batch.stop()

    def resume(self) -> None:
        self._previewing = False
        self.batch.errors.clear()
        self._request_all()

    @property
    def previewing(self) -> bool:
        return self._previewing and not self.batch.stopped

    @property
    def traces(self) -> list[Trace]:
        """The present setting comes first."""
        return [self._trace(entry) for entry in self._entries]

    @property
    def checks(self) -> list[Check]:
        if not self._session.state.checking:
            return []
        present = self._trace(self._entries[0])

        def pair(result: Result | None, label: str) -> tuple[Result, Result] | None:
            method = finer_methods(result).get(label) if result else None
            finer = self.batch.results.get(SolveTask(result.junction, method)) if result and method else None
            return (result, finer) if result and finer else None

        return [
            Check(
                label,
                pair(present.point, label) if present.final else None,
                tuple(filter(None, (pair(result, label) for result in present.sweep))),
            )
            for label in (finer_methods(present.point) if present.point and present.final else ())
        ]

    def _trace(self, entry: Entry) -> Trace:
        tasks, results = _tasks(entry.setting), self.batch.results
        sweep = sorted(filter(None, map(results.get, tasks.sweep)), key=lambda result: result.junction.bias)
        zero_bias = results.get(SolveTask(tasks.zero_preview.junction, entry.setting.method))
        return Trace(
            entry,
            point=results.get(tasks.point) or results.get(tasks.point_preview),
            final=tasks.point in results,
            zero_bias=zero_bias or results.get(tasks.zero_preview),
            sweep=tuple(sweep),
        )

    def _previews(self) -> dict[SolveTask, Priority]:
        present = _tasks(self._entries[0].setting)
        return dict.fromkeys((present.point_preview, present.zero_preview), Priority.PREVIEW)

    def _plan(self) -> dict[SolveTask, Priority]:
        present, *others = (_tasks(entry.setting) for entry in self._entries)
        stages = [
            (Priority.PREVIEW, list(self._previews())),
            (Priority.POINT, [present.point, *(other.point for other in others)]),
            (Priority.SWEEP, list(present.sweep)),
            (Priority.BACKGROUND, self._check_tasks(present)),
            (Priority.BACKGROUND, _interleaved([other.sweep for other in others])),
        ]
        plan: dict[SolveTask, Priority] = {}
        for priority, tasks in stages:
            for task in tasks:
                plan.setdefault(task, priority)
        return plan

    def _check_tasks(self, present: _Tasks) -> list[SolveTask]:
        """These wait for the result they check, because the cutoff that `auto` chose is known only then."""
        if not self._session.state.checking:
            return []
        return [
            SolveTask(result.junction, method)
            for result in filter(None, map(self.batch.results.get, (present.point, *present.sweep)))
            for method in finer_methods(result).values()
        ]

    def _request_all(self) -> None:
        self.batch.request(self._plan())
        if self._session.state.checking:
            self.batch.request(self._plan())

    def _arrived(self) -> None:
        if self._previewing:
            if not any(task in self._previews() for task in self.batch.missing):
                asked = self._asked
                self._session.soon(lambda: self._after_preview(asked), HEAD_START_SECONDS)
        elif self._session.state.checking and not self.batch.stopped:
            self._request_all()
        if self._follower:
            self._follower()

    def _after_preview(self, asked: object) -> None:
        if asked is self._asked and self.previewing and self._follower:
            self._previewing = False
            self._request_all()
            self._follower()


def _interleaved(lists: list[tuple[SolveTask, ...]]) -> list[SolveTask]:
    """The first of each, then the second of each, so that all curves refine together."""
    return [tasks[i] for i in range(max(map(len, lists), default=0)) for tasks in lists if i < len(tasks)]
