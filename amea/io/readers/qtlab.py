"""qtlab's data files, which describe each column in a block of comments."""

from __future__ import annotations

import re
from dataclasses import replace

from amea.io.cells import Line
from amea.io.headers import Column, parse_column
from amea.io.readers import plain
from amea.io.readers.table import Table

KIND = "qtlab data"


def read(name: str, lines: list[Line]) -> Table | None:
    blocks: list[dict[str, str]] = []
    for _, line in lines[:5000]:
        if not (comment := re.match(r'\s*"?#[\s,;"]*(.*)', line)):
            continue
        key, _, value = comment[1].partition(":")
        if key == f"Column {len(blocks) + 1}":
            blocks.append({})
        elif blocks:
            blocks[-1].setdefault(key.lower(), value.strip(' \t,;"'))
    if not any("name" in block or "parameter" in block for block in blocks):
        return None
    return replace(plain.read(name, lines, header=list(map(_column, blocks))), kind=KIND)


def _column(block: dict[str, str]) -> Column:
    column = parse_column(block.get("name") or block.get("parameter", ""))
    return Column(column.name, column.unit or block.get("units", ""), block.get("type") == "coordinate")
