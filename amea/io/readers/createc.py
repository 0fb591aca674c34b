"""Createc's `.VERT` spectra: 16384 bytes of settings, a line that lists the channels, and bare columns."""

from __future__ import annotations

import re
from dataclasses import replace

from amea.errors import InputError
from amea.io.cells import Line
from amea.io.headers import Column
from amea.io.readers import plain
from amea.io.readers.table import Table

KIND = "Createc spectrum"

_FIRST_LINE = r"\[Par(VERT\d*|ameter)\]"
_HEADER_BYTES = 16384
_CHANNELS = (
    *("Current", "dI/dV", "d²I/dV²", "ADC0", "ADC1", "ADC2", "ADC3"),
    *("channel 7", "channel 8", "channel 9", "dI/dV quadrature", "d²I/dV² quadrature", "DAC0"),
)  # by their bit in the mask


def without_padding(data: bytes) -> bytes:
    """A `.VERT` file as text: the header is filled up to the word DATA with NUL. Other files are kept."""
    if not re.match(rb"(\xef\xbb\xbf)?" + _FIRST_LINE.encode(), data):
        return data
    end = data.rfind(b"DATA", 0, 2 * _HEADER_BYTES)
    if end < 0:
        return data
    header = re.sub(rb"[\x00-\x08\x0e-\x1f]", b"", data[:end])
    line_end = b"" if header.endswith((b"\n", b"\r")) else b"\n"
    return header + line_end + data[end:]


def read(name: str, lines: list[Line]) -> Table | None:
    if not re.match(_FIRST_LINE, lines[0][1].lstrip(' "')):
        return None
    start = plain.find_section(lines, "data")
    if start is None or start + 2 >= len(lines):
        raise InputError("this Createc file has no numbers after the word DATA; it may be cut off")
    pairs = (line.partition("=") for _, line in lines[:start])
    settings = {key.partition(" / ")[0].strip(): value.strip() for key, equals, value in pairs if equals}
    counts = [int(word) for word in re.findall(r"-?\d{1,9}", lines[start + 1][1])]
    table = replace(plain.read(name, lines[start + 2 :], header=()), kind=KIND, metadata=settings)
    notes = list(table.notes)
    if counts and counts[0] != len(table.values):
        notes.append(f"the header announces {counts[0]} rows, and the file has {len(table.values)}")
    if len(counts) < 4:
        return replace(table, notes=(*notes, "this old Createc layout does not name its columns"))
    return replace(table, columns=_columns(table, counts, "32" in lines[0][1]), notes=tuple(notes))


def _columns(table: Table, counts: list[int], newer: bool) -> tuple[Column, ...]:
    """The fourth count is the mask of the channels. The seventh, in newer files, counts V, Z and X."""
    mask, width = abs(counts[3]), len(table.columns)
    channels = [
        Column(_CHANNELS[bit] if bit < len(_CHANNELS) else f"channel {bit}", "ADC")
        for bit in range(mask.bit_length())
        if mask >> bit & 1
    ]
    outputs = [Column("Index"), Column("Bias", "mV", is_set=True), Column("Z"), Column("X")]
    has_x = counts[6] >= 3 if len(counts) > 6 else newer and width > 3 + len(channels)
    named = outputs[: 3 + has_x] + channels
    if len(named) > width:
        raise InputError(f"the header lists {len(named)} columns, and the rows have {width}")
    return (*named, *table.columns[len(named) :])
