"""The layout of a saved result in HDF5. docs/files.md describes it for readers without amea."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

import amea
from amea.data.codec import Record
from amea.errors import InputError, refusing_damage
from amea.io import checks, fit_results, nrg_results, stacking, stored_plots
from amea.io.hdf5_tree import ATTRIBUTES
from amea.measurement.result import Fit
from amea.model.junction import Junction
from amea.model.method import Method
from amea.model.parameters import LATER_DEFAULTS, PARAMETERS, RARE_DEFAULTS
from amea.model.symmetry import spins_differ
from amea.plots.drawing import Drawing
from amea.plots.views import View, checked_views
from amea.results import Result, Sweep

FORMAT_VERSION = 3
"""The newest format. A file has the oldest one that can hold it, so that an older amea opens it."""


@dataclass(frozen=True)
class Saved:
    """A file's result, and the plots that were on the page if it was saved from there.

    `bias_range` is that of the page's controls, and `views` names the plots, as `amea.io.show` takes them.
    """

    content: Any
    drawings: Sequence[Drawing] = ()
    bias_range: tuple[float, float, int] | None = None
    views: Sequence[View] = ()


def _record(result: Result) -> Record:
    spins = result.spin_spectral_functions if spins_differ(result.junction) else None
    return result.to_record() | {
        "spectral_function": result.spectral_function,
        "spin_spectral_functions": spins,
    }


def _fits_format_1(content: Any) -> bool:
    results = content.results if isinstance(content, Sweep) else ()
    if isinstance(content, Sweep) and (content.nrg or content.axes.keys() & LATER_DEFAULTS.keys()):
        return False
    for item in (content, *results):
        method = getattr(item, "method", Method())
        values = vars(item.junction) | vars(method)
        if (
            method.is_polaron
            or method.has_error_bars
            or any(values[name] != old for name, old in LATER_DEFAULTS.items())
        ):
            return False
    return True


def _without_later_parameters(tree: Record) -> Record:
    for group in (tree, tree.get("base", {})):
        for part in group.keys() & {"junction", "method"}:
            group[part] = {name: value for name, value in group[part].items() if name not in LATER_DEFAULTS}
    return tree


def _drop_rare_defaults(tree: Record) -> None:
    for name, group in tree.items():
        if name in ("junction", "method") and isinstance(group, dict):
            for rare, default in RARE_DEFAULTS.items():
                if np.all(group.get(rare, default) == default):
                    group.pop(rare, None)
        elif isinstance(group, dict):
            _drop_rare_defaults(group)


def to_tree(saved: Saved) -> Record:
    content = saved.content
    version = FORMAT_VERSION if isinstance(content, Fit) else 1 if _fits_format_1(content) else 2
    attributes = {"format": "amea", "format_version": version, "amea_version": amea.__version__}
    if isinstance(content, Sweep):
        attributes |= {"kind": "sweep", "axes": list(content.axes)}
        tree = stacking.stack([_record(result) for result in content.results], content.shape)
        tree["axes"] = {
            name: np.array([math.nan if value is None else value for value in np.asarray(values).tolist()])
            for name, values in content.axes.items()
        }
        base = {"junction": asdict(content.junction), "method": asdict(content.method)}
        tree["base"] = stacking.stack([base], ())
        if content.nrg:
            tree["nrg"] = nrg_results.to_tree(content.nrg) | {"warnings": np.array(content.nrg.warnings, str)}
    elif isinstance(content, Result):
        attributes["kind"] = "result"
        tree = stacking.stack([_record(content)], ())
    elif isinstance(content, Fit):
        attributes["kind"] = fit_results.kind(content)
        tree = content.to_record()
    else:
        attributes["kind"] = "nrg"
        tree = nrg_results.to_tree(content)
    if version == 1:
        tree = _without_later_parameters(tree)
    _drop_rare_defaults(tree)
    tree["warnings"] = np.array(content.warnings, str)
    if saved.drawings:
        tree["plots"] = stored_plots.to_tree(saved.drawings)
    if saved.bias_range:
        attributes["bias_range"] = list(saved.bias_range)
    if saved.views:
        attributes["views"] = [" ".join(view) for view in saved.views]
    return {ATTRIBUTES: attributes} | tree


def from_tree(tree: Record, most_points: float = math.inf) -> Saved:
    attributes = tree[ATTRIBUTES]
    if attributes.get("format") != "amea":
        raise InputError("this HDF5 file was not written by amea")
    version = attributes.get("format_version")
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"it has format version {version!r:.20}, and this amea reads up to {FORMAT_VERSION}; update amea"
        )
    with refusing_damage("it"):
        content = _content(tree, most_points)
        with np.errstate(all="ignore"):
            _ = content.warnings  # entries that contradict each other fail here, and not later in a plot
        views = checked_views([text.split() for text in attributes.get("views", ())])
        return Saved(content, stored_plots.from_tree(tree.get("plots", {})), _bias_range(attributes), views)


def _bias_range(attributes: Record) -> tuple[float, float, int] | None:
    if "bias_range" not in attributes:
        return None
    low, high, points = attributes["bias_range"]
    return PARAMETERS["bias"].check(low), PARAMETERS["bias"].check(high), int(points)


def _content(tree: Record, most_points: float) -> Any:
    kind = tree[ATTRIBUTES]["kind"]
    if kind in fit_results.KINDS:
        return fit_results.from_tree(tree)
    if kind == "nrg":
        return nrg_results.from_tree(tree)
    data = {
        name: entry
        for name, entry in tree.items()
        if name not in ("axes", "base", "warnings", "plots", "nrg")
    }
    if kind == "result":
        return checks.checked_result(stacking.unstack(data, ())[0])
    if kind != "sweep":
        raise InputError(f"it holds a {kind!r:.40}, which this amea does not know")
    stored = {name: tree["axes"][name] for name in tree[ATTRIBUTES]["axes"]}
    shape = tuple(len(values) for values in stored.values())
    if len(shape) not in (1, 2) or shape != tree["conductance"].shape or not all(shape):
        raise InputError("its axes do not match its data")
    if math.prod(shape) > most_points:
        raise InputError(f"it has {math.prod(shape)} points, and the limit is {most_points}")
    axes = {name: checks.axis(name, values) for name, values in stored.items()}
    base = checks.setting(stacking.unstack(tree["base"], ())[0])
    results = tuple(map(checks.checked_result, stacking.unstack(data, shape)))
    reference = nrg_results.from_tree(tree["nrg"]) if "nrg" in tree else None
    return Sweep(Junction(**base["junction"]), Method(**base["method"]), axes, results, reference)
