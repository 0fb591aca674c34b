"""A map stored as a matrix: one axis in the first row, the other in the first column, and a corner cell.

It is unfolded into three columns, which is how instruments write a map.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from amea.io import cells
from amea.io.cells import Line
from amea.io.headers import Column, find_header, is_familiar, parse_column
from amea.io.readers import plain
from amea.io.readers.table import Table

KIND = "map stored as a matrix"

MAX_COLUMNS = 5000
FIRST_COLUMN, FIRST_ROW = Column("first column"), Column("first row")

_VALUE = Column("value")
_SIGNAL = re.compile(r"d ?i\W*d ?v|current|conductance|[IG]\b", re.IGNORECASE)
_BETWEEN_NAMES = re.compile(r"[\\|]|/(?! ?[mµμu]?[VTK]$)")  # but not the stroke of "Bias/mV"
_SEARCHED_LINES = 200
_COMPARED_ROWS = 4
_SURE_COUNT = 4  # so many evenly spaced numbers beside a corner without one are no row of data by chance
_JUMP = 4  # an axis differs from the row below it by this many times the steps between rows
_LABELLED = re.compile(
    r"(?:(?P<signal>(?i:d ?i|current|conductance|[IG]\b)[^=@]{0,40}?)"
    r" ?(?:[(@,]|\bat\b) ?(?=[^=(]{1,30}=))?"  # "I (Vg = 0.1 V)"
    r"(?:(?P<name>[^=]{1,60}?(?= ?=)|(?i:v_?g|gate))(?: ?=|[ _]))? ?"  # "Vg = 0.1" or "Vg_0.1"
    r"(?P<value>[-+−]?[\d.][\d.,eE+-]{0,30}) ?(?P<unit>[mµμu]?[VTK])?\)?"
)


@dataclass(frozen=True)
class _Heading:
    """The first row: its corner, the numbers as they are written, and what they are."""

    corner: str
    entries: list[str]
    column: Column
    signal: Column = _VALUE


def read(name: str, lines: list[Line], separator: str) -> Table | None:
    for place, (number, line) in enumerate(lines[:_SEARCHED_LINES]):
        below = _numbers_below(lines[place + 1 : place + 1 + _COMPARED_ROWS], separator)
        if below is None:
            continue
        heading = _heading(line, separator, below.shape[1] - 1)
        if heading and _is_axis(heading, below, is_comment=bool(cells.COMMENT.match(line))):
            above = find_header([line for _, line in lines[:place]], separator, below.shape[1]) or []
            named = above if is_familiar(above) and all(column.name for column in above) else []
            if named and (len(set(named[1:])) > 1 or len(heading.entries) < _SURE_COUNT):
                return None  # separate columns, with a row of remarks under their names
            row = separator.join(f'"{cell}"' for cell in ["NaN", *heading.entries])
            table = _unfolded(name, [(number, row), *lines[place + 1 :]], separator, heading, named)
            return replace(table, metadata=plain.settings(lines[:place]))
        if len(first := _cells(line[:2000], separator)[:3]) == 3 and all(map(cells.is_number, first)):
            break  # the rows of data have begun
    return None


def has_axes(values: np.ndarray) -> bool:
    """Whether the first row and column of an array are its axes, by the rules for a text."""
    corner, *entries = map(str, values[0].tolist())
    heading = _Heading("" if corner == "nan" else corner, entries, FIRST_ROW)
    return min(values.shape) > 2 and _is_axis(heading, values[1 : 1 + _COMPARED_ROWS], is_comment=False)


def unfold(first_column: np.ndarray, first_row: np.ndarray, body: np.ndarray) -> np.ndarray:
    """A row for each cell of the `body`, with its two coordinates in front."""
    down, across = np.meshgrid(first_column, first_row)
    return np.column_stack([down.ravel(), across.ravel(), body.T.ravel()])


def _unfolded(name: str, lines: list[Line], separator: str, heading: _Heading, named: list[Column]) -> Table:
    """`named` is a header above the first row, as Origin writes one, or empty."""
    table = plain.read(name, lines, header=(), separator=separator, max_columns=MAX_COLUMNS)
    body = table.values[1:, 1:]
    down, across, signal = _columns(heading)
    down, signal = named[:2] or (down, signal)
    return replace(
        table,
        kind=KIND,
        columns=(replace(down, is_set=True), replace(across, is_set=True), signal),
        values=unfold(table.values[1:, 0], table.values[0, 1:], body),
        lines=np.tile(table.lines[1:], body.shape[1]),
        notes=(f"read as a matrix of {len(body)} rows by {body.shape[1]} columns", *table.notes),
    )


def _columns(heading: _Heading) -> tuple[Column, Column, Column]:
    """The corner names the values, the first column, or both axes as in "Vsd (mV) \\ Vg (V)"."""
    if cells.is_missing(heading.corner) or cells.is_number(heading.corner):
        return FIRST_COLUMN, heading.column, heading.signal
    if _SIGNAL.match(heading.corner):
        return FIRST_COLUMN, heading.column, parse_column(heading.corner)
    down, across, *_ = map(parse_column, [*_BETWEEN_NAMES.split(heading.corner, maxsplit=1), ""])
    return down if down.name else FIRST_COLUMN, across if across.name else heading.column, heading.signal


def _cells(line: str, separator: str) -> list[str]:
    row = cells.split(line, separator)
    while row and not row[-1]:
        row.pop()
    return row


def _value(cell: str) -> float | None:
    return cells.number(cell, "," if cell.rfind(",") > cell.rfind(".") else ".")


def _numbers_below(lines: list[Line], separator: str) -> np.ndarray | None:
    """The values of two or more rows of at least three numbers. A row's first cell may be text."""
    rows = []
    for _, line in lines:
        if len(line) > plain.CELL_LENGTH * MAX_COLUMNS:
            break
        row = cells.split(cells.without_comment(line), separator)
        values = list(map(_value, row))
        if not values or None in values[1:]:
            break
        rows.append(values[: len(_cells(cells.without_comment(line), separator))])
    width = max(map(len, rows), default=0)
    if len(rows) < 2 or width < 3:
        return None
    return np.array([row + [np.nan] * (width - len(row)) for row in rows], float)


