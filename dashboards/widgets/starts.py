"""The sidebar's named starting points, and the way back to the opening setting."""

from __future__ import annotations

from amea import InputError
from amea.gallery.starts import STARTS
from dashboards.canvas.legend import Legend
from dashboards.state.setting import of_start
from dashboards.widgets.markup import Markup, button
from dashboards.work.session import Session, opening

_BY_ACTION = {f"start {start.name}": start for start in STARTS}
_RESET_HELP = "Return to the opening setting, without pins. The browser's Back undoes it."


class Starts:
    def __init__(self, session: Session) -> None:
        self.layout = Markup(self._act)
        self._session = session
        session.watch(self._show, "setting")
        self._show()

    def _act(self, action: str, _value: str) -> None:
        session, state = self._session, self._session.state
        with session.together():
            try:
                state.given &= {"half_bandwidth"}
                if action == "reset":
                    session.choose(opening(session.pool), pins=(), family=None, options={}, checking=False)
                    session.shared(Legend).show_all()
                elif start := _BY_ACTION.get(action):
                    tab = "overview" if state.tab in ("gallery", "status", "fit") else state.tab
                    session.choose(of_start(start), family=None, tab=tab)
            except InputError as error:
                session.refuse(error)

    def _show(self) -> None:
        present = self._session.state.setting
        starts = "".join(
            button(start.title, action, start.help, pressed=of_start(start) == present)
            for action, start in _BY_ACTION.items()
        )
        reset = button("Reset", "reset", _RESET_HELP, kind="quiet")
        self.layout.html = (
            f'<div class="section starts"><div class="row"><b class="grow">Start from</b>{reset}</div>'
            f'<div class="row wrap">{starts}</div></div>'
        )
