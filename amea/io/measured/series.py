"""One correction for all the files of a series. Each file keeps its own order of columns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from amea.errors import InputError
from amea.io.cells import quoted
from amea.io.measured.analysis import Analysis
from amea.io.measured.choosing import bias_unit

_COLUMNS = ("bias_column", "signal_column")
_SUBJECTS = {
    "bias_column": "the bias column",
    "bias_unit": "the bias unit",
    "signal_column": "the signal column",
    "differentiate": "whether the signal is a current",
}


def changed(series: Sequence[Analysis], key: str, value: Any) -> list[Analysis]:
    """With "dataset" or a field of `Choice` set, as the first file counts. If one file refuses, all do."""
    if key == "bias_unit":
        open_to_it = _share_unit(series)
        return [each.changed(bias_unit=value) if each in open_to_it else each for each in series]
    first, *others = series
    found = [first.changed(**{key: value})]
    for other in others:
        changes = {key: _same_column(first, value, other) if key in _COLUMNS else value}
        if key == "signal_column":  # each file would else guess by its own shape
            changes["differentiate"] = found[0].choice.differentiate
        found.append(other.changed(**changes))
    return found


def shared(series: Sequence[Analysis], key: str) -> Any:
    """This field of the first file's `Choice`, or None if a file that could be read alike is not."""
    first, *others = _share_unit(series) if key == "bias_unit" else series
    value = getattr(first.choice, key)
    if key in _COLUMNS:
        is_alike = all(_namesake(first, value, each) in (None, getattr(each.choice, key)) for each in others)
    elif key == "differentiate":
        same = [
            x for x in others if _namesake(first, first.choice.signal_column, x) == x.choice.signal_column
        ]
        is_alike = all(each.choice.differentiate == value for each in same)
    else:
        is_alike = all(getattr(each.choice, key) == value for each in others if key == "bias_unit")
    return value if is_alike else None


def disagreement(series: Sequence[Analysis]) -> str:
    """A warning if files with the same columns are not read alike, as when each was guessed alone."""
    open_unit = any(each.choice.bias_unit is None for each in series)  # which is asked for anyway
    keys = [
        key for key in _SUBJECTS if shared(series, key) is None and not (key == "bias_unit" and open_unit)
    ]
    subjects = " and ".join(_SUBJECTS[key] for key in keys)
    return f"The files are not read alike: they differ in {subjects}. Choose for all." if keys else ""


def _share_unit(series: Sequence[Analysis]) -> list[Analysis]:
    """The files that state no unit, or else those that state the first file's."""
    stated = [bias_unit(each.table, each.choice.bias_column) for each in series]
    unit = stated[0] if all(stated) else None
    return [each for each, own in zip(series, stated, strict=True) if own == unit]


def _namesake(first: Analysis, column: int, other: Analysis) -> int | None:
    """The column of the same name in the `other` file. A name that repeats is counted."""
    names = [each.name.lower() for each in first.table.columns]
    places = [index for index, each in enumerate(other.table.columns) if each.name.lower() == names[column]]
    earlier = names[:column].count(names[column])
    return places[earlier] if earlier < len(places) else None


def _same_column(first: Analysis, column: int, other: Analysis) -> int:
    if (found := _namesake(first, column, other)) is None:
        raise InputError(
            f"{other.table.name} has no column {quoted(first.table.columns[column].name)}, so nothing was "
            "changed; give the files of a series the same names for their columns"
        )
    return found
