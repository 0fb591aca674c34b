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

from amea.data.spectra import Spectra
from amea.model.observables import SPECTRAL_ERRORS
from amea.model.symmetry import spins_differ
from amea.plots.quantities import NUMBERS
from amea.progress import count_progress as count_progress
from amea.progress import stage_progress as stage_progress

JSON_FORMAT_VERSION = 1
LABORATORY_SUFFIXES = {
    "current": "nA",
    "heat_current_left": "pW",
    "heat_current_right": "pW",
    "thermopower": "uV_per_K",
    "noise": "fA2_per_Hz",
}
"""The observables that have a laboratory unit, and how keys and headings spell it."""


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


def in_laboratory_units(content: Any) -> dict[str, Any]:
    """JSON fields such as `current_nA` for a result or a sweep, if the model's unit is known."""
    unit, fields = content.junction.energy_unit, {}
    for name, suffix in LABORATORY_SUFFIXES.items() if unit else ():
        value, factor = getattr(content, name), NUMBERS[name].in_real_units(unit)[1]
        fields[f"{name}_{suffix}"] = None if value is None else value * factor
    return fields


def spin_fields(result: Spectra) -> dict[str, Any]:
    """In a field, two lists each: ↑ and then ↓."""
    if not spins_differ(result.junction):
        return {}
    return {
        "spin_spectral_functions": result.spin_spectral_functions,
        **{f"spin_{name}": getattr(result, f"spin_{name}", None) for name in SPECTRAL_ERRORS},
        "im_spin_self_energies": result.spin_self_energies.imag,
        "re_spin_self_energies": result.spin_self_energies.real,
    }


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
