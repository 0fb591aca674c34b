"""The small print of a figure file: its parameters, its method, and what is in doubt."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

from amea.plots.drawing import Drawing

_LETTERS_A_LINE = 58


def shared_parameters(drawings: Sequence[Drawing]) -> list[str]:
    listed = [drawing.parameters.split(", ") for drawing in drawings if drawing.parameters]
    return [part for part in (listed[0] if listed else []) if all(part in other for other in listed)]


def remarks(drawing: Drawing, shared: Sequence[str]) -> list[str]:
    """The lines under a title: the panel's own parameters, the quality, and what is in doubt and why."""
    parts = drawing.parameters.split(", ")
    own = ", ".join(part for part in parts if part not in shared and not drawing.title.endswith(part))
    findings = drawing.verdict.findings or [drawing.verdict] if drawing.verdict else []
    doubts = []
    for level in ("failed", "doubtful"):
        headlines = dict.fromkeys(item.text.partition(":")[0] for item in findings if item.level == level)
        if headlines:
            doubts.append(f"{drawing.judged} {level}: {', '.join(headlines)}".strip())
    return wrapped([own, drawing.quality, drawing.note, *doubts], "; ")


def wrapped(parts: Sequence[str], separator: str, columns: int = 1) -> list[str]:
    """Lines that break neither a short part nor an equation."""
    whole = (part.replace(" ", "\xa0") if len(part) < 30 else part for part in parts if part)
    text = separator.join(whole).replace(" = ", "\xa0=\xa0")
    return [line.replace("\xa0", " ") for line in textwrap.wrap(text, columns * _LETTERS_A_LINE, max_lines=7)]
