"""What the numbers of one pass through the bias say about its columns."""

from __future__ import annotations

import numpy as np

from amea.io.measured import passes

_BINS = 24  # few enough to average the noise out of a slope, and enough that chance correlations stay small
_FEWEST_POINTS = 7
_CLEAR_RISE = 5  # in units of the scatter within a bin


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    """Its size only, since a lock-in or a preamplifier may invert."""
    a, b = (values - values.mean() for values in (first, second))
    if any(np.ptp(values) <= 1e-9 * np.abs(values).max() for values in (first, second)):
        return 0.0
    a, b = a / np.abs(a).max(), b / np.abs(b).max()
    return float(abs(a @ b) / np.sqrt((a @ a) * (b @ b)))


def _binned(values: np.ndarray) -> np.ndarray:
    bins = np.arange(len(values)) * min(_BINS, len(values)) // len(values)
    return np.bincount(bins, values) / np.bincount(bins)


def _slope(bias: np.ndarray, current: np.ndarray) -> np.ndarray:
    """Between the centres of neighbouring bins."""
    return np.diff(_binned(current)) / np.diff(_binned(bias))


class Shapes:
    """`values` are the rows of the pass, and `whole_map` all rows, if it belongs to a map."""

    def __init__(self, values: np.ndarray, bias_column: int, whole_map: np.ndarray | None = None) -> None:
        self._values, self._bias, self._whole_map = values, bias_column, whole_map

    def _curves(self, *columns: int) -> list[np.ndarray]:
        """The bias in rising order, and the columns."""
        values = self._values[:, [self._bias, *columns]]
        bias, *signals = values[np.isfinite(values).all(axis=1)].T
        curves = [passes.curve(bias, signal) for signal in signals]
        return [curves[0][0], *(y for _, y in curves)]

    def is_constant(self, column: int) -> bool:
        signal = self._curves(column)[1]
        return len(signal) > 1 and np.ptp(signal) == 0

    def is_bias_again(self, column: int) -> bool:
        """Such as the measured bias beside the one that was set."""
        bias, signal = self._curves(column)
        return len(bias) > 1 and _correlation(bias, signal) > 0.999

    def changes_sign_with_bias(self, column: int) -> bool | None:
        """As a current does, and dI/dV does not. None if the bias has only one sign."""
        if self._whole_map is not None:  # a single cut may lie in the blockade
            return Shapes(self._whole_map, self._bias).changes_sign_with_bias(column)
        bias, signal = self._curves(column)
        if len(bias) < 3 or min(-bias[0], bias[-1]) < 0.1 * np.ptp(bias):
            return None
        negative, positive = signal[bias < 0].mean(), signal[bias > 0].mean()
        agreement = abs(signal @ np.sign(bias)) / (np.abs(signal).sum() or 1)
        return bool(
            np.sign(negative) != np.sign(positive) and agreement > 0.8 and _correlation(bias, signal) > 0.6
        )

    def is_centred_on_zero(self, column: int) -> bool:
        """As noise and d²I/dV² are."""
        signal = self._curves(column)[1]
        return len(signal) >= _FEWEST_POINTS and bool(abs(signal.mean()) < 0.5 * signal.std())

    def follows_slope(self, column: int, current_column: int) -> float:
        """The correlation with the current's slope; 0 for too few points, or a copy of the current."""
        bias, signal, current = self._curves(column, current_column)
        if len(bias) < _FEWEST_POINTS or _correlation(signal, current) > 0.9999:
            return 0.0
        # The integral is binned like the current, so that a peak narrower than a bin looks alike in both.
        integral = np.concatenate([[0], np.cumsum(np.diff(bias) * (signal[1:] + signal[:-1]) / 2)])
        return _correlation(_slope(bias, integral), _slope(bias, current))

    def is_only_noise(self, current_column: int) -> bool:
        """Whether the current stays level but for its scatter. The ends may hold a switching transient."""
        current = self._curves(current_column)[1]
        if len(current) < 4 * _BINS:
            return len(current) >= _FEWEST_POINTS and bool(np.std(np.diff(current)) >= np.std(current))
        bins = np.array_split(current, _BINS)[1:-1]
        scatter = np.median([np.std(values) for values in bins])
        return bool(np.ptp([np.median(values) for values in bins]) <= _CLEAR_RISE * scatter)

    def slope_is_clear(self, current_column: int) -> bool:
        """Whether the even and the odd rows agree on how the slope varies."""
        bias, current = self._curves(current_column)
        if len(bias) < 2 * _BINS:
            return False
        pairs = len(bias) // 2
        return _correlation(*(_slope(bias[odd::2][:pairs], current[odd::2][:pairs]) for odd in (0, 1))) > 0.9
