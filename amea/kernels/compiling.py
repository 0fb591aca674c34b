"""`kernel`: Numba's `njit`, with a disk cache that watches every source and mends itself.

Numba's own cache watches only the file of the function itself, and raises if it finds no writable folder.
Ours needs some of Numba's private names. Where a newer Numba lacks them, its own cache takes over.
"""

from __future__ import annotations

import contextlib
import hashlib
import logging
import os
import pickle
import re
import tempfile
import warnings
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs

_PACKAGE = Path(__file__).parents[1]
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


@cache
def _tell_of_damage(base: Path) -> None:
    logging.getLogger("amea.cache").warning("damaged kernels in %s are compiled again", base)


def _drop_damaged(function: Callable[..., Any], folder: Path) -> None:
    """Remove a kernel's index and data, if `folder` is writable."""
    with contextlib.suppress(OSError):
        for file in folder.glob(f"*.{function.__name__}-{function.__code__.co_firstlineno}.*.nb[ci]"):
            file.unlink(missing_ok=True)
        _tell_of_damage(folder.parent)


def _private_cache(function: Callable[..., Any], folder: Path, *spares: Path) -> Any:
    """A cache in `folder`. It rests on Numba's private names, so it may raise.

    A read-only `folder` may be damaged, or made for another processor. What it lacks goes to the `spares`.
    """
    from numba.core import caching, serialize

    class Locator(caching._CacheLocator):
        _py_file = function.__code__.co_filename

        @classmethod
        def from_function(cls, *_: Any) -> Locator:
            return cls()

        def get_cache_path(self) -> str:
            return str(folder)

        def get_source_stamp(self) -> int:
            return 0  # the folder's name is the stamp

        def get_disambiguator(self) -> str:
            return str(function.__code__.co_firstlineno)

    class Cache(caching.FunctionCache):
        class _impl_class(caching.CompileResultCacheImpl):
            _locator_classes = (Locator,)  # type: ignore[assignment]

            def reduce(self, compiled: Any) -> tuple[int, bytes]:
                data = serialize.dumps(super().reduce(compiled))
                return zlib.crc32(data), data

            def rebuild(self, context: Any, stored: tuple[int, bytes]) -> Any:
                checksum, data = stored
                if zlib.crc32(data) != checksum:  # damaged machine code would crash, or give wrong numbers
                    raise ValueError("wrong checksum")
                return super().rebuild(context, pickle.loads(data))

        def load_overload(self, *arguments: Any, **options: Any) -> Any:
            try:
                if found := super().load_overload(*arguments, **options):
                    return found
            except OSError:
                pass
            except Exception:  # a damaged pickle can raise anything
                _drop_damaged(function, folder)
            return spare.load_overload(*arguments, **options) if spare else None

        def save_overload(self, *arguments: Any, **options: Any) -> None:
            try:
                super().save_overload(*arguments, **options)
            except Exception:  # the folder is read-only, perhaps with a damaged index
                if spare:
                    spare.save_overload(*arguments, **options)
                else:
                    _warn_of_no_folder()

    spare = _private_cache(function, *spares) if spares else None
    return Cache(function)


def _attach_cache(compiled: Any, folder: Path) -> bool:
    """Whether this Numba took `_private_cache`, and keeps it in `folder`."""
    usual = [base / folder.name for base in _candidates()]
    spares = usual[usual.index(folder) + 1 :] if folder in usual else []
    with contextlib.suppress(Exception):  # a private name can change in any way
        compiled._cache = _private_cache(compiled.py_func, folder, *spares)
        return Path(compiled.stats.cache_path) == folder
    return False


def _with_public_cache(function: Callable[..., Any], folder: Path, options: dict[str, Any]) -> Any:
    """Numba's own cache, pointed at `folder`. Unlike ours, it needs a sound and writable folder."""
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # it found no writable folder
        _warn_of_no_folder()
        return numba.njit(**options)(function)
    finally:
        config.CACHE_DIR = usual


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator that takes `njit`'s options."""

    def compile_(function: Callable[..., Any]) -> Any:
        compiled, folder = numba.njit(**options)(function), cache_folder(function.__code__.co_filename)
        if folder is None:
            _warn_of_no_folder()
        elif not _attach_cache(compiled, folder):
            return _with_public_cache(function, folder, options)
        return compiled

    return compile_
