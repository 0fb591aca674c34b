"""A page's running fit. It searches on a thread of its own, and its solves go to the workers."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from amea import InputError
from amea.jobs.fit_solves import pool_solver
from amea.measurement.fitter import Fitter
from amea.measurement.result import Fit
from amea.measurement.solved.solves import Stopped
from dashboards.state.measured import Measured
from dashboards.work.session import Session

_UPDATE_SECONDS = 0.5

log = logging.getLogger("amea.dashboard")


Conditions = tuple[object, ...]


@dataclass
class RunningFit:
    """Written by the fit's thread, and read by the page."""

    measured: Measured
    conditions: Conditions
    stage: str = "starting"
    fraction: float = 0.0
    best: Fit | None = None
    stop: threading.Event = field(default_factory=threading.Event)
    began: float = field(default_factory=time.monotonic)


class Fitting:
    """One for a page, through `session.shared`. A fit goes on while another tab is open.

    It ends in `state.measured.fit`. `on_update` is called on the page's document as it advances, and
    `problem` says why the last one was refused.
    """

    def __init__(self, session: Session) -> None:
        self.run: RunningFit | None = None
        self.problem = ""
        self.on_update: Callable[[], object] = lambda: None
        self._session, self._shown = session, session.state.measured
        self._own: Fit | None = None
        self._fitted_under = self._conditions()
        session.watch(self._follow_data, "measured")
        session.watch(self._follow_tab, "tab")
        session.on_close(self.stop)

    @property
    def is_outdated(self) -> bool:
        """Whether the page no longer asks for the fit that it shows."""
        return bool(self.problem) or self._fitted_under != self._conditions()

    def _conditions(self) -> Conditions:
        """All that a fit takes from the page, but for its points and its start."""
        state = self._session.state
        if not (measured := state.measured):
            return ()
        choices, typed = measured.choices, {key: text for key, text in measured.choices.typed.items() if text}
        takes_slider = (
            measured.starts_from_sliders
            and not typed.get("kelvin")
            and (measured.spectrum.kelvin is None or "temperature" not in state.defaults)
        )
        slider = state.setting.junction.temperature * measured.energy_unit if takes_slider else None
        return choices.model, choices.background_order, typed, measured.instrument.modulation, slider

    @contextmanager
    def following_the_fit(self) -> Iterator[None]:
        """What changes in this block takes the fit's own values, and does not outdate it."""
        was_current = self._fitted_under == self._conditions()
        yield
        if was_current:
            self._fitted_under = self._conditions()

    def start(self) -> None:
        """Raises `InputError` before anything has changed."""
        session, measured = self._session, self._session.state.measured
        if self.run or not measured:
            return
        run, told = RunningFit(measured, self._conditions()), 0.0

        def progress(stage: str, fraction: float) -> None:
            nonlocal told
            if run.stop.is_set():
                raise Stopped
            run.stage, run.fraction = stage, fraction
            if time.monotonic() > told + _UPDATE_SECONDS:
                told = time.monotonic()
                session.soon(self.on_update)

        request, solver = measured.options(session.state), pool_solver(session.pool, session.owner)

        def fit() -> Fit:
            return Fitter(measured.recordings, request).run(
                solver, progress, lambda best: setattr(run, "best", best)
            )

        self.run = run
        threading.Thread(target=self._work, args=(fit, run), name="amea-fit", daemon=True).start()

    def stop(self) -> None:
        if self.run:
            self.run.stop.set()

    def _follow_tab(self) -> None:
        if self._session.state.tab == "fit":
            self._session.notices.withdraw("fit")

    def _follow_data(self) -> None:
        """A fit of points that are no longer shown is given up."""
        measured = self._session.state.measured
        if not (measured and self._shown and measured.has_points_of(self._shown)):
            self.problem = ""
            self._session.notices.withdraw("fit")
        if (
            measured
            and measured.fit is not (self._shown and self._shown.fit)
            and measured.fit is not self._own
        ):
            self._fitted_under = self._conditions()  # a saved fit was opened
        self._shown = measured
        if self.run and not (measured and measured.has_points_of(self.run.measured)):
            self.stop()
            self.run = None
            self.on_update()

    def _work(self, work: Callable[[], Fit], run: RunningFit) -> None:
        fit, problem = None, ""
        try:
            fit = work()
        except Stopped:
            pass
        except InputError as error:
            problem = str(error)
        except Exception:
            log.exception("the fit of %r failed", run.measured.spectrum.data.name)
            problem = "The fit failed; the server's log has the cause."
        self._session.soon(lambda: self._finish(run, fit, problem))

    def _finish(self, run: RunningFit, fit: Fit | None, problem: str) -> None:
        session, state = self._session, self._session.state
        if run is not self.run:
            return
        self.run, self.problem = None, problem
        if fit:
            self._own, self._fitted_under = fit, run.conditions
            state.measured = state.measured.replace(fit=fit)
        if state.tab != "fit" and (fit or problem):
            text = problem or "The fit has ended; the Fit tab has its result."
            session.notify(text, "error" if problem else "info", "fit")
        self.on_update()
