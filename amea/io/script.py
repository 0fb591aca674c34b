"""The Python lines that compute a view again, save its data and show its figure.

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
from amea.measurement.result import Fit
from amea.measurement.solved.plan import Plan
from amea.model.junction import Junction
from amea.model.method import Method
from amea.model.parameters import OF_EACH_LEAD, PARAMETERS
from amea.plots import captions
from amea.plots.views import View

Axes = Mapping[str, Sequence[Any]]

_PRESENT = "present setting"
_PRINT_FIT = 'print(*fit.summary_lines(), sep="\\n")'
_CURVE_AXES = ("bias", "temperature")
_IMPORTS = {
    "stage_progress": "from amea.progress import stage_progress",
    "solve_nrg": "from amea.jobs.nrg_solves import solve_nrg",
}


class Script:
    """Starts from one junction; every other one is written as its difference from that.

    The script says what it is solving, uses all cores, and ends with one figure of all its results.
    That holds the `plots`, or else the usual ones.
    """

    def __init__(self, junction: Junction, plots: Sequence[View] = ()) -> None:
        self._junction, self._plots = junction, list(plots)
        stated = {
            name: value
            for name, value in asdict(junction).items()
            if (name, value) not in OF_EACH_LEAD.items()
        }
        self._lines = _wrapped(f"junction = amea.Junction({', '.join(_keywords(stated))})")
        if plots:
            self._lines += ["plots = [", *(f"    ({', '.join(map(_literal, view))})," for view in plots), "]"]
        self._others = 0
        self._needs: set[str] = set()
        self._shown: dict[str, str] = {}  # each result's label, by its variable

    def add_main(
        self, method: Method, over: Axes, *, with_point: bool, spectra: bool = True, label: str = ""
    ) -> None:
        """The sweep `over` its axes, if any, and the solve at the junction itself.

        Without `spectra`, the sweep skips them. `label` names them in the figure.
        """
        label = label or _PRESENT
        self._lines += _wrapped(f"method = {_method(method)}")
        if over:
            its_method = "method" if spectra else "method.replace(spectra=False)"
            self._add_solve("sweep", label, "junction", its_method, over)
        if with_point or not over:
            self._add_solve("result", f"{label}, one point" if over else label, "junction", "method", {})

    def add_other(self, label: str, junction: Junction, method: Method, over: Axes) -> None:
        self._others += 1
        self._add_solve(f"other_{self._others}", label, self._relative(junction), _method(method), over)

    def add_points(self, points: Sequence[tuple[Junction, Method]]) -> None:
        """Loose points, as sweeps over the bias or the temperature, whichever takes fewer."""
        # Under a temperature difference, one point's T may be too low for another.
        has_difference = any(junction.temperature_difference for junction, _ in points)
        axes = ("bias",) if has_difference else _CURVE_AXES
        axis, curves = min(((name, _curves(points, name)) for name in axes), key=lambda x: len(x[1]))
        methods = {method for _, method in curves}
        for (junction, method), values in curves.items():
            junction = junction.replace(**{axis: getattr(self._junction, axis)})
            changes = self._changes(junction).items()
            words = [captions.setting_label(name, value, junction.energy_unit) for name, value in changes]
            words += [method.label] if len(methods) > 1 else []
            self.add_other(", ".join(words) or _PRESENT, junction, method, {axis: values})

    def add_nrg(self, result: nrg.Result) -> None:
        settings = f"amea.nrg.Settings({', '.join(_keywords(asdict(result.settings)))})"
        temperatures = _values(result.curve.temperature)
        call = f"solve_nrg({self._relative(result.junction)}, {settings}, temperatures={temperatures})"
        self._needs.add("solve_nrg")
        self._add("reference", "NRG", _wrapped(f"reference = {call}"))

    def add_fit(self, plan: Plan, saved_as: str = "amea.h5") -> None:
        """The measured points are not written out: they are those of the fit that is `saved_as` HDF5."""
        held = {name: value for name, value in asdict(plan.instrument).items() if name not in plan.vary}
        bounds = {name: _open_ends(ends) for name, ends in plan.bounds.items()}
        options = {
            "vary": list(plan.vary),
            "energy_unit": plan.energy_unit,
            "model": plan.model,
            "instrument": held,
            "bounds": bounds,
            "tolerance": plan.tolerance,
            "spectrum": plan.spectrum,
            "parallel": True,
        }
        if plan.tip_kelvin is not None:
            options["tip_kelvin"] = plan.tip_kelvin
        arguments = ["(points.bias, points.signal)", self._relative(plan.junction), *_keywords(options)]
        lines = [
            f"points = amea.io.load({saved_as!r}).data  # download the HDF5 file too",
            *_wrapped(f"fit = amea.fit({', '.join(arguments)})"),
            _PRINT_FIT,
        ]
        self._add("fit", "fit", lines)

    def text(self) -> str:
        body = "\n".join([*self._lines, *self._figure()])
        own = ["import amea", "import amea.io", *(_IMPORTS[name] for name in _IMPORTS if name in self._needs)]
        numpy = "import numpy as np\n\n" if "np.linspace(" in body else ""
        return numpy + "\n".join([*own, "", body, ""])

    def _figure(self) -> list[str]:
        plots = ", plots=plots" if self._plots else ""
        if len(self._shown) < 2:
            return [f"\namea.io.show({{{label!r}: {name}}}{plots})" for name, label in self._shown.items()]
        entries = [f"    {label!r}: {name}," for name, label in self._shown.items()]
        return ["", "results = {", *entries, "}", f'amea.io.show(results, "comparison.pdf"{plots})']

    def _add_solve(self, name: str, label: str, junction: str, method: str, over: Axes) -> None:
        if over:
            axes = ", ".join(f'"{axis}": {_values(_checked(axis, values))}' for axis, values in over.items())
            lines = _wrapped(f"{name} = amea.sweep({junction}, {method}, over={{{axes}}}, parallel=True)")
        else:
            self._needs.add("stage_progress")
            call = _wrapped(f"{name} = amea.solve({junction}, {method}, progress=progress)")
            lines = ["with stage_progress() as progress:", *(f"    {line}" for line in call)]
        self._add(name, label, lines)

    def _add(self, name: str, label: str, lines: list[str]) -> None:
        """`lines` compute the variable `name`, which is then saved and later drawn."""
        label = printable(label)
        while label in self._shown.values():
            label += "′"
        self._shown[name] = label
        announcement = f'print("Computing {name}.h5 and {name}.pdf", flush=True)  # {label}'
        self._lines += ["", announcement, *lines]
        figure = f'draw({name}, "{name}.pdf", plots)' if self._plots else f'save({name}, "{name}.pdf")'
        self._lines += [f'amea.io.save({name}, "{name}.h5")', f"amea.io.{figure}"]

    def _relative(self, junction: Junction) -> str:
        changes = self._changes(junction)
        return f"junction.replace({', '.join(_keywords(changes))})" if changes else "junction"

    def _changes(self, junction: Junction) -> dict[str, Any]:
        base = asdict(self._junction)
        return {name: value for name, value in asdict(junction).items() if value != base[name]}


def _curves(
    points: Sequence[tuple[Junction, Method]], axis: str
) -> dict[tuple[Junction, Method], list[float]]:
    """The values of `axis`, for each setting that is alike in all else."""
    common = {axis: getattr(points[0][0], axis)} if points else {}
    found: dict[tuple[Junction, Method], set[float]] = {}
    for junction, method in points:
        found.setdefault((junction.replace(**common), method), set()).add(getattr(junction, axis))
    return {setting: sorted(values) for setting, values in found.items()}


def shape_fit_lines(fit: Fit, saved_as: str) -> str:
    """The measured points and their conditions are those of the saved fit."""
    request = fit.request
    options = {
        "model": fit.model,
        "held": dict(request.held),
        "bounds": {name: _open_ends(ends) for name, ends in request.bounds.items()},
        "vary": list(request.vary),
        "bias_range": _open_ends(request.bias_range),
        "gate_range": _open_ends(request.gate_range),
        "background_order": request.background_order,
    }
    lines = [
        f"saved = amea.io.load({saved_as!r})  # download the HDF5 file too",
        *_wrapped(
            f"fit = amea.fit([part.recording for part in saved.parts], {', '.join(_keywords(options))})"
        ),
        _PRINT_FIT,
        *(f'amea.io.save(fit, "fit.{extension}")' for extension in ("h5", "pdf")),
        'amea.io.show({"fit": fit})',
    ]
    return "\n".join(["import amea", "import amea.io", "", *lines, ""])


def _open_ends(ends: Sequence[float]) -> tuple[float | None, ...]:
    return tuple(end if math.isfinite(end) else None for end in ends)


def _wrapped(line: str) -> list[str]:
    """Every space after the first bracket is inside brackets, so the line may break at any."""
    return textwrap.wrap(line, 100, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False)


def _literal(value: object) -> str:
    """A number, or one of a parameter's words."""
    plain = value.item() if isinstance(value, np.generic) else value
    return f'"{plain}"' if isinstance(plain, str) and plain.isidentifier() else repr(plain)


def _keywords(values: Mapping[str, object]) -> list[str]:
    return [f"{name}={_literal(value)}" for name, value in values.items()]


def _checked(name: str, values: Sequence[Any]) -> list[Any]:
    """An array that mixes numbers and words, such as cutoffs of 3 and "auto", holds them all as text."""
    if name not in PARAMETERS:
        raise InputError(f"cannot sweep over {name!r:.40}")
    parameter = PARAMETERS[name]
    return [parameter.parse(value) if isinstance(value, str) else parameter.check(value) for value in values]


def _method(method: Method) -> str:
    quality = "live" if method.quality == "custom" else method.quality
    implied = asdict(Method.preset(quality))
    stated = {"adaptive": "tolerance", "nrg": ""}.get(quality, "phonon_cutoff")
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
