"""Saving results by the file's extension, and opening them again."""

from __future__ import annotations

import os
import secrets
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from amea import nrg
from amea.errors import InputError
from amea.io import csv_files, fit_results, hdf5_files, hdf5_tree, nrg_results
from amea.io.hdf5_files import Saved
from amea.io.text import check_size
from amea.measurement.drawings import fit_drawings
from amea.measurement.result import Fit
from amea.plots import summary, units, views
from amea.plots.drawing import Drawing
from amea.plots.overlay import overlay
from amea.results import Result, Sweep

FIGURE_EXTENSIONS = (".svg", ".pdf", ".png")
EXTENSIONS = (".csv", ".h5", ".hdf5", *FIGURE_EXTENSIONS)
UPLOAD_POINTS = 10_000


def check_output(path: str | os.PathLike[str]) -> Path:
    """Refuse a path that `save` could not write, before any time is spent on the result."""
    target = Path(os.path.expanduser(path))
    if target.suffix.lower() not in EXTENSIONS:
        raise InputError(f"cannot write {os.fspath(path)!r}: its name must end in {', '.join(EXTENSIONS)}")
    if not os.path.isdir(target.parent):
        raise InputError(f"cannot write {str(target)!r}: the folder {str(target.parent)!r} does not exist")
    if os.path.isdir(target):
        raise InputError(f"cannot write {str(target)!r}: it is a folder")
    if not os.access(target.parent, os.W_OK) or (os.path.exists(target) and not os.access(target, os.W_OK)):
        raise InputError(f"cannot write {str(target)!r}: permission denied")
    return target


def save(result: Any, path: str | os.PathLike[str]) -> None:
    """Write a result, a sweep, an NRG result or a fit as .csv, .h5, .hdf5, .svg, .pdf or .png.

    An existing file is replaced only once the new one is complete.
    """
    target = check_output(path)
    write_atomically(target, to_bytes(result, target.suffix.lower()))


def to_bytes(content: Any, extension: str, drawings: Sequence[Drawing] = (), **page: Any) -> bytes:
    """The file that `save` writes. `drawings` replace the usual plots, and `page` goes to `Saved`."""
    _check_content(content, "save")
    if extension == ".csv":
        if isinstance(content, Fit):
            return fit_results.table(content)
        if isinstance(content, Result):
            return csv_files.result_table(content)
        return csv_files.sweep_table(content) if isinstance(content, Sweep) else nrg_results.table(content)
    if extension in (".h5", ".hdf5"):
        return hdf5_tree.write(hdf5_files.to_tree(Saved(content, drawings, **page)))
    from amea.plots import figure_files  # Matplotlib is slow to import

    return figure_files.render(drawings or usual_plots(content), extension[1:])


def _check_content(content: Any, verb: str) -> None:
    if not isinstance(content, Result | Sweep | nrg.Result | Fit):
        raise InputError(f"cannot {verb} a {type(content).__name__}; give a result, a sweep or a fit")


def usual_plots(content: Any) -> list[Drawing]:
    if isinstance(content, Fit):
        return fit_drawings(content)
    if isinstance(content, Sweep):
        drawings = views.beside_nrg(summary.sweep_plots(content), content.nrg)
    else:
        drawings = (
            summary.result_plots(content) if isinstance(content, Result) else nrg_results.plots(content)
        )
    return [units.convert(drawing, content.junction.energy_unit) for drawing in drawings]


def show(
    results: Mapping[str, Any],
    path: str | os.PathLike[str] | None = None,
    plots: Sequence[Sequence[str]] = (),
) -> None:
    """Show several results as one figure. Plots with the same axes share a panel.

    Args:
        results: Results, sweeps, NRG results or fits, by their labels in the legend.
        path: A .svg, .pdf or .png file to write first. Without a screen, it is all that comes out.
        plots: What to draw in place of the usual plots: a quantity and its axis, such as
            `("current", "bias")` or `("spectral_function", "omega")`. With two axes it is a map.
    """
    from amea.plots import figure_files  # Matplotlib is slow to import

    if not isinstance(results, Mapping) or not results:
        raise InputError("show needs results by their labels, such as {'U = 4': sweep}")
    for each in results.values():
        _check_content(each, "show")
    labelled = {str(label): each for label, each in results.items()}
    if plots:
        drawings = views.figure(labelled, views.checked_views(plots))
    else:
        drawings = overlay({label: usual_plots(each) for label, each in labelled.items()})
    if not drawings:
        raise InputError(f"none of these results has any of the plots {plots!r:.200}")
    if path is not None:
        _write_figure(drawings, path)
    figure_files.show(drawings)


def draw(result: Any, path: str | os.PathLike[str], plots: Sequence[Sequence[str]] = ()) -> None:
    """Write a figure of those `plots` that the result has, or else of its usual ones. See `show`."""
    _check_content(result, "draw")
    _write_figure(views.figure({"": result}, views.checked_views(plots)) or usual_plots(result), path)


def _write_figure(drawings: Sequence[Drawing], path: str | os.PathLike[str]) -> None:
    from amea.plots import figure_files  # Matplotlib is slow to import

    target = check_output(path)
    if target.suffix.lower() not in FIGURE_EXTENSIONS:
        raise InputError(f"a figure's name must end in {', '.join(FIGURE_EXTENSIONS)}, got {target.name!r}")
    write_atomically(target, figure_files.render(drawings, target.suffix.lower()[1:]))


def write_atomically(path: Path, data: bytes) -> None:
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".amea-{secrets.token_hex(6)}.part")
    try:
        with open(draft, "xb") as file:
            if target.exists():
                os.chmod(draft, target.stat().st_mode)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"cannot write {str(path)!r}: {error.strerror}") from error
    finally:
        draft.unlink(missing_ok=True)


def load(path: str | os.PathLike[str]) -> Any:
    """The result, sweep, NRG result or fit in an HDF5 file that amea wrote. Nothing in the file is run."""
    try:
        with open(os.path.expanduser(path), "rb") as file:
            room = max(hdf5_tree.UPLOAD_UNPACKED_BYTES, 50 * os.fstat(file.fileno()).st_size)
            return hdf5_files.from_tree(hdf5_tree.read(file, room)).content
    except OSError as error:
        raise InputError(f"cannot open {os.fspath(path)!r}: {error.strerror}") from error
    except InputError as error:
        raise InputError(f"cannot open {os.fspath(path)!r}: {error}") from error


def open_upload(data: bytes, name: str) -> Saved:
    try:
        check_size(len(data))
        return hdf5_files.from_tree(hdf5_tree.read_upload(data), UPLOAD_POINTS)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
