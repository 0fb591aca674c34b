"""Nanonis spectra: a header of keys and values, `[DATA]`, and named columns."""

from __future__ import annotations

import re
from dataclasses import replace

from amea.io.cells import Line
from amea.io.readers import plain
from amea.io.readers.table import Table

KIND = "Nanonis spectrum"

_KEY = re.compile(r"(?:\([^()\t;]*\)|[^\t;,])*")  # a comma in brackets belongs to the key
_LONGEST_KEY = 300


def read(name: str, lines: list[Line]) -> Table | None:
    if (start := plain.find_section(lines, "[data]")) is None:
        return None
    return replace(plain.read(name, lines[start + 1 :]), kind=KIND, metadata=_header(lines[:start]))


def _header(lines: list[Line]) -> dict[str, str]:
    return dict(_key_and_value(line.strip()) for _, line in lines)


def _key_and_value(line: str) -> tuple[str, str]:
    """The key ends at a tab, or at the semicolon or comma that a spreadsheet put in its place."""
    key = _KEY.match(line[:_LONGEST_KEY])
    length = key.end() if key else 0
    return line[:length].strip(' "'), line[length:].strip(' \t;,"')
