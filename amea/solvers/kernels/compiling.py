"""`kernel`: Numba's `njit`, with a disk cache that watches every source and survives a read-only machine.

Numba's own cache watches only the file of the function itself, and raises if it finds no writable folder.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import re
import tempfile
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching

_PACKAGE = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from amea((?:\.\w+)*) import (\([^)]*\)|.*)", re.MULTILINE)


def sources(path: Path) -> set[Path]:
    """`path` and the files of this package that it imports, directly or not."""
    found, pending = set(), {path}
    while pending:
        found.add(current := pending.pop())
        for module, names in _IMPORT.findall(current.read_text("utf-8")):
            place = _PACKAGE.joinpath(*module.split("."))
            files = [place.with_suffix(".py"), *(place / f"{name}.py" for name in re.findall(r"\w+", names))]
            pending |= {file for file in files if file.is_file()} - found
    return found


def _candidates() -> list[Path]:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    usual = [_PACKAGE / "__pycache__" / "kernels", platformdirs.user_cache_path("amea") / "kernels"]
    return [Path(chosen), *usual] if chosen else usual


def _is_usable(folder: Path) -> bool:
    """Writable, or already filled by another user, as in a container image."""
    with contextlib.suppress(OSError):
        if any(folder.glob("*.nbi")):
            return True
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return True
    return False


@cache
def _warn_of_no_folder() -> None:
    warnings.warn(
        "no folder for the compiled kernels can be written, so every process compiles them again, which "
        "takes about a minute; set NUMBA_CACHE_DIR to a writable folder",
        RuntimeWarning,
        stacklevel=2,
    )


@cache
def cache_folder(source: str) -> Path | None:
    """Where the kernels of one file are kept. Its name changes with any of their sources, or with Numba."""
    path = Path(source)
    digest = hashlib.sha256(
        b"".join([numba.__version__.encode(), *map(Path.read_bytes, sorted(sources(path)))])
    )
    name = f"{path.parent.name}-{path.stem}-{digest.hexdigest()[:16]}"
    return next((base / name for base in _candidates() if _is_usable(base / name)), None)


class _Locator(caching._CacheLocator):
    def __init__(self, function: Any, source: str) -> None:
        self._py_file, self._line = source, function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Any, source: str) -> _Locator:
        return cls(function, source)

    def get_cache_path(self) -> str:
        return str(cache_folder(self._py_file))

    def get_source_stamp(self) -> int:
        return 0  # the folder's name is the stamp

    def get_disambiguator(self) -> str:
        return str(self._line)


class _Cache(caching.FunctionCache):
    class _impl_class(caching.CompileResultCacheImpl):
        _locator_classes = (_Locator,)  # type: ignore[assignment]

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(OSError):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, data: Any) -> None:
        try:
            super().save_overload(signature, data)
        except OSError:
            _warn_of_no_folder()


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator that takes `njit`'s options."""

    def compile_(function: Callable[..., Any]) -> Any:
        compiled: Any = numba.njit(**options)(function)
        if cache_folder(function.__code__.co_filename):
            compiled._cache = _Cache(function)
        else:
            _warn_of_no_folder()
        return compiled

    return compile_
