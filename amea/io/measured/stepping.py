"""What a column that is stepped beside the bias stands for. Only a gate makes a Coulomb diamond."""

from __future__ import annotations

import re
from enum import Enum

import numpy as np

from amea.io.headers import GATE
from amea.io.measured.channels import VOLTS, Role, channels
from amea.io.readers.table import Table
from amea.io.spacing import is_whole

_NUMBERING = re.compile(
    r"(\b|(?<=\d))(site|spot|spec(trum|tra)?|curve|trace|scan|run|file|set|series|cycle|pass|loop|rep|iter\w*"
    r"|mol(ecule)?|atom|tip|device|junction|sample|label|id|no|nr|num(ber)?|n|line|block|group|pixel)s?(\b|\d)"
)
_QUANTITY = re.compile(
    r"\b(pos(ition)?|loc(ation)?|place|angle|power|pressure|strain|flux|kelvin|tesla|magnet)\b"
    r"|^(b|h|t|(mu|µ|μ) ?0 ?h) ?([xyz]|par\w*|perp\w*)?\b"
)
_OTHER_UNIT = re.compile(r"m?[KT]|k?(Oe|G)|[pnuµμm]?[AW]|m?bar")
_OUTPUT = re.compile(r"dac|\b(ao|ch|out(put)?|smu|volt\w*|[vu]) ?\d*\b|^(column \d+|first (row|column))$")


class Kind(Enum):
    """In the order in which stepped columns name a cut."""

    GATE = 0
    QUANTITY = 1  # a field, the temperature, a position
    NUMBER = 2  # of a site or a run


def kind(table: Table, index: int, levels: np.ndarray) -> Kind:
    """By the unit and the name. One that says nothing is taken for a gate, unless it runs 1, 2, 3, …"""
    channel, unit = channels(table)[index], table.columns[index].unit
    names = re.split(r" ?[()]", channel.base)  # "dac4 (Vg)" says what the output is wired to
    if _OTHER_UNIT.fullmatch(unit):
        return Kind.QUANTITY
    if any(map(GATE.search, names)) or channel.role is Role.BIAS:
        return Kind.GATE
    if VOLTS.fullmatch(unit) or (channel.role is Role.UNKNOWN and _OUTPUT.search(channel.base)):
        return Kind.QUANTITY if channel.role is Role.OTHER else Kind.GATE
    if channel.role is Role.COUNTER or (not unit and is_whole(levels) and _NUMBERING.search(channel.base)):
        return Kind.NUMBER
    if channel.role is not Role.UNKNOWN or _QUANTITY.search(channel.base):
        return Kind.QUANTITY
    return Kind.NUMBER if not unit and levels.min() in (0, 1) and _rises_by_one(levels) else Kind.GATE


def rank(table: Table, index: int, levels: np.ndarray) -> tuple[int, bool, bool]:
    """Of several stepped columns, the lowest is most like a gate."""
    is_named = channels(table)[index].role is Role.CONTROL
    return kind(table, index, levels).value, not is_named, _rises_by_one(levels)


def _rises_by_one(levels: np.ndarray) -> bool:
    return bool(np.all(np.diff(np.unique(levels)) == 1))
