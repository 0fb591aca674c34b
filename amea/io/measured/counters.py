"""Columns that only count the rows or the time, under a name that does not say so."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from amea.io.measured import passes
from amea.io.readers.table import Table
from amea.io.spacing import is_even, is_whole, never_turns

_LIKELY_NAME = re.compile(r"[ijkn]|(\w+ )?(id|num|number|seq)|line|record|frame|shot|ticks?|entry|pts?")
_MOST_COMPARED = 12  # columns; a sweep is among the first
_EPOCH = 1e9  # seconds since 1970


def counts(table: Table, index: int, name: str, swept: Mapping[int, bool]) -> bool:
    """A bias in whole mV looks alike, so it takes the start at 0 or 1, the name, or a sweep beside it.

    `swept` has the columns whose names would suit a bias, each with whether its name says so.
    """
    values = table.values[:, index]
    values = values[np.isfinite(values)]
    if len(values) < 4 or len(table.columns) < 3 or table.columns[index].is_set or values.min() < 0:
        return False
    is_steady, has_steps = never_turns(values), is_whole(values) and is_even(values)
    if is_whole(values) and values.min() <= 1 and np.all(np.diff(np.sort(values)) == 1):
        return True
    if (has_steps and _LIKELY_NAME.fullmatch(name)) or (is_steady and _is_clock(values)):
        return True
    if not (is_steady or has_steps):
        return False
    is_by_one = np.median(np.abs(np.diff(values))) == 1
    for place in [place for place in swept if place != index][:_MOST_COMPARED]:
        sweep = table.values[np.isfinite(table.values[:, place]), place]
        if len(sweep) < 4 or not (swept[place] or is_even(sweep)) or not passes.is_ordered(sweep):
            continue
        if is_steady and len(passes.split(sweep)) > 1:
            return True  # no signal keeps rising while the bias goes round
        is_bias = swept[place] or sweep.min() < 0 or (is_by_one and not is_whole(sweep))
        if has_steps and is_bias and (is_steady or is_even(sweep)):  # else this may be a gate's inner loop
            return True
    return False


def _is_clock(values: np.ndarray) -> bool:
    return bool(values.min() > _EPOCH and np.ptp(values) < 0.01 * values.min())
