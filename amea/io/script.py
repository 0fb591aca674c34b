"""The Python lines that compute a view again and save its data and figures.

Only parameters' names and checked values become code. Any other text is a string literal or a comment.
"""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from amea import nrg
from amea.errors import InputError
from amea.io.text import printable
from amea.measurement.plan import Plan
from amea.model.junction import Junction
from amea.model.parameters import PARAMETERS
from amea.solvers.method import Method

Axes = Mapping[str, Sequence[Any]]


class Script:
    """Starts from one junction; every other one is written as its difference from that."""

    def __init__(self, junction: Junction) -> None:
        self._junction = junction
        self._lines = _wrapped(f"junction = amea.Junction({', '.join(_keywords(asdict(junction)))})")
        self._others = 0
        self._curves: list[tuple[str, str]] = []
        self._axis = ""

    def add_main(self, method: Method, over: Axes, *, with_point: bool, spectra: bool = True) -> None:
        """The sweep `over` its axes, if any, and the solve at the junction itself.

        Without `spectra`, the sweep skips them.
        """
        self._lines += _wrapped(f"method = {_method(method)}")
        if with_point or not over:
            self._add("result", "amea.solve(junction, method)")
        if over:
            self._add(
                "sweep", _call("junction", "method" if spectra else "method.replace(spectra=False)", over)
            )
        if len(over) == 1:
            self._axis, self._curves = next(iter(over)), [("present setting", "sweep")]

    def add_other(self, label: str, junction: Junction, method: Method, over: Axes) -> None:
        self._others += 1
        call = _call(self._relative(junction), _method(method), over)
        self._add(f"other_{self._others}", call, comment=label)
        if list(over) == [self._axis]:
            self._curves.append((label, f"other_{self._others}"))

    def add_points(self, points: Sequence[tuple[Junction, Method]]) -> None:
        calls = [
            f"    {_call(self._relative(junction), _method(method), {})}," for junction, method in points
        ]
        self._lines += ["results = [", *calls, "]"]

    def add_nrg(self, result: nrg.Result) -> None:
        settings = f"amea.nrg.Settings({', '.join(_keywords(asdict(result.settings)))})"
        temperatures = _values(result.curve.temperature)
        junction = self._relative(result.junction)
        self._add("reference", f"amea.nrg.solve({junction}, {settings}, temperatures={temperatures})")

    def add_fit(self, plan: Plan) -> None:
        """The measured points are not written out: they are those of the saved fit."""
        held = {name: value for name, value in asdict(plan.instrument).items() if name not in plan.vary}
        bounds = {
            name: tuple(end if math.isfinite(end) else None for end in ends)
            for name, ends in plan.bounds.items()
        }
        options = {
            "vary": list(plan.vary), "energy_unit": plan.energy_unit, "model": plan.model, "instrument": held,
            "bounds": bounds, "tolerance": plan.tolerance, "spectrum": plan.spectrum,
        }  # fmt: skip
        self._lines += ["", 'points = amea.io.load("amea.h5").data  # download the HDF5 file too']
        arguments = ["(points.bias, points.signal)", self._relative(plan.junction), *_keywords(options)]
        self._add("fit", f"amea.fit({', '.join(arguments)})")

    def text(self) -> str:
        body = "\n".join([*self._lines, *self._comparison()])
        uses = {"import matplotlib.pyplot as plt": "plt.", "import numpy as np": "np.linspace"}
        libraries = [line for line, sign in uses.items() if sign in body]
        own = ["import amea", "import amea.io", *["import amea.nrg"] * ("amea.nrg" in body)]
        return "\n\n".join(filter(None, ("\n".join(libraries), "\n".join(own), body))) + "\n"

    def _comparison(self) -> list[str]:
        """The conductance of all sweeps on one pair of axes."""
        if len(self._curves) < 2:
            return []
        return [
            "",
            'plt.rcParams["text.parse_math"] = False',
            "for label, curve in [",
            *(f"    ({printable(label)!r}, {name})," for label, name in self._curves),
            "]:",
            f'    plt.plot(curve.axes["{self._axis}"], curve.conductance, ".-", label=label)',
            f'plt.gca().set(xlabel="{self._axis}", ylabel="dI/dV (2e²/h)")',
            "plt.legend()",
            'plt.savefig("comparison.pdf")',
        ]

    def _add(self, name: str, call: str, comment: str = "") -> None:
        self._lines += ["", *([f"# {printable(comment)}"] if comment else []), *_wrapped(f"{name} = {call}")]
        self._lines += [f'amea.io.save({name}, "{name}.{extension}")' for extension in ("h5", "pdf")]

    def _relative(self, junction: Junction) -> str:
        base = asdict(self._junction)
        changes = {name: value for name, value in asdict(junction).items() if value != base[name]}
        return f"junction.replace({', '.join(_keywords(changes))})" if changes else "junction"


def _wrapped(line: str) -> list[str]:
    """Every space after the first bracket is inside brackets, so the line may break at any."""
    return textwrap.wrap(line, 100, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False)


def _literal(value: object) -> str:
    """A number, or one of a parameter's words."""
    plain = value.item() if isinstance(value, np.generic) else value
    return f'"{plain}"' if isinstance(plain, str) and plain.isidentifier() else repr(plain)


def _keywords(values: Mapping[str, object]) -> list[str]:
    return [f"{name}={_literal(value)}" for name, value in values.items()]


def _call(junction: str, method: str, over: Axes) -> str:
    if not over:
        return f"amea.solve({junction}, {method})"
    axes = ", ".join(f'"{name}": {_values(_checked(name, values))}' for name, values in over.items())
    return f"amea.sweep({junction}, {method}, over={{{axes}}})"


def _checked(name: str, values: Sequence[Any]) -> list[Any]:
    """An array that mixes numbers and words, such as cutoffs of 3 and "auto", holds them all as text."""
    if name not in PARAMETERS:
        raise InputError(f"cannot sweep over {name!r:.40}")
    parameter = PARAMETERS[name]
    return [parameter.parse(value) if isinstance(value, str) else parameter.check(value) for value in values]


def _method(method: Method) -> str:
    quality = "live" if method.quality == "custom" else method.quality
    implied = asdict(Method.preset(quality))
    stated = "tolerance" if method.is_adaptive else "phonon_cutoff"
    changes = {
        name: value for name, value in asdict(method).items() if name == stated or value != implied[name]
    }
    return f"amea.Method.preset({', '.join([_literal(quality), *_keywords(changes)])})"


def _values(values: Sequence[Any] | np.ndarray) -> str:
    """An even grid as `np.linspace`, where that gives the very same numbers."""
    array = np.asarray(values)
    real = len(array) > 4 and array.dtype.kind == "f"
    if real and np.array_equal(array, np.linspace(array[0], array[-1], len(array))):
        return f"np.linspace({_literal(array[0])}, {_literal(array[-1])}, {len(array)})"
    return f"[{', '.join(map(_literal, values))}]"
