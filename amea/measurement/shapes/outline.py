"""What can be read off a gate map without a model: where it saturates, and where its diamonds lie."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from amea.measurement.recording import MeasuredMap

_BLOCKED = 0.12  # of the usual largest current
_CLEAR_VALLEY = 0.3  # of the largest gap
_SATURATED, _ALIVE = 0.1, 0.4  # of the largest mean dI/dV
_LOUD, _FAINTEST = 3.0, 0.04  # a line stands out by so many times the noise, and this share of the highest
_MARGINS = (0.02, 0.06, 0.1, 0.14, 0.18)  # of the charging energy, by which the edges' tails reach inside
_LOUD_VOTE = 6  # a point on a line outweighs so many quiet ones, which lie between the side bands too


@dataclass(frozen=True)
class Outline:
    """A diamond between two gates at which the charge changes. `gap` is its largest blocked range of bias."""

    left: float
    right: float
    gap: float


def unsaturated_range(data: MeasuredMap) -> tuple[float, float]:
    """The biases between which the signal is alive. At a limit, dI/dV drops to 0 at all gates at once."""
    reach = max(len(data.bias) // 50, 1)
    profile = np.abs(uniform_filter1d(np.nan_to_num(data.signal).mean(axis=0), reach))
    alive = np.flatnonzero(profile > _ALIVE * profile.max())
    if not len(alive):
        return float(data.bias[0]), float(data.bias[-1])
    ends = []
    for beyond, inner, outer in (
        (profile[: max(alive[0] - reach, 0)], alive[0] + reach, 0),
        (profile[alive[-1] + reach :], alive[-1] - reach, -1),
    ):
        is_dead = len(beyond) > reach and np.percentile(beyond, 80) < _SATURATED * profile.max()
        ends.append(float(data.bias[np.clip(inner, 0, len(profile) - 1) if is_dead else outer]))
    return (ends[0], ends[1]) if ends[0] < 0 < ends[1] else (float(data.bias[0]), float(data.bias[-1]))


def gaps(data: MeasuredMap) -> np.ndarray:
    """At each gate, the range of bias in mV over which hardly any current flows."""
    steps, signal = np.gradient(data.bias), np.nan_to_num(data.signal)
    signal = signal * np.sign(signal.sum())
    current = np.cumsum((signal - np.percentile(signal, 25)) * steps, axis=1)
    current = np.abs(current - current[:, [np.abs(data.bias).argmin()]])
    return (current < _BLOCKED * np.percentile(current.max(axis=1), 75)) @ steps


def crossings(data: MeasuredMap) -> list[int]:
    """The places among the gates at which the charge changes. A shallow dip of one cut is only noise."""
    from scipy.signal import find_peaks  # slow to import

    def valleys(heights: np.ndarray, depth: float) -> list[int]:
        walled = np.r_[heights.max(), heights, heights.max()]
        return (find_peaks(-walled, prominence=depth)[0] - 1).tolist()

    gap = gaps(data)
    depth = _CLEAR_VALLEY * gap.max()
    broad = np.array(valleys(uniform_filter1d(gap, 3), depth / 2))
    return [
        place
        for place in valleys(gap, depth)
        if (0 < place < len(gap) - 1 or gap[place] < 0.5 * gap.max())
        and (gap[place] < gap.min() + depth or np.any(np.abs(broad - place) <= 1))
    ]


def diamonds(data: MeasuredMap) -> list[Outline]:
    """From left to right. If none is closed on both sides, these are guesses at the open ones."""
    gap, inner = gaps(data), crossings(data)
    closed = [
        Outline(float(data.gate[left]), float(data.gate[right]), float(gap[left:right].max()))
        for left, right in itertools.pairwise(inner)
    ]
    if closed:
        return closed
    span, height = float(np.ptp(data.gate)), float(gap.max() or data.span)
    if not inner:
        return [Outline(float(data.gate[0]), float(data.gate[-1]), height)]
    crossing = float(data.gate[inner[0]])
    return [Outline(crossing - span, crossing, height), Outline(crossing, crossing + span, height)]


def edges(data: MeasuredMap, near: int) -> tuple[float, float, float, float]:
    """Of a lone crossing `near` that place: its gate and bias, and the gate's move per mV on each line.

    The rising and the falling line are found apart, as the brightest of their kind, however unlike they are.
    """
    signal = np.nan_to_num(data.signal * np.sign(np.nansum(data.signal)))
    step = np.ptp(data.gate) / len(data.gate)
    gates = data.gate[near] + step * np.linspace(-3, 3, 13)
    slopes = np.ptp(data.gate) / data.span * np.geomspace(0.02, 20, 90)
    leans, rows = np.array([slopes, -slopes]), zip(data.bias, signal.T - np.median(signal), strict=True)
    along = np.array(
        [np.interp(gates[:, None, None] + leans * x, data.gate, y, np.nan, np.nan) for x, y in rows]
    )
    # The crossing is bright on every line, so each point counts by its distance from there.
    weights = np.abs(data.bias)[:, None, None, None] * np.isfinite(along)
    brightness = np.nansum(weights * along, axis=0) / np.sqrt((weights**2).sum(axis=0)).clip(1e-30)
    lines = [np.unravel_index(brightness[:, kind].argmax(), brightness[:, kind].shape) for kind in (0, 1)]
    (first, rising), (second, falling) = ((float(gates[at]), float(slopes[by])) for at, by in lines)
    bias = (second - first) / (rising + falling)
    return first + rising * bias, bias, rising, falling


def quiet_interior(data: MeasuredMap, outline: Outline) -> tuple[float, float]:
    """The charging energy and the bias split of the largest diamond between these gates that is quiet inside.

    Its edges are the first lines, however faint they are beside the side bands.
    """
    signal = np.nan_to_num(data.signal * np.sign(np.nansum(data.signal)))
    noise = np.median(np.abs(np.diff(signal, axis=1)))  # about σ, for white noise
    floor, top = np.percentile(signal, [25, 98])
    votes = np.where(signal - floor > max(_LOUD * noise, _FAINTEST * (top - floor)), -_LOUD_VOTE, 1)
    across = ((data.gate - outline.left) / (outline.right - outline.left))[:, None]

    def score(trial: tuple[float, float, float]) -> float:
        energy, split, margin = trial
        heights = [1 - across - lever * data.bias / energy for lever in (split - 1, split)]
        return votes[np.logical_and(*(np.abs(each - 0.5) < 0.5 - margin for each in heights))].sum()

    energies, splits = outline.gap * np.geomspace(0.25, 3, 36), np.linspace(0.03, 0.97, 14)
    return max(itertools.product(energies.tolist(), splits.tolist(), _MARGINS), key=score)[:2]
