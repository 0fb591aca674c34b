"""A page's running fit. It searches on a thread of its own, and its solves go to the workers."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from amea import InputError
from amea.jobs.fit_solves import pool_solver
from amea.measurement.result import Fit
from amea.measurement.rounds import Fitter
from amea.measurement.solves import Stopped
from amea.measurement.trace import Trace
from dashboards.work.session import Session

_UPDATE_SECONDS = 0.5

log = logging.getLogger("amea.dashboard")


@dataclass
class RunningFit:
    """Written by the fit's thread, and read by the page."""

    trace: Trace
    stage: str = "starting"
    fraction: float = 0.0
    best: Fit | None = None
    stop: threading.Event = field(default_factory=threading.Event)
    began: float = field(default_factory=time.monotonic)


class Fitting:
    """One for a page, through `session.shared`. A fit goes on while another tab is open.

    It ends in `state.measured.fit`. `on_update` is called on the page's document as it advances.
    """

    def __init__(self, session: Session) -> None:
        self.run: RunningFit | None = None
        self.on_update: Callable[[], object] = lambda: None
        self._session = session
        session.watch(self._follow_data, "measured")
        session.on_close(self.stop)

    def start(self) -> None:
        """Raises `InputError` before anything has changed."""
        session, measured = self._session, self._session.state.measured
        if self.run or not measured:
            return
        run, told = RunningFit(measured.trace), 0.0

        def progress(stage: str, fraction: float) -> None:
            nonlocal told
            if run.stop.is_set():
                raise Stopped
            run.stage, run.fraction = stage, fraction
            if time.monotonic() > told + _UPDATE_SECONDS:
                told = time.monotonic()
                session.soon(self.on_update)

        plan, solver = measured.plan(session.state.setting), pool_solver(session.pool, session.owner)
        fitter = Fitter(plan, run.trace, solver, progress, lambda fit: setattr(run, "best", fit))
        self.run = run
        threading.Thread(target=self._work, args=(fitter, run), name="amea-fit", daemon=True).start()

    def stop(self) -> None:
        if self.run:
            self.run.stop.set()

    def _follow_data(self) -> None:
        """A fit of points that are no longer shown is given up."""
        measured = self._session.state.measured
        if self.run and not (measured and measured.trace is self.run.trace):
            self.stop()
            self.run = None
            self.on_update()

    def _work(self, fitter: Fitter, run: RunningFit) -> None:
        fit, problem = None, ""
        try:
            fit = fitter.run()
        except Stopped:
            pass
        except InputError as error:
            problem = str(error)
        except Exception:
            log.exception("the fit of %r failed", run.trace.name)
            problem = "The fit failed; the server's log has the cause."
        self._session.soon(lambda: self._finish(run, fit, problem))

    def _finish(self, run: RunningFit, fit: Fit | None, problem: str) -> None:
        session, state = self._session, self._session.state
        if run is not self.run:
            return
        self.run = None
        if problem:
            session.notify(problem, "error")
        if fit:
            state.measured = state.measured.replace(fit=fit)
            if state.tab != "fit":
                session.notify("The fit has ended; the Fit tab has its result.")
        self.on_update()
