"""Which column holds dI/dV, or the current. Names come first, and the numbers confirm or overrule them."""

from __future__ import annotations

import numpy as np

from amea.errors import InputError
from amea.io.measured import cuts, passes
from amea.io.measured.channels import AMPERES, SIGNALS, Channel, Role, channels, finite, label
from amea.io.measured.shapes import Shapes
from amea.io.readers.table import Table

_FOLLOWS, _STRAYS = 0.85, 0.5  # correlations with the current's slope
_CLEAR_LEAD = 0.25  # by so much must one such correlation exceed another to overrule the names


def shapes(table: Table, bias: int) -> Shapes:
    """Along the longest pass of the middle cut, since a map's edge often carries no current."""
    found = cuts.find(table, bias)
    rows = found[len(found) // 2].rows if found else np.flatnonzero(np.isfinite(table.values[:, bias]))
    rows = rows[max(passes.split(table.values[rows, bias]), key=len)]
    return Shapes(table.values[rows], bias, table.values if found else None)


def is_current(table: Table, channel: Channel, along: Shapes) -> bool:
    if channel.role not in (Role.UNKNOWN, Role.BIAS):
        return channel.role is Role.CURRENT
    odd = along.changes_sign_with_bias(channel.index)
    return bool(AMPERES.fullmatch(table.columns[channel.index].unit)) if odd is None else odd


def signal_column(table: Table, bias: int) -> tuple[int, bool, str]:
    """The column, whether it is a current, and a doubt that is empty where the file leaves none."""
    found, along = channels(table), shapes(table, bias)
    usable = [
        channel
        for channel in sorted(found, key=lambda each: each.rank)
        if channel.role in SIGNALS
        and channel.base != found[bias].base
        and not table.columns[channel.index].is_set
        and len(finite(table, channel.index))
        and not (channel.role is Role.BIAS and along.is_bias_again(channel.index))
    ]
    usable, passed_over = _without_stand_ins(table, usable)
    column, differentiate, doubt = _best_signal(table, bias, usable, along)
    taken = found[column]
    if taken.is_auxiliary:
        doubt = _taken(table, taken, "its name suggests a background, an error or a fit")
    elif np.ptp(finite(table, column)) == 0:
        doubt = f"{label(table, taken)} is taken for the signal, but it does not change"
    elif passed_over and taken.role is not Role.CONDUCTANCE:
        cause = f"{label(table, passed_over[0])} does not change, so {label(table, taken)} is used"
        doubt = f"{cause}; {doubt}" if doubt else cause
    return column, differentiate, doubt


def _without_stand_ins(table: Table, usable: list[Channel]) -> tuple[list[Channel], list[Channel]]:
    """Constants, backgrounds and errors count only where there is nothing else.

    Also returns the constant columns that are named as dI/dV.
    """
    varying = [channel for channel in usable if np.ptp(finite(table, channel.index)) > 0]
    idle = [each for each in usable if each.role is Role.CONDUCTANCE and not each.is_auxiliary]
    idle = [channel for channel in idle if np.ptp(finite(table, channel.index)) == 0]
    return [channel for channel in varying if not channel.is_auxiliary] or varying or idle or usable, idle


def _among_conductances(
    table: Table, named: list[Channel], along: Shapes, current: Channel | None
) -> tuple[int, bool, str]:
    """The plainest name decides, unless the current's slope speaks for another."""
    first = named[0]
    rivals = [each for each in named if each.rank[0] == first.rank[0] and each.base != first.base]
    if current and along.slope_is_clear(current.index):
        score = {each: along.follows_slope(each.index, current.index) for each in named}
        best = max(named, key=score.__getitem__)
        if score[best] >= max(_FOLLOWS, score[first] + _CLEAR_LEAD):
            return best.index, False, _follows_instead(table, best, first)
        if score[first] < _STRAYS and first.rank[0] < 2:
            return first.index, False, _taken(table, first, "it does not follow the current's slope")
    if rivals and first.rank[0]:
        return first.index, False, _taken(table, first, f"it may as well be {label(table, rivals[0])}")
    return first.index, False, ""


def _follows_instead(table: Table, best: Channel, first: Channel | None) -> str:
    instead = f", which {label(table, first)} does not" if first else ""
    return f"{label(table, best)} is taken for dI/dV: it follows the current's slope{instead}"


def _best_signal(table: Table, bias: int, usable: list[Channel], along: Shapes) -> tuple[int, bool, str]:
    named = [channel for channel in usable if channel.role is Role.CONDUCTANCE]
    usable = [each for each in usable if not along.is_constant(each.index)] or usable
    currents = [channel for channel in usable if channel.role is Role.CURRENT]
    currents += [each for each in usable if each.role is not Role.CURRENT and is_current(table, each, along)]
    taken_for_currents = {channel.index for channel in currents}
    others = [channel for channel in usable if channel.index not in taken_for_currents]
    lock_ins = [channel for channel in others if channel.role is Role.LOCK_IN]
    # A current that is only noise neither confirms nor contradicts what the names say.
    witness = next((each for each in currents if not along.is_only_noise(each.index)), None)
    if named:
        return _among_conductances(table, named, along, witness)
    if currents and (witness or not lock_ins):
        return _beside_a_current(table, along, witness or currents[0], lock_ins, others)
    if lock_ins:
        first = next((each for each in lock_ins if not along.is_centred_on_zero(each.index)), lock_ins[0])
        doubt = first.doubt
        if not doubt and along.is_centred_on_zero(first.index):
            doubt = "it changes sign, like noise or d²I/dV²"
        return first.index, False, _taken(table, first, doubt)
    if others:
        return others[0].index, False, _taken(table, others[0], "its name does not say what it is")
    rest = [
        channel for channel in channels(table) if channel.index != bias and channel.role is not Role.COUNTER
    ]
    if second := next((channel for channel in rest if channel.role is Role.HIGHER_HARMONIC), None):
        raise InputError(f"{table.name} holds no dI/dV: {label(table, second)} is a higher harmonic, d²I/dV²")
    only = f", only {', '.join(label(table, channel) for channel in rest[:4])}" if rest else ""
    raise InputError(f"{table.name} holds neither dI/dV nor a current{only}")


def _taken(table: Table, channel: Channel, doubt: str) -> str:
    return f"{label(table, channel)} is taken for dI/dV, but {doubt}" if doubt else ""


def _beside_a_current(
    table: Table, along: Shapes, current: Channel, lock_ins: list[Channel], others: list[Channel]
) -> tuple[int, bool, str]:
    score = {channel: along.follows_slope(channel.index, current.index) for channel in others}
    top = max(score.values(), default=0)
    rivals = lock_ins + [channel for channel in others if channel not in lock_ins]
    best = next((channel for channel in rivals if score[channel] >= max(_FOLLOWS, top - 0.1)), None)
    first = lock_ins[0] if lock_ins else None
    if first and score[first] >= max(_FOLLOWS, top - _CLEAR_LEAD):
        return first.index, False, ""
    if best and (not first or score[first] < score[best] - _CLEAR_LEAD):
        return best.index, False, _follows_instead(table, best, first)
    doubts = []
    if first:
        contradicted = along.slope_is_clear(current.index) or along.is_centred_on_zero(first.index)
        if score[first] >= _STRAYS or not contradicted:
            return first.index, False, _taken(table, first, first.doubt)
        doubts.append(f"{label(table, first)} does not follow the current's slope, so the current is used")
    if current.role is not Role.CURRENT:
        doubts.append(f"{label(table, current)} is taken for a current, from its unit or its shape")
    return current.index, True, "; ".join(doubts)
