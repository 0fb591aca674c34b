"""One legend for all plots of the open tab. A click on an entry hides its curves, or brings them back."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from html import escape
from typing import Protocol

from amea.plots.drawing import Colour, Drawing
from dashboards.canvas.sketched import SKETCH, SketchedCurve
from dashboards.widgets.markup import Markup, rich
from dashboards.widgets.theme import WINDOW, Theme
from dashboards.work.session import Session

_DASHES = {"solid": "none", "dashed": "5 3", "dotted": "2 3"}
_SIGNS = {
    "error": "The band or bar around a curve is the solver's estimate of its error.",
    "doubtful": "A hollow point is doubtful; the bar above the plots says why.",
    "failed": "A cross at the bottom edge is a solve that failed.",
}
"""Entries that explain a sign on all curves, and so hide none."""


@dataclass(frozen=True)
class Item:
    """One entry. `style` is a curve's, or "sketch", "band", "window" or one of the signs."""

    label: str
    colour: Colour
    dash: str
    style: str

    @property
    def look(self) -> tuple[Colour, str, bool, bool]:
        return self.colour, self.dash, self.style == "band", self.style == SKETCH


def items(drawing: Drawing) -> list[Item]:
    found = [
        Item(c.label, c.colour, c.dash, SKETCH if isinstance(c, SketchedCurve) else c.style)
        for c in drawing.curves
        if c.in_legend
    ]
    found += [Item(band.label, band.colour, "solid", "band") for band in drawing.bands]
    found += [Item(window.label, "grey", "window", "window") for window in drawing.windows]
    if any(curve.error is not None for curve in drawing.curves):
        found.append(Item("estimated error", 0, "error", "error"))
    found += [Item(label, "grey", level, level) for level, label in drawing.level_labels.items()]
    return [item for item in dict.fromkeys(found) if item.label]


def without(drawing: Drawing, hidden: Collection[str]) -> Drawing:
    """The drawing less the curves, bands and windows with these labels."""
    if not hidden:
        return drawing
    return replace(
        drawing,
        curves=tuple(curve for curve in drawing.curves if curve.label not in hidden),
        bands=tuple(band for band in drawing.bands if band.label not in hidden),
        windows=tuple(window for window in drawing.windows if window.label not in hidden),
    )


def renamed(old: Drawing, new: Drawing, hidden: Collection[str]) -> set[str]:
    """The new labels of hidden curves. A label says what differs, so it changes as the sliders move."""
    if not hidden:
        return set()
    before, after = ({item.label: item.look for item in items(drawing)} for drawing in (old, new))
    looks = {look for label, look in before.items() if label in hidden and label not in after}
    return {label for label, look in after.items() if label not in before and look in looks}


def swatch(colour: str, dash: str = "solid", style: str = "line") -> str:
    """A sample of a curve or, with the style "band", of an area."""
    line = f'<path d="M0 5H20" stroke="{colour}" stroke-width="2" stroke-dasharray="{_DASHES.get(dash)}"/>'
    point = f'<circle cx="10" cy="5" r="3" fill="{colour}"/>'
    shapes = {
        "line": line,
        SKETCH: line.replace('stroke-width="2"', 'stroke-width="5" opacity="0.45"'),
        "points": point,
        "both": line + point,
        "band": f'<rect width="20" height="10" fill="{colour}" opacity="0.3"/>',
        "error": f'<rect y="1" width="20" height="8" fill="{colour}" opacity="0.25"/>',
        "window": f'<rect width="20" height="10" fill="{WINDOW}" opacity="0.25"/>',
        "doubtful": f'<circle cx="10" cy="5" r="3.3" fill="none" stroke="{colour}" stroke-width="1.5"/>',
        "failed": f'<path d="M6 1l8 8M14 1l-8 8" stroke="{colour}" stroke-width="1.5"/>',
    }
    return f'<svg class="swatch" viewBox="0 0 20 10">{shapes[style]}</svg>'


