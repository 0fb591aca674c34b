"""A sketch's curve: wide and pale, with no points, no bar and no value to read off."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from amea.plots.drawing import Curve, Drawing

SKETCH = "sketch"
"""The quality of a plot that shows nothing else of the present setting."""
OPACITY = "73"  # in hexadecimal, of ff
_WIDTH = 5.0
_DASH = 0.25  # to either side of a point
_SLACK, _LEAST_HEIGHT = 0.1, 0.5


@dataclass(frozen=True, eq=False)
class SketchedCurve(Curve):
    @classmethod
    def like(cls, curve: Curve) -> SketchedCurve:
        """Points, such as the phonon's states, become dashes. A line would not show a lone one."""
        x, y = curve.x, curve.y
        if curve.style != "line":
            x, y = np.add.outer(x, [-_DASH, _DASH, 0]).ravel(), np.outer(y, [1, 1, np.nan]).ravel()
        return cls(curve.label, x, y, curve.colour, curve.dash, width=_WIDTH)


def without_sketches(drawing: Drawing) -> Drawing:
    return replace(drawing, curves=tuple(c for c in drawing.curves if not isinstance(c, SketchedCurve)))


def oversteps(drawing: Drawing, low: float, high: float) -> bool:
    """Whether a sketch plainly leaves the range that physics allows it, where it is in sight."""
    left, right = drawing.x_limits
    for curve in drawing.curves:
        if isinstance(curve, SketchedCurve) and left is not None and right is not None:
            y = curve.y[(curve.x >= left) & (curve.x <= right)]
            slack = _SLACK * np.nanmax(y, initial=_LEAST_HEIGHT)
            if np.any((y < low - slack) | (y > high + slack)):
                return True
    return False
