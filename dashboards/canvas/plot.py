"""A plot that is built once and then only gets new data, so that updates are quick and the zoom survives."""

from __future__ import annotations

from collections.abc import Callable
from html import escape
from typing import Any

import panel as pn
import param
from bokeh import models
from bokeh.events import Tap
from panel.custom import Child, JSComponent

from amea.plots.drawing import Drawing, Mark
from amea.trust import Verdict
from dashboards.canvas import glyphs, legend
from dashboards.canvas.figure import CommonParts, build_figure, style_figure, type_size
from dashboards.canvas.frame import Hold, held
from dashboards.widgets.markup import rich
from dashboards.widgets.theme import ASSETS, Theme, stylesheet
from dashboards.work.session import Session

SIGNS = {"good": "✓", "doubtful": "▲", "failed": "✕"}


class PlotCard(JSComponent):
    """Title, legend, axis labels and verdict in HTML, around the canvas.

    `captions` and `outdated` change with every curve, and travel in a data source of the figure. As
    parameters they would cost 20 ms a plot: Panel 1.9 searches the whole figure after each change of one.
    """

    canvas = Child()
    key: Any = param.String("")
    choice: Any = param.String("", doc="The HTML of a list that stands in place of the title.")

    _esm = ASSETS / "plot.js"

    def __init__(self, toggle: Callable[[str], None], **params: Any) -> None:
        super().__init__(**params)
        self._toggle = toggle
        self.on_choice: Callable[[str], None] = lambda _chosen: None
        self._words = models.ColumnDataSource()

    def attach(self, figure: Any) -> None:
        """Call this with each new figure, before it is shown."""
        self._words = models.ColumnDataSource(dict(self._words.data), tags=list(self._words.tags))
        figure.tags = [self._words]

    @property
    def captions(self) -> dict[str, str]:
        """The HTML of each part of the card, by its class."""
        return {name: str(column[0]) for name, column in self._words.data.items()}

    @captions.setter
    def captions(self, captions: dict[str, str]) -> None:
        if captions != self.captions:
            self._words.data = {name: [html] for name, html in captions.items()}

    @property
    def outdated(self) -> bool:
        return bool(self._words.tags)

    @outdated.setter
    def outdated(self, outdated: bool) -> None:
        self._words.tags = ["outdated"] if outdated else []

    def _handle_msg(self, data: Any) -> None:
        if isinstance(data, dict):
            self.on_choice(str(data.get("chosen")))
        else:
            self._toggle(str(data))


