"""How the numbers of a column follow each other."""

from __future__ import annotations

import numpy as np


def never_turns(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(np.all(steps > 0) or np.all(steps < 0))


def is_even(values: np.ndarray) -> bool:
    """Whether most steps have one size, as in a sweep that was set. It may turn, start anew or lack rows."""
    steps = np.abs(np.diff(values))
    usual = np.median(steps)
    return bool(usual > 0 and np.mean(np.abs(steps - usual) < 0.05 * usual) > 0.7)


def is_whole(values: np.ndarray) -> bool:
    return np.array_equal(values, np.round(values), equal_nan=True)
