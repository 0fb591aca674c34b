"""The range of a plot's axes, and how it keeps still while the curves move."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from amea.plots.drawing import Drawing
from amea.plots.quantities import BIAS

Frame = dict[str, list[float]]
"""The two ends of "x" and of "y"."""

_PADDING = {"x": 0.02, "y": 0.08}
_SLACK = 0.05  # of the range: so much of its padding may be lost
_LOOSE_HEADROOM, _FIRM_HEADROOM = 0.15, 1.0  # of the range, so that the next curve fits too
_SPARING = 0.25  # of that, for decades, and for a limit that moves, as that of the frequencies does
_LEAST_FILLED = 0.6


class Hold(NamedTuple):
    """A firm frame only grows, and seldom. A loose one stays while the curves fit it and fill most of it.

    No headroom is left above the `ceiling`, which physics lets no curve pass.
    """

    is_firm: bool
    ceiling: float = np.inf


def fitted(drawing: Drawing) -> Frame:
    """Two corners that the axes follow until the user zooms."""
    series = [(np.asarray(curve.x, float), curve.usable) for curve in drawing.curves]
    series += [(band.x, edge) for band in drawing.areas for edge in (band.lower, band.upper)]
    series += [(x, edge) for _, x, *edges in drawing.error_bars for edge in edges]
    x, y = (np.concatenate([[], *(pair[axis] for pair in series)]) for axis in (0, 1))
    left, right = _extent(x, drawing.x_limits, drawing.x_log, _PADDING["x"])
    bottom, top = _extent(y[(x >= left) & (x <= right)], drawing.y_limits, drawing.y_log, _PADDING["y"])
    return {"x": [left, right], "y": [bottom, top]}


def _extent(
    values: np.ndarray, limits: tuple[float | None, float | None], log: bool, padding: float
) -> tuple[float, float]:
    values = values[np.isfinite(values) & ((values > 0) | (not log))]
    given = [limit for limit in limits if limit is not None]
    span = np.concatenate([values, given]) if values.size or given else np.array([0.1, 1] if log else [0, 1])
    low, high = (np.log10 if log else np.asarray)([span.min(), span.max()])
    margin = padding * (high - low) if high - low > 1e-9 else max(abs(high) * 0.1, 0.1)
    low, high = (10 ** (low - margin), 10 ** (high + margin)) if log else (low - margin, high + margin)
    return float(low if limits[0] is None else limits[0]), float(high if limits[1] is None else limits[1])


def held(drawing: Drawing, earlier: Frame, hold: Hold | None) -> Frame:
    """The range of the biases is the user's own choice, so that axis always follows."""
    frame = fitted(drawing)
    if hold is None:
        return frame
    bottom, top = _held_range(frame["y"], earlier["y"], hold, drawing.y_log, drawing.y_limits)
    highest = max(frame["y"][1], earlier["y"][1], hold.ceiling * (1 + _PADDING["y"]))
    frame["y"] = [bottom, min(top, highest)]
    if not (drawing.x_quantity and drawing.x_quantity.name == BIAS.name):
        frame["x"] = _held_range(frame["x"], earlier["x"], hold, drawing.x_log, drawing.x_limits)
    return frame


def _held_range(
    wanted: list[float],
    earlier: list[float],
    hold: Hold,
    log: bool,
    limits: tuple[float | None, float | None],
) -> list[float]:
    new, old = np.log10([wanted, earlier]) if log else np.array([wanted, earlier])
    outwards, span = np.array([-1, 1]), new[1] - new[0]
    is_beyond = outwards * (new - old) > _SLACK * span
    if not is_beyond.any() and (hold.is_firm or span >= _LEAST_FILLED * (old[1] - old[0])):
        return earlier
    is_free = np.array([limit is None for limit in limits])
    if hold.is_firm:
        room = _FIRM_HEADROOM * span * np.where(is_free & (not log), 1, _SPARING)
        ends = np.where(is_beyond, new + outwards * room, old)
    else:
        ends = new + outwards * _LOOSE_HEADROOM * span * is_free / is_free.sum().clip(1)
    return (10**ends if log else ends).tolist()
