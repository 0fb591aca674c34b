"""The one way in for users' tables. It finds the format by the content, and hands over to its reader."""

from __future__ import annotations

import os
import re
from dataclasses import replace

from amea.errors import InputError
from amea.io import text
from amea.io.readers import ljubljana, nanonis, plain
from amea.io.readers.plain import MAX_COLUMNS
from amea.io.readers.table import Table

__all__ = ["LJUBLJANA", "LJUBLJANA_INPUT", "MAX_COLUMNS", "NANONIS", "PLAIN", "Table", "read_table"]

PLAIN, NANONIS, LJUBLJANA, LJUBLJANA_INPUT = plain.KIND, nanonis.KIND, ljubljana.OUTPUT, ljubljana.INPUT


def read_table(source: bytes | str | os.PathLike[str], name: str = "") -> Table:
    """Read a path, or a file's bytes and its `name`. Raises `InputError` naming the line and the cause."""
    if not isinstance(source, bytes):
        name = name or os.fspath(source)
    name = " ".join(re.split(r"[/\\]", name.rstrip("/\\"))[-1].split())[:120] or "the file"
    try:
        return _read(source if isinstance(source, bytes) else text.read_bytes(source), name)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def _read(data: bytes, name: str) -> Table:
    raw, notes = text.decode_lines(data)
    lines = [(number, line) for number, line in enumerate(raw, 1) if line.strip(' \t,;|"\u00a0\f')]
    if not lines:
        raise InputError("the file is empty")
    table = ljubljana.read(name, lines) or nanonis.read(name, lines) or plain.read(name, lines)
    kind = LJUBLJANA if table.kind == PLAIN and ljubljana.is_output(table) else table.kind
    return replace(table, kind=kind, notes=(*notes, *table.notes))
