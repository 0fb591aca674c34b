"""A measured spectrum, and what can be read off it without a model."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from amea.errors import InputError

MOST_POINTS = 2000


@dataclass(frozen=True, eq=False)
class Trace:
    """A `signal` in its `unit` against the `bias` in mV. Points are sorted, and those not finite left out."""

    bias: np.ndarray
    signal: np.ndarray
    name: str = "the data"
    unit: str = ""

    def __post_init__(self) -> None:
        try:
            bias, signal = (np.asarray(values, float) for values in (self.bias, self.signal))
        except (TypeError, ValueError):
            raise InputError(f"{self.name}: the bias and the signal must be lists of numbers") from None
        if bias.ndim != 1 or bias.shape != signal.shape:
            raise InputError(
                f"{self.name}: the bias and the signal must be lists of one length, "
                f"got the shapes {bias.shape} and {signal.shape}"
            )
        finite = np.isfinite(bias) & np.isfinite(signal)
        if not finite.any():
            raise InputError(f"{self.name}: there are no points")
        order = np.argsort(bias[finite], kind="stable")
        object.__setattr__(self, "bias", bias[finite][order])
        object.__setattr__(self, "signal", signal[finite][order])

    def __len__(self) -> int:
        return len(self.bias)

    @property
    def label(self) -> str:
        return f"dI/dV ({self.unit or 'arbitrary units'})"

    @property
    def span(self) -> float:
        return float(self.bias[-1] - self.bias[0])

    def within(self, low: float, high: float) -> Trace:
        inside = (low <= self.bias) & (self.bias <= high)
        if not inside.any():
            raise InputError(
                f"the bias range from {low:g} to {high:g} mV lies outside the data, which run from "
                f"{self.bias[0]:.4g} to {self.bias[-1]:.4g} mV"
                if high < self.bias[0] or low > self.bias[-1]
                else f"too few points: none lies in the bias range from {low:g} to {high:g} mV"
            )
        return replace(self, bias=self.bias[inside], signal=self.signal[inside])

    def binned(self, most: int) -> Trace:
        """At most so many points, each the mean of its neighbours."""
        if len(self) <= most:
            return self
        bins = np.arange(len(self)) // -(-len(self) // most)
        bias, signal = (np.bincount(bins, values) / np.bincount(bins) for values in (self.bias, self.signal))
        return replace(self, bias=bias, signal=signal)

    def mirrored(self) -> Trace:
        return replace(self, bias=-self.bias)


def _second_differences(values: np.ndarray, lag: int) -> np.ndarray:
    """Scaled to have the variance of white noise on the values."""
    return (values[2 * lag :] - 2 * values[lag:-lag] + values[: -2 * lag]) / np.sqrt(6)


def white_noise(values: np.ndarray) -> float:
    """The rms scatter from point to point."""
    return float(np.sqrt(np.mean(_second_differences(values, 1) ** 2)))


def noise_level(residuals: np.ndarray, sweep: int | None = None) -> float:
    """Their rms scatter about a smooth curve, up to four times the `white_noise`.

    A slow lock-in ties neighbours together, so the differences reach across a fortieth of the points.
    Outliers are left out, since a narrow misfit makes them. A map has `sweep` points in each of its curves.
    """
    lag = max(1, (sweep or len(residuals)) // 40)
    squares, white = _second_differences(residuals, lag) ** 2, white_noise(residuals)
    return float(np.clip(np.sqrt(squares[squares <= 30 * np.median(squares)].mean()), white, 4 * white))


def half_width(bias: np.ndarray, signal: np.ndarray) -> float:
    """Half the width at half height of the largest peak or dip, or NaN if it does not lie inside.

    The height counts from the line through the outer tenths of the data. Noise is smoothed first.
    """
    from scipy.signal import savgol_filter  # slow to import

    count = len(bias)
    outer = max(2, count // 10)
    ends = np.r_[:outer, count - outer : count]
    line = np.polynomial.Polynomial.fit(bias[ends], signal[ends], 1)
    height = savgol_filter(signal - line(bias), max(1, count // 80) * 2 + 1, 2)
    top = int(np.argmax(np.abs(height)))
    share = height / (height[top] or 1)
    below = np.flatnonzero(share < 0.5)
    before, after = below[below < top], below[below > top]
    if not len(before) or not len(after) or not outer <= top < count - outer:
        return float("nan")
    rising, falling = [before[-1], before[-1] + 1], [after[0], after[0] - 1]
    left, right = (np.interp(0.5, share[pair], bias[pair]) for pair in (rising, falling))
    return float(right - left) / 2


def usable_points(data: Trace, bias_range: tuple[float, float], needed: int) -> Trace:
    """The points in the range, binned to `MOST_POINTS`. Raises `InputError` for too few, or a flat signal."""
    chosen = data.within(*bias_range).binned(MOST_POINTS)
    if (count := len(np.unique(chosen.bias))) < needed:
        raise InputError(
            f"too few points: {count} lie in the bias range, and this fit with its instrument needs {needed}"
        )
    if _is_flat(chosen):
        raise InputError(
            f"the signal is flat from {chosen.bias[0]:.4g} to {chosen.bias[-1]:.4g} mV: nothing but "
            "noise stands out from a straight line; choose another column or a wider bias range"
        )
    return chosen


def _is_flat(data: Trace) -> bool:
    """Whether a straight line leaves only rounding, or only noise, both point by point and in bins."""
    rest = data.signal - np.polynomial.Polynomial.fit(data.bias, data.signal, 1)(data.bias)
    if np.ptp(rest) <= 1e-7 * np.abs(data.signal).max():
        return True
    noise, coarse = (
        white_noise(rest),
        np.array([part.mean() for part in np.array_split(rest, min(20, len(rest)))]),
    )
    stands_out = np.abs(coarse).max() * math.sqrt(len(rest) / len(coarse)) > 3.5 * noise
    return bool(len(rest) >= 40 and not stands_out and np.abs(rest).max() < 4.5 * noise)
