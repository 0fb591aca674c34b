"""The side panel that downloads what the open tab shows, and opens a saved file."""

from __future__ import annotations

import base64
import logging
from concurrent.futures import Future, ThreadPoolExecutor
from html import escape
from typing import Any

import panel as pn
from panel.custom import JSComponent

from amea import InputError
from amea.io import files
from amea.io.text import MAX_BYTES
from amea.measurement.result import Fit
from dashboards.panels import exports
from dashboards.panels.file_names import file_name
from dashboards.state.measured import Measured
from dashboards.tabs.gallery.exhibit import Exhibit, OpenedFile, exhibit_of
from dashboards.widgets.form import Form, side_by_side
from dashboards.widgets.markup import Markup, rich
from dashboards.widgets.theme import ASSETS
from dashboards.widgets.upload import Upload
from dashboards.widgets.view import View
from dashboards.work.export import Export
from dashboards.work.session import Session

_ALL_PLOTS = "all plots of this tab"
_BUTTONS = {
    "csv": "CSV",
    "h5": "HDF5",
    "curves": "CSV of the curves",
    "svg": "SVG",
    "pdf": "PDF",
    "png": "PNG",
    "py": "Python file",
}
"""Without tooltips: Panel's would cover the next button."""

log = logging.getLogger("amea.dashboard")
_writing_threads = ThreadPoolExecutor(2, "amea-downloads")


class Courier(JSComponent):
    """Hands a file to the browser over the page's own connection, so the login covers it too."""

    _esm = ASSETS / "download.js"

    def send(self, name: str, data: bytes) -> None:
        self._send_msg({"name": name, "data": base64.b64encode(data).decode()})


class Downloads(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        form = self._form = Form(session, "files", self._act, self._show)
        self._status, self._script = Markup(), Markup()
        self._courier = Courier(margin=0)
        self._chosen, self._message = _ALL_PLOTS, ""
        self._asked: dict[str, str] = {}  # the names of the files being written, by their kind
        self._open = False

        def buttons(*kinds: str) -> pn.Column:
            return side_by_side(*(form.add(kind, pn.widgets.Button, _BUTTONS[kind]) for kind in kinds))

        self._downloads = _column(
            _heading("Data", "as a table, or in full as HDF5, which opens again."),
            buttons("csv", "h5"),
            _heading("Plots"),
            form.add("plot", pn.widgets.Select, "Which", options=[_ALL_PLOTS]),
            buttons("svg", "pdf", "png", "curves"),
        )
        self._python = _column(_heading("Python lines that reproduce this view"), buttons("py"), self._script)
        upload = Upload(
            session,
            "saved",
            "Open a saved HDF5 file",
            self._show_file,
            read=_read,
            help="A file from this panel, from -o or from amea.io.save; at most 20 MB.",
        )
        self.layout = _column(
            self._downloads, self._status, _heading("Open"), upload, self._python, self._courier
        )
        session.on_results.append(self._show)

    def refresh(self) -> None:
        self._open = True
        self._show()

    def hide(self) -> None:
        self._open = False

    def _shown(self) -> Export:
        view, state = self.session.view, self.session.state
        unit = None if state.tab in ("gallery", "fit") else state.energy_unit  # these have their own
        return view.export().in_unit(unit) if view else Export()

    def _show(self) -> None:
        if not self._open:
            return
        export = self._shown()
        self._downloads.visible = self._python.visible = export.junction is not None
        if export.junction is None:
            self._status.html = '<p class="muted">This tab shows nothing to download.</p>'
            return
        titles = list(dict.fromkeys([_ALL_PLOTS, *(drawing.title for drawing in export.drawings)]))
        self._form.set("plot", options=titles, value=self._chosen if self._chosen in titles else _ALL_PLOTS)
        missing = exports.missing_points(export)
        remarks = {
            'class="doubtful"': missing
            and f"▲ {missing} points are not solved yet; a download holds the others.",
            'class="muted" role="status"': self._asked
            and f"Writing {escape(', '.join(self._asked.values()))}…",
            'class="failed" role="alert"': rich(self._message),
        }
        self._status.html = "".join(f"<p {kind}>{text}</p>" for kind, text in remarks.items() if text)
        self._script.html = (
            '<pre class="card" style="overflow: auto; max-height: 14rem; user-select: all; '
            f'padding: 0.5rem; font-size: 0.85rem">{escape(exports.python_lines(export))}</pre>'
        )

    def _act(self, key: str, value: Any) -> None:
        self._message = ""
        if key == "plot":
            self._chosen = value
        elif key not in self._asked:
            export = self._shown()
            drawings = [d for d in export.drawings if d.title == self._chosen] or export.drawings
            self._asked[key] = file_name(export, key, drawings)
            future = _writing_threads.submit(exports.download, export, key, drawings)
            future.add_done_callback(lambda _: self.session.soon(lambda: self._deliver(key, future)))

    def _deliver(self, kind: str, future: Future[bytes]) -> None:
        name = self._asked.pop(kind)
        try:
            data = future.result()
            self._courier.send(name, data)
            if kind == "h5" and len(data) > MAX_BYTES:
                self.session.notify("This file is too large to upload again; amea.io.load opens it.")
        except InputError as error:
            self._message = f"Nothing was downloaded: {error}."
        except Exception:
            log.exception("the download of %s failed", name)
            self._message = "The file could not be written; the server's log has the cause."
        self._show()

    def _show_file(self, opened: tuple[str, Exhibit | Fit]) -> str:
        name, content = opened
        if isinstance(content, Fit):
            self.session.state.param.update(measured=Measured.from_fit(content), tab="fit")
            return f"{name} is open in the Fit tab."
        sentence = self.session.shared(OpenedFile).show((name, content))
        self._show()  # The state is unchanged when one file follows another.
        return sentence


def _read(data: bytes, name: str) -> tuple[str, Exhibit | Fit]:
    saved = files.open_upload(data, name)
    return name, saved.content if isinstance(saved.content, Fit) else exhibit_of(saved, name)


def _column(*parts: Any) -> pn.Column:
    return pn.Column(*parts, sizing_mode="stretch_width", margin=0, styles={"gap": "0.2rem"})


def _heading(text: str, remark: str = "") -> Markup:
    heading = Markup()
    heading.html = f'<p style="margin-top: 0.8rem"><b>{text}</b> <span class="muted">{remark}</span></p>'
    return heading
