"""What a tab or a side panel is."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import panel as pn
from panel.viewable import Viewable

from amea import Junction, Method, Result
from amea.drawing import Drawing

if TYPE_CHECKING:
    from dashboards.session import Session

_NARROW = """@media (max-width: 1000px) {
  :host { grid-template: none / minmax(0, 1fr) !important; grid-auto-rows: 22rem !important; }
  :host > * { grid-area: auto !important; }
}"""


@dataclass(frozen=True)
class Export:
    """What a view shows now, for downloads.

    `results` are those of `junction` and `method` along `over`, as far as they have arrived, and `point`
    is the one at the junction's own bias. `others` are the pinned and family settings, by their labels.
    """

    drawings: Sequence[Drawing] = ()
    results: Sequence[Result] = ()
    junction: Junction | None = None
    method: Method | None = None
    over: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    point: Result | None = None
    others: Mapping[str, Export] = field(default_factory=dict)
    nrg: Any = None
    """The `amea.nrg.Result` that the view shows, if any."""


class View:
    """Built when it is first opened. A subclass sets `layout` in its `__init__`."""

    layout: Viewable

    def __init__(self, session: Session) -> None:
        self.session = session

    def refresh(self) -> None:
        """Draw the state. Called on opening, and after each change of the state while open."""

    def hide(self) -> None:
        """The view was closed: withdraw work that nobody else waits for."""

    def export(self) -> Export:
        return Export()


def grid(*cells: Viewable, columns: str, rows: str = "") -> pn.Column:
    """A CSS grid that fills its space, with the page's gaps. `columns` and `rows` are track lists."""
    styles = {"display": "grid", "gap": "0.6rem", "grid-template-columns": columns}
    tracks = {"grid-template-rows": rows} if rows else {"grid-auto-rows": "1fr"}
    return pn.Column(
        *cells, sizing_mode="stretch_both", margin=0, styles=styles | tracks, stylesheets=[_NARROW]
    )
