"""The gallery tab: the paper's figures from precomputed data, and a saved file that the user opened."""

from __future__ import annotations

from dataclasses import replace

import panel as pn

from amea import InputError
from amea.gallery import data, plots
from amea.gallery.figures import Series, figures
from amea.model.phrases import in_laboratory_units
from amea.plots import units
from amea.plots.drawing import Drawing
from dashboards.state import laboratory
from dashboards.state.setting import Setting, with_symbols
from dashboards.tabs.gallery.exhibit import SAVED, Exhibit, OpenedFile
from dashboards.tabs.gallery.wall import Wall
from dashboards.widgets.markup import Markup, button, rich
from dashboards.widgets.view import View
from dashboards.work.export import Export
from dashboards.work.session import Session

_PREPARE_SECONDS = 1.5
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

    figure, others, own_label = found.figure, {}, ""
    for panel in (panel for panel in figure.panels if panel.shows != "self_energy"):
        for series in panel.series:
            label = f"{panel.title}: {series.label}" if len(figure.panels) > 2 else series.label
            if series == figure.featured:
                own_label = own_label or label
            else:
                others[label] = export(series)
    whole = replace(
        export(figure.featured),
        drawings=plots.drawings(found),
        others=others,
        nrg=found.nrg,
        name=f"gallery {name}",
        label=own_label,
    )
    return Exhibit(figure.caption, _setting(figure.featured), whole, failures=figure.failures)


def _setting(series: Series) -> Setting:
    if series.over != "bias":
        return Setting(series.junction, series.method)
    highest = max(series.values)
    return Setting(series.junction, series.method, 0.0, highest, round(highest / _BIAS_STEP) + 1)


class Gallery(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._header = Markup(self._act)
        self._opened = session.shared(OpenedFile)
        self._exhibits: dict[str, Exhibit] = {}
        self._wall = Wall(session)
        self._drawn: tuple[Exhibit, float | None] | None = None
        self.layout = pn.Column(
            self._header, self._wall.layout, sizing_mode="stretch_both", margin=0, styles={"gap": "0.6rem"}
        )
        session.soon(self._prepare, _PREPARE_SECONDS)

    def _prepare(self) -> None:
        """While the first figure is being looked at, build the plots that the largest ones need."""
        if self.session.view is self and self._wall.drawings:
            self._wall.reserve([Drawing("", "", "", x_log=True)] * 2 + [Drawing("", "", "")] * 4)

    def refresh(self) -> None:
        name = self.session.state.figure
        if name == SAVED and self._opened.exhibit:
            self._exhibits[name] = self._opened.exhibit
        elif name not in self._exhibits or self._exhibits[name].problem:
            self._exhibits[name] = _exhibit(name)
        self._show_header(name)
        exhibit = self._exhibits[name]
        unit = self._unit
        if self._drawn != (exhibit, unit):
            self._drawn = exhibit, unit
            self._wall.show([units.convert(drawing, unit) for drawing in exhibit.export.drawings])

    def export(self) -> Export:
        export = self._exhibits[self.session.state.figure].export
        return replace(export, drawings=self._wall.drawings).in_unit(self._unit)

    @property
    def _unit(self) -> float | None:
        """A file keeps the unit that it has."""
        state = self.session.state
        return (
            self._exhibits[SAVED].setting.junction.energy_unit if state.figure == SAVED else state.energy_unit
        )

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
        parameters = in_laboratory_units(exhibit.parameters, self._unit)
        if self.session.state.energy_unit and not self._unit:
            parameters += ". The file has no energy unit, so its numbers are the model's."
        failures = in_laboratory_units(exhibit.failures, self._unit)
        problem = f'<p class="doubtful" role="alert">▲ {rich(exhibit.problem)}</p>' if exhibit.problem else ""
        self._header.html = (
            '<div class="card" style="padding: 0.5rem 0.7rem 0.2rem">'
            f'<div class="row wrap">{"".join(choices)}</div><div class="row">'
            f'<p class="caption grow" style="overflow-wrap: anywhere">{rich(exhibit.caption)} '
            f"<b>{rich(failures)}</b> "
            f'<span class="muted">{rich(parameters)}</span></p>{load}</div>{problem}</div>'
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
                    changes = laboratory.loading(session.state, self._exhibits[session.state.figure].setting)
                    session.choose(**changes, family=None, tab="overview")
            except InputError as error:
                session.notify(with_symbols(str(error)), "error")
