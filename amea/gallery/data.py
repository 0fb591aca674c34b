"""A figure's results in one file. They are filed under their cache keys, which name every input and the
solver's version, so a file is stale exactly when it lacks a key that the figure needs."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from amea import nrg
from amea.data import codec
from amea.data.codec import Record
from amea.gallery.figures import NAMES, NRG_TEMPERATURES, Figure, Series, figures
from amea.jobs import SolveTask
from amea.jobs.nrg_task import NrgTask, nrg_tasks
from amea.model.junction import Junction
from amea.model.method import Method
from amea.results import Result

FORMAT_VERSION = 1


class Unavailable(Exception):
    """A figure's data is missing, damaged or stale. The message says which."""


@dataclass(frozen=True, eq=False)
class FigureData:
    figure: Figure
    quality: str
    results: Mapping[SolveTask, Result]
    nrg: nrg.Result | None = None

    def along(self, series: Series) -> list[Result]:
        return [self.results[task] for task in series.tasks]


def folder() -> Path:
    """$AMEA_GALLERY_DIR, or the data inside an installed package, or that of the checkout."""
    if chosen := os.environ.get("AMEA_GALLERY_DIR"):
        return Path(chosen).expanduser()
    here = Path(__file__).parent
    return here / "data" if (here / "data").is_dir() else here.parents[1] / "cache" / "gallery"


def path_of(name: str, directory: Path | None = None) -> Path:
    return (directory or folder()) / f"{name}.amea"


def reference_tasks(figure: Figure) -> list[NrgTask]:
    return nrg_tasks(figure.nrg, nrg.Settings(), NRG_TEMPERATURES) if figure.nrg else []


def encode(data: FigureData) -> bytes:
    """Spectra are kept in single precision, and an array that several results share is kept once."""
    arrays: dict[str, np.ndarray] = {}

    def filed(name: str, value: Any) -> Any:
        if not isinstance(value, np.ndarray):
            return value
        if name not in ("omega", "phonon_distribution"):
            value = value.astype(np.complex64 if np.iscomplexobj(value) else np.float32)
        digest = hashlib.sha256(value.dtype.str.encode() + value.tobytes()).hexdigest()[:16]
        arrays[digest] = value
        return [digest]

    results = {
        task.key: {name: filed(name, value) for name, value in data.results[task].to_record().items()}
        for task in data.results
    }
    return codec.encode(
        {
            "format_version": FORMAT_VERSION,
            "quality": data.quality,
            "results": results,
            "arrays": arrays,
            "nrg": data.nrg and data.nrg.to_record(),
            "nrg_keys": [task.key for task in reference_tasks(data.figure)],
        }
    )


def _result(task: SolveTask, record: Record) -> Result:
    def unfiled(value: Any) -> Any:
        if not isinstance(value, list):
            return value
        array = record["arrays"][value[0]]
        return array.astype(np.result_type(array, float))

    return task.decode({name: unfiled(value) for name, value in record["results"][task.key].items()})


def _decode(name: str, record: Record) -> FigureData:
    stale = Unavailable("its data is stale: the solver or the figure has changed since it was computed")
    if record["format_version"] != FORMAT_VERSION:
        raise stale
    figure = figures(record["quality"])[name]
    find = cache(lambda task: _result(task, record) if task.key in record["results"] else None)
    results: dict[SolveTask, Any] = {task: find(task) for task in figure.needs(find)}
    if not all(results.values()):
        raise stale
    if record["nrg_keys"] != [task.key for task in reference_tasks(figure)]:
        raise stale
    reference = nrg.Result.from_record(record["nrg"]) if figure.nrg else None
    return FigureData(figure, record["quality"], results, reference)


class Leftovers:
    """What the files in a folder still hold, stale figures included. A result is good while its key is."""

    def __init__(self, directory: Path | None) -> None:
        self._records = []
        for name in NAMES if directory else ():
            with suppress(OSError, ValueError, KeyError, TypeError):
                record = codec.decode(path_of(name, directory).read_bytes())
                if record["format_version"] == FORMAT_VERSION:
                    self._records.append(record)

    def result(self, task: SolveTask) -> Result | None:
        return next(
            (_result(task, record) for record in self._records if task.key in record["results"]), None
        )

    def reference(self, figure: Figure) -> nrg.Result | None:
        keys = [task.key for task in reference_tasks(figure)]
        found = (record["nrg"] for record in self._records if keys and record["nrg_keys"] == keys)
        return next(map(nrg.Result.from_record, found), None)


@lru_cache(maxsize=12)
def _read(name: str, path: Path, _stamp: tuple[int, int]) -> FigureData | str:
    """The data, or why there is none; a failure is remembered too, since pages ask before every solve."""
    try:
        return _decode(name, codec.decode(path.read_bytes()))
    except Unavailable as error:
        return str(error)
    except (OSError, ValueError, KeyError, TypeError):
        return "its data is damaged, or was written by another version of amea"


def load(name: str, directory: Path | None = None) -> FigureData:
    path = path_of(name, directory)
    try:
        status = path.stat()
    except OSError:
        raise Unavailable("its data has not been computed") from None
    data = _read(name, path, (status.st_mtime_ns, status.st_size))
    if isinstance(data, str):
        raise Unavailable(data)
    return data


@cache
def _homes() -> dict[SolveTask, str]:
    """The starting points are not listed, since their biases follow from their results."""
    return {task: name for name, figure in reversed(figures().items()) for task in figure.tasks}


def shipped_result(junction: Junction, method: Method) -> Result | None:
    """The precomputed result of exactly this solve, if there is a current and converged one."""
    task = SolveTask(junction, method)
    try:
        result = load(_homes().get(task, "opening")).results[task]
    except (KeyError, Unavailable):
        return None
    return result if result.converged else None
