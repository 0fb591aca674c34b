"""What a column of a measurement is, as far as its name, its unit and the file's header tell."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from enum import Enum, auto
from weakref import WeakKeyDictionary

import numpy as np

from amea.io.cells import quoted
from amea.io.headers import GATE
from amea.io.measured import counters
from amea.io.readers import createc
from amea.io.readers.table import Table
from amea.io.spacing import is_whole


class Role(Enum):
    BIAS = auto()
    CONDUCTANCE = auto()
    LOCK_IN = auto()
    HIGHER_HARMONIC = auto()
    CURRENT = auto()
    CONTROL = auto()  # what a map steps: a gate, a field, the temperature
    HEIGHT = auto()
    COUNTER = auto()  # also the time
    OTHER = auto()
    UNKNOWN = auto()


SIGNALS = (Role.CONDUCTANCE, Role.LOCK_IN, Role.CURRENT, Role.UNKNOWN, Role.BIAS)
AMPERES = re.compile(r"[afpnuµμm]?A")
VOLTS = re.compile(r"[nuµμm]?e?V|(?i:m?v|(milli|micro)?volts?)")
_SIEMENS = re.compile(r"[fpnuµμm]?(S|A ?/ ?m?V)|G_?[0₀]|2? ?e(²|\^?2|\*\*2) ?/ ?h")
_LENGTH = re.compile(r"[pnuµμ]?m|Å|Ang")
_OTHER_UNIT = re.compile(r"[kMG]?(Hz|[oO]hms?|Ω)|deg.*|°|rad|[pn]?N|%|dBm?")

_TAG = re.compile(r"\[\w+\]|\b(bwd|fwd|backward|forward|avg|filt)\b\.?")
_NAMES = (
    (Role.COUNTER, r"index|^(idx|#|no|nr|row|points?|sample|step|count(er)?|t)$|time"
                   r"|^sweep( ?(no|nr|number))?$|direction|repe(at|tition)"),
    (Role.OTHER, r"\b(err(or)?|std|stdev|uncertainty|phase|theta|excitation|setpoint)\b|leak|freq"
                 r"|d ?[vu]\W*d ?i|d ?i\W*d ?z|resistance|^dac0$"),
    (Role.HIGHER_HARMONIC, r"d ?\^?[2²] ?i|d ?i ?\^?[2²]|d ?[vu]\^?[2²]$|iets|2nd|3rd|second"
                           r"|(\b|[xyr])[2-9n] ?(f|omega|ω|w)\b|harm(onic)? ?[2-9]"),
    (Role.CONDUCTANCE, r"d ?i\W*d ?[vu]|conductance|^g( ?(diff|sd|ac|xx|\d))?$|\bl?dos\b"),
    (Role.LOCK_IN, r"\bli ?[xyr]?\d?\b|\blia|demod|lock\W?in|\bsr ?8\d\d|1st|\b1 ?(f|omega|ω)\b|^i ?ac$"),
    (Role.CONTROL, rf"{GATE.pattern}|field|^b ?[xyz]?$|^temp"),
    (Role.CURRENT, r"current|\bcurr\b|^i ?(t|sd|ds|dc|d|s|meas|tun\w*|bias|\d)?$|-i$"),
    (Role.HEIGHT, r"^d?z\b|height|distance|topo"),
    (Role.BIAS, r"bias|^(sample|tip|gap|dc|sd|source\W?drain|drain)? ?volt|^[vu] ?(b|s|t|sd|ds|dc|\d)?$"
                r"|^[vu] (?!ac|out|x|y)\w+$|^[vu](sample|tip|gap)"),
)  # fmt: skip
_AUXILIARY = re.compile(
    r"backgr|\b(bg|bkg|bkgd|bck|baseline|offset|ref|reference|blank|dark|noise|fit|fitted|model|theory"
    r"|sim|simulat\w+|resid\w*|sigma|σ|delta|δ|deviation|stddev|stderr|sem|var|variance|errs?|errors?|unc"
    r"|uncert\w*|min|max|lower|upper)\b|±|\+/?-|^[δσ]"
)
_CORRECTED = re.compile(r"subtr|\bsub\b|correct|remov|minus|without|\bw/o\b|\bno\b|free|\s-\s?(backgr|bg)")
_PLAIN_CONDUCTANCE = re.compile(
    r"((measured|raw|diff\w*\.?|lock\W?in) )?"
    r"(d ?i\W*d ?[vu] ?(sd|ds|b)?|conductance|g ?(diff|sd|ac|xx)?|l?dos)( (measured|raw|data|signal|x))?"
)


@dataclass(frozen=True)
class Channel:
    """`base` is the name without tags such as [bwd]. Among columns of one role, a lower `rank` is preferred.

    `doubt` says what the name leaves open, if the column is taken for dI/dV. `is_auxiliary` marks what is
    named like a background, an error or a fitted curve.
    """

    index: int
    role: Role
    base: str
    tags: frozenset[str]
    rank: tuple[int, ...]
    doubt: str = ""
    is_auxiliary: bool = False


_known: WeakKeyDictionary[Table, list[Channel]] = WeakKeyDictionary()


def channels(table: Table) -> list[Channel]:
    if table not in _known:
        named = [_channel(table, index) for index in range(len(table.columns))]
        swept = {x.index: x.role is Role.BIAS for x in named if x.role in (Role.BIAS, Role.UNKNOWN)}
        _known[table] = [_by_numbers(table, channel, swept) for channel in named]
    return _known[table]


def _by_numbers(table: Table, channel: Channel, swept: dict[int, bool]) -> Channel:
    if table.columns[channel.index].unit or channel.role not in (Role.UNKNOWN, Role.CURRENT):
        return channel
    if counters.counts(table, channel.index, channel.base, swept):
        return replace(channel, role=Role.COUNTER)
    is_identifier = channel.base == "id" and is_whole(table.values[:, channel.index])  # no drain current
    return replace(channel, role=Role.UNKNOWN) if is_identifier else channel


def finite(table: Table, index: int) -> np.ndarray:
    values = table.values[:, index]
    return values[np.isfinite(values)]


def label(table: Table, channel: Channel) -> str:
    return quoted(table.columns[channel.index].label)


def is_conductance_unit(unit: str) -> bool:
    return bool(_SIEMENS.fullmatch(unit))


def _channel(table: Table, index: int) -> Channel:
    column = table.columns[index]
    name = column.name.lower().replace("_", " ")
    words = (match[0].strip("[].") for match in _TAG.finditer(name))
    tags = frozenset({"backward": "bwd", "forward": "fwd"}.get(word, word) for word in words)
    base = " ".join(_TAG.sub("", name).replace("()", "").split()).removesuffix(" set")
    role, rank, doubt = _role(base, column.unit), 0, ""
    if role is Role.UNKNOWN and (alias := re.search(r"\(([^()]+)\)$", base)):  # as in "dac4 (Vsd)"
        wired_to = _role(alias[1], column.unit)
        role = wired_to if wired_to in (Role.BIAS, Role.CONTROL) else role
    if role is Role.CONDUCTANCE and (table.kind == createc.KIND or "quadrature" in base):
        role = Role.LOCK_IN  # Createc names its own lock-in so, whether or not it was used
    if role is Role.LOCK_IN:
        role, rank, doubt = _lock_in(table, base)
    elif role is Role.CONDUCTANCE:
        is_derived = re.search(r"norm|/ ?\(?i ?/ ?v|numeric", base)
        rank = 2 if is_derived else 0 if _PLAIN_CONDUCTANCE.fullmatch(base) else 1
    elif role is Role.BIAS:
        rank = 0 if base == "bias calc" else 1 if re.search("bias|sd|ds", base) else 2
    copy = ("filt" in tags, "bwd" in tags, any(map(str.isdecimal, tags)))
    whole = f"{column.name} {column.unit}".lower().replace("_", " ")  # "dI/dV (background)"
    is_auxiliary = bool(_AUXILIARY.search(whole)) and not _CORRECTED.search(whole)
    return Channel(index, role, base, tags, (rank, *copy, index), doubt, is_auxiliary)


def _role(base: str, unit: str) -> Role:
    if _OTHER_UNIT.fullmatch(unit):
        return Role.OTHER
    if re.fullmatch("m?[KT]", unit):
        return Role.CONTROL
    if re.fullmatch("[muµμ]?s", unit) and not re.search(r"d ?i|conduct|^g$", base):
        return Role.COUNTER
    is_electric = VOLTS.fullmatch(unit) or AMPERES.fullmatch(unit)  # "Sample (V)" counts nothing
    matches = (role for role, pattern in _NAMES if re.search(pattern, base))
    named = next((role for role in matches if not (is_electric and role is Role.COUNTER)), Role.UNKNOWN)
    if _LENGTH.fullmatch(unit):
        return Role.HEIGHT if named is Role.HEIGHT else Role.OTHER if "ampl" in base else Role.CONTROL
    if is_conductance_unit(unit) and named in (Role.UNKNOWN, Role.BIAS, Role.CURRENT):
        return Role.CONDUCTANCE
    return Role.UNKNOWN if named is Role.BIAS and AMPERES.fullmatch(unit) else named


def _lock_in(table: Table, base: str) -> tuple[Role, int, str]:
    """In phase comes before the modulus, and that before the quadrature."""
    rank, doubt = 0, ""
    if re.search(r"(\bli|\b|\d|in)y(\b|\d)|quadrature", base):
        rank, doubt = 4, "it is the lock-in's Y channel, which holds the signal only if the phase was set so"
    elif re.search(r"(\bli|\b|\d|in)r(\b|\d)|mag|ampl", base):
        rank = 2
    # Nanonis's "LIX 1 omega" is the first harmonic whatever the header says; its setting is for "n omega".
    if demodulator := re.search(r"demod ?(\d)", base):
        harmonic = table.metadata.get(f"Lock-in>Harmonic D{demodulator[1]}", "")
        if re.fullmatch(r"[2-9]|[1-9]\d+", harmonic):
            return Role.HIGHER_HARMONIC, 0, ""
        if not table.metadata.get("Lock-in>Modulated signal", "Bias").lower().startswith("bias"):
            return Role.LOCK_IN, rank + 8, "the header says that the lock-in did not modulate the bias"
        if not harmonic and demodulator[1] != "1":
            return Role.LOCK_IN, rank + 1, doubt or "the file does not say which harmonic it demodulates"
    return Role.LOCK_IN, rank, doubt
