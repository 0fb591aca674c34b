"""The bar at the top of the page: the tabs, the side panels and the look."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape

from dashboards.server.login_state import logout_path
from dashboards.state.page_state import State
from dashboards.widgets.compare_controls import PIN_HELP
from dashboards.widgets.markup import button


@dataclass(frozen=True)
class Place:
    """A tab or a side panel. `view` names its `View` as "module:class"; it is built when first opened."""

    title: str
    view: str
    help: str


def header(state: State, tabs: Mapping[str, Place], panels: Mapping[str, Place]) -> str:
    offered = [
        button(place.title, f"tab {key}", f"{place.help} ({i})", pressed=key == state.tab)
        for i, (key, place) in enumerate(tabs.items(), 1)
    ]
    tools = [
        button("Pin", "pin", PIN_HELP, kind="quiet"),
        *(
            button(place.title, f"panel {key}", place.help, pressed=key == state.panel, kind="quiet")
            for key, place in panels.items()
        ),
        button("Dark", "dark", "Dark or light theme. (D)", pressed=state.dark, kind="quiet"),
        button(
            "Large", "presenting", "Large type, for a projector. (L)", pressed=state.presenting, kind="quiet"
        ),
    ]
    if path := logout_path():
        tools.append(f'<a class="quiet" href="{escape(path)}" title="Log out of this server.">Log out</a>')
    return (
        f'<header class="{"presenting" if state.presenting else ""}">'
        "<h1>amea<small>Anderson–Holstein junction</small></h1>"
        f'<nav>{"".join(offered)}</nav><div class="tools">{"".join(tools)}</div></header>'
    )
