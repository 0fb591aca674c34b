"""Taking a measured file into the page, and reading it again by another choice."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from amea.io import measured as reader
from amea.io.measured import series
from amea.measurement.instrument import BACKGROUND_TERMS
from dashboards.state.measured import Measured
from dashboards.widgets.upload import reading_threads
from dashboards.work.session import Session

FILE_HELP = (
    "A Nanonis, Createc, WSxM, Igor, HDF5, netCDF, MATLAB or NumPy file, a spreadsheet or plain columns; "
    "at most 20 MB."
)
_USUAL_HEIGHT = 0.3  # in 2e²/h, while nothing is computed


class Rereading:
    """A large file is analysed off the server's loop, and `is_busy` until then.

    `attempt(action)` runs the last step, shows its `InputError`, and draws the view again.
    """

    def __init__(self, session: Session, attempt: Callable[[Callable[[], None]], None]) -> None:
        self.is_busy = False
        self._session, self._attempt = session, attempt

    def change(self, old: reader.Analysis, key: str, value: Any) -> None:
        """Of the dataset or a field of the `Choice`, in the file `old` and in the others of its series."""
        measured: Measured | None = self._session.state.measured
        files = measured.analyses if measured and measured.analysis is old else (old,)
        if key != "dataset" and all(each.is_small for each in files):
            self._take(files, series.changed(files, key, value), key)
        elif not self.is_busy:
            future, self.is_busy = reading_threads.submit(series.changed, files, key, value), True

            def finish() -> None:
                self.is_busy = False
                self._attempt(lambda: self._take(files, future.result(), key))

            future.add_done_callback(lambda _: self._session.soon(finish))

    def _take(self, old: tuple[reader.Analysis, ...], new: list[reader.Analysis], key: str) -> None:
        state = self._session.state
        if state.measured and state.measured.analyses[: len(old)] == old:  # else they have gone meanwhile
            measured = state.measured.reread(*new).with_unit(state.known_unit, state.setting)
            state.measured = measured if key in ("sweep", "cut") else _scaled(self._session, measured)


def on_other_file(session: Session, *callbacks: Callable[[], object]) -> None:
    """Call back whenever another measurement is opened, from wherever, or the present one is removed."""
    opening = session.state.measured and session.state.measured.opening

    def follow() -> None:
        nonlocal opening
        before, opening = opening, session.state.measured and session.state.measured.opening
        for callback in callbacks if opening is not before else ():
            callback()

    session.watch(follow, "measured")


def open_spectrum(session: Session, analysis: reader.Analysis) -> None:
    """Make this file the page's measurement, with both signs of the bias if it has them."""
    state = session.state
    measured = _scaled(session, Measured.from_analysis(analysis)).with_unit(state.known_unit, state.setting)
    state.param.update(measured=measured, tab="fit" if state.tab == "fit" else "overview")
    if measured.trace.bias[0] < 0 <= state.setting.bias_min:
        both = state.setting.with_both_signs(True)
        session.change(bias_min=both.bias_min, bias_points=both.bias_points)


def _scaled(session: Session, measured: Measured) -> Measured:
    """A new signal has no background yet. Its scale follows from its unit, or else from its height."""
    scale, no_background = measured.absolute_scale, dict.fromkeys(BACKGROUND_TERMS, 0.0)
    fresh = measured.replace(instrument=measured.instrument.replace(scale=scale or 1, **no_background))
    return fresh if scale else fresh.scaled_to(computed_height(session))


def computed_height(session: Session) -> float:
    export = session.view.export() if session.view else None
    results = [*export.results, export.point] if export else []
    heights = [result.conductance for result in results if result and result.converged]
    return max([height for height in heights if height > 0], default=_USUAL_HEIGHT)
