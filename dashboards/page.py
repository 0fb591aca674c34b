"""Puts one page together: header, controls, the open tab, a side panel and the notices."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from html import escape

import panel as pn
from panel.viewable import Viewable

from amea import InputError
from amea.jobs import shared_pool
from dashboards.server.login_state import logout_path
from dashboards.state import links
from dashboards.state.page_state import State
from dashboards.state.setting import OPENING
from dashboards.widgets import theme
from dashboards.widgets.browser import Browser
from dashboards.widgets.compare_controls import PIN_HELP, CompareControls, pin
from dashboards.widgets.controls import Controls
from dashboards.widgets.markup import Markup, button
from dashboards.widgets.view import View
from dashboards.work.session import Session, check_setting


@dataclass(frozen=True)
class Place:
    """A tab or a side panel. `view` names its `View` as "module:class"; it is built when first opened."""

    title: str
    view: str
    help: str
    listed: Callable[[State], bool] = lambda _state: True
    """Whether the header offers it. The open tab is always offered."""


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
    "fit": Place(
        "Fit", "dashboards.tabs.fit.view:FitView", "Fit a model to the measured spectrum.",
        listed=lambda state: state.measured is not None,
    ),
}  # fmt: skip
PANELS = {
    "files": Place("Files", "dashboards.panels.downloads:Downloads", "Download this view, or open a file."),
    "measured": Place(
        "Measured", "dashboards.panels.measured:MeasuredPanel", "Overlay or fit your dI/dV."
    ),
    "help": Place("Help", "dashboards.panels.help:HelpPanel", "Keys and gestures. (?)"),
}
KEYS = {"p": "pin", "c": "check", "d": "dark", "l": "presenting", "?": "panel help", "escape": "panel"}

_SIDEBAR = {
    "width": "20rem",
    "flex": "none",
    "height": "100%",
    "padding": "0.9rem 1rem",
    "overflow-y": "auto",
    "background": "var(--card)",
    "border-right": "1px solid var(--line)",
}
_NO_SHRINKING = ":host > * { flex: none !important; max-height: none !important; }"
_DOCKED = "@media (min-width: 1700px) { :host { position: static !important; flex: none !important; } }"
_DRAWER = {
    "position": "absolute",
    "inset": "0 0 0 auto",
    "width": "25rem",
    "z-index": "50",
    "height": "100%",
    "padding": "0.8rem 1rem",
    "overflow-y": "auto",
    "background": "var(--card)",
    "border-left": "1px solid var(--line)",
    "box-shadow": "var(--shadow)",
}


class Page:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._views: dict[Place, View] = {}
        self._panel_view: View | None = None
        self._header, self._drawer_title = Markup(self._act), Markup(self._act)
        self._tab: View | None = None
        self._tabs = pn.Column(
            sizing_mode="stretch_both", margin=0, styles={"padding": "0.6rem", "overflow": "auto"}
        )
        self._drawer = pn.Column(
            self._drawer_title, visible=False, margin=0, styles=_DRAWER, stylesheets=[_NO_SHRINKING, _DOCKED]
        )
        sidebar = pn.Column(
            Controls(session),
            CompareControls(session).layout,
            margin=0,
            styles=_SIDEBAR,
            stylesheets=[_NO_SHRINKING],
        )
        keys = KEYS | {str(i): f"tab {key}" for i, key in enumerate(TABS, 1)}
        self.layout = pn.Column(
            self._header,
            pn.Row(sidebar, self._tabs, self._drawer, sizing_mode="stretch_both", margin=0),
            session.notices.layout,
            Browser(session, keys, self._act),
            sizing_mode="stretch_both",
            margin=0,
        )
        session.watch(self._refresh)
        session.on_close(self._close)
        self._refresh()

    def _act(self, action: str, _value: str) -> None:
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
            elif verb == "leave":
                session.close()

    def _refresh(self) -> None:
        session = self._session
        session.view = self._tab = self._open(TABS[session.state.tab], self._tab, self._tabs)
        panel = PANELS.get(session.state.panel)
        self._panel_view = self._open(panel, self._panel_view, self._drawer)
        self._drawer.visible = panel is not None
        if panel:
            close = button("✕", "panel", "Close this panel. (Esc)", kind="quiet")
            self._drawer_title.html = f'<div class="row"><h2 class="grow">{panel.title}</h2>{close}</div>'
        self._show_header()

    def _open(self, place: Place | None, old: View | None, holder: pn.Column) -> View | None:
        """The new view asks for its jobs before the old one withdraws, so that shared ones go on."""
        if place and place not in self._views:
            self._views[place] = pkgutil.resolve_name(place.view)(self._session)
        view = self._views[place] if place else None
        if view:
            try:
                view.refresh()
            except InputError as error:
                self._session.notify(str(error), "error")
            if not any(view.layout is layout for layout in holder):
                holder.append(view.layout)
            view.layout.visible = True
        if old and old is not view:
            old.hide()
            old.layout.visible = False
        return view

    def _show_header(self) -> None:
        state = self._session.state
        tabs = [
            button(place.title, f"tab {key}", f"{place.help} ({i})", pressed=key == state.tab)
            for i, (key, place) in enumerate(TABS.items(), 1)
            if place.listed(state) or key == state.tab
        ]
        tools = [
            button("Pin", "pin", PIN_HELP, kind="quiet"),
            *(
                button(place.title, f"panel {key}", place.help, pressed=key == state.panel, kind="quiet")
                for key, place in PANELS.items()
            ),
            button("Dark", "dark", "Dark or light theme. (D)", pressed=state.dark, kind="quiet"),
            button(
                "Large",
                "presenting",
                "Large type, for a projector. (L)",
                pressed=state.presenting,
                kind="quiet",
            ),
        ]
        if path := logout_path():
            tools.append(
                f'<a class="quiet" href="{escape(path)}" title="Log out of this server.">Log out</a>'
            )
        self._header.html = (
            f'<header class="{"presenting" * state.presenting}">'
            "<h1>amea<small>Anderson–Holstein junction</small></h1>"
            f"<nav>{''.join(tabs)}</nav>{''.join(tools)}</header>"
        )

    def _close(self) -> None:
        self._views.clear()
        self._tab = self._panel_view = None


def build_page() -> Viewable:
    """The page of one browser session, in the state that its URL describes."""
    theme.install()
    for place in (*TABS.values(), *PANELS.values()):
        pkgutil.resolve_name(place.view)  # A browser learns of component classes only as its page loads.
    pool = shared_pool()
    query = [
        (name, value.decode(errors="replace"))
        for name, values in pn.state.session_args.items()
        for value in values
    ]
    default = OPENING.changed(bias_points=max(2, min(OPENING.bias_points, pool.settings.sweep_points)))
    state, problems = links.decode(query, TABS, lambda setting: check_setting(setting, pool), default)
    session = Session(state, pool)
    if problems:
        more = f"; and {len(problems) - 8} more" if len(problems) > 8 else ""
        session.notify(f"Part of this link could not be used: {'; '.join(problems[:8])}{more}.", "warning")
    return Page(session).layout
