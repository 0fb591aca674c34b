"""A sketch's curve: wide and pale, with no points, no bar and no value to read off."""

from __future__ import annotations

from dataclasses import dataclass, replace

from amea.plots.drawing import Curve, Drawing

SKETCH = "sketch"
"""The quality of a plot that shows nothing else of the present setting."""
OPACITY = "73"  # in hexadecimal, of ff
_WIDTH = 5.0


@dataclass(frozen=True, eq=False)
class SketchedCurve(Curve):
    @classmethod
    def like(cls, curve: Curve) -> SketchedCurve:
        return cls(curve.label, curve.x, curve.y, curve.colour, curve.dash, width=_WIDTH)


def without_sketches(drawing: Drawing) -> Drawing:
    return replace(drawing, curves=tuple(c for c in drawing.curves if not isinstance(c, SketchedCurve)))