def _heading(line: str, separator: str, count: int) -> _Heading | None:
    """The line's last `count` cells, if each is a number like "0.1", "0.1 V" or "I (Vg = 0.1)"."""
    if len(line) > plain.CELL_LENGTH * MAX_COLUMNS:
        return None
    if comment := cells.COMMENT.match(line):
        line = line.replace(comment[1], "", 1)
    row = _cells(cells.without_comment(line), separator)
    corner, entries = row[:-count], row[-count:]
    if len(entries) < count or (len(corner) > 1 and any(map(cells.is_number, corner))):
        return None
    if all(map(cells.is_number, entries)):
        return _Heading(" ".join(corner), entries, FIRST_ROW)
    matches = [match for entry in entries if (match := _LABELLED.fullmatch(entry))]
    labels = {match.group("signal", "name", "unit") for match in matches}
    if len(matches) < count or len(labels) > 1 or not all(cells.is_number(x["value"]) for x in matches):
        return None
    signal, name, unit = labels.pop()
    column = parse_column(name) if name else FIRST_ROW
    return _Heading(
        " ".join(corner),
        [match["value"] for match in matches],
        Column(column.name, unit or column.unit),
        parse_column(signal) if signal else _VALUE,
    )


def _is_axis(heading: _Heading, below: np.ndarray, *, is_comment: bool) -> bool:
    """Whether the row is an axis, and neither a row of data nor a count of the columns."""
    axis = np.array([_value(entry) for entry in heading.entries], float)
    steps = np.diff(axis)
    if not (np.isfinite(axis).all() and (np.all(steps > 0) or np.all(steps < 0))):
        return False
    if heading.column != FIRST_ROW:
        return True
    if np.all(steps == 1) and axis[0] in (0, 1) and np.array_equal(below[:, 0], np.arange(len(below))):
        return False  # pandas numbers both the rows and the columns
    usual_step = np.nan_to_num(np.abs(np.diff(below[:, 1:], axis=0))).max(axis=0)
    stands_out = bool(np.mean(np.abs(axis - below[0, 1:]) > _JUMP * usual_step) > 0.5)
    is_even = len(axis) > 2 and np.ptp(steps) < 0.05 * np.abs(steps).max()
    if not cells.is_number(heading.corner):
        return (stands_out or is_even) if len(axis) >= _SURE_COUNT else (stands_out and not is_comment)
    # NumPy users fill the corner with 0, and gnuplot with the number of columns.
    corner = _value(heading.corner)
    is_filler = corner in (0, len(axis), len(axis) + 1) and not (np.all(steps == 1) and axis[0] == 1)
    return is_filler and stands_out and not is_comment and (is_even or len(axis) >= 2 * _SURE_COUNT)
