"""The Bokeh figure behind a `Plot`: a fixed set of glyphs over the sources that `glyphs` fills."""

from __future__ import annotations

from typing import Any

from bokeh import models
from bokeh.models import glyphs
from bokeh.models.plots import Plot
from bokeh.models.renderers.glyph_renderer import GlyphRenderer

from amea.plots.drawing import Drawing
from dashboards.widgets.theme import WINDOW, Theme

# Between computed points there is no value to show.
_ONLY_PLAIN_LINES = "export default (args, tool, {value}) => value === 'line'"

# 0.0005 and 5×10⁻⁶, where Bokeh writes 5.000e−4. All ticks of an axis take the same form.
_PLAIN_TICKS = """
const largest = Math.max(...ticks.map(Math.abs))
const sizes = ticks.map(Math.abs).filter((size) => size > (log ? 0 : 1e-9 * largest))
if (!sizes.includes(Math.abs(tick))) return "0"
const value = +tick.toPrecision(10)
if (largest < 1e5 && (log ? Math.min(...sizes) : largest) >= 1e-4) return String(value).replace("-", "−")
const [digits, power] = value.toExponential().split("e")
const raised = [...String(+power)].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit] ?? "⁻").join("")
return `${digits}×10${raised}`.replace(/^(-?)1×/, "$1").replace("-", "−")
"""


def plain_ticks(log: bool = False) -> models.TickFormatter:
    return models.CustomJSTickFormatter(code=_PLAIN_TICKS, args={"log": log})


class CommonParts:
    """The models that all figures of a page share, through `session.shared`. None of them ever changes.

    Opening a page costs the server about 2 ms a model, and these would be two fifths of them.
    """

    def __init__(self, _session: object = None) -> None:
        self.shapes = {  # from the bottom up
            "frame": models.Scatter(x="x", y="y", fill_color=None, line_color=None),
            "windows": models.VStrip(
                x0="low", x1="high", fill_color=WINDOW, fill_alpha=0.13, line_color=None
            ),
            "bands": glyphs.Patches(
                xs="xs", ys="ys", fill_color="colour", fill_alpha=0.25, line_color="colour", line_alpha=0.25
            ),
            "marks": models.VSpan(x="x", line_color="colour", line_dash=[2, 3]),
            "bars": models.Segment(
                x0="x", x1="x", y0="lower", y1="upper", line_color="colour", line_width=1.5
            ),
            "lines": models.MultiLine(
                xs="xs", ys="ys", line_color="colour", line_dash="dash", line_width="width", line_join="round"
            ),
            "points": models.Scatter(
                x="x",
                y="y",
                marker="marker",
                size="size",
                fill_color="fill",
                line_color="colour",
                line_width=1.5,
                hit_dilation=3,
            ),
        }
        self.ticks: dict[bool, Any] = {log: plain_ticks(log) for log in (False, True)}
        self.scales = {False: models.LinearScale(), True: models.LogScale()}  # Each plot works on a copy.
        self.label_policy = models.NoOverlap(min_distance=1)
        self.only_plain_lines = models.CustomJS(code=_ONLY_PLAIN_LINES)
        self.all_rows = models.AllIndices()
        self._unselected = {"selected": models.Selection(), "selection_policy": models.UnionRenderers()}

    def source(self, name: str, data: dict[str, Any]) -> models.ColumnDataSource:
        """No tool selects, so the sources need no selections of their own."""
        return models.ColumnDataSource(data, name=name, **self._unselected)


def build_figure(
    sources: dict[str, models.ColumnDataSource], drawing: Drawing, common: CommonParts | None = None
) -> Any:
    """Each model gets its values as it is made: Bokeh's `figure` would first make defaults for them."""
    common = common or CommonParts()
    renderers: list[Any] = [
        GlyphRenderer(
            data_source=sources[name], glyph=shape, name=name, view=models.CDSView(filter=common.all_rows)
        )
        for name, shape in common.shapes.items()
    ]
    frame, *_, lines, points = renderers
    wheel = models.WheelZoomTool(modifiers={"ctrl": True})
    tools: list[Any] = [
        models.BoxZoomTool(),
        wheel,
        models.HoverTool(
            renderers=[lines],
            line_policy="interp",
            filters={"@style": common.only_plain_lines},
            attachment="above",
            limit=1,
            tooltips="@label: <b>$snap_y{%.4g}</b> at $snap_x{%.4g}",
            formatters={"$snap_x": "printf", "$snap_y": "printf"},
        ),
        models.HoverTool(
            renderers=[points],
            attachment="above",
            limit=1,
            tooltips="@label: <b>@value</b> at @x{%.4g}",
            formatters={"@x": "printf"},
        ),
    ]
    x_axis, y_axis = (_axis(log, common) for log in (drawing.x_log, drawing.y_log))
    x_range, y_range = (models.DataRange1d(renderers=[frame], range_padding=0, syncable=False) for _ in "xy")
    return Plot(
        renderers=renderers,
        x_range=x_range,
        y_range=y_range,
        x_scale=common.scales[drawing.x_log],
        y_scale=common.scales[drawing.y_log],
        below=[x_axis],
        left=[y_axis],
        center=[models.Grid(axis=x_axis, dimension=0), models.Grid(axis=y_axis, dimension=1)],
        title=None,
        toolbar=models.Toolbar(tools=tools, active_scroll=wheel),
        toolbar_location=None,
        sizing_mode="stretch_both",
        border_fill_color=None,
        context_menu=None,
    )


def _axis(log: bool, common: CommonParts) -> Any:
    return (models.LogAxis if log else models.LinearAxis)(
        formatter=common.ticks[log],
        major_label_policy=common.label_policy,
        minor_tick_line_color=None,
        major_tick_in=0,
        major_tick_out=4,
        axis_line_color=None,
    )


def type_size(presenting: bool) -> int:
    """Of the tick labels, in pixels."""
    return 16 if presenting else 12


def style_figure(plot: Any, theme: Theme, presenting: bool) -> None:
    """Give a Bokeh figure the page's colours and type size."""
    size = type_size(presenting)
    plot.update(
        background_fill_color=theme.ground,  # Without a fill, Bokeh strokes the last paint's path again.
        outline_line_color=theme.grey,
        outline_line_alpha=0.6,
        min_border_left=round(3.5 * size),
        min_border_right=size,
        min_border_bottom=0,
    )
    plot.grid.grid_line_color = theme.grid
    for axis in plot.axis:
        axis.update(
            major_tick_line_color=theme.grey,
            major_label_text_color=theme.ink,
            major_label_text_font_size=f"{size}px",
            axis_label_text_color=theme.ink,
        )