def entries(listed: Iterable[Item], hidden: Collection[str], theme: Theme, name: str = "") -> str:
    """A group's `name` stays on the line of its first entry."""

    def entry(item: Item) -> str:
        sample = swatch(theme.colour(item.colour), item.dash, item.style) + rich(item.label)
        if item.style in _SIGNS:
            return f'<span title="{_SIGNS[item.style]}">{sample}</span>'
        return (
            f'<button data-action="toggle" value="{escape(item.label)}" title="Hide or show this curve." '
            f'aria-pressed="{str(item.label not in hidden).lower()}">{sample}</button>'
        )

    parts = [entry(item) for item in listed]
    if name:
        parts[0] = f'<span class="group"><span class="muted">{rich(name)}:</span> {parts[0]}</span>'
    return "".join(parts)


def grouped(drawings: list[Drawing]) -> list[tuple[str, list[Item]]]:
    """Each entry once. Where one look has two meanings, its group is named after the plots that it is in."""
    first: dict[tuple[object, ...], Item] = {}
    places: dict[Item, tuple[int, ...]] = defaultdict(tuple)
    for i, drawing in enumerate(drawings):
        for item in items(drawing):
            places[first.setdefault((item.label, *item.look), item)] += (i,)
    meanings = {(x.look, x.label.removesuffix(" (failed)")) for x in places if x.style not in _SIGNS}
    looks = Counter(look for look, _ in meanings)
    named = {where for item, where in places.items() if looks[item.look] > 1}
    groups: dict[tuple[int, ...], list[Item]] = defaultdict(list)
    for item, where in places.items():
        if item.style not in _SIGNS:
            groups[where if where in named else ()].append(item)
    names, between = [drawing.y_label.partition(" (")[0] for drawing in drawings], ", "
    if len(set(names)) < len(names):
        names, between = [drawing.title or drawing.y_label for drawing in drawings], " · "  # they have commas
    listed = [
        (between.join(names[i] for i in dict.fromkeys(where)), group) for where, group in groups.items()
    ]
    signs = [item for item in places if item.style in _SIGNS]
    return [*listed, ("", signs)] if signs else listed


class Member(Protocol):
    """What the legend needs of a `Plot`."""

    whole: Drawing

    @property
    def in_sight(self) -> bool: ...

    def fill(self) -> None: ...


class Legend:
    """Get it with `session.shared(Legend)`. A plot belongs to the tab that was open when it was built."""

    def __init__(self, session: Session) -> None:
        self.layout = Markup(lambda _action, label: self.toggle(label), css_classes=["tab-legend"])
        self._session = session
        self._plots: dict[str, list[Member]] = defaultdict(list)
        self._hidden: dict[str, set[str]] = defaultdict(set)
        session.watch(self.show, "tab", "dark")
        session.watch(self.show_all, "pins", "family", "figure")

    def join(self, plot: Member) -> set[str]:
        """Add a plot to the open tab. The answer holds the labels that are hidden there, now and later."""
        self._plots[self._session.state.tab].append(plot)
        return self._hidden[self._session.state.tab]

    def toggle(self, label: str) -> None:
        tab = self._session.state.tab
        self._hidden[tab] &= {item.label for plot in self._plots[tab] for item in items(plot.whole)}
        self._hidden[tab] ^= {label}
        self._redraw(tab)

    def show_all(self) -> None:
        for tab, hidden in self._hidden.items():
            if hidden:
                hidden.clear()
                self._redraw(tab)

    def _redraw(self, tab: str) -> None:
        with self._session.together():
            for plot in self._plots[tab]:
                plot.fill()
            self.show()

    def show(self) -> None:
        tab, theme = self._session.state.tab, self._session.theme
        drawings = [plot.whole for plot in self._plots[tab] if plot.in_sight]
        groups = "".join(entries(group, self._hidden[tab], theme, name) for name, group in grouped(drawings))
        # A sketch has fewer entries, and a legend that lost a line would move all plots.
        is_sketched = any(isinstance(c, SketchedCurve) for drawing in drawings for c in drawing.curves)
        marks = "data-legend" + " data-keep-height" * is_sketched
        self.layout.html = groups and f'<div class="legend card" {marks} aria-label="Legend">{groups}</div>'
