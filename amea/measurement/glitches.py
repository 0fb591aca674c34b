"""Points of a spectrum and cuts of a map that cannot belong to the rest, and would take over a fit.

Each function returns the data without them, and a note that is empty if there are none.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from amea.measurement.recording import MeasuredMap
from amea.measurement.trace import Trace

_NEIGHBOURS = 7  # their median withstands three bad ones in a row
_GLITCH = 7.0  # robust standard deviations from the neighbours' residuals
_MOST_GLITCHES = 0.02  # of a spectrum's points; more than that are structure
_OTHER_SCALE = 5.0  # times the size of the neighbouring cuts, or so many times less
_WILD = 20.0  # times the range of a map's smooth part
_ASTRAY = 3.0  # times the residuals of the neighbouring cuts, and of the usual cut


def _of_neighbours(values: np.ndarray) -> np.ndarray:
    return median_filter(values, _NEIGHBOURS, mode="mirror")


def of_another_scale(data: MeasuredMap) -> tuple[MeasuredMap, str]:
    """What shows before any fit: a wild cell, or a whole line in another unit or range of the amplifier."""
    signal = np.abs(np.nan_to_num(data.signal))
    sizes = np.sort(signal)[:, :-1].sum(axis=1)  # one wild cell does not cost its cut
    usual = _of_neighbours(sizes)
    cuts = ((sizes > _OTHER_SCALE * usual) & (sizes > np.median(sizes))) | (sizes < usual / _OTHER_SCALE**2)
    cuts &= (usual > 0) & (sizes > 0)
    smooth = median_filter(signal[~cuts], 3, mode="mirror").max()
    cells = (signal > _WILD * smooth) & ~cuts[:, None] & (smooth > 0)
    data, note = _without_cuts(
        replace(data, signal=np.where(cells, np.nan, data.signal)), cuts, "their scale"
    )
    wild = f"Left out of {data.name} as glitches: {cells.sum()} of the points." if cells.any() else ""
    return data, f"{note} {wild}".strip()


def beside_the_fit(data: Trace | MeasuredMap, curve: np.ndarray) -> tuple[Trace | MeasuredMap, str]:
    """Those whose residuals lie far from their neighbours'."""
    if isinstance(data, MeasuredMap):
        known, squares = np.isfinite(data.signal), np.zeros(data.signal.shape)
        squares[known] = (data.signal[known] - curve) ** 2
        sizes = np.sqrt(squares.sum(axis=1) / known.sum(axis=1).clip(1))
        usual = np.maximum(_of_neighbours(sizes), max(np.median(sizes), 0.005 * np.ptp(curve)))
        return _without_cuts(data, sizes > _ASTRAY * usual, "their residuals")
    residuals = data.signal - curve
    jumps = np.abs(residuals - _of_neighbours(residuals))
    steps = median_filter(np.abs(np.gradient(residuals)), 41, mode="mirror")
    scatter = np.maximum(2.1 * steps, np.percentile(jumps, 75))  # 2.1 steps are σ, for white noise
    lone = jumps > np.maximum(_GLITCH * scatter, 0.01 * np.ptp(curve))
    if not 0 < lone.sum() <= _MOST_GLITCHES * len(data):
        return data, ""
    note = (
        f"Left out of {data.name} as glitches: {lone.sum()} of the points, at {_listed(data.bias[lone])} mV."
    )
    return replace(data, bias=data.bias[~lone], signal=data.signal[~lone]), note


def _without_cuts(data: MeasuredMap, cuts: np.ndarray, cause: str) -> tuple[MeasuredMap, str]:
    if not cuts.any():
        return data, ""
    gates = f"{_listed(data.gate[cuts])} {data.gate_unit}".rstrip()
    note = (
        f"Left out of {data.name} for {cause}, unlike the neighbours': {cuts.sum()} of the cuts, at {gates}."
    )
    return replace(data, gate=data.gate[~cuts], signal=data.signal[~cuts]), note


def _listed(places: np.ndarray) -> str:
    return ", ".join(f"{place:.4g}" for place in places[:5])
