"""The name of a download, which says what it holds: "bias-sweep_U=6_g=1.1_adaptive.csv"."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from pathlib import PurePath

from amea import Junction
from amea.model import band_table
from amea.model.parameters import JUNCTION_PARAMETERS
from amea.plots.drawing import Drawing
from dashboards.work.export import Export

_ALWAYS_NAMED = ("U", "g")
_LONGEST_WORDS = 60  # bytes
_LONGEST_SETTING = 70  # characters; with the rest, well below the 255 bytes that file systems allow
_OF_PLOTS = ("svg", "pdf", "png", "curves")


def file_name(export: Export, kind: str, drawings: Sequence[Drawing] = ()) -> str:
    """`kind` is an extension, or "curves" for the CSV of the `drawings`."""
    setting = [] if export.name or export.fit else _setting(export)
    parts = [*_subject(export), *setting]
    if kind in _OF_PLOTS and drawings and (title := _words(drawings[0].title).lower()):
        plots = f"{title}-and-{len(drawings) - 1}-more" if len(drawings) > 1 else title
        parts = [plots, *setting] if setting else [*parts, plots]
    return "_".join(filter(None, parts)) + ("_curves.csv" if kind == "curves" else f".{kind}")


def _words(text: str) -> str:
    """Only letters, digits and hyphens, so that a user's text is no path, option or extension."""
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text))
    return "-".join(words).encode()[:_LONGEST_WORDS].decode(errors="ignore").rstrip("-")


def _subject(export: Export) -> list[str]:
    """It starts with a word of ours, so that a user's name cannot hide a module or name a device."""
    if export.fit:
        return ["fit", _words(PurePath(export.fit.data.name).stem)]
    if export.nrg:
        subject = "nrg-comparison" if export.method else "nrg"
    elif not export.over:
        subject = "point"
    else:
        subject = _words(f"{' '.join(export.over)} {'map' if len(export.over) > 1 else 'sweep'}")
    return [subject, _words(export.name)]


def _setting(export: Export) -> list[str]:
    """U, g and whatever else differs from the opening junction, as far as there is room; then the quality."""
    if export.junction is None:
        return []
    usual, parts = Junction(), []
    for name in JUNCTION_PARAMETERS:
        value, is_swept = getattr(export.junction, name), name in export.over and export.point is None
        if (name in _ALWAYS_NAMED or value != getattr(usual, name)) and not is_swept:
            text = (
                band_table.label(str(value))
                if isinstance(value, str | bool)
                else export.junction.shown(name).replace(" ", "")
            )
            parts.append(f"{name.replace('_', '-')}={text}")
    while len("_".join(parts)) > _LONGEST_SETTING:
        parts.pop()
    return [*parts, export.method.quality] if export.method else parts
