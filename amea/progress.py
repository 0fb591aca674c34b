"""Progress bars on standard error, for the commands and for a parallel sweep."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm


def _bar(**options: Any) -> tqdm:
    """It moves in a notebook, and on a terminal, where it then vanishes. A log file gets it now and then."""
    terminal = sys.stderr.isatty()
    watched = terminal or type(sys.stderr).__module__.startswith("ipykernel")
    return tqdm(
        file=sys.stderr, leave=not terminal, mininterval=0.1 if watched else 10, miniters=0, **options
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
        bar.total = total
        bar.update(done - bar.n)

    try:
        yield progress
    finally:
        if bar is not None:
            bar.close()
