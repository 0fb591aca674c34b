"""Columns of numbers, with whatever people and spreadsheets put above and below them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from amea.errors import InputError
from amea.io import cells
from amea.io.cells import Line, Row, quoted
from amea.io.headers import Column, find_header, is_familiar, parse_column
from amea.io.readers.table import Table

KIND = "plain columns"

MAX_COLUMNS = 1000
CELL_LENGTH = 40  # characters; a line that is longer than its columns could fill is not split
_SAMPLE = 150  # lines from each of a file's start, middle and end decide its layout
# What SCPI instruments answer for infinity and NaN, also as single precision stores it.
_OVERFLOWS = (9.9e37, 9.91e37, *np.array([9.9e37, 9.91e37], np.float32).tolist())
_BOOKKEEPING = re.compile(r"\(\d*[.,]\d+([eE][-+]?\d+)?\)|\d[\d.,]*([eE][-+]?\d+)?-")
_WITH_UNIT = re.compile(r"[-+−]?[\d.][\d.,eE+-]{0,30}\s?(?P<unit>[fpnuµμm]?(?:e?V|A|S|K|T))")
_TWO_CELLS = re.compile(r'\W*([^\W\d][^\t,;"]*)"?[\t,;] ?("?[-+]?\d[^\t;]*)[\t;]*')
_SETTING = re.compile(r"\W*(\w[^:=]*)[:=](.*)")


def read(
    name: str,
    lines: list[Line],
    header: Sequence[Column] | None = None,
    separator: str = "",
    max_columns: int = MAX_COLUMNS,
) -> Table:
    """A format that names its columns in its own way gives the `header`."""
    notes: list[str] = []
    columns, values, numbers = _columns(lines, notes, header, separator, max_columns)
    mark_overflows(values, notes)
    stated = settings([(number, line) for number, line in lines[:200] if number < numbers[0]])
    if len(values) > 1 and np.all(values[1:, 0] < values[:-1, 0]):
        values, numbers = values[::-1], numbers[::-1]
    return Table(name, KIND, columns, values, numbers, stated, tuple(notes))


def mark_overflows(values: np.ndarray, notes: list[str]) -> None:
    """Turns them into NaN, in place."""
    sizes = np.abs(values)
    if (overflows := np.isin(sizes, _OVERFLOWS) | (np.isfinite(values) & (sizes > 1e100))).any():
        notes.append(f"{values[overflows][0]:g} marks an overflow, and counts as missing")
        values[overflows] = np.nan


def settings(lines: list[Line]) -> dict[str, str]:
    """The lines that read "key: value" or "key = value", or that hold a key and a number in two cells."""
    starts = (line[:200] for _, line in lines[:200])
    pairs = (_SETTING.fullmatch(line) or _TWO_CELLS.fullmatch(line) for line in starts)
    return {pair[1].strip(): pair[2].strip(' \t,;"') for pair in pairs if pair}


def find_separator(lines: list[Line]) -> str:
    content = [line for _, line in lines if not cells.COMMENT.match(line)]
    return cells.find_separator([cells.without_comment(line[:2000]) for line in _sample(content)])


def find_section(lines: list[Line], title: str) -> int | None:
    """The place of the last line near the top that reads `title`, such as "[data]"."""
    return {line.strip(' \t,;"').lower(): index for index, (_, line) in enumerate(lines[:5000])}.get(title)


def has_rows(lines: list[Line]) -> bool:
    """Whether at least two tab-separated lines hold two numbers."""
    return sum(sum(map(cells.is_number, line.split("\t"))) > 1 for _, line in _sample(lines)) > 1


def _sample(items: list) -> list:
    middle = len(items) // 2
    if len(items) <= 3 * _SAMPLE:
        return items
    return items[:_SAMPLE] + items[middle : middle + _SAMPLE] + items[-_SAMPLE:]


def _columns(
    lines: list[Line], notes: list[str], header: Sequence[Column] | None, separator: str, max_columns: int
) -> tuple[tuple[Column, ...], np.ndarray, np.ndarray]:
    content = [(number, line) for number, line in lines if not cells.COMMENT.match(line)]
    if long := next((number for number, line in content if len(line) > CELL_LENGTH * max_columns), None):
        raise InputError(f"line {long} is too long for a row; put each quantity in a column")
    separator = separator or find_separator(content)
    rows = [(number, cells.split(cells.without_comment(line), separator)) for number, line in content]
    rows, numeric = _data_rows(rows, notes)
    width = _width(rows, max_columns)
    preamble = [line for number, line in lines if number < rows[0][0]]
    if header is None:
        header = _header(preamble, rows, separator, width, notes)
    elif header and len(header) != width:
        raise InputError(f"the header names {len(header)} columns, and line {rows[0][0]} has {width}")
    if header is None and separator == ",":
        _refuse_split_decimals(rows, width)
    decimal = cells.find_decimal_mark(rows, separator)

    columns: list[Column] = []
    values = []
    for index in range(width):
        column = header[index] if header else Column("")
        entries = [row[index] for _, row in rows]
        if index not in numeric and (unit := _unit_in_cells(entries, rows, index)):
            entries = [entry.removesuffix(unit).strip() for entry in entries]
            column = replace(column, unit=unit)
        elif index not in numeric and not any(map(cells.is_number, entries)):
            if column.name or any(entries):
                notes.append(
                    f"{quoted(column.label or f'column {index + 1}')} has no numbers and is left out"
                )
            continue
        if header and not column.name and index == 0 and width > 2 and _counts_rows(entries):
            continue
        columns.append(replace(column, name=column.name or f"column {len(columns) + 1}"))
        values.append(_numbers(entries, rows, decimal, index))
    return tuple(columns), np.column_stack(values), np.array([number for number, _ in rows])


def _header(
    preamble: list[str], rows: list[Row], separator: str, width: int, notes: list[str]
) -> list[Column] | None:
    """The names of the `width` columns that hold anything. A header may go on to name empty ones."""
    header = find_header(preamble, separator, width)
    room = min(len(row) for _, row in rows)  # with the separators at the ends of the rows
    if header and room == width:
        return header
    stripped = (line.rstrip(" \t,;|")[: CELL_LENGTH * MAX_COLUMNS] for line in preamble[-3:])
    counts = {min(len(cells.split(line, separator)), MAX_COLUMNS) for line in stripped}
    for count in sorted((count for count in counts if count > width), reverse=True):
        wider = find_header(preamble, separator, count)
        if not wider or not wider[-1].name or (header and count > room):
            continue
        is_comment = bool(cells.COMMENT.match(preamble[-1]))
        if count <= room or (is_familiar(wider) and separator != cells.WHITE_SPACE and not is_comment):
            notes += [f"{quoted(each.label)} has no numbers and is left out" for each in wider[width:][:5]]
            return wider[:width]
    last = preamble[-1].strip("#%! \t") if preamble else ""
    if (
        not header
        and not _SETTING.fullmatch(last[:200])
        and is_familiar([parse_column(word) for word in last[:200].split()[:1]])
    ):
        notes.append(f"{quoted(last)} does not name {width} columns, and is not used as a header")
    return header


def _unit_in_cells(entries: list[str], rows: list[Row], index: int) -> str:
    """The unit of a column such as "-0.4 V", "-0.2 V", …, and else nothing."""
    first = _WITH_UNIT.fullmatch(entries[0])
    if not first or not all(_WITH_UNIT.fullmatch(entry) or cells.is_missing(entry) for entry in entries):
        return ""
    for entry, (line, _) in zip(entries, rows, strict=True):
        if (match := _WITH_UNIT.fullmatch(entry)) and match["unit"] != first["unit"]:
            raise InputError(
                f"line {line}: {quoted(entry)} in column {index + 1} is not in {first['unit']}, "
                f"as line {rows[0][0]} is; use one unit throughout"
            )
    return first["unit"]


def _counts_rows(entries: list[str]) -> bool:
    """The unnamed row numbers that pandas and R put in front."""
    return any(entries == [str(start + row) for row in range(len(entries))] for start in (0, 1))


def _is_prose(row: list[str]) -> bool:
    """A few numbers among many words, as in a header with "LIX 1 omega" and "LIY 1 omega"."""
    return sum(not cells.is_missing(cell) for cell in row) > 5 * sum(map(cells.is_number, row))


def _data_rows(rows: list[Row], notes: list[str]) -> tuple[list[Row], list[int]]:
    """Drop the text above and below the numbers. Also returns the columns that are mostly numbers."""
    patterns = Counter(
        tuple(index for index, cell in enumerate(row[:MAX_COLUMNS]) if cells.is_number(cell))
        for _, row in _sample(rows)
        if not _is_prose(row[:MAX_COLUMNS])
    )
    wide = [pattern for pattern in patterns if len(pattern) > 1]
    if not wide:
        where = next((f"line {n}: {quoted(' '.join(row))}: " for n, row in rows[-1:]), "")
        raise InputError(f"{where}found no rows of two or more numbers")
    numeric = list(max(wide, key=lambda pattern: patterns[pattern] * len(pattern)))

    is_numeric = set(numeric)

    def is_data(row: list[str]) -> bool:
        """Generous, so that a mistyped first or last row is reported instead of skipped as text."""
        present = [
            cell for index, cell in enumerate(row) if index in is_numeric and not cells.is_missing(cell)
        ]
        numbers = sum(map(cells.is_number, present))
        if not numbers or (re.search(r"[^\W\d]{2}|^[^\d]+$", present[0]) and not cells.is_number(present[0])):
            return False
        words = sum(not cells.is_number(cell) for cell in row[numeric[0] :] if not cells.is_missing(cell))
        return numbers == len(present) or words <= numbers

    def is_title(index: int) -> bool:
        """Such as "2024 run" above the header."""
        below = rows[index + 1][1] if index + 1 < len(rows) else ["0"]
        return not any(map(cells.is_number, below)) and bool(
            re.search(r"[^\W\d]{3}", "".join(rows[index][1]))
        )

    first = next((index for index, (_, row) in enumerate(rows) if is_data(row) and not is_title(index)), None)
    if first is None:
        raise InputError("found no rows of two or more numbers")
    end = next(index for index in range(len(rows), 0, -1) if is_data(rows[index - 1][1]))

    def is_damaged(row: list[str]) -> bool:
        """Numbers beside a first cell such as "#VALUE!" or "about 3", unlike a label such as "Total".

        Or numbers whose sign is spelled as in bookkeeping, which would cost a sweep its negative half.
        """
        if len(row) > numeric[-1] and any(_BOOKKEEPING.fullmatch(row[index]) for index in numeric):
            return all(re.search(r"\d", row[index]) for index in numeric)
        return (
            len(row) > numeric[-1]
            and all(cells.is_number(row[index]) for index in numeric[1:])
            and bool(re.search(r"\d|^[#*?]", row[numeric[0]]))
        )

    while first > 0 and is_damaged(rows[first - 1][1]):
        first -= 1
    while end < len(rows) and is_damaged(rows[end][1]):
        end += 1
    if first > 0 and any(cells.is_number(cell) or cell[:1].isdigit() for cell in rows[first - 1][1]):
        notes.append(f"line {rows[first - 1][0]} is taken as text, not as data")
    if end < len(rows):
        notes.append(f"the text from line {rows[end][0]} on is left out")
    return rows[first:end], numeric


def _width(rows: list[Row], max_columns: int) -> int:
    """The number of columns. Separators at the end of a row add none."""
    filled = [
        len(row) if row[-1] else max((index + 1 for index, cell in enumerate(row) if cell), default=0)
        for _, row in rows
    ]
    width = max(filled)
    if width > max_columns:
        line = rows[filled.index(width)][0]
        raise InputError(f"line {line} has {width} columns, and the limit is {max_columns}")
    if any(len(row) < width for _, row in rows):
        usual = Counter(filled).most_common(1)[0][0]
        line, row, count = next(
            (line, row, count)
            for (line, row), count in zip(rows, filled, strict=True)
            if count > usual or len(row) < usual
        )
        raise InputError(
            f"line {line}: {quoted(' '.join(row))} has {count} values, but most rows have {usual}"
        )
    return width


def _refuse_split_decimals(rows: list[Row], width: int) -> None:
    """Without a header, "0,5,1,25" may be four whole numbers or two with decimal commas."""
    if any("." in cell or "," in cell for _, row in rows for cell in row):
        return
    if all(re.fullmatch(r"\d+([eEdD][-+]?\d+)?", row[width - 1]) for _, row in rows):
        line, row = rows[0]
        raise InputError(
            f"line {line}: the commas in {quoted(','.join(row))} may separate columns or mark decimals; "
            "use decimal points, or name every column in a header"
        )


def _numbers(entries: list[str], rows: list[Row], decimal: str, index: int) -> np.ndarray:
    if not re.search(r"[^-+.\deE]", "".join(entries)) and decimal == ".":
        with suppress(ValueError):
            return np.array(entries, float)
    values = [cells.number(entry, decimal) for entry in entries]
    if None in values:
        row = values.index(None)
        raise InputError(f"line {rows[row][0]}: {quoted(entries[row])} in column {index + 1} is not a number")
    return np.array(values)
