"""The state as the query of a URL, and back.

Format 1 has `v=1`, each parameter by its name, one `pin` for each pinned setting as name:value pairs that
differ from the present one, `family=name:values`, `meV`, `tab`, the tabs' options, `figure`,
`theme` and `present`. A link that gives part of a setting and no quality means `live`, as it always has.
A band from a file is too long for a link, which says `file` in its place.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any
from urllib.parse import urlencode

from amea import InputError, Method
from amea.gallery.figures import NAMES
from amea.model import band_table
from amea.model.parameters import LATER_DEFAULTS, METHOD_PARAMETERS, OF_EACH_LEAD, Parameter
from dashboards.state.comparison import MAX_PINS, Family, entries
from dashboards.state.options import TAB_OPTIONS
from dashboards.state.page_state import State
from dashboards.state.setting import OPENING, SETTING_PARAMETERS, Setting

FORMAT_VERSION = "1"

_VIEW_OPTIONS = {
    "meV": Parameter("meV", "meV", "The unit of energy.", limits=(1e-9, 1e9)),
    "figure": Parameter("figure", "figure", "The gallery's open figure.", choices=tuple(NAMES[1:])),
    "theme": Parameter("theme", "theme", "Colours of the page.", choices=("light", "dark")),
    "present": Parameter("present", "present", "Large type.", limits=(0, 1), integer=True),
}
_FILE = "file"
_ALWAYS_WRITTEN = ("phonon_cutoff", "phonon_basis")


def encode(state: State) -> str:
    values = state.setting.values
    quality = "live" if values["quality"] == "custom" else values["quality"]
    implied = vars(Method.preset(quality)) | OF_EACH_LEAD
    pairs = [("v", FORMAT_VERSION)]
    for name, value in (values | {"quality": quality}).items():
        if name not in implied or name in _ALWAYS_WRITTEN or value != implied[name]:
            pairs.append((name, _text(value)))
    for pin in state.pins:
        changes = [f"{n}:{_text(v)}" for n, v in pin.values.items() if v != values[n] and n != "quality"]
        pairs.append(("pin", ",".join(changes) or "same"))
    if state.family:
        pairs.append(("family", f"{state.family.name}:{','.join(map(_text, state.family.values))}"))
    if state.energy_unit:
        pairs.append(("meV", _text(state.energy_unit)))
    pairs.append(("tab", state.tab))
    pairs += [(name, _text(value)) for name, value in state.options.items()]
    if state.tab == "gallery" and state.figure in _VIEW_OPTIONS["figure"].choices:
        pairs.append(("figure", state.figure))
    if state.dark:
        pairs.append(("theme", "dark"))
    if state.presenting:
        pairs.append(("present", "1"))
    return urlencode(pairs, safe=":,")


def decode(
    query: Iterable[tuple[str, str]],
    tabs: Collection[str],
    check: Callable[[Setting], None] = lambda _: None,
    default: Setting = OPENING,
) -> tuple[State, list[str]]:
    """The state that `query` describes, and a sentence on each part that had to be left out.

    `check` raises `InputError` for a setting that the server cannot solve.
    """
    pairs = [(name, text) for name, text in query if not name.startswith("bokeh-")]
    problems: list[str] = []
    state = State()
    own = [(name, text) for name, text in pairs if name in SETTING_PARAMETERS]
    state.setting = _read_setting(_base(default, {name for name, _ in pairs}), own, problems, check)
    for name, text in pairs:
        try:
            if name == "pin":
                if len(state.pins) == MAX_PINS:
                    raise InputError(f"at most {MAX_PINS} settings can be pinned")
                parts = [part.partition(":")[::2] for part in text.split(",") if text != "same"]
                state.pins += (_read_setting(state.setting, parts, problems, check),)
            elif name not in SETTING_PARAMETERS:
                _read_option(state, name, text, tabs)
        except InputError as error:
            problems.append(str(error))
    try:
        for entry in entries(state.setting, (), state.family)[1:]:
            check(entry.setting)
    except InputError as error:
        problems.append(str(error))
        state.family = None
    return state, problems


def _base(default: Setting, names: set[str]) -> Setting:
    """What a link with these names leaves unsaid. Only `adaptive` has a use for the later parameters."""
    if names & LATER_DEFAULTS.keys() and "quality" not in names:
        return replace(default, method=Method.preset("adaptive"))
    if names & {"v", "pin", "family", *SETTING_PARAMETERS}:
        return replace(default, method=Method.preset("live"))
    return default


def _read_option(state: State, name: str, text: str, tabs: Collection[str]) -> None:
    if name == "v":
        if text != FORMAT_VERSION:
            raise InputError(f"its format is {text[:20]!r}, and was read as format {FORMAT_VERSION}")
    elif name == "family":
        state.family = Family.parse(*text.partition(":")[::2])
    elif name == "tab":
        state.tab = Parameter("tab", "tab", "The open tab.", choices=tuple(tabs)).parse(text)
    elif name == "meV":
        state.energy_unit = _VIEW_OPTIONS[name].parse(text)
    elif name in TAB_OPTIONS:
        state.options = {**state.options, name: TAB_OPTIONS[name].parse(text)}
    elif name == "figure":
        state.figure = _VIEW_OPTIONS[name].parse(text)
    elif name == "theme":
        state.dark = _VIEW_OPTIONS[name].parse(text) == "dark"
    elif name == "present":
        state.presenting = bool(_VIEW_OPTIONS[name].parse(text))
    else:
        raise InputError(f"there is no parameter called {name[:40]!r}")


def _read_setting(
    base: Setting, pairs: list[tuple[str, str]], problems: list[str], check: Callable[[Setting], None]
) -> Setting:
    changes: dict[str, Any] = {}
    for name, text in pairs:
        try:
            if name not in SETTING_PARAMETERS:
                raise InputError(f"there is no parameter called {name[:40]!r}")
            if text == _FILE and SETTING_PARAMETERS[name].takes_table:
                raise InputError(f"it lacks the table of {name}, which came from a file; choose that again")
            if name in changes:
                problems.append(f"{name} is given twice, and the last value counts")
            changes[name] = SETTING_PARAMETERS[name].parse(text)
        except InputError as error:
            problems.append(str(error))
    # Values that only fail together are refused together, and the rest still counts.
    ends: dict[str, Any] = {name: changes.pop(name) for name in ("bias_min", "bias_max") if name in changes}
    method = {name: changes.pop(name) for name in ("quality", *METHOD_PARAMETERS) if name in changes}
    with suppress(InputError):  # a step on the way may fail where the whole does not
        whole = base.changed(**ends).changed(**changes).changed(**method)
        check(whole)
        return whole
    later = {name: changes.pop(name) for name in LATER_DEFAULTS if name in changes}
    for group in filter(None, (ends, changes, method, later)):
        try:
            candidate = base.changed(**group)
            check(candidate)
            base = candidate
        except InputError as error:
            problems.append(str(error))
    return base


def _text(value: object) -> str:
    return _FILE if band_table.is_table(value) else str(value).removesuffix(".0")
