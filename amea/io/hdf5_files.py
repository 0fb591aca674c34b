"""The layout of a saved result in HDF5. docs/files.md describes it for readers without amea."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

import amea
from amea.codec import Record
from amea.drawing import Drawing
from amea.errors import InputError
from amea.io import nrg_results, stacking, stored_plots
from amea.io.hdf5_tree import ATTRIBUTES
from amea.junction import Junction
from amea.method import Method
from amea.results import Result, Sweep

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Saved:
    """A file's result, and the plots that were on the page if it was saved from there."""

    content: Any
    drawings: Sequence[Drawing] = ()


def _record(result: Result) -> Record:
    return result.to_record() | {"spectral_function": result.spectral_function}


def to_tree(saved: Saved) -> Record:
    content = saved.content
    attributes = {"format": "amea", "format_version": FORMAT_VERSION, "amea_version": amea.__version__}
    if isinstance(content, Sweep):
        attributes |= {"kind": "sweep", "axes": list(content.axes)}
        tree = stacking.stack([_record(result) for result in content.results], content.shape)
        tree["axes"] = dict(content.axes)
        tree["base"] = {"junction": asdict(content.junction), "method": asdict(content.method)}
    elif isinstance(content, Result):
        attributes["kind"] = "result"
        tree = stacking.stack([_record(content)], ())
    else:
        attributes["kind"] = "nrg"
        tree = nrg_results.to_tree(content)
    tree["warnings"] = np.array(content.warnings, str)
    if saved.drawings:
        tree["plots"] = stored_plots.to_tree(saved.drawings)
    return {ATTRIBUTES: attributes} | tree


def from_tree(tree: Record, most_points: float = math.inf) -> Saved:
    attributes = tree[ATTRIBUTES]
    if attributes.get("format") != "amea":
        raise InputError("this HDF5 file was not written by amea")
    version = attributes.get("format_version")
    if version != FORMAT_VERSION:
        raise InputError(
            f"it has format version {version!s:.20}, and this amea reads {FORMAT_VERSION}; update amea"
        )
    try:
        return Saved(_content(tree, most_points), stored_plots.from_tree(tree.get("plots", {})))
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"it lacks the entry {error!s:.40}") from error
    except (TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(f"it is damaged: {' '.join(str(error).split()):.120}") from error


def _content(tree: Record, most_points: float) -> Any:
    kind = tree[ATTRIBUTES]["kind"]
    if kind == "nrg":
        return nrg_results.from_tree(tree)
    data = {name: entry for name, entry in tree.items() if name not in ("axes", "base", "warnings", "plots")}
    if kind == "result":
        return stacking.checked_result(stacking.unstack(data, ())[0])
    if kind != "sweep":
        raise InputError(f"it holds a {kind!r:.40}, which this amea does not know")
    axes = {name: np.asarray(tree["axes"][name]) for name in tree[ATTRIBUTES]["axes"]}
    shape = tuple(len(values) for values in axes.values())
    if len(shape) not in (1, 2) or shape != tree["conductance"].shape or not all(shape):
        raise InputError("its axes do not match its data")
    if any(a.ndim != 1 or not (a.dtype.kind == "U" or np.isfinite(a).all()) for a in axes.values()):
        raise InputError("its axes are not lists of numbers")
    if math.prod(shape) > most_points:
        raise InputError(f"it has {math.prod(shape)} points, and the limit is {most_points}")
    (base,) = stacking.unstack(tree["base"], ())
    results = tuple(map(stacking.checked_result, stacking.unstack(data, shape)))
    return Sweep(Junction(**base["junction"]), Method(**base["method"]), axes, results)
