"""Which columns hold the bias and dI/dV. Names come first, and the numbers confirm or overrule them.

Each function gives a column and a doubt, which is empty where the file leaves none.
"""

from __future__ import annotations

import numpy as np

from amea.errors import InputError
from amea.io.cells import quoted
from amea.io.measured import cuts, passes
from amea.io.measured.channels import AMPERES, VOLTS, Channel, Role, channels
from amea.io.measured.shapes import Shapes
from amea.io.readers import ljubljana
from amea.io.readers.table import Table

_SIGNALS = (Role.CONDUCTANCE, Role.LOCK_IN, Role.CURRENT, Role.UNKNOWN, Role.BIAS)
_FOLLOWS, _STRAYS = 0.85, 0.5  # correlations with the current's slope


def _finite(table: Table, index: int) -> np.ndarray:
    values = table.values[:, index]
    return values[np.isfinite(values)]


def _label(table: Table, channel: Channel) -> str:
    return quoted(table.columns[channel.index].label)


def _varies(values: np.ndarray) -> bool:
    """More than a reading that trembles about one value."""
    if not len(values) or np.ptp(values) == 0:
        return False
    return bool(np.ptp(values) > 0.05 * abs(values.mean())) or passes.is_ordered(values)


def _is_inner_loop(values: np.ndarray) -> bool:
    return np.mean(np.diff(values) == 0) < 0.5 and passes.is_ordered(values)


def _no_bias_sweep(table: Table, cause: str) -> InputError:
    experiment = table.metadata.get("Experiment")
    stated = f"its header says {quoted(experiment)}, and " if experiment else ""
    return InputError(f"{table.name} holds no bias sweep: {stated}{cause}")


def bias_column(table: Table) -> tuple[int, str]:
    found = channels(table)
    if table.metadata.get("Experiment", "").lower().startswith("z spec"):
        raise _no_bias_sweep(table, "that sweeps the tip's height")
    if other := ljubljana.other_content(table):
        raise InputError(f"{table.name} holds no bias sweep, but {other}")
    moving = [channel for channel in found if _varies(_finite(table, channel.index))]
    named = sorted((channel for channel in found if channel.role is Role.BIAS), key=lambda each: each.rank)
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
        raise _no_bias_sweep(table, f"{_label(table, named[0])} does not change")
    return _unnamed_bias(table, was_set or moving)


def _unnamed_bias(table: Table, moving: list[Channel]) -> tuple[int, str]:
    """The first column that is swept, not counting counters and a map's outer loop."""
    if not moving:
        raise InputError(f"{table.name}: a curve needs at least two different biases")
    counted = [channel for channel in moving if channel.role is not Role.COUNTER] or moving
    loops = [channel for channel in counted if _is_inner_loop(_finite(table, channel.index))]
    first = counted[0]
    is_outer = first not in loops and passes.is_ordered(_finite(table, first.index))
    if is_outer and loops and loops[0].index < len(table.columns) - 1:
        first = loops[0]
    if first.role in _SIGNALS and (voltages := [each for each in loops if _may_be_bias(table, each)]):
        first = voltages[0] if table.columns[first.index].unit or first.role is not Role.UNKNOWN else first
    if first.role is not Role.UNKNOWN or (moving[0].role is Role.COUNTER and len(counted) < 2):
        swept = moving[0] if first.role in _SIGNALS else first
        raise _no_bias_sweep(table, f"it runs over {_label(table, swept)}")
    return first.index, f"no column is named as the bias, so {_label(table, first)} is taken for it"


def _may_be_bias(table: Table, channel: Channel) -> bool:
    unit = table.columns[channel.index].unit
    return channel.role is Role.UNKNOWN and (not unit or bool(VOLTS.fullmatch(unit)))


def _refuse_height_sweep(table: Table, bias: int, found: list[Channel]) -> None:
    """Createc ramps the bias to a value, moves the tip there, and ramps back."""
    values = table.values[:, bias]
    held = values == np.median(_finite(table, bias))
    if held.mean() > 0.8:
        moved = any(each.role is Role.HEIGHT and np.ptp(table.values[held, each.index]) > 0 for each in found)
        amount = f"{values[held][0]:g} {table.columns[bias].unit}".strip()
        cause = f"the bias stays at {amount} in {held.sum()} of {len(held)} rows"
        raise _no_bias_sweep(table, cause + " while the tip's height is swept" * moved)


