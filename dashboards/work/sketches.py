"""A page's sketches. The newest position is always next, and a sketch that is under way is left to finish."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from amea import InputError
from amea.jobs import JobError, Priority, Ticket
from amea.jobs.sketch_tasks import (
    CurveSketchTask,
    SketchTask,
    SpectraSketchTask,
    TipCurveSketchTask,
    TipSpectraSketchTask,
)
from amea.model.leads import are_proportional
from amea.model.method import Method, is_hopeless
from dashboards.state.setting import Setting
from dashboards.work.session import Session
from dashboards.work.setting_work import detunings

Axis = Literal["bias", "frequency", "detuning"]
"""What a plot runs over. Each has a sketch of its own."""

LATE_SECONDS = 1.0
PACE_SECONDS = 0.4  # Spectra are quick to sketch but dear to paint, and would slow the curve beside them.
LONGEST_ESTIMATE = 0.6
_REMEMBERED = {"bias": 500, "detuning": 500, "frequency": 130}  # about 4, 6 and 40 kB each


def sketch_task(setting: Setting, axis: Axis) -> SketchTask[Any]:
    """The paper's bases count their phonons otherwise, so there the sketch chooses its own cutoff."""
    junction, method = setting.junction, setting.method
    cutoff = method.phonon_cutoff if method.is_polaron and method.phonon_cutoff != "auto" else None
    is_tip = method.mode == "nrg"
    if axis == "frequency":
        if not junction.drive:  # the leads then act as one
            junction = junction.replace(asymmetry=1, bias_split=0.5)
        return (TipSpectraSketchTask if is_tip else SpectraSketchTask)(junction, cutoff)
    if axis == "bias":
        kind = TipCurveSketchTask if is_tip else CurveSketchTask
        return kind(junction.replace(bias=0), cutoff, axis, setting.bias_min, setting.bias_max)
    reach, at_rest = detunings(setting)[-1], junction.replace(bias=0, temperature_difference=0, detuning=0)
    return CurveSketchTask(at_rest, cutoff, axis, -reach, reach)


def _is_possible(setting: Setting, task: SketchTask[Any]) -> bool:
    """A paper's basis below its usual cutoff is far from the physics that a sketch shows."""
    method, cutoff = setting.method, setting.method.phonon_cutoff
    is_cut_short = not method.is_polaron and cutoff != "auto" and cutoff < int(Method().phonon_cutoff)
    if (is_cut_short and setting.junction.has_phonon) or is_hopeless(setting.junction, method):
        return False
    if not are_proportional(setting.junction):  # a bath for each lead takes too many rows
        return False
    return task.estimate_seconds() <= LONGEST_ESTIMATE


class Position(NamedTuple):
    setting: Setting
    task: SketchTask[Any]


class Sketcher:
    """The sketches along one axis. `changed` is called when one arrives, or is late.

    `sketch` belongs to `reached`, the newest position with an answer. It is None where there can be none.
    """

    def __init__(self, session: Session, axis: Axis, changed: Callable[[], object]) -> None:
        self.wanted: Position | None = None
        self.reached: Position | None = None
        self.sketch: Any = None
        self.is_late = False
        self._session, self._axis, self._changed = session, axis, changed
        self._seen: OrderedDict[SketchTask[Any], Any] = OrderedDict()
        self._ticket: Ticket[Any] | None = None
        self._is_overtaken = False
        self._is_paced = self._is_pausing = False

    @property
    def is_behind(self) -> bool:
        return self.wanted is not None and self.wanted != self.reached

    def want(self, setting: Setting, *, paced: bool = False) -> None:
        """If `paced`, one sketch starts no sooner than `PACE_SECONDS` after the last."""
        self._is_paced = paced
        self.wanted = wanted = Position(setting, sketch_task(setting, self._axis))
        if wanted.task in self._seen or not _is_possible(*wanted):
            self._reach(wanted)
            self._is_overtaken = True
        elif self._ticket is None and not (paced and self._is_pausing):
            self._start(wanted)

    def jump(self, setting: Setting) -> None:
        """A value that was not dragged to has no way that led there, so another's sketch cannot stand in."""
        if self.wanted and self.wanted.task != sketch_task(setting, self._axis):
            self.rest()

    def rest(self) -> None:
        """The results have come, or nobody looks."""
        self.wanted = self.reached = self.sketch = None
        self.is_late = False
        if ticket := self._ticket:
            self._ticket = None
            ticket.cancel()

    def _reach(self, position: Position) -> None:
        self.reached, self.sketch, self.is_late = position, None, False
        if position.task in self._seen and _is_possible(*position):
            self.sketch = self._seen[position.task]
            self._seen.move_to_end(position.task)

    def _start(self, position: Position) -> None:
        session = self._session
        try:
            self._ticket = ticket = session.pool.submit(position.task, Priority.PREVIEW, session.owner)
        except (InputError, JobError):  # The solves that follow meet the same, and tell of it.
            self._reach(position)
            return
        self._is_overtaken = False
        ticket.add_done_callback(lambda _: session.soon(lambda: self._arrived(ticket, position)))
        session.soon(lambda: self._check_time(ticket), LATE_SECONDS)
        if self._is_paced:
            self._is_pausing = True
            session.soon(self._end_pause, PACE_SECONDS)

    def _end_pause(self) -> None:
        self._is_pausing = False
        if self.wanted and self.is_behind and self._ticket is None:
            self._start(self.wanted)

    def _check_time(self, ticket: Ticket[Any]) -> None:
        if ticket is self._ticket and not ticket.done() and self.is_behind:
            self.is_late = True
            self._changed()

    def _arrived(self, ticket: Ticket[Any], position: Position) -> None:
        if ticket is not self._ticket or self.wanted is None:
            return
        self._ticket = None
        is_lost = ticket.cancelled() or ticket.exception()  # It is not tried again.
        self._seen[position.task] = None if is_lost else ticket.result()
        if len(self._seen) > _REMEMBERED[self._axis]:
            self._seen.popitem(last=False)
        if position.task == self.wanted.task:
            self._reach(self.wanted)
        else:
            if not self._is_overtaken:
                self._reach(position)
            self.want(self.wanted.setting, paced=self._is_paced)
        self._changed()
