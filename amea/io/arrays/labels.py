"""The names and units of arrays, and the settings that go with them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from amea.io.arrays.contents import QUADRATURE, Array, Contents, joined
from amea.io.headers import GATE, Column, labelled, parse_column
from amea.io.text import printable

# These only sort arrays into datasets. `amea.io.measured` decides what each column of one is.
BIAS = re.compile(r"bias|^[vu] ?(b|sd|ds|dc)?$|\b[vu] ?(sd|ds)\b|^voltage$")
SIGNAL = re.compile(r"d ?i\W*d ?v|conduct|current|lock\W?in|demod|signal|^[ig]( |$|sd$|ds$|dc$)")
COUNTER = re.compile(r"index|time|^(t|points?)$")
PLACE = re.compile(r"^(rows?|col(umn)?s?|(dim|axis) ?\d+)$")

_BARE = re.compile(r"data|values?|array", re.IGNORECASE)
_LETTER = re.compile(r"([xyz])(?:s|[ _]?(?:array|data|axis|values?|vals))?", re.IGNORECASE)
_LIST_OF_NAMES = re.compile(r"col|name|label|header|channel|_items$", re.IGNORECASE)
_FOLDERS = re.compile(
    r"(settings?|meta(data)?|param(eter)?s?|attr(ibute)?s|header|info|config\w*|conditions|environment)/",
    re.IGNORECASE,
)


def column(contents: Contents, array: Array) -> Column:
    """From the array's own name and attributes, or else from attributes beside it, such as `x_label`."""
    is_bare = array.group and _BARE.fullmatch(array.name)  # "bias/values"
    name = printable(array.group.rpartition("/")[2] if is_bare else array.name.removesuffix(QUADRATURE))
    owners = [array.path, array.group] if is_bare else [array.path]
    label = _attribute(contents, array, owners, ("long_name", "label"))
    unit = _attribute(contents, array, owners, ("units", "unit"))
    found, own = labelled(name, label), parse_column(name)
    if label and says(own, BIAS, GATE, SIGNAL) and not says(found, BIAS, GATE, SIGNAL):
        found = replace(found, name=own.name)
    unit = unit.strip("$[]") if unit not in ("1", "-", "None") else ""
    return Column(found.name + QUADRATURE * array.name.endswith(QUADRATURE), unit or found.unit or own.unit)


def says(column: Column, *patterns: re.Pattern[str]) -> bool:
    return any(pattern.search(column.name.lower().replace("_", " ")) for pattern in patterns)


def letter(array: Array) -> str:
    """The x, y or z of a name such as `x_array`."""
    match = _LETTER.fullmatch(array.name)
    return match[1].lower() if match else ""


def _attribute(contents: Contents, array: Array, owners: list[str], keys: Sequence[str]) -> str:
    places = [(owner, key) for owner in owners for key in keys]
    places += [(array.group, f"{array.name}_{key}") for key in keys]
    if axis := letter(array):
        beside = [other.path for other in contents.arrays if other.group == array.group]
        names = [f"{axis}{gap}{key}" for key in keys for gap in ("_", "")]
        places += [(owner, name) for owner in (*beside, array.group, "") for name in names]
    return next((text for place in places if (text := contents.setting(*place))), "")


def column_names(contents: Contents, array: Array, dimension: int) -> list[str]:
    """A name for each entry along the dimension, if the array's attributes or its neighbours list them."""
    length = array.values.shape[dimension]
    group, _, scale = array.scales[dimension].rpartition("/")
    lists = [contents.words.get(group, {}).get(scale, [])]
    for owner in (array.path, array.group):
        near = contents.lists_in(owner)
        lists += [words for key, words in near.items() if _LIST_OF_NAMES.search(key) and "axis" not in key]
    names = next((words for words in lists if len(words) == length), [])
    units = contents.lists_in(array.path).get("units") or contents.lists_in(array.group).get("units") or []
    if len(units) == len(names):
        return [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=True)]
    return names


def settings(contents: Contents, members: Sequence[Array]) -> dict[str, str]:
    """The file's settings with their units, keyed as seen from these arrays. The nearest ones prevail.

    So "run 2/settings/T" is "T" in run 2, while "magnet/T" keeps the word that says whose it is.
    """
    owners = {""}
    for member in members:
        parts = member.path.split("/")
        owners |= {"/".join(parts[:end]) + "/" for end in range(1, len(parts) + 1)}
    found, nearest_first = [], sorted(owners, key=len, reverse=True)
    for group, entries in contents.settings.items():
        owner = next(owner for owner in nearest_first if f"{group}/".startswith(owner))
        for name, text in entries.items():
            path = joined(group, name)
            places = [(path, "units"), (path, "unit"), (group, f"{name}_units"), (group, f"{name}_unit")]
            units = (contents.setting(*place) for place in places)
            key = printable(_FOLDERS.sub("", path.removeprefix(owner)))
            found.append((len(owner), key, f"{text} {next(filter(None, units), '')}".strip()))
    return {key: text for _, key, text in sorted(found, key=lambda entry: entry[0])}