def shapes(table: Table, bias: int) -> Shapes:
    """Along the longest pass of the middle cut, since a map's edge often carries no current."""
    found = cuts.find(table, bias)
    rows = found[len(found) // 2].rows if found else np.flatnonzero(np.isfinite(table.values[:, bias]))
    rows = rows[max(passes.split(table.values[rows, bias]), key=len)]
    return Shapes(table.values[rows], bias)


def is_current(table: Table, channel: Channel, along: Shapes) -> bool:
    if channel.role not in (Role.UNKNOWN, Role.BIAS):
        return channel.role is Role.CURRENT
    odd = along.changes_sign_with_bias(channel.index)
    return bool(AMPERES.fullmatch(table.columns[channel.index].unit)) if odd is None else odd


def signal_column(table: Table, bias: int) -> tuple[int, bool, str]:
    """Also whether the column is a current."""
    found, along = channels(table), shapes(table, bias)
    usable = [
        channel
        for channel in sorted(found, key=lambda each: each.rank)
        if channel.role in _SIGNALS
        and channel.base != found[bias].base
        and not table.columns[channel.index].is_set
        and len(_finite(table, channel.index))
        and not (channel.role is Role.BIAS and along.is_bias_again(channel.index))
    ]
    if named := [channel for channel in usable if channel.role is Role.CONDUCTANCE]:
        return named[0].index, False, ""
    usable = [channel for channel in usable if np.ptp(_finite(table, channel.index))] or usable
    usable = [each for each in usable if not along.is_constant(each.index)] or usable
    currents = [channel for channel in usable if channel.role is Role.CURRENT]
    currents += [each for each in usable if each not in currents and is_current(table, each, along)]
    others = [channel for channel in usable if channel not in currents]
    lock_ins = [channel for channel in others if channel.role is Role.LOCK_IN]
    if currents:
        return _beside_a_current(table, along, currents[0], lock_ins, others)
    if lock_ins:
        first = next((each for each in lock_ins if not along.is_centred_on_zero(each.index)), lock_ins[0])
        doubt = first.doubt or "it changes sign, like noise or d²I/dV²" * along.is_centred_on_zero(
            first.index
        )
        return first.index, False, _taken(table, first, doubt)
    if others:
        return others[0].index, False, _taken(table, others[0], "its name does not say what it is")
    rest = [channel for channel in found if channel.index != bias and channel.role is not Role.COUNTER]
    if second := next((channel for channel in rest if channel.role is Role.HIGHER_HARMONIC), None):
        raise InputError(
            f"{table.name} holds no dI/dV: {_label(table, second)} is a higher harmonic, d²I/dV²"
        )
    only = f", only {', '.join(_label(table, channel) for channel in rest[:4])}" if rest else ""
    raise InputError(f"{table.name} holds neither dI/dV nor a current{only}")


def _taken(table: Table, channel: Channel, doubt: str) -> str:
    return f"{_label(table, channel)} is taken for dI/dV, but {doubt}" if doubt else ""


def _beside_a_current(
    table: Table, along: Shapes, current: Channel, lock_ins: list[Channel], others: list[Channel]
) -> tuple[int, bool, str]:
    score = {channel: along.follows_slope(channel.index, current.index) for channel in others}
    top = max(score.values(), default=0)
    rivals = lock_ins + [channel for channel in others if channel not in lock_ins]
    best = next((channel for channel in rivals if score[channel] >= max(_FOLLOWS, top - 0.1)), None)
    first = lock_ins[0] if lock_ins else None
    if first and score[first] >= max(_FOLLOWS, top - 0.25):
        return first.index, False, ""
    if best and (not first or score[first] < score[best] - 0.25):
        instead = f", which {_label(table, first)} does not" if first else ""
        return (
            best.index,
            False,
            f"{_label(table, best)} is taken for dI/dV: it follows the current's slope{instead}",
        )
    doubts = []
    if first:
        contradicted = along.slope_is_clear(current.index) or along.is_centred_on_zero(first.index)
        if score[first] >= _STRAYS or not contradicted:
            return first.index, False, _taken(table, first, first.doubt)
        doubts.append(f"{_label(table, first)} does not follow the current's slope, so the current is used")
    if current.role is not Role.CURRENT:
        doubts.append(f"{_label(table, current)} is taken for a current, from its unit or its shape")
    return current.index, True, "; ".join(doubts)
