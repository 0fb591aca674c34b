"""Output in a code page without Greek letters, as Windows gives a command whose output goes to a file."""

from __future__ import annotations

import codecs
import io
import sys
import unicodedata

_SPELLED = {
    "−": "-", "–": "-", "—": "-", "×": "x", "±": "+/-", "²": "^2", "³": "^3", "≥": ">=", "≤": "<=", "≈": "~",
    "≫": ">>", "≪": "<<", "→": "->", "↑": "_up", "↓": "_down", "†": "+", "⟨": "<", "⟩": ">", "′": "'",
}  # fmt: skip


def _spell(character: str) -> str:
    if character in _SPELLED:
        return _SPELLED[character]
    match unicodedata.name(character, "").split():
        case ["GREEK", size, "LETTER", name]:
            name = name.replace("LAMDA", "LAMBDA")
            return name.lower() if size == "SMALL" else name.title()
    plain = unicodedata.normalize("NFKC", character)
    return plain if plain.isascii() else character.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spell, error.object[error.start : error.end])), error.end


def spell_out_missing_characters() -> None:
    """From now on, print Γ as Gamma wherever the output's encoding lacks it."""
    codecs.register_error("amea-spell-out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="amea-spell-out")
