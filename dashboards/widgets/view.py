"""What a tab or a side panel is."""

from __future__ import annotations

import panel as pn
from panel.viewable import Viewable

from dashboards.state.setting import Setting
from dashboards.widgets.theme import stylesheet
from dashboards.work.export import Export
from dashboards.work.session import Session


class View:
    """Built when it is first opened. A subclass sets `layout` in its `__init__`."""

    layout: Viewable

    def __init__(self, session: Session) -> None:
        self.session = session

    def refresh(self) -> None:
        """Draw the state. Called on opening, and after each change of the state while open."""

    def drag(self, hand: Setting | None) -> None:
        """A slider is held at this setting, which is not yet the state's; or with None, it was let go."""

    def hide(self) -> None:
        """The view was closed: withdraw work that nobody else waits for."""

    def export(self) -> Export:
        return Export()


def grid(*cells: Viewable, columns: str, rows: str = "") -> pn.Column:
    """A CSS grid that fills its space, with the page's gaps. `columns` and `rows` are track lists."""
    styles = {"display": "grid", "gap": "var(--gap)", "grid-template-columns": columns}
    tracks = {"grid-template-rows": rows} if rows else {"grid-auto-rows": "1fr"}
    return pn.Column(
        *cells, sizing_mode="stretch_both", margin=0, styles=styles | tracks, stylesheets=[stylesheet("grid")]
    )
