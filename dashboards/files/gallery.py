"""The gallery tab: the paper's figures from precomputed data, and a saved file that the user opened."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import panel as pn

from amea import InputError
from amea.drawing import Drawing
from amea.gallery import data, plots
from amea.gallery.figures import Series, figures
from dashboards import units
from dashboards.conductance_map.plots import Cells
from dashboards.files.exhibit import SAVED, Exhibit, OpenedFile
from dashboards.markup import Markup, button, rich
from dashboards.plot import Plot
from dashboards.session import Session
from dashboards.setting import Setting
from dashboards.view import Export, View, grid

_BIAS_STEP = 0.25
"""That of the gallery's own grids, so that the sliders find many points precomputed."""


def _exhibit(name: str) -> Exhibit:
    try:
        found = data.load(name)
    except data.Unavailable as reason:
        figure = figures()[name]
        return Exhibit(
            figure.caption,
            _setting(figure.featured),
            problem=f"This figure cannot be shown, because {reason}. Run “amea precompute” to compute it.",
        )

    def export(series: Series) -> Export:
        return Export((), found.along(series), series.junction, series.method, {series.over: series.values})

    figure, others = found.figure, {}
    for panel in figure.panels:
        for series in panel.series:
            if series != figure.featured and panel.shows != "self_energy":
                others[f"{panel.title}: {series.label}" if len(figure.panels) > 2 else series.label] = export(
                    series
                )
    whole = replace(export(figure.featured), drawings=plots.drawings(found), others=others, nrg=found.nrg)
    return Exhibit(figure.caption, _setting(figure.featured), whole)


def _setting(series: Series) -> Setting:
    if series.over != "bias":
        return Setting(series.junction, series.method)
    highest = max(series.values)
    return Setting(series.junction, series.method, 0.0, highest, round(highest / _BIAS_STEP) + 1)


def _framed(drawing: Drawing) -> Drawing:
    """A plot's limits follow its curves, so those of a map are set here."""
    if not (image := drawing.image):
        return drawing
    x, y = ((1.5 * axis[0] - 0.5 * axis[1], 1.5 * axis[-1] - 0.5 * axis[-2]) for axis in (image.x, image.y))
    return replace(
        drawing, x_limits=x, y_limits=y, note="pale: no value" * bool(np.isnan(image.values).any())
    )


class Gallery(View):
    layout: pn.Column

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._header = Markup(self._act)
        self._opened = session.shared(OpenedFile)
        self._exhibits: dict[str, Exhibit] = {}
        self._grids: dict[str, tuple[pn.Column, list[Plot]]] = {}
        self._drawn: dict[str, tuple[Exhibit, float | None]] = {}
        self.layout = pn.Column(self._header, sizing_mode="stretch_both", margin=0, styles={"gap": "0.6rem"})

    def refresh(self) -> None:
        name = self.session.state.figure
        if name == SAVED and self._opened.exhibit:
            self._exhibits[name] = self._opened.exhibit
        elif name not in self._exhibits or self._exhibits[name].problem:
            self._exhibits[name] = _exhibit(name)
        self._show_header(name)
        self._draw(name)
        for key, (cells, _) in self._grids.items():
            cells.visible = key == name

    def export(self) -> Export:
        name = self.session.state.figure
        shown = self._grids[name][1] if name in self._grids else []
        return replace(self._exhibits[name].export, drawings=[plot.drawing for plot in shown])

    def _draw(self, name: str) -> None:
        """Each figure keeps its own plots, and so its own zoom."""
        exhibit = self._exhibits[name]
        unit = None if name == SAVED else self.session.state.energy_unit  # a file keeps the units it has
        drawings, earlier = exhibit.export.drawings, self._drawn.get(name)
        if earlier == (exhibit, unit):
            return
        self._drawn[name] = exhibit, unit
        if name in self._grids and earlier and earlier[0] is not exhibit:
            self.layout.remove(self._grids.pop(name)[0])
        if not drawings:
            return
        fresh = name not in self._grids
        if fresh:
            panels = [Plot(self.session, f"{name}-{index}") for index in range(len(drawings))]
            abreast = 3 if len(panels) > 4 else min(len(panels), 2)
            cells = grid(*(plot.layout for plot in panels), columns=f"repeat({abreast}, minmax(0, 1fr))")
            # A grid's own display style would keep it visible, so a plain column hides it.
            self._grids[name] = pn.Column(cells, sizing_mode="stretch_both", margin=0), panels
        for plot, drawing in zip(self._grids[name][1], drawings, strict=True):
            plot.draw(units.convert(_framed(drawing), unit))
            if drawing.image and fresh:
                Cells(self.session, plot).draw(drawing.image, {})
        if fresh:
            self.layout.append(self._grids[name][0])

    def _show_header(self, name: str) -> None:
        exhibit = self._exhibits[name]
        choices = [
            button(figure.title, f"show {key}", figure.caption.partition(". ")[0] + ".", pressed=key == name)
            for key, figure in figures().items()
            if key != "opening"
        ]
        if self._opened.exhibit:
            choices.append(button("Opened file", f"show {SAVED}", self._opened.name, pressed=name == SAVED))
        load = button(
            "Load into the sliders", "load", "Move the sliders to these parameters.", kind="primary"
        )
        problem = f'<p class="doubtful" role="alert">▲ {rich(exhibit.problem)}</p>' if exhibit.problem else ""
        self._header.html = (
            '<div class="card" style="padding: 0.5rem 0.7rem 0.2rem">'
            f'<div class="row wrap">{"".join(choices)}</div><div class="row">'
            f'<p class="caption grow" style="overflow-wrap: anywhere">{rich(exhibit.caption)} '
            f'<span class="muted">{rich(exhibit.parameters)}</span></p>{load}</div>{problem}</div>'
        )

    def _act(self, action: str, _value: str) -> None:
        session, (verb, _, name) = self.session, action.partition(" ")
        if verb == "show" and (
            name in figures().keys() - {"opening"} or (name == SAVED and self._opened.exhibit)
        ):
            session.state.figure = name
        elif verb == "load":
            try:
                with session.together():
                    session.choose(self._exhibits[session.state.figure].setting)
                    session.state.param.update(family=None, tab="overview")
            except InputError as error:
                session.notify(str(error), "error")
