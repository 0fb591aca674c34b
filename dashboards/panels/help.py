"""The side panel on keys and gestures."""

from __future__ import annotations

from dashboards.widgets.markup import Markup
from dashboards.widgets.view import View
from dashboards.work.session import Session

_KEYS = (
    ("Tab", "next control"),
    ("← →", "move the focused slider"),
    ("1 – 6", "open a tab"),
    ("P", "pin the present curves"),
    ("C", "check convergence"),
    ("D", "dark or light theme"),
    ("L", "large type, for a projector"),
    ("?", "this panel"),
    ("Esc", "close the side panel"),
)


class HelpPanel(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        keys = "".join(f"<tr><td><kbd>{key}</kbd></td><td>{meaning}</td></tr>" for key, meaning in _KEYS)
        self.layout = Markup(
            html="<p>One orbital with repulsion U and a phonon, between two biased leads. All energies share "
            "one unit, in which the leads' half bandwidth D is 10 unless you change it.</p>"
            "<p>Rest the pointer on a control for a sentence of help, or on a curve for its value. "
            "Drag across a plot to zoom, or use Ctrl and the wheel.</p>"
            "<p>A hollow point is doubtful, and a cross at the bottom edge is a solve that failed. "
            "A faded plot still shows the previous setting.</p>"
            f"<p>The address holds the whole setting: copy it to share this view.</p><table>{keys}</table>"
        )
