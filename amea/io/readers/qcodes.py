"""QCoDeS's gnuplot format: comments with the columns' identifiers, their labels and the loops' lengths."""

from __future__ import annotations

from dataclasses import replace

from amea.io import cells
from amea.io.cells import Line
from amea.io.headers import labelled
from amea.io.readers import plain
from amea.io.readers.table import Table

KIND = "QCoDeS data"


def read(name: str, lines: list[Line]) -> Table | None:
    if len(lines) < 4 or not all(line.startswith("#") for _, line in lines[:3]):
        return None
    identifiers, labels, loops = (cells.split(line[1:].strip(), "\t") for _, line in lines[:3])
    is_shape = len(loops) < len(labels) and all(map(str.isdecimal, loops))
    if not (is_shape and len(identifiers) == len(labels) and '"' in lines[1][1]):
        return None
    header = []
    for index, (identifier, label) in enumerate(zip(identifiers, labels, strict=True)):
        column = labelled(identifier, label, is_shared=labels.count(label) > 1)
        header.append(replace(column, is_set=index < len(loops)))
    return replace(plain.read(name, lines, header=header), kind=KIND)
