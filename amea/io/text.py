"""From a file's bytes to its lines, whatever encoding and line ends it was saved with."""

from __future__ import annotations

import codecs
import math
import os
import re

from amea.errors import InputError

MAX_BYTES = 20_000_000
MAX_UNPACKED_BYTES = 200_000_000

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PICKLE = "a Python pickle, which amea never loads; save plain arrays with numpy.savez"
_BINARY_FORMATS = {
    b"\x89HDF": "a damaged HDF5 file",
    b"SQLite format 3": "a database; in QCoDeS, export the run as netCDF or CSV",
    **dict.fromkeys((b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"), _PICKLE),
    b"PK\x03\x04": "a workbook or a zip archive; save the table as CSV",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook; save the table as .xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF-": "a PDF document",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
}
_RHK_SIGNATURE = "STiMage".encode("utf-16-le")  # after two bytes that give the header's length
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")
_INVISIBLE = re.compile("[\ufeff\u200b-\u200f\u2060\x1a]")


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        megabytes = math.ceil(size / 1e4) / 100  # rounded up, so that it never reads as the limit itself
        raise InputError(f"the file has {megabytes:g} MB, and the limit is {MAX_BYTES / 1e6:g} MB")


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB")


def printable(text: str) -> str:
    """On one line, without control characters."""
    if not text.isprintable():
        text = text.translate({ord(character): " " for character in set(text) if not character.isprintable()})
    return " ".join(text.split())


def decode(raw: bytes) -> str:
    """A name or a note inside a binary file: UTF-8, or else the Western code page."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        with open(path, "rb") as file:
            check_size(os.fstat(file.fileno()).st_size)
            return file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from error


def decode_lines(data: bytes) -> tuple[list[str], list[str]]:
    """The file's lines, and a note if the encoding had to be guessed."""
    check_size(len(data))
    for signature, description in _BINARY_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"this is not a text table: it is {description}")
    if data.startswith(_RHK_SIGNATURE, 2):
        raise InputError(
            "this is RHK's binary format (.sm4 or .sm3), which amea does not read; export the spectrum as "
            "text from RHK's software or from Gwyddion, or in Python with the package sm4file"
        )
    text, notes = _decode(data)
    text = _INVISIBLE.sub("", text.rstrip("\0")).replace("\r\r\n", "\n")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL_CHARACTER.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"line {line}: this is not a text table, it holds binary data")
    return text.split("\n"), notes


def _decode(data: bytes) -> tuple[str, list[str]]:
    if encoding := _wide_encoding(data):
        try:
            return data.decode(encoding), []
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(f"line {line}: the {encoding.upper()} text is damaged or cut off") from error
    try:
        return data.decode(), []
    except UnicodeDecodeError:
        data = data.removeprefix(codecs.BOM_UTF8)
    text = data.decode(errors="replace")
    if len(re.findall("[^\x00-\x7f\ufffd]", text)) > 2 * text.count("\ufffd"):
        return text, ["some bytes are not UTF-8 and were replaced"]
    encoding = _legacy_encoding(data)
    return data.decode(encoding, "replace"), [f"not UTF-8: names and comments were read as {encoding}"]


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, from the byte-order mark or from the zero bytes that pad ASCII characters."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    padding = tuple(data[start:4096:4].count(0) > len(data[start:4096:4]) / 2 for start in range(4))
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get(padding)  # type: ignore[arg-type]


def _legacy_encoding(data: bytes) -> str:
    """Numbers read alike in every code page, so a wrong guess can only garble a label.

    Lone high bytes, as in "µV" or "°C", are too few for statistics and are taken as Western.
    """
    if re.search(rb"[\x80-\xff]{3}", data):
        from charset_normalizer import from_bytes

        foreign = b"\n".join(line for line in data.splitlines() if not line.isascii())[:20_000]
        pages = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5"]
        if match := from_bytes(foreign, cp_isolation=pages).best():
            return match.encoding
    return "cp1252"
