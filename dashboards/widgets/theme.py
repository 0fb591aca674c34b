"""Colours and style sheets. The page's own colours are the CSS variables in assets/theme.css."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import panel as pn

from amea.plots.drawing import NAMED_COLOURS, PALETTE, Colour

ASSETS = Path(__file__).parent / "assets"
WINDOW = "#E69F00"
"""The tint of a shaded range, in both themes."""


@dataclass(frozen=True)
class Theme:
    """The colours on a plot's canvas, which CSS does not reach."""

    palette: tuple[str, ...]
    ink: str
    grey: str
    grid: str
    ground: str
    upload: str

    def colour(self, colour: Colour) -> str:
        if isinstance(colour, str):
            return {"ink": self.ink, "grey": self.grey, "upload": self.upload}[colour]
        return self.palette[colour % len(self.palette)]


LIGHT = Theme(
    PALETTE, ink="#1d2530", grey="#7b8594", grid="#eceff3", ground="#ffffff", upload=NAMED_COLOURS["upload"]
)
DARK = Theme(
    ("#56B4E9", "#F58A3C", "#2FC79B", "#E39AC4", "#F0E442", "#3B74D9", "#D9C7A0", "#B98CF0"),
    ink="#e4e8ee",
    grey="#8e99a8",
    grid="#28303b",
    ground="#1a2029",
    upload="#FF6AD5",
)


@cache
def stylesheet(name: str) -> str:
    return (ASSETS / f"{name}.css").read_text(encoding="utf-8")


def install() -> None:
    """Style the document and every Panel widget of the page being built."""
    if stylesheet("widgets") not in pn.config.raw_css:
        pn.config.raw_css.append(stylesheet("widgets"))
    if stylesheet("theme") not in pn.config.global_css:
        pn.config.global_css.append(stylesheet("theme"))
