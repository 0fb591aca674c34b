"""Puts one page together: header, controls, the open tab, a side panel and the notices."""

from __future__ import annotations

import pkgutil
from collections.abc import Iterable
from typing import Any
from urllib.parse import parse_qsl

import panel as pn
from panel.viewable import Viewable

from amea import InputError
from amea.jobs import Pool, shared_pool
from dashboards.canvas.legend import Legend
from dashboards.state import links
from dashboards.state.measured import set_unit
from dashboards.state.page_state import State
from dashboards.widgets import theme
from dashboards.widgets.browser import Browser
from dashboards.widgets.compare_controls import CompareControls, pin
from dashboards.widgets.controls import Controls
from dashboards.widgets.header import Place, header
from dashboards.widgets.markup import Markup, button
from dashboards.widgets.starts import Starts
from dashboards.widgets.view import View
from dashboards.work.session import Session, check_setting, opening

TABS = {
    "overview": Place("Overview", "dashboards.tabs.overview.view:Overview", "dI/dV, the bath fit, Σ and A."),
    "transport": Place(
        "Transport", "dashboards.tabs.transport.view:Transport", "Current, heating, distributions."
    ),
    "nrg": Place("NRG", "dashboards.tabs.nrg.view:NrgView", "AMEA against NRG, at zero bias."),
    "map": Place("Map", "dashboards.tabs.conductance_map.view:MapView", "dI/dV over bias and detuning."),
    "gallery": Place("Gallery", "dashboards.tabs.gallery.view:Gallery", "The paper's figures, precomputed."),
    "status": Place(
        "Status", "dashboards.tabs.status.view:StatusView", "The server's workers, queue and cache."
    ),
    "fit": Place("Fit", "dashboards.tabs.fit.view:FitView", "Fit a model to your measured dI/dV."),
}
PANELS = {
    "files": Place("Files", "dashboards.panels.downloads:Downloads", "Download this view, or open a file."),
    "measured": Place("Measured", "dashboards.panels.measured:MeasuredPanel", "Overlay or fit your dI/dV."),
    "help": Place("Help", "dashboards.panels.help:HelpPanel", "The model, its units, and the keys. (?)"),
}
KEYS = {"p": "pin", "c": "check", "d": "dark", "l": "presenting", "?": "panel help", "escape": "panel"}

_HEAD = """{% block postamble %}
<meta name="viewport" content="width=device-width, initial-scale=1">
{% endblock %}"""


def _frame(kind: type[pn.layout.ListPanel], name: str, *parts: Viewable, **options: Any) -> Any:
    """A part of the page's frame, styled by its name in layout.css."""
    return kind(*parts, css_classes=[name], stylesheets=[theme.stylesheet("layout")], margin=0, **options)


