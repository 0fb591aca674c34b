"""What a file of arrays holds, by path, whatever its format."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from amea.errors import InputError
from amea.io.cells import quoted
from amea.io.text import MAX_UNPACKED_BYTES, check_unpacked, decode, printable

MOST_NUMBERS = MAX_UNPACKED_BYTES // 8
MOST_WORDS = 1000  # a longer list of texts names no columns
QUADRATURE = " quadrature"  # behind the name of a complex array's imaginary part

_BETWEEN_GROUPS = re.compile(r"(?<!\bd[Ii])/(?![^(]{0,20}\))")  # not the stroke of "dI/dV" or "G (2e2/h)"
_MOST_ENTRIES = 100_000
_LONGEST_TEXT = 2000
_UNWRITTEN = 9.969209968386869e36  # netCDF's filler where a variable names none


@dataclass(frozen=True, eq=False)
class Array:
    """Real numbers, with no dimension of length 1.

    `scales` has an entry for each dimension: the path or name that the file gives for its axis, or "".
    """

    group: str
    name: str
    values: np.ndarray
    scales: tuple[str, ...]

    @property
    def path(self) -> str:
        return joined(self.group, self.name)


def joined(group: str, name: object) -> str:
    return f"{group}/{name}" if group else str(name)


@dataclass
class Contents:
    """`settings` are single numbers and texts, and `words` lists of texts, both by group and name.

    An array is the group of its attributes. `left_out` says what was not read, and why.
    """

    kind: str
    arrays: list[Array] = field(default_factory=list)
    settings: dict[str, dict[str, str]] = field(default_factory=dict)
    words: dict[str, dict[str, list[str]]] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    _numbers: int = 0
    _entries: int = 0

    def check_room(self, numbers: int) -> None:
        """Call it before reading so many: a few packed bytes can stand for any amount."""
        check_unpacked(8 * (self._numbers + numbers))
        self._entries += 1
        if self._entries > _MOST_ENTRIES:
            raise InputError(f"it has more than the limit of {_MOST_ENTRIES:,} arrays and attributes")

    def setting(self, group: str, name: str) -> str:
        """In any case of its letters, and empty if there is none."""
        entries = self.settings.get(group, {})
        return next((entries[x] for x in (name, name.capitalize(), name.upper()) if x in entries), "")

    def lists_in(self, group: str) -> dict[str, list[str]]:
        """Also those that are one text with commas, or a cell of texts as MATLAB has them."""
        found = dict(self.words.get(group, {}))
        for name, text in self.settings.get(group, {}).items():
            stem, _, number = name.rpartition(" ")
            if number.isdecimal():
                found[stem] = [*found.get(stem, []), text]
            elif len(words := re.split(r"[,;:]", text)) > 1:
                found[name] = [word.strip() for word in words]
        return found

    def leave_out(self, path: str, cause: str) -> None:
        self.left_out.append(f"{quoted(printable(path))} is left out: {cause}")

    def add_attributes(self, path: str, attributes: Mapping[str, Any]) -> None:
        for key, value in attributes.items():
            if not key.startswith("_"):
                self._add(path, key, np.asarray(value), {}, ())

    def add(
        self, path: str, value: Any, attributes: Mapping[str, Any] | None = None, scales: Sequence[str] = ()
    ) -> None:
        *groups, name = _BETWEEN_GROUPS.split(path)
        self._add("/".join(groups), name, np.asarray(value), attributes or {}, scales)

    def _add(
        self, group: str, name: str, values: np.ndarray, attributes: Mapping[str, Any], scales: Sequence[str]
    ) -> None:
        path = joined(group, name)
        self.check_room(values.size)
        self.add_attributes(path, attributes)
        if values.dtype.names == ("real", "imag"):
            values = values["real"] + 1j * values["imag"]
        if values.dtype.names:
            for key in values.dtype.names:
                self._add(path, key, values[key], {}, ())
        elif values.dtype.kind in "SUO":
            self._add_text(group, name, values)
        elif values.dtype.kind == "c":
            self._add(group, name, values.real, {}, scales)
            self._add(group, name + QUADRATURE, values.imag, attributes, scales)
        elif values.dtype.kind in "iuf" and values.size == 1:
            self.settings.setdefault(group, {})[name] = f"{_unpacked(values, attributes).item():.7g}"
        elif values.dtype.kind in "iuf" and values.size:
            self._numbers += values.size
            named = scales if len(scales) == values.ndim else [""] * values.ndim
            kept = tuple(scale for scale, length in zip(named, values.shape, strict=True) if length > 1)
            self.arrays.append(Array(group, name, _unpacked(values, attributes).squeeze(), kept))

    def _add_text(self, group: str, name: str, values: np.ndarray) -> None:
        entries = values.ravel().tolist() if values.size <= MOST_WORDS else []
        if entries and all(isinstance(entry, str | bytes) for entry in entries):
            starts = (entry[:_LONGEST_TEXT] for entry in entries)
            texts = [printable(decode(start) if isinstance(start, bytes) else start) for start in starts]
            if len(texts) > 1:
                self.words.setdefault(group, {})[name] = texts
            else:
                self.settings.setdefault(group, {})[name] = texts[0]


def _unpacked(stored: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    """By netCDF's conventions for missing values, and for numbers that are stored as scaled integers."""

    def numbers(key: str) -> np.ndarray:
        given = np.ravel(attributes.get(key, []))
        return given.astype(float) if given.dtype.kind in "iuf" else np.array([])

    values = stored.astype(float)
    values[np.isin(values, [_UNWRITTEN, *numbers("_FillValue"), *numbers("missing_value")])] = np.nan
    return np.asarray(values * numbers("scale_factor")[:1].prod() + numbers("add_offset")[:1].sum())
