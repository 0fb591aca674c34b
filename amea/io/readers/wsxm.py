"""WSxM's `.cur` curves: a header, and a pair of columns for each line, there and back in turn."""

from __future__ import annotations

import re
from dataclasses import replace

from amea.errors import InputError
from amea.io.cells import Line, number, quoted
from amea.io.headers import Column
from amea.io.readers import plain
from amea.io.readers.table import Table

KIND = "WSxM curve"

_NO_VALUE = re.compile(r"-?1[.,]#(QNAN|IND|INF)\d*")


def read(name: str, lines: list[Line]) -> Table | None:
    if not re.match(r'[ "]*WSxM\s+file\s+copyright', lines[0][1]):
        return None
    if (end := plain.find_section(lines, "[header end]")) is None:
        raise InputError("this WSxM file lacks the line [Header end]; it may be cut off")
    pairs = (" ".join(line.split()).partition(":") for _, line in lines[:end])
    settings = {key.strip(): value.strip() for key, colon, value in pairs if colon}
    settings["Experiment"] = lines[1][1].strip()
    rows = [(place, _NO_VALUE.sub("NaN", line)) for place, line in lines[end + 1 :]]
    table = plain.read(name, rows, header=())
    if len(table.columns) % 2 or table.notes:
        cause = table.notes[0] if table.notes else f"the rows have {len(table.columns)}"
        raise InputError(f"a WSxM curve needs pairs of columns, but {cause}")
    columns = _columns(settings, len(table.columns) // 2)
    return replace(table, kind=KIND, columns=columns, metadata=settings, notes=_unapplied(settings))


def _unapplied(settings: dict[str, str]) -> tuple[str, ...]:
    """A note for each conversion that would change the numbers."""
    neutral = {"conversion factor": 1, "conversion offset": 0}
    return tuple(
        f"the header's {quoted(key)} of {quoted(text)} is not applied"
        for key, text in settings.items()
        for start, value in neutral.items()
        if key.lower().startswith(start) and number(text.partition(" ")[0].replace(",", "."), ".") != value
    )[:4]


def _columns(settings: dict[str, str], count: int) -> tuple[Column, ...]:
    x, y = (settings.get(f"{axis} axis text", axis).partition("[")[0].strip() or axis for axis in "XY")
    y = "Signal" if y == x else y  # a generic curve calls both V
    backward_first = settings.get("First Forward", "").lower() == "no"
    columns = []
    for line in range(count):
        tags = f" [{line // 2 + 1}]" if count > 2 else ""
        if line % 2 != backward_first:
            tags += " [bwd]"
        columns.append(Column(x + tags, settings.get("X axis unit", ""), is_set=True))
        columns.append(Column(y + tags, settings.get("Y axis unit", "")))
    return tuple(columns)
