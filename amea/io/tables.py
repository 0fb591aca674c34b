"""The one way in for users' tables. It finds the format by the content, and hands over to its reader."""

from __future__ import annotations

import os
import re
from dataclasses import replace

from amea.errors import InputError
from amea.io import arrays, cells, text
from amea.io.cells import Line, quoted
from amea.io.readers import createc, igor, ljubljana, matrix, nanonis, plain, qcodes, qtlab, workbook, wsxm
from amea.io.readers.plain import MAX_COLUMNS
from amea.io.readers.table import Table

__all__ = [
    "LJUBLJANA",
    "LJUBLJANA_INPUT",
    "MAX_COLUMNS",
    "MEASUREMENTS",
    "NANONIS",
    "PLAIN",
    "Table",
    "read_table",
]

PLAIN, NANONIS, LJUBLJANA, LJUBLJANA_INPUT = plain.KIND, nanonis.KIND, ljubljana.OUTPUT, ljubljana.INPUT
MEASUREMENTS = (nanonis.KIND, createc.KIND, wsxm.KIND, qtlab.KIND, qcodes.KIND, igor.KIND, matrix.KIND)


def read_table(
    source: bytes | str | os.PathLike[str], name: str = "", dataset: int | str | None = None
) -> Table:
    """Read a path, or a file's bytes and its `name`. Raises `InputError` naming the line and the cause.

    `dataset` picks among a file's arrays: by a number from 1, or by the name of a group or of the signal.
    """
    if not isinstance(source, bytes):
        name = name or os.fspath(source)
    name = " ".join(re.split(r"[/\\]", name.rstrip("/\\"))[-1].split())[:120] or "the file"
    try:
        data = source if isinstance(source, bytes) else text.read_bytes(source)
        text.check_size(len(data))
        if table := arrays.read(name, data, "" if dataset is None else str(dataset)):
            return table
        if dataset is not None:
            raise InputError("it has no datasets to choose from, as HDF5, netCDF, .mat and .npz files have")
        return _read(data, name)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def _read(data: bytes, name: str) -> Table:
    if workbook.is_workbook(data):
        return _from_workbook(data, name)
    if igor.is_experiment(name, data):
        raise InputError(
            "this is a packed Igor experiment (.pxp or .pxt), which amea does not read; "
            "save the wave alone as an Igor binary wave (.ibw), or as delimited text"
        )
    if igor.is_wave(data):
        return igor.read(name, data)
    raw, notes = text.decode_lines(createc.without_padding(data))
    table = _from_lines(name, list(enumerate(raw, 1)))
    return replace(table, notes=(*notes, *table.notes))


def _from_lines(name: str, lines: list[Line], separator: str = "") -> Table:
    lines = [(number, line) for number, line in lines if line.strip(' \t,;|"\u00a0\f')]
    if not lines:
        raise InputError("the file is empty")
    for reader in (createc, wsxm, ljubljana, nanonis, qcodes, qtlab):
        if table := reader.read(name, lines):
            return table
    lines = cells.join_wrapped_names(lines)
    separator = separator or plain.find_separator(lines)
    table = matrix.read(name, lines, separator) or plain.read(name, lines, separator=separator)
    return replace(table, kind=LJUBLJANA) if ljubljana.is_output(table) else table


def _from_workbook(data: bytes, name: str) -> Table:
    sheets, notes = workbook.sheets(data), workbook.notes(data)
    try:
        table = _first_sheet(sheets, name)
    except InputError as error:
        raise InputError("; ".join([str(error), *notes])) from error
    return replace(table, notes=(*table.notes, *notes))


def _first_sheet(sheets: dict[str, list[Line]], name: str) -> Table:
    """The first sheet with a table. A fault in that is reported, and no later sheet takes its place."""
    for title, lines in sheets.items():
        if len(sheets) > 1 and not plain.has_rows(lines):
            continue
        try:
            table = _from_lines(name, lines, "\t" if "\t" in lines[0][1] else "")
        except InputError as error:
            raise InputError(f"sheet {quoted(title)}: {error}") from error
        notes = [f"only the sheet {quoted(title)} is read, of {len(sheets)}"] if len(sheets) > 1 else []
        kind = workbook.KIND if table.kind == PLAIN else table.kind
        return replace(table, kind=kind, notes=(*notes, *table.notes))
    raise InputError("no sheet of the workbook has rows of two or more numbers")
