"""Several results in one figure: their plots with the same axes become one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from amea.plots import figure_text
from amea.plots.drawing import Curve, Drawing
from amea.trust import Verdict

_SEVERITY = ("good", "doubtful", "failed")
_DASHES = ("solid", "dashed", "dotted")


def overlay(plots: Mapping[str, Sequence[Drawing]]) -> list[Drawing]:
    """`plots` holds each result's drawings under its label. A map is never merged with another."""
    groups: dict[tuple[str, ...], dict[str, Drawing]] = {}
    for label, drawings in plots.items():
        for drawing in drawings:
            axes = (drawing.x_label, drawing.y_label, label if drawing.image else "")
            groups.setdefault(axes, {})[label] = drawing
    return [_merged(group) for group in groups.values()]


def _merged(group: Mapping[str, Drawing]) -> Drawing:
    first, *others = drawings = list(group.values())
    if not others:
        return first
    curves = [
        curve
        for place, (label, drawing) in enumerate(group.items())
        for curve in _named(drawing, label, place)
    ]
    return replace(
        first,
        curves=tuple(curves),
        marks=tuple(mark for mark in first.marks if all(mark in other.marks for other in others)),
        x_log=all(drawing.x_log for drawing in drawings),
        y_limits=first.y_limits
        if all(other.y_limits == first.y_limits for other in others)
        else (None, None),
        parameters=", ".join(figure_text.shared_parameters(drawings)),
        quality="; ".join(dict.fromkeys(drawing.quality for drawing in drawings)),
        note="",
        verdict=_worst([drawing.verdict for drawing in drawings if drawing.verdict]),
    )


def _named(drawing: Drawing, label: str, colour: int) -> list[Curve]:
    """The colour stands for the result, so its own curves, such as the two spins, differ by their dashes."""
    if len(drawing.curves) == 1:
        (curve,) = drawing.curves
        return [replace(curve, label=label, colour="ink" if curve.colour == "ink" else colour)]
    return [
        replace(curve, label=f"{label}: {curve.label}", colour=colour, dash=_DASHES[place % len(_DASHES)])  # type: ignore[arg-type]
        for place, curve in enumerate(drawing.curves)
    ]


def _worst(verdicts: Sequence[Verdict]) -> Verdict | None:
    if not verdicts:
        return None
    worst = max(
        verdicts,
        key=lambda each: (_SEVERITY.index(each.level), each.findings[0].excess if each.findings else 0),
    )
    return replace(worst, findings=tuple(finding for verdict in verdicts for finding in verdict.findings))
