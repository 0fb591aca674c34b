"""The side panel on the model, its units, and the page's keys and gestures."""

from __future__ import annotations

from dashboards.widgets.markup import Markup, rich
from dashboards.widgets.view import View
from dashboards.work.session import Session

_PAPER = "https://arxiv.org/abs/2311.01095"

_MODEL = f"""
<h3>The model</h3>
<p>One orbital and one phonon mode, between two leads:</p>
<p class="formula">H = εn + U n<sub>↑</sub>n<sub>↓</sub> + g n (b + b<sup>†</sup>) +
<span>ω<sub>b</sub> b<sup>†</sup>b</span> <span>− (B/2)(n<sub>↑</sub> − n<sub>↓</sub>)</span>
<span>+ H<sub>leads</sub> + H<sub>tunnel</sub></span></p>
<p>The level ε = −U/2 + 2g²/ω<sub>b</sub> + δε is particle-hole symmetric at δε = 0. Both leads together
broaden it by</p>
<p class="formula">Γ = −Im Δ<sup>R</sup>(0) = (γ<sub>L</sub> + γ<sub>R</sub>)/2,</p>
<p>its half width at half maximum without interactions. The bias V enters as the energy
φ = μ<sub>R</sub> − μ<sub>L</sub>, which is e times V. K is the rate at which the phonon relaxes.
The right lead is at T + ΔT/2, and the left at T − ΔT/2.</p>
<h3>Units</h3>
<p>ħ = k<sub>B</sub> = 1, and all energies share one unit, in which the leads' half bandwidth D is 10 unless
you change it. <b>Laboratory units</b>, or typing a value such as 300 meV, turns all to meV, mV and K.
 dI/dV is in 2e²/h, and at most
4γ<sub>L</sub>γ<sub>R</sub>/(γ<sub>L</sub> + γ<sub>R</sub>)² at zero bias.</p>
<h3>The paper</h3>
<p>The auxiliary master equation approach of D. Werner, R. Žitko and E. Arrigoni,
<a href="{_PAPER}" target="_blank" rel="noreferrer">arXiv:2311.01095</a>. The adaptive quality solves the same
equation in the Lang-Firsov basis.</p>
"""

_PLOTS = (
    "A band around a curve is its estimated error. A hollow point is doubtful, and a cross at the bottom "
    "edge is a solve that failed. A wide, pale curve is a sketch, which follows a slider and has no error "
    "bar. A faded plot still shows the previous setting.",
    "Click an entry of the legend to hide its curve, and a plot's title to let it fill the window. Drag "
    "across a plot to zoom. Rest the pointer on a curve for its value, or on a control for help.",
    "The address holds the whole setting: copy it to share this view. The browser's Back and Forward step "
    "through your settings.",
)

_KEYS = (
    ("Tab", "next control"),
    ("← →", "move the focused slider"),
    ("1 – 7", "open a tab"),
    ("F", "fill the window with the plot under the pointer"),
    ("N", "then go on to the next plot"),
    ("P", "pin the present curves"),
    ("C", "check convergence"),
    ("D", "dark or light theme"),
    ("L", "large type, for a projector"),
    ("?", "this panel"),
    ("Esc", "close the plot or the side panel"),
)


class HelpPanel(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        plots = "".join(f"<p>{rich(text)}</p>" for text in _PLOTS)
        keys = "".join(f"<tr><td><kbd>{key}</kbd></td><td>{meaning}</td></tr>" for key, meaning in _KEYS)
        self.layout = Markup(html=f"{_MODEL}<h3>The plots</h3>{plots}<h3>Keys</h3><table>{keys}</table>")
