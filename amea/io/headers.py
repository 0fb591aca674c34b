"""Finding the columns' names and units among the lines above a table."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field

from amea.io import cells

GATE = re.compile(r"gate|plunger|^[vu] ?[btsp]?g ?\d*$")
"""In a name of small letters, with spaces for its underscores."""

_LONGEST = 200  # characters
_NAME_AND_UNIT = re.compile(
    r"(?P<name>.+?)\s*(?:\((?P<a>[^()]*)\)|\[(?P<b>[^\[\]]*)\]|(?:\s/\s*|\sin\s|_|/)(?P<c>\w+))"
    r"(?P<tags>(?:\s*\[\w+\]|\s(?:avg|fwd|bwd)\.?)*)"
)
_SI_UNIT = re.compile(
    r"[fpnuµμmk]?(?:e?V|A|S|K|Hz|s|m)(?:/m?V)?|G_?0|2?e(?:²|\^?2)/h|a\.? ?u\.?|arb.*", re.IGNORECASE
)
_SUFFIX_UNIT = re.compile(r"[fpnuµμm](?:e?V|A|S|K)|eV|V|K")
_NOT_A_UNIT = re.compile(r"ω|w|omega|T|E|φ|bwd|fwd|(?i:backward|forward)|filt|AVG|\d+")
_ALIAS = re.compile(
    r".*(bias|gate|plunger|current|lock\W?in).*|[VU]_?(sd|ds|b|[btsp]?g)\d*\b.*", re.IGNORECASE
)
_VAGUE_LABEL = re.compile("voltage|[xyr]|magnitude|amplitude", re.IGNORECASE)
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_FAMILIAR_NAME = re.compile(
    r"ω|w|omega|energy|freq.*|T|temp.*|V(_?(b|sd|ds|g))?|bias.*|volt.*|x|E|dI/?dV", re.IGNORECASE
)


@dataclass(frozen=True)
class Column:
    """`is_set` is true where the file says that the instrument set this quantity, and did not measure it."""

    name: str
    unit: str = ""
    is_set: bool = field(default=False, compare=False)

    def __post_init__(self) -> None:
        """Names and units meet many patterns, whose time could grow with the square of their length."""
        object.__setattr__(self, "name", self.name[:_LONGEST])
        object.__setattr__(self, "unit", self.unit[:_LONGEST])

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


def parse_column(text: str) -> Column:
    """Split "Current [bwd] (A)" or "bias_mV" into name and unit. "A(ω)" and "dI/dV" are names."""
    text = unicodedata.normalize("NFC", " ".join(text.split())).translate(_WIDE_BRACKETS)
    match = _NAME_AND_UNIT.fullmatch(text[:_LONGEST])
    if not match:
        return Column(text)
    unit = (match["a"] or match["b"] or match["c"] or "").strip()
    if match["c"] and not _SUFFIX_UNIT.fullmatch(unit):
        return Column(text)
    if _ALIAS.fullmatch(unit):  # "dac4 (Vbias)" and "dac4 (Vbias [mV])" say what the output is wired to
        alias = parse_column(unit)
        return Column(f"{match['name']} ({alias.name}){match['tags']}", alias.unit)
    if _NOT_A_UNIT.fullmatch(unit):
        tagged = re.fullmatch(r"(.+?\[\w+\])\s*\(([^()]*)\)", text[:_LONGEST])
        return Column(tagged[1], tagged[2]) if tagged else Column(text)
    return Column(match["name"] + match["tags"], unit)


def labelled(identifier: str, label: str, *, is_shared: bool = False) -> Column:
    """By its label. The identifier stands in front of one that fits many instruments, such as "Voltage"."""
    column = parse_column(label or identifier)
    if not label:
        return column
    if (is_shared or _VAGUE_LABEL.fullmatch(column.name)) and column.name.lower() != identifier.lower():
        return Column(f"{identifier} {column.name}", column.unit)
    return column


def find_header(preamble: Sequence[str], separator: str, width: int) -> list[Column] | None:
    """The line that has a name for each of `width` columns, with a row of units under it if there is one.

    A title or a comment can have as many words by chance, so a line that names a familiar quantity
    wins, then one that is not a comment, then the lowest.
    """
    candidates: list[tuple[tuple[bool, bool, int], list[Column]]] = []
    for position, line in enumerate(preamble[-20:]):
        comment = cells.COMMENT.match(line)
        names = _names(line.replace(comment[1], "", 1) if comment else line, separator, width)
        if names is None:
            continue
        units = [name.strip("()[]").strip("-–—") for name in names]
        if candidates and candidates[-1][0][2] == position - 1 and _are_units(units, candidates[-1][1]):
            rank, above = candidates.pop()
            columns = [
                Column(column.name, column.unit or unit) for column, unit in zip(above, units, strict=True)
            ]
            candidates.append(((True, rank[1], position), columns))
            continue
        columns = [parse_column(name) for name in names]
        candidates.append(((is_familiar(columns), not comment, position), columns))
    return max(candidates, key=lambda candidate: candidate[0])[1] if candidates else None


def is_familiar(columns: Sequence[Column]) -> bool:
    """Whether a unit or a well-known name shows that these are the names of columns."""
    return any(column.unit or _FAMILIAR_NAME.fullmatch(column.name) for column in columns)


def _are_units(words: list[str], above: list[Column]) -> bool:
    """ "V  A" under "Bias  Current" are units; under a two-word title they would be names."""
    stated = [word for word in words if word]
    known = sum(bool(_SI_UNIT.fullmatch(word)) for word in stated)
    if any(column.unit for column in above):  # the row can only repeat them
        pairs = zip(above, words, strict=True)
        return any(column.unit == word for column, word in pairs if word) and known == len(stated)
    return is_familiar(above) and known > len(stated) / 2


def _names(line: str, separator: str, width: int) -> list[str] | None:
    if len(line) > 100_000:
        return None
    attempts = [cells.split(line, separator)]
    if separator == cells.WHITE_SPACE and len(attempts[0]) > 1:
        attempts[0] = re.findall(r'"[^"]*"|\S+(?:\s+(?:\([^()]{0,40}\)|\[[^\[\]]{0,40}\]))*', line)
    attempts += [re.split(r"\s{2,}|\t", line.strip()), cells.split(line, ","), cells.split(line, ";")]
    if separator not in line:
        attempts.append(line.split())
    for attempt in attempts:
        names = [name.strip('",; ') for name in attempt]
        if len(names) < width or any(names[width:]) or sum(map(bool, names)) < min(2, width - 1):
            continue
        if not names[-1] and names[0] and not any(names[1:]):
            continue  # a title that a spreadsheet padded with separators
        is_setting = "=" in names[0] or names[0].endswith(":")
        if not is_setting and any(re.search(r"[^\W\d]", name) for name in names):
            return names[:width]
    return None
