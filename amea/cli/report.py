"""What the commands print: results on standard output; progress and warnings on standard error."""

from __future__ import annotations

import json
import logging
import math
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from tqdm import tqdm

from amea.curves.progress import count_progress as count_progress
from amea.curves.progress import stage_progress as stage_progress
from amea.plots.quantities import CURRENT

JSON_FORMAT_VERSION = 1


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        tqdm.write(f"amea: warning: {message}", file=sys.stderr)


class WarningHandler(logging.Handler):
    """Shows the pool's and the cache's warnings. Their errors reach the user as exceptions."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.WARNING and not logging.getLogger().handlers:
            warn([record.getMessage()])


def _plain(value: Any) -> Any:
    """JSON has no NaN or infinity; they become null."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(fields: Mapping[str, Any]) -> None:
    print(json.dumps(_plain({"format_version": JSON_FORMAT_VERSION, **fields}), allow_nan=False))


def current_in_nanoamperes(current: Any, energy_unit: float | None) -> dict[str, Any]:
    """A JSON field beside the current in the model's unit, if that unit is known."""
    return {"current_nA": current * CURRENT.in_real_units(energy_unit)[1]} if energy_unit else {}


def print_rows(rows: Iterable[Iterable[object]]) -> None:
    """Left-aligned columns, with floats to six digits."""
    cells = [[f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def check_output(arguments: Namespace) -> None:
    """Refuse an -o that cannot be written, before any time is spent."""
    if arguments.output is not None:
        from amea import io

        io.check_output(arguments.output)


@contextmanager
def saving(result: Any, arguments: Namespace) -> Iterator[None]:
    """Print inside this block; -o is written after it, even if printing fails, and so cannot stop it."""
    try:
        yield
    finally:
        if arguments.output is not None:
            from amea import io

            io.save(result, arguments.output)
