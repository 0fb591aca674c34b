"""Which column holds the bias. Names come first, and the numbers confirm or overrule them."""

from __future__ import annotations

import numpy as np

from amea.errors import InputError
from amea.io import arrays
from amea.io.cells import quoted
from amea.io.measured import passes
from amea.io.measured.channels import SIGNALS, VOLTS, Channel, Role, channels, finite, label
from amea.io.measured.shapes import Shapes
from amea.io.readers import igor, ljubljana, matrix
from amea.io.readers.table import Table
from amea.io.spacing import is_even


def _varies(values: np.ndarray) -> bool:
    """More than a reading that trembles about one value."""
    if not len(values) or np.ptp(values) == 0:
        return False
    return bool(np.ptp(values) > 0.05 * abs(values.mean())) or passes.is_ordered(values)


def _is_inner_loop(values: np.ndarray) -> bool:
    return np.mean(np.diff(values) == 0) < 0.5 and passes.is_ordered(values)


def _is_set_anew(values: np.ndarray) -> bool:
    """The same equal steps, again and again."""
    return is_even(values) and 2 * len(np.unique(values)) <= len(values)


def _no_bias_sweep(table: Table, cause: str) -> InputError:
    experiment = table.metadata.get("Experiment")
    stated = f"its header says {quoted(experiment)}, and " if experiment else ""
    return InputError(f"{table.name} holds no bias sweep: {stated}{cause}")


def bias_column(table: Table) -> tuple[int, str]:
    """The column, and a doubt that is empty where the file leaves none."""
    found = channels(table)
    if table.metadata.get("Experiment", "").lower().startswith("z spec"):
        raise _no_bias_sweep(table, "that sweeps the tip's height")
    if other := ljubljana.other_content(table):
        raise InputError(f"{table.name} holds no bias sweep, but {other}")
    moving = [channel for channel in found if _varies(finite(table, channel.index))]
    named = [channel for channel in found if channel.role is Role.BIAS]
    named.sort(key=lambda each: (each.is_auxiliary, each.rank))
    if was_set := [channel for channel in moving if table.columns[channel.index].is_set]:
        # A measured voltage is the bias only if a current was driven, or if its name says so.
        roles = {channel.role for channel in was_set}
        named = [
            channel
            for channel in named
            if table.columns[channel.index].is_set
            or Role.CURRENT in roles
            or (channel.rank[0] < 2 and roles & {Role.BIAS, Role.UNKNOWN})
        ]
    # Where a column called the bias stands still, a mere "voltage" does not take its place.
    named = [channel for channel in named if channel.rank[0] < 2] or named
    if swept := next((channel for channel in named if channel in moving), None):
        _refuse_height_sweep(table, swept.index, found)
        return swept.index, ""
    if named:
        raise _no_bias_sweep(table, f"{label(table, named[0])} does not change")
    if len(was_set) == 2 and table.kind in (matrix.KIND, igor.KIND, *arrays.KINDS):
        was_set = _bias_axis(table, was_set) or was_set
    return _unnamed_bias(table, was_set or moving)


def _bias_axis(table: Table, axes: list[Channel]) -> list[Channel]:
    """A matrix may lie either way. A current changes sign with the bias, and a bias runs through zero."""

    def likeness(axis: Channel) -> tuple[bool, bool]:
        values = finite(table, axis.index)
        is_odd = Shapes(table.values, axis.index).changes_sign_with_bias(len(table.columns) - 1)
        return bool(is_odd), bool(min(-values.min(), values.max()) > 0.25 * np.ptp(values))

    unnamed = [axis for axis in axes if _may_be_bias(table, axis)]
    return [max(unnamed, key=likeness)] if unnamed else []


def _unnamed_bias(table: Table, moving: list[Channel]) -> tuple[int, str]:
    """The first column that is swept, not counting counters and a map's outer loop."""
    if not moving:
        raise InputError(f"{table.name}: a curve needs at least two different biases")
    counted = [channel for channel in moving if channel.role is not Role.COUNTER] or moving
    loops = [channel for channel in counted if _is_inner_loop(finite(table, channel.index))]
    first = counted[0]
    is_outer = first not in loops and passes.is_ordered(finite(table, first.index))
    if is_outer and loops and loops[0].index < len(table.columns) - 1:
        first = loops[0]
    repeated = [
        each for each in loops if _may_be_bias(table, each) and _is_set_anew(finite(table, each.index))
    ]
    if repeated and first.role is Role.UNKNOWN and (len(counted) > 2 or not is_outer):
        first = repeated[0]  # a smooth current goes to and fro as well, but not in equal steps
    if first.role in SIGNALS and (voltages := [each for each in loops if _may_be_bias(table, each)]):
        first = voltages[0] if table.columns[first.index].unit or first.role is not Role.UNKNOWN else first
    if first.role is not Role.UNKNOWN or (moving[0].role is Role.COUNTER and len(counted) < 2):
        swept = moving[0] if first.role in SIGNALS else first
        raise _no_bias_sweep(table, f"it runs over {label(table, swept)}")
    return first.index, f"no column is named as the bias, so {label(table, first)} is taken for it"


def _may_be_bias(table: Table, channel: Channel) -> bool:
    unit = table.columns[channel.index].unit
    return channel.role is Role.UNKNOWN and (not unit or bool(VOLTS.fullmatch(unit)))


def _refuse_height_sweep(table: Table, bias: int, found: list[Channel]) -> None:
    """Createc ramps the bias to a value, moves the tip there, and ramps back."""
    values = table.values[:, bias]
    held = values == np.median(finite(table, bias))
    if held.mean() > 0.8:
        moved = any(each.role is Role.HEIGHT and np.ptp(table.values[held, each.index]) > 0 for each in found)
        amount = f"{values[held][0]:g} {table.columns[bias].unit}".strip()
        cause = f"the bias stays at {amount} in {held.sum()} of {len(held)} rows"
        raise _no_bias_sweep(table, f"{cause} while the tip's height is swept" if moved else cause)
