"""The side panel that downloads what the open tab shows, and opens a saved file."""

from __future__ import annotations

import base64
import logging
from concurrent.futures import Future
from html import escape

import panel as pn
from panel.custom import JSComponent

from amea import InputError
from amea.io.text import MAX_BYTES
from dashboards.panels import exports
from dashboards.tabs.gallery.exhibit import OpenedFile, read_saved
from dashboards.widgets.markup import Markup, button, rich
from dashboards.widgets.theme import ASSETS
from dashboards.widgets.upload import Upload, file_threads
from dashboards.widgets.view import View
from dashboards.work.export import Export
from dashboards.work.session import Session

_POLL_SECONDS = 1.0
_BUTTONS = {
    "csv": ("CSV", "A row for each solved point, with its parameters and diagnostics."),
    "h5": ("HDF5", "Every result in full, and the plots. It opens again here and in amea.io.load."),
    "curves": ("CSV of the curves", "The numbers behind the chosen plots, as they are drawn."),
    "svg": ("SVG", "A vector figure, to edit further."),
    "pdf": ("PDF", "A vector figure at a journal's column width."),
    "png": ("PNG", "A figure at 300 dots per inch."),
    "py": ("Python file", "The lines below, as a script."),
}

log = logging.getLogger("amea.dashboard")


class Courier(JSComponent):
    """Hands a file to the browser over the page's own connection, so the login covers it too."""

    _esm = ASSETS / "download.js"

    def send(self, name: str, data: bytes) -> None:
        self._send_msg({"name": name, "data": base64.b64encode(data).decode()})


class Downloads(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._buttons, self._script = Markup(self._act), Markup(self._act)
        self._courier = Courier(margin=0)
        self._chosen, self._message = "", ""
        self._asked: list[str] = []
        self._open = self._polling = False
        upload = Upload(
            session, "saved", "Open a saved HDF5 file", session.shared(OpenedFile).show,
            read=read_saved, help="A file from this panel, from -o or from amea.io.save; at most 20 MB.",
        )  # fmt: skip
        self.layout = pn.Column(
            self._buttons, upload, self._script, self._courier, sizing_mode="stretch_width", margin=0
        )

    def refresh(self) -> None:
        self._open = True
        self._show()
        if not self._polling:
            self._polling = True
            self.session.soon(self._poll, _POLL_SECONDS)

    def hide(self) -> None:
        self._open = False

    def _poll(self) -> None:
        """Results arrive without any change of the state."""
        self._polling = False
        if self._open:
            self.refresh()

    def _shown(self) -> Export:
        return self.session.view.export() if self.session.view else Export()

    def _show(self) -> None:
        def row(*kinds: str) -> str:
            return (
                f'<p class="row wrap">{"".join(button(_BUTTONS[k][0], k, _BUTTONS[k][1]) for k in kinds)}</p>'
            )

        export = self._shown()
        if export.junction is None:
            self._buttons.html = '<p class="muted">This tab shows nothing to download.</p><p><b>Open</b></p>'
            self._script.html = ""
            return
        titles = dict.fromkeys(drawing.title for drawing in export.drawings)
        options = "".join(
            f'<option value="{escape(title)}"{" selected" * (title == self._chosen)}>'
            f"{escape(title or 'all plots of this tab')}</option>"
            for title in ("", *titles)
        )
        missing = exports.missing_points(export)
        partial = f"▲ {missing} points are not solved yet; a download holds the others." if missing else ""
        busy = f"Writing {exports.FILE_NAMES[self._asked[0]]}…" if self._asked else ""
        self._buttons.html = (
            f"<p><b>Data</b></p>{row('csv', 'h5')}<p><b>Plots</b></p>"
            f'<select data-action="plot" aria-label="plot" title="Which plots to download." '
            f'style="width: 100%">{options}</select>{row("svg", "pdf", "png", "curves")}'
            f'<p class="doubtful">{partial}</p><p class="muted" role="status">{busy}</p>'
            f'<p class="failed" role="alert">{rich(self._message)}</p><p><b>Open</b></p>'
        )
        lines = exports.python_lines(export)
        self._script.html = (
            f'<p style="margin-top: 1rem"><b>Python lines that reproduce this view</b></p>{row("py")}'
            '<pre class="card" style="overflow: auto; max-height: 14rem; user-select: all; '
            f'padding: 0.5rem; font-size: 0.85rem">{escape(lines)}</pre>'
        )

    def _act(self, action: str, value: str) -> None:
        self._message = ""
        if action == "plot":
            self._chosen = value
        elif action in _BUTTONS and action not in self._asked:
            export = self._shown()
            drawings = [d for d in export.drawings if d.title == self._chosen] or export.drawings
            self._asked.append(action)
            future = file_threads.submit(exports.download, export, action, drawings)
            future.add_done_callback(lambda _: self.session.soon(lambda: self._deliver(action, future)))
        self._show()

    def _deliver(self, kind: str, future: Future[bytes]) -> None:
        self._asked.remove(kind)
        try:
            data = future.result()
            self._courier.send(exports.FILE_NAMES[kind], data)
            if kind == "h5" and len(data) > MAX_BYTES:
                self.session.notify("This file is too large to upload again; amea.io.load opens it.")
        except InputError as error:
            self._message = f"Nothing was downloaded: {error}."
        except Exception:
            log.exception("the download of %s failed", exports.FILE_NAMES[kind])
            self._message = "The file could not be written; the server's log has the cause."
        self._show()
