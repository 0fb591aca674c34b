"""Finished results for the gallery tab to show: a figure of the paper, or an uploaded HDF5 file."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import PurePath

import numpy as np

from amea import InputError, Result, Sweep, nrg
from amea.io import files
from amea.io.hdf5_files import Saved
from amea.model.method import SOLVER_VERSION
from amea.nrg.settings import NRG_VERSION
from amea.plots import captions
from dashboards.state.setting import RANGE_PARAMETERS, Setting
from dashboards.work.export import Export
from dashboards.work.session import Session

SAVED = "saved"
_MOST_CURVES, _MOST_CELLS = 300, 50_000


@dataclass(frozen=True, eq=False)
class Exhibit:
    """`setting` is what goes to the sliders. `problem` says why there is nothing to draw, and `failures`
    which doubts are shown on purpose."""

    caption: str
    setting: Setting
    export: Export = field(default_factory=Export)
    problem: str = ""
    failures: str = ""

    @property
    def parameters(self) -> str:
        """Those that everything in it shares."""
        parts = (self.export, *self.export.others.values())
        junctions = [result.junction for part in parts for result in part.results]
        return captions.parameters(junctions or [self.setting.junction])


class OpenedFile:
    """The one saved file that a page has open."""

    def __init__(self, session: Session) -> None:
        self.name = ""
        self.exhibit: Exhibit | None = None
        self._session = session

    def show(self, opened: tuple[str, Exhibit]) -> str:
        self.name, self.exhibit = opened
        state = self._session.state
        state.param.update(figure=SAVED, tab="gallery")
        if self._session.view:
            self._session.view.refresh()  # The state is unchanged when one file follows another.
        return f"{self.name} is open in the gallery."


def exhibit_of(saved: Saved, name: str) -> Exhibit:
    content = saved.content
    drawings = saved.drawings or files.usual_plots(content)
    if sum(len(drawing.curves) for drawing in drawings) > _MOST_CURVES:
        raise InputError(f"{name}: it has more than {_MOST_CURVES} curves; open it with amea.io.load")
    if sum(drawing.image.values.size for drawing in drawings if drawing.image) > _MOST_CELLS:
        raise InputError(f"{name}: its maps have more than {_MOST_CELLS} cells; open it with amea.io.load")
    if isinstance(content, nrg.Result):
        setting, export = Setting(content.junction), Export(junction=content.junction, nrg=content)
        current = content.solver_version == NRG_VERSION
    else:
        setting, export = Setting(content.junction, content.method), _export(content)
        first = content.results[0] if isinstance(content, Sweep) else content
        current = first.solver_version == SOLVER_VERSION
    bias_range = saved.bias_range or (_bias_range(content) if isinstance(content, Sweep) else None)
    if bias_range:
        setting = setting.changed(**dict(zip(RANGE_PARAMETERS, bias_range, strict=True)))
    origin = (
        ""
        if current
        else " Another version of the solver computed it, so the sliders may give other numbers."
    )
    export = replace(
        export, drawings=drawings, bias_range=bias_range, views=saved.views, name=PurePath(name).stem
    )
    return Exhibit(f"{name}, as it was saved.{origin}", setting, export)


def _bias_range(sweep: Sweep) -> tuple[float, float, int] | None:
    """For a file that does not state it. A list of points starts with its own curve, and the pins follow."""
    own: list[float] = []
    for result in sweep.results if "point" in sweep.axes else ():
        junction = result.junction
        if junction.replace(bias=sweep.junction.bias) != sweep.junction or (own and junction.bias <= own[-1]):
            break
        own.append(junction.bias)
    biases = own or np.unique([result.junction.bias for result in sweep.results]).tolist()
    most = RANGE_PARAMETERS["bias_points"].limits[1]  # type: ignore[index]
    return (biases[0], biases[-1], int(min(len(biases), most))) if len(biases) > 1 else None


def _export(content: Result | Sweep) -> Export:
    if isinstance(content, Result):
        return Export(junction=content.junction, method=content.method, point=content)
    over = {name: values.tolist() for name, values in content.axes.items()}
    return Export((), content.results, content.junction, content.method, over, nrg=content.nrg)
