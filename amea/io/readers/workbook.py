"""Excel's `.xlsx` workbooks, through openpyxl. Formulas are not run; their stored values are read."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from amea.errors import InputError
from amea.io.cells import Line
from amea.io.text import MAX_BYTES, printable

KIND = "Excel workbook"

_MAX_UNPACKED_BYTES, _MAX_CELLS = 100_000_000, 2_000_000
_MAX_CHARACTERS = MAX_BYTES  # as in a text file; cells can share one string, so the file's size is no bound
_UNSTORED_FORMULA = re.compile(
    rb"""<c\b(?![^<>]{0,200}\bt=["']str)[^<>]{0,200}>\s*"""  # a cell of type "str" may store the result ""
    rb"<f\b[^<>]{0,200}(?:/>|>[^<]*</f>)\s*(?:<v ?/>|<v></v>|</c>)"
)


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def sheets(data: bytes) -> dict[str, list[Line]]:
    """Each visible sheet that holds anything, as lines of tab-separated cells, numbered like its rows."""
    import openpyxl  # slow to import

    try:
        if sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist()) > _MAX_UNPACKED_BYTES:
            raise InputError(f"it unpacks to more than the limit of {_MAX_UNPACKED_BYTES / 1e6:g} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that it skips
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            return dict(_sheets(book))
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each have their own
        raise InputError("this is no .xlsx workbook, or a damaged one; save the table as CSV") from error


def notes(data: bytes) -> list[str]:
    """About a workbook that `sheets` has read. Programs that write formulas often store no values."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    parts = (name for name in archive.namelist() if name.startswith("xl/worksheets/sheet"))
    with suppress(Exception):  # a part that openpyxl had no need of may be damaged
        if any(_UNSTORED_FORMULA.search(archive.read(name)) for name in parts):
            return ["formulas without stored values count as empty; open and save the file in a spreadsheet"]
    return []


def _sheets(book: Any) -> Iterator[tuple[str, list[Line]]]:
    room, characters = _MAX_CELLS, 0
    for sheet in book.worksheets:
        if sheet.sheet_state != "visible":
            continue
        sheet.reset_dimensions()  # some programs write wrong ones
        rows = {}
        for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            if (room := room - max(len(row), 1)) < 0:
                raise InputError(f"it has more than the limit of {_MAX_CELLS} cells")
            texts = ["" if value is None else str(value) for value in row]
            if (characters := characters + sum(map(len, texts))) > _MAX_CHARACTERS:
                raise InputError(f"its cells hold more than the limit of {_MAX_CHARACTERS:,} characters")
            if any(cells := list(map(printable, texts))):
                rows[number] = cells
        if rows:
            yield printable(sheet.title), _lines(rows)


def _lines(rows: dict[int, list[str]]) -> list[Line]:
    """Cut to the columns in use."""
    used = {index for cells in rows.values() for index, cell in enumerate(cells) if cell}
    first, end = min(used), max(used) + 1
    if (end - first) * len(rows) > 5 * _MAX_CELLS:
        raise InputError(f"it has more than the limit of {_MAX_CELLS} cells")
    return [(number, "\t".join((cells + [""] * end)[first:end])) for number, cells in rows.items()]
