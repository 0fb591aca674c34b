"""Why the plots behind the sliders are plain Bokeh: python -m benchmarks.plots [UPDATES]

Both ways draw the overview's five plots from shipped results, each built once in a document and then given
new data. The time is the server's, which every open page shares.
"""

from __future__ import annotations

import statistics
import sys
import time
from collections.abc import Callable, Sequence

import holoviews as hv
from bokeh.document import Document
from bokeh.models import ColumnDataSource

from amea.gallery import data
from amea.plots import elements, quantities, scalars, summary
from amea.plots.drawing import Drawing
from dashboards.canvas import glyphs
from dashboards.canvas.figure import build_figure
from dashboards.widgets.theme import LIGHT

Update = Callable[[Drawing], None]


def screens(count: int) -> list[list[Drawing]]:
    """The overview at one bias after another. No point is hollow, so each overlay keeps its layers."""
    opening = data.load("opening")
    series = opening.figure.featured
    results = opening.along(series)
    shown = []
    for index in range(count):
        at = 1 + index % (len(results) - 1)
        curve = scalars.curve(
            quantities.CONDUCTANCE, "", series.values[: at + 1], results[: at + 1], levels=()
        )
        conductance = scalars.plot(quantities.CONDUCTANCE, quantities.BIAS, [curve])
        shown.append([conductance, *summary.result_plots(results[at])])
    return shown


def with_bokeh(first: Drawing, document: Document) -> Update:
    sources = {name: ColumnDataSource(columns) for name, columns in glyphs.columns(first, LIGHT, 1).items()}
    document.add_root(build_figure(sources, first))

    def update(drawing: Drawing) -> None:
        for name, columns in glyphs.columns(drawing, LIGHT, 1).items():
            sources[name].data = columns

    return update


def with_holoviews(first: Drawing, document: Document) -> Update:
    pipe = hv.streams.Pipe(first)
    plot = hv.renderer("bokeh").get_plot(hv.DynamicMap(lambda data: elements.element(data), streams=[pipe]))
    document.add_root(plot.state)
    return pipe.send


def measure(
    build: Callable[[Drawing, Document], Update], shown: Sequence[list[Drawing]]
) -> tuple[float, float]:
    """Seconds to build the five plots, and the median of their updates."""
    document, start = Document(), time.process_time()
    updates = [build(drawing, document) for drawing in shown[0]]
    building, seconds = time.process_time() - start, []
    for screen in shown[1:]:
        start = time.process_time()
        for update, drawing in zip(updates, screen, strict=True):
            update(drawing)
        seconds.append(time.process_time() - start)
    return building, statistics.median(seconds)


def main() -> None:
    shown = screens(1 + int(sys.argv[1]) if len(sys.argv) > 1 else 21)
    for build in (with_bokeh, with_holoviews):
        measure(build, shown[:2])  # imports and caches
    bokeh, holoviews = measure(with_bokeh, shown), measure(with_holoviews, shown)
    print("| five plots, processor time | Bokeh | HoloViews | ratio |\n|---|---|---|---|")
    for work, plain, layered in zip(("building", "one update"), bokeh, holoviews, strict=True):
        print(f"| {work} | {1e3 * plain:.0f} ms | {1e3 * layered:.0f} ms | {layered / plain:.0f} |")


if __name__ == "__main__":
    main()
