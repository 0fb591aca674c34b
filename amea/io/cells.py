"""Splitting a line into cells and reading a cell as a number, in the spellings that people use."""

from __future__ import annotations

import csv
import itertools
import math
import re
from collections.abc import Iterable, Sequence

from amea.errors import InputError

Line = tuple[int, str]
Row = tuple[int, list[str]]

WHITE_SPACE = " "
SEPARATORS = ("\t", ";", ",", "|", WHITE_SPACE)
COMMENT = re.compile(r'\s*"?((?!#N/A|#NV\b|#[A-Z/0]{3,8}[!?])#+|%+|!+|//+|@)')

_HEADER_LINES = 50
_MISSING = {"", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "#nv", "null", "none", "-", "--", "—", "–"}
_TRAILING_COMMENT = re.compile(r"\s(#|!|%|//)\s.*|\s(?!#N/A|#NV\b|#[A-Z/0]{3,8}[!?])[#!][^\W\d].*")
_SPELLINGS = str.maketrans("−–dDqQ－＋．，Ｅｅ", "--eeee-+.,ee")
_GROUPING = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_PLAIN = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|inf(inity)?)", re.IGNORECASE)
_FORTRAN_EXPONENT = re.compile(r"(\.\d+)([-+]\d{3})$")  # 1.0-100: three digits leave no room for the E
_RUN_TOGETHER = re.compile(r"(\.\d+(?:[eEdD][-+]?\d+)?)(?=-\d*\.\d)")  # fixed widths: 1.0E+00-2.0E+00
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+\.\d*"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+,\d*"),
}
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}")


def split(line: str, separator: str) -> list[str]:
    if '"' in line:
        if separator == WHITE_SPACE:
            return [cell.strip('"').strip() for cell in re.findall(r'"[^"]*"|\S+', line)]
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = line.split(separator)
    elif separator == WHITE_SPACE:
        return _RUN_TOGETHER.sub(r"\1 ", line).split()
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def join_wrapped_names(lines: list[Line]) -> list[Line]:
    """A spreadsheet quotes a cell that holds a line break, such as "Bias⏎(mV)". Near the top, mend those."""
    joined: list[Line] = []
    place = 0
    while place < min(len(lines), _HEADER_LINES):
        number, line = lines[place]
        count = 1
        if _ends_inside_quotes(line):
            following = [text for _, text in lines[place : place + _HEADER_LINES]]
            quotes = itertools.accumulate(text.count('"') for text in following)
            count = next((index for index, total in enumerate(quotes, 1) if total % 2 == 0), 1)
            # A stray quote in a title must not swallow rows of numbers.
            if not all('"' in text for text in following[:count]):
                count = 1
            line = " ".join(following[:count])
        joined.append((number, line))
        place += count
    return joined + lines[place:]


def _ends_inside_quotes(line: str) -> bool:
    before = line.rpartition('"')[0]
    return line.count('"') % 2 == 1 and before[-1:] in ("", *SEPARATORS)


def without_comment(line: str) -> str:
    marked = "#" in line or "!" in line or "%" in line or "//" in line
    return _TRAILING_COMMENT.sub("", line) if marked else line


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def number(cell: str, decimal: str) -> float | None:
    """The cell's value, NaN where it says that it has none, or None if it is not a number."""
    if decimal == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    if is_missing(cell):
        return math.nan
    other = "," if decimal == "." else "."
    text = _GROUPING.sub("", cell.lstrip("'").translate(_SPELLINGS).replace("*^", "e"))
    if other in text:
        if not _GROUPED[decimal].fullmatch(text):
            return None
        text = text.replace(other, "")
    text = _FORTRAN_EXPONENT.sub(r"\1e\2", text.replace(",", "."))
    return float(text) if _PLAIN.fullmatch(text) else None


def is_number(cell: str) -> bool:
    return not is_missing(cell) and (number(cell, ".") is not None or number(cell, ",") is not None)


def find_separator(lines: Sequence[str]) -> str:
    """The separator under which the lines are most nearly rows of two or more numbers."""

    def score(separator: str) -> float:
        total = 0.0
        for line in lines:
            cells = [cell for cell in split(line, separator) if not is_missing(cell)]
            numbers = sum(map(is_number, cells))
            if numbers > 1:
                total += numbers / len(cells)
        return total

    scores = {separator: score(separator) for separator in SEPARATORS}
    # "1, 2, 3" and "1 ; 2" also fall apart at white space, so a real separator wins a near tie.
    scores[WHITE_SPACE] *= 0.9
    if scores["\t"] and _tabs_only_align(lines):
        return WHITE_SPACE
    return max(scores, key=scores.__getitem__) if any(scores.values()) else WHITE_SPACE


def _tabs_only_align(lines: Sequence[str]) -> bool:
    """True if the rows differ in their number of tabs, but not in their number of values."""
    rows = [line for line in lines if line.split() and all(map(is_number, line.split()))]
    positions = {tuple(bool(cell) for cell in split(line.rstrip(), "\t")) for line in rows}
    return len(positions) > 1 and len({len(line.split()) for line in rows}) == 1


def find_decimal_mark(rows: Iterable[Row], separator: str) -> str:
    """The decimal mark that the numbers agree on. Raises `InputError` where they leave it open."""
    proof: dict[str, tuple[int, str]] = {}
    unclear = None
    for line, cells in rows:
        for cell in cells:
            if "," not in cell and ("." in proof or "." not in cell):
                continue
            if _THOUSANDS_OR_DECIMALS.fullmatch(cell):
                unclear = unclear or (line, cell)
                continue
            mark = "," if cell.rfind(",") > cell.rfind(".") else "."
            if mark not in proof and number(cell, mark) is not None:
                proof[mark] = (line, cell)
    if len(proof) == 2:
        (first_line, first), (line, cell) = sorted(proof.values())
        raise InputError(
            f"line {line}: {quoted(cell)} and {quoted(first)} on line {first_line} have different "
            "decimal marks; use one throughout, without thousands separators"
        )
    if unclear and "," not in proof and ("." in proof or separator != ";"):
        line, cell = unclear
        raise InputError(
            f"line {line}: the comma in {quoted(cell)} may mark decimals or thousands; "
            "save the file with decimal points and without thousands separators"
        )
    return "," if unclear or "," in proof else "."


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "…")
