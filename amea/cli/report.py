"""What the commands print: results on standard output; progress and warnings on standard error."""

from __future__ import annotations

import json
import logging
import math
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from tqdm import tqdm

JSON_FORMAT_VERSION = 1


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        tqdm.write(f"amea: warning: {message}", file=sys.stderr)


class WarningHandler(logging.Handler):
    """Shows the pool's and the cache's warnings. Their errors reach the user as exceptions."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.WARNING and not logging.getLogger().handlers:
            warn([record.getMessage()])


def _bar(**options: Any) -> tqdm:
    """On a terminal the bar moves and then vanishes; in a log file it is written now and then."""
    terminal = sys.stderr.isatty()
    return tqdm(
        file=sys.stderr, leave=not terminal, mininterval=0.1 if terminal else 10, miniters=0, **options
    )


@contextmanager
def stage_progress() -> Iterator[Callable[[str, float], None]]:
    """A progress(stage, fraction) callback. Its bar appears at the first call, so never before a refusal."""
    bar = None

    def progress(stage: str, fraction: float) -> None:
        nonlocal bar
        if bar is None:
            bar = _bar(total=1.0, desc=stage, bar_format="{percentage:3.0f}%|{bar:30}| {elapsed} {desc}")
        bar.set_description_str(stage, refresh=False)
        bar.update(min(max(fraction, 0.0), 1.0) - bar.n)

    try:
        yield progress
        if bar is not None:
            progress("done", 1.0)
    finally:
        if bar is not None:
            bar.close()


@contextmanager
def count_progress(unit: str = "point") -> Iterator[Callable[[int, int], None]]:
    """A progress(done, total) callback."""
    bar = None

    def progress(done: int, total: int) -> None:
        nonlocal bar
        if bar is None:
            bar = _bar(total=total, unit=unit, smoothing=0.1)
        bar.update(done - bar.n)

    try:
        yield progress
    finally:
        if bar is not None:
            bar.close()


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
