"""Settings that an operator gives by a flag or by an environment variable, each declared once."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from amea.errors import InputError

_UNITS = {"k": 1, "m": 2, "g": 3, "t": 4}


@dataclass(frozen=True)
class Option:
    """`parse` raises ValueError with the words that describe what it accepts."""

    name: str
    parse: Callable[[str], Any]
    metavar: str
    help: str

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def variable(self) -> str:
        return "AMEA_" + self.name.upper()


def read_options(options: Iterable[Option], flags: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given, a flag taking precedence over a variable. An empty variable is unset."""
    values = {}
    for option in options:
        source, text = option.flag, flags.get(option.name)
        if text is None:
            source, text = option.variable, os.environ.get(option.variable) or None
        if text is not None:
            try:
                values[option.name] = option.parse(text)
            except ValueError as error:
                raise InputError(f"{source} must be {error}, got {text[:200]!r}") from None
    return values


def whole_number(lowest: int, highest: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.strip().isdecimal() and len(text) < 20 and lowest <= int(text) <= highest):
            raise ValueError(f"a whole number from {lowest} to {highest}")
        return int(text)

    return parse


def size(text: str) -> int:
    """Bytes from "500MB", "2G" (powers of 1000) or "2GiB" (powers of 1024)."""
    match = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?([kmgt])(i?)b?", text.strip().lower())
    value = int(float(match[1]) * (1024 if match[3] else 1000) ** _UNITS[match[2]]) if match else 0
    if value < 1_000_000:
        raise ValueError("a size of at least 1MB with its unit, such as 500MB or 4GB")
    return value


def show_size(count: float) -> str:
    unit, power = next(((u, p) for u, p in (("TB", 4), ("GB", 3), ("MB", 2)) if count >= 1000**p), ("kB", 1))
    value = count / 1000**power
    return f"{value:.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"


def switch(text: str) -> bool:
    word = text.strip().lower()
    if word not in ("1", "true", "yes", "0", "false", "no"):
        raise ValueError("1 or 0")
    return word in ("1", "true", "yes")


def folder(text: str) -> Path:
    if not text:
        raise ValueError("a folder")
    return Path(os.path.expanduser(text)).absolute()


def readable_file(text: str) -> Path:
    path = Path(os.path.expanduser(text)).absolute()
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        raise ValueError("a file that exists and can be read")
    return path
