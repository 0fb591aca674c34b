"""Nanonis spectra: a header of keys and values, `[DATA]`, and named columns."""

from __future__ import annotations

import re
from dataclasses import replace

from amea.io.cells import Line
from amea.io.readers import plain
from amea.io.readers.table import Table

KIND = "Nanonis spectrum"


def read(name: str, lines: list[Line]) -> Table | None:
    if (start := plain.find_section(lines, "[data]")) is None:
        return None
    return replace(plain.read(name, lines[start + 1 :]), kind=KIND, metadata=_header(lines[:start]))


def _header(lines: list[Line]) -> dict[str, str]:
    pairs = (re.split(r"\t|;|,(?![^()]*\))|$", line.strip(), maxsplit=1) for _, line in lines)
    return {key.strip(' "'): value.strip(' \t;,"') for key, value in pairs}
