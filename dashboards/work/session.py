"""One open page: its state, its jobs and its notices, all released when it closes."""

from __future__ import annotations

import re
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import panel as pn
from panel.io.state import set_curdoc
from tornado.ioloop import IOLoop

from amea import InputError
from amea.jobs import Pool, SolveTask
from amea.model.leads import check_tables
from amea.model.phrases import in_laboratory_units
from amea.solvers.solve import check_request
from dashboards.state.comparison import Family, entries
from dashboards.state.page_state import State
from dashboards.state.setting import OPENING, Setting, with_symbols
from dashboards.widgets import theme
from dashboards.widgets.notices import NoticeLevel, Notices
from dashboards.work.batch import Batch
from dashboards.work.export import OpenTab

T = TypeVar("T")

_TIGHT_EQUALS = re.compile(r"((?<!\w)'[^']*')|(?<=\w)=(?=-?\d)")  # outside what the user typed
_OUTDATE_NOTICES = ("setting", "pins", "family", "options", "energy_unit", "measured", "tab")


def check_setting(setting: Setting, pool: Pool) -> None:
    """Raise `InputError` for a setting that its quality cannot treat, or that is past the server's limits."""
    check_request(setting.junction, setting.method)
    for bias in (setting.bias_min, setting.bias_max):
        check_tables(setting.junction.replace(bias=bias))
    SolveTask(setting.junction, setting.method).check_memory(pool.memory_limit)
    pool.check_sweep(setting.bias_points)


def opening(pool: Pool) -> Setting:
    """The opening setting, within the server's limit on a sweep."""
    return OPENING.changed(bias_points=max(2, min(OPENING.bias_points, pool.settings.sweep_points)))


class Session:
    """Everything here runs under the document's lock, except `soon`, which any thread may call."""

    def __init__(self, state: State, pool: Pool) -> None:
        self.state, self.pool = state, pool
        self.owner = f"page {uuid.uuid4().hex[:8]}"
        self.notices = Notices()
        self.view: OpenTab | None = None
        """The open tab."""
        self.on_results: list[Callable[[], object]] = []
        """Called after a view has drawn results that arrived; those change nothing in the state."""
        self.is_slider_held = False
        """Also while the hand rests, and the state has taken its position."""
        self.closed = False
        self._document: Any = pn.state.curdoc
        self._loop = _server_loop(self._document)
        self._on_close: list[Callable[[], object]] = []
        self._shared: dict[Any, Any] = {}
        self._early: list[Callable[[], None]] | None = []
        self._depth = 0  # of `together`; its outermost block is one action
        self.watch(self.notices.withdraw, *_OUTDATE_NOTICES)
        if self._loop:
            pn.state.on_session_destroyed(lambda _context: self.close())
            pn.state.onload(self._loaded)

    @property
    def theme(self) -> theme.Theme:
        return theme.DARK if self.state.dark else theme.LIGHT

    def change(self, **changes: Any) -> bool:
        """Move controls, by parameter name. A refusal leaves them alone, shows a notice and gives False."""
        try:
            self.choose(self.state.setting.changed(**changes))
        except InputError as error:
            self.refuse(error)
            return False
        return True

    def choose(self, setting: Setting, **also: Any) -> None:
        """Make `setting` the present one, or raise `InputError`. `also` are other changes of the state."""
        check_setting(setting, self.pool)
        old = self.state.setting
        same_curve = setting.changed(bias=old.junction.bias) == old
        with self.together():
            changes: dict[str, Any] = {"setting": setting, "checking": self.state.checking and same_curve}
            if "family" not in also:
                changes["family"] = self._family_at(setting)
            changes |= also
            self.state.param.update(
                {name: new for name, new in changes.items() if new != getattr(self.state, name)}
            )

    def _family_at(self, setting: Setting) -> Family | None:
        """The present family, unless its members cannot be solved around `setting`."""
        try:
            for entry in entries(setting, (), self.state.family)[1:]:
                check_setting(entry.setting, self.pool)
        except InputError as error:
            self.notify(f"The family was closed: {self.worded(error)}.", "warning")
            return None
        return self.state.family

    def worded(self, message: object) -> str:
        """A library's message, or a job's label, in the controls' words and the page's units."""
        spaced = _TIGHT_EQUALS.sub(lambda match: match[1] or " = ", str(message))
        return in_laboratory_units(with_symbols(spaced), self.state.energy_unit)

    def refuse(self, error: BaseException, topic: str = "") -> None:
        self.notify(self.worded(error), "error", topic)

    def notify(self, text: str, level: NoticeLevel = "info", topic: str = "") -> None:
        """Without a `topic`, the notice goes with the user's next change, or with the next such notice."""
        self.notices.add(in_laboratory_units(text, self.state.energy_unit), level, topic)
        if not self._depth:
            self.notices.end_action()

    def watch(self, callback: Callable[[], object], *names: str) -> None:
        """Call back after a change of the named parameters of the state, or of any if none is named."""
        wanted = list(names) or [name for name in self.state.param if name != "name"]

        def changed(*_events: object) -> None:
            with self.together():
                callback()

        watcher = self.state.param.watch(changed, wanted)
        self.on_close(lambda: self.state.param.unwatch(watcher))

    def batch(self, on_update: Callable[[], object]) -> Batch:
        def updated() -> None:
            on_update()
            for callback in self.on_results:
                callback()

        batch = Batch(self, updated)
        self.on_close(batch.clear)
        return batch

    def shared(self, kind: Callable[[Session], T]) -> T:
        """This page's one `kind(session)`, made on first use."""
        if kind not in self._shared:
            self._shared[kind] = kind(self)
        return self._shared[kind]

    @contextmanager
    def together(self) -> Iterator[None]:
        """Send all changes made inside to the browser as one message."""
        self._depth += 1
        try:
            if not self._loop or self.closed or self._document.callbacks.hold_value:
                yield
            else:
                with set_curdoc(self._document), pn.io.hold(self._document):
                    yield
        finally:
            self._depth -= 1
            if not self._depth:
                self.notices.end_action()

    def soon(self, callback: Callable[[], object], seconds: float = 0) -> None:
        """Run `callback` on the page's document, unless the page has closed by then.

        It also waits until the browser has drawn the page: Panel drops changes that are made before that.
        """

        async def run() -> None:  # A coroutine stays on the server's thread with every Bokeh.
            if not self.closed:
                with self.together():
                    callback()

        def schedule() -> None:
            if self._early is not None:
                self._early.append(schedule)
            elif not self.closed:
                self._document.add_timeout_callback(run, round(1000 * seconds))

        if self._loop:
            self._loop.add_callback(schedule)

    def _loaded(self) -> None:
        def release() -> None:
            early, self._early = self._early, None
            for schedule in early or ():
                schedule()

        if self._loop:
            self._loop.add_callback(release)

    def on_close(self, callback: Callable[[], object]) -> None:
        self._on_close.append(callback)

    def close(self) -> None:
        self.closed = True
        self.pool.release(self.owner)
        while self._on_close:
            self._on_close.pop()()
        self._shared.clear()
        self.on_results.clear()
        self.view = self._document = self._early = None


def _server_loop(document: Any) -> IOLoop | None:
    """None for a page that is built outside a server, and so is never updated."""
    context = document and document.session_context and document.session_context.server_context
    return context.application_context.io_loop if context else None