class Plot:
    """Put `layout` on the page and call `draw`. It fills the space it is given.

    `key` becomes the card's `data-plot` attribute. `on_click` gets the data coordinates of a click.
    `whole` is the last drawing given, and `drawing` what the legend leaves of it.
    `figure` is Bokeh's, for glyphs that a `Drawing` does not have; a change of axis scales replaces it.
    """

    def __init__(
        self,
        session: Session,
        key: str,
        *,
        on_click: Callable[[float, float], None] | None = None,
    ) -> None:
        self.whole = self.drawing = Drawing("", "", "")
        self._tab = session.state.tab
        self._legend = session.shared(legend.Legend)
        self._hidden = self._legend.join(self)
        self._session, self._on_click, self._waiting = session, on_click, ""
        self._pane = pn.pane.Bokeh(sizing_mode="stretch_both", margin=0, autodispatch=False)
        self.layout = PlotCard(
            self._legend.toggle,
            canvas=self._pane,
            key=key,
            sizing_mode="stretch_both",
            margin=0,
            styles={"position": "relative"},
            stylesheets=[stylesheet("parts"), stylesheet("plot")],
        )
        self._build(self.drawing)
        session.watch(self._follow_look, "dark", "presenting", "tab")
        self.layout.param.watch(self._moved, ["visible", "styles"])

    def draw(self, drawing: Drawing, *, waiting: str = "", hold: Hold | None = None) -> None:
        """Show `drawing` as up to date. `waiting` is written across the plot while it has no curves.

        The axes `hold` their range only if they still show the same.
        """
        old, self.whole, self._waiting = self.whole, drawing, waiting
        if not old.curves or (old.x_label, old.y_label) != (drawing.x_label, drawing.y_label):
            hold = None
        self._hidden |= legend.renamed(old, drawing, self._hidden)
        with self._session.together():
            if (old.x_log, old.y_log) != (drawing.x_log, drawing.y_log):
                self._build(drawing)
            self._restyle()
            self.fill(hold)
            self._legend.show()
            self.layout.outdated = False

    def outdate(self) -> None:
        """Dim the plot until the next `draw`."""
        self.layout.outdated = True

    @property
    def outdated(self) -> bool:
        return self.layout.outdated

    @property
    def in_sight(self) -> bool:
        return bool(self.layout.visible and self.layout.styles.get("display") != "none")

    def _build(self, drawing: Drawing) -> None:
        common = self._session.shared(CommonParts)
        self._data = glyphs.columns(Drawing("", "", ""), self._session.theme, 1)
        self._sources = {name: common.source(name, data) for name, data in self._data.items()}
        self.figure = build_figure(self._sources, drawing, common)
        self.layout.attach(self.figure)
        if self._on_click:
            self.figure.on_event(Tap, self._clicked)
        self._look: tuple[Theme, bool] | None = None
        self._restyle()
        self._pane.object = self.figure

    def _clicked(self, event: Any) -> None:
        if self._on_click and event.x is not None and event.y is not None:
            with self._session.together():
                self._on_click(float(event.x), float(event.y))

    def _moved(self, *_events: object) -> None:
        self._follow_look()
        self._legend.show()

    def _follow_look(self) -> None:
        """A plot that is out of sight catches up when its tab opens, or when it is next drawn."""
        if self._tab == self._session.state.tab and self.in_sight and self._restyle():
            self.fill()

    def _restyle(self) -> bool:
        """Whether the theme or the type size had changed."""
        look = self._session.theme, self._session.state.presenting
        if look == self._look:
            return False
        self._look = look
        style_figure(self.figure, *look)
        return True

    def _fill_canvas(self, drawing: Drawing, hold: Hold | None) -> None:
        presenting, frame = self._session.state.presenting, held(drawing, self._data["frame"], hold)
        columns = glyphs.columns(drawing, self._session.theme, 1.5 if presenting else 1, frame)
        for name, data in columns.items():
            if not glyphs.same(self._data[name], data):
                self._data[name] = self._sources[name].data = data
        self.figure.min_border_top = round(type_size(presenting) * (1.3 if drawing.marks else 0.6))

    def fill(self, hold: Hold | None = None) -> None:
        self.drawing = legend.without(self.whole, self._hidden)
        drawing, theme = self.drawing, self._session.theme
        self._fill_canvas(drawing, hold)
        self.layout.captions = {
            "title": rich(drawing.title),
            "quality": rich(drawing.quality),
            "legend": legend.entries(legend.items(self.whole), self._hidden, theme),
            "x-label": rich(drawing.x_label),
            "y-label": rich(drawing.y_label),
            "marks": "".join(
                _mark(mark, theme) for mark in sorted(drawing.marks, key=lambda mark: mark.x) if mark.label
            ),
            "note": rich(" · ".join(filter(None, (drawing.note, drawing.hint)))),
            "verdict": _verdict(drawing.verdict),
            "waiting": "" if self.whole.curves else rich(self._waiting),
        }


def _mark(mark: Mark, theme: Theme) -> str:
    style = "" if mark.colour == "grey" else f' style="color: {theme.colour(mark.colour)}"'
    return f'<span data-x="{float(mark.x)!r}"{style}>{rich(mark.label)}</span>'


def _verdict(verdict: Verdict | None) -> str:
    """The words before the colon; the whole sentence shows on hovering."""
    if verdict is None:
        return ""
    headline = verdict.text.partition(":")[0]
    return (
        f'<span class="{verdict.level}" title="{escape(verdict.text)}">'
        f"{SIGNS[verdict.level]} {rich(headline)}</span>"
    )