class Page:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._views: dict[Place, View] = {}
        self._panel_view: View | None = None
        self._header, self._drawer_title = Markup(self._act), Markup(self._act)
        self._tab: View | None = None
        self._tabs = _frame(pn.Column, "tabs", sizing_mode="stretch_both")
        self._drawer = _frame(pn.Column, "drawer", self._drawer_title, visible=False)
        self._sidebar = _frame(
            pn.Column, "sidebar", Controls(session), CompareControls(session).layout, Starts(session).layout
        )
        stage = _frame(
            pn.Column, "stage", self._tabs, session.shared(Legend).layout, sizing_mode="stretch_both"
        )
        keys = KEYS | {str(i): f"tab {key}" for i, key in enumerate(TABS, 1)}
        self.layout = pn.Column(
            self._header,
            _frame(pn.Row, "body", self._sidebar, stage, self._drawer, sizing_mode="stretch_both"),
            session.notices.layout,
            Browser(session, keys, self._act),
            sizing_mode="stretch_both",
            margin=0,
        )
        session.watch(self._refresh)
        session.on_close(self._close)
        self._refresh()

    def _act(self, action: str, value: str) -> None:
        session, state = self._session, self._session.state
        verb, _, name = action.partition(" ")
        with session.together():
            if verb == "tab" and name in TABS:
                state.tab = name
            elif verb == "panel":
                state.panel = name if name in PANELS and name != state.panel else ""
            elif verb == "pin":
                pin(session)
            elif verb in ("dark", "presenting"):
                setattr(state, verb, not getattr(state, verb))
            elif verb == "check" and state.tab in ("overview", "transport"):
                state.checking = not state.checking
            elif verb == "revisit":
                self._revisit(value)
            elif verb == "leave":
                session.close()

    def _revisit(self, query: str) -> None:
        """Back or Forward led to this link. The theme, the type size and the switch of the units stay."""
        earlier, problems = _read_link(parse_qsl(query, keep_blank_values=True), self._session.pool)
        _tell(self._session, problems)
        names = ["pins", "family", "tab", "options"]
        if earlier.tab == "gallery":
            names.append("figure")
        try:
            self._session.choose(earlier.setting, **{name: getattr(earlier, name) for name in names})
            if earlier.energy_unit and self._session.state.known_unit:  # a typed value may have changed it
                set_unit(self._session.state, earlier.energy_unit)
        except InputError as error:
            self._session.refuse(error)

    def _refresh(self) -> None:
        session = self._session
        session.view = self._tab = self._open(TABS[session.state.tab], self._tab, self._tabs)
        panel = PANELS.get(session.state.panel)
        self._panel_view = self._open(panel, self._panel_view, self._drawer)
        self._drawer.visible = panel is not None
        self._sidebar.css_classes = ["sidebar"] if panel is None else ["sidebar", "beside-panel"]
        if panel:
            close = button("✕", "panel", "Close this panel. (Esc)", kind="quiet")
            self._drawer_title.html = f'<div class="row"><h2 class="grow">{panel.title}</h2>{close}</div>'
        self._header.html = header(session.state, TABS, PANELS)

    def _open(self, place: Place | None, old: View | None, holder: pn.Column) -> View | None:
        """The new view asks for its jobs before the old one withdraws, so that shared ones go on."""
        if place and place not in self._views:
            self._views[place] = pkgutil.resolve_name(place.view)(self._session)
        view = self._views[place] if place else None
        if view:
            try:
                view.refresh()
            except InputError as error:
                self._session.refuse(error)
            if not any(view.layout is layout for layout in holder):
                holder.append(view.layout)
            view.layout.visible = True
        if old and old is not view:
            old.hide()
            old.layout.visible = False
        return view

    def _close(self) -> None:
        self._views.clear()
        self._tab = self._panel_view = None


def build_page() -> Viewable:
    """The page of one browser session, in the state that its URL describes."""
    theme.install()
    if pn.state.curdoc is not None:
        pn.state.curdoc.template = _HEAD  # type: ignore[assignment]  # Bokeh takes a template's text too.
    for place in (*TABS.values(), *PANELS.values()):
        pkgutil.resolve_name(place.view)  # A browser learns of component classes only as its page loads.
    pool = shared_pool()
    query = [
        (name, value.decode(errors="replace"))
        for name, values in pn.state.session_args.items()
        for value in values
    ]
    state, problems = _read_link(query, pool)
    if state.energy_unit:  # the link's bandwidth in meV must not follow a later value
        state.given = frozenset({"half_bandwidth"})
    session = Session(state, pool)
    _tell(session, problems)
    return Page(session).layout


def _read_link(query: Iterable[tuple[str, str]], pool: Pool) -> tuple[State, list[str]]:
    return links.decode(query, TABS, lambda setting: check_setting(setting, pool), opening(pool))


def _tell(session: Session, problems: list[str]) -> None:
    if problems:
        more = f"; and {len(problems) - 8} more" if len(problems) > 8 else ""
        session.notify(f"Part of this link could not be used: {'; '.join(problems[:8])}{more}.", "warning")
