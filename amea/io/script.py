"""The Python lines that compute a result or a sweep again."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np

from amea.junction import Junction
from amea.method import Method


def python_lines(junction: Junction, method: Method, over: Mapping[str, Sequence] | None = None) -> str:
    """A script that solves `junction`, or sweeps it `over` parameters, and saves the data and a figure."""
    call = "amea.solve(junction, method)"
    if over:
        axes = ", ".join(f'"{name}": {values_source(values)}' for name, values in over.items())
        call = f"amea.sweep(junction, method, over={{{axes}}})"
    body = [
        f"junction = {junction_source(junction)}",
        f"method = {method_source(method)}",
        f"result = {call}",
        'amea.io.save(result, "amea.h5")',
        'amea.io.save(result, "amea.pdf")',
    ]
    return program(body)


def program(body: Sequence[str]) -> str:
    """`body` under its imports. Long calls are broken between their arguments."""
    imports = ["import numpy as np", ""] if any("np." in line for line in body) else []
    lines = [
        textwrap.fill(line, 100, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False)
        for line in body
    ]
    return "\n".join([*imports, "import amea", "import amea.io", "", *lines, ""])


def literal(value: object) -> str:
    return repr(value.item() if isinstance(value, np.generic) else value).replace("'", '"')


def keywords(values: Mapping[str, object]) -> list[str]:
    return [f"{name}={literal(value)}" for name, value in values.items()]


def junction_source(junction: Junction) -> str:
    return f"amea.Junction({', '.join(keywords(asdict(junction)))})"


def method_source(method: Method) -> str:
    quality = "live" if method.quality == "custom" else method.quality
    preset = asdict(Method.preset(quality))
    changes = {
        name: value
        for name, value in asdict(method).items()
        if name == "phonon_cutoff" or value != preset[name]
    }
    return f"amea.Method.preset({', '.join([literal(quality), *keywords(changes)])})"


def values_source(values: Sequence | np.ndarray) -> str:
    """An even grid as `np.linspace`, where that gives the very same numbers."""
    array = np.asarray(values)
    real = len(array) > 4 and array.dtype.kind == "f"
    if real and np.array_equal(array, np.linspace(array[0], array[-1], len(array))):
        return f"np.linspace({literal(array[0])}, {literal(array[-1])}, {len(array)})"
    return f"[{', '.join(map(literal, values))}]"
