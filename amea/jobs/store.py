"""Bytes under string keys, on disk, shared between processes. No fault of the disk reaches the caller."""

from __future__ import annotations

import gc
import logging
import sqlite3
import threading
import time
from collections import Counter, OrderedDict
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import diskcache
from diskcache.core import DBNAME, MODE_RAW

log = logging.getLogger("amea.cache")

_DISK_FAULTS = (OSError, sqlite3.Error, diskcache.Timeout)
_MEMORY_BYTES = 64_000_000
_LOCK_SECONDS = 2
_RETRY_SECONDS = 10

DEFAULT_SIZE = 1_000_000_000


class _BytesOnly(diskcache.Disk):
    """Keeps every value inside the database. It never unpickles, and never opens a file that a row names."""

    def put(self, key: str) -> tuple[str, bool]:
        return key, True

    def get(self, key: Any, raw: bool) -> str:
        return key if raw and isinstance(key, str) else ""

    def store(self, value: bytes, read: bool, key: Any = None) -> tuple[int, int, None, bytes]:
        return 0, MODE_RAW, None, value

    def fetch(self, mode: int, filename: str | None, value: Any, read: bool) -> bytes | None:
        return value if mode == MODE_RAW and isinstance(value, bytes) else None

    def remove(self, file_path: str) -> None:
        pass


def _sqlite_code(error: BaseException | None) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


@dataclass(frozen=True)
class CacheStatus:
    """`problem` is a sentence for the user while results cannot be written to disk."""

    folder: str | None
    entries: int
    bytes: int
    size_limit: int
    hits: int
    problem: str | None


class Store:
    """What cannot be written to `folder`, or everything if that is None, is kept in memory for a while.

    The folder remembers the last `size_limit` that it was given, and without one that limit holds.
    Damage is always logged; that the folder cannot be written, only with `logs_problem`.
    """

    def __init__(
        self, folder: Path | str | None, size_limit: int | None = None, *, logs_problem: bool = True
    ) -> None:
        self.folder = None if folder is None else Path(folder).absolute()
        self.size_limit = size_limit or DEFAULT_SIZE
        self._limit_given = size_limit is not None
        self._logs_problem = logs_problem
        self.problem: str | None = None
        self._memory: OrderedDict[str, bytes] = OrderedDict()
        self._memory_bytes = 0
        self._hits = 0
        self._lock = threading.RLock()
        self._cache: diskcache.Cache | None = None
        self._inode = 0
        self._next_try = 0.0
        self._attempt(len)

    def get(self, key: str) -> bytes | None:
        data = self._memory.get(key) or self._read(key)
        self._hits += data is not None
        return data

    def __setitem__(self, key: str, data: bytes) -> None:
        if not isinstance(key, str) or not isinstance(data, bytes):
            raise TypeError("the store takes bytes under string keys")
        if self._write(key, data):
            return
        with self._lock:
            self._memory_bytes += len(data) - len(self._memory.pop(key, b""))
            self._memory[key] = data
            while self._memory_bytes > _MEMORY_BYTES:
                self._memory_bytes -= len(self._memory.popitem(last=False)[1])

    def discard(self, key: str, reason: str) -> None:
        log.warning("a damaged cache entry will be computed again (%s)", reason)
        with self._lock:
            self._memory_bytes -= len(self._memory.pop(key, b""))
        self._attempt(lambda cache: cache.delete(key))

    def clear(self) -> int | None:
        """Remove every entry and return their number, or None if the folder cannot be written."""
        with self._lock:
            self._memory.clear()
            self._memory_bytes = 0
        return self._attempt(lambda cache: cache.clear())

    def kinds(self) -> Counter[str]:
        """The number of entries on disk, by the first part of their key."""
        return Counter(str(key).partition("/")[0] for (key,) in self._select("SELECT key FROM Cache"))

    def status(self) -> CacheStatus:
        if self.problem and time.monotonic() >= self._next_try:
            self._retry()
        sizes = self._select(
            "SELECT value, page_count * page_size FROM Settings, pragma_page_count, pragma_page_size"
            " WHERE key = 'count'"
        )
        entries, volume = sizes[0] if sizes else (0, 0)
        return CacheStatus(
            folder=None if self.folder is None else str(self.folder),
            entries=entries,
            bytes=volume,
            size_limit=self._current_limit(),
            hits=self._hits,
            problem=self.problem,
        )

    def close(self) -> None:
        if self._cache is not None:
            self._cache.close()

    def _current_limit(self) -> int:
        if not self._limit_given:
            query = "SELECT value FROM Settings WHERE key = 'size_limit' AND typeof(value) = 'integer'"
            self.size_limit = max((limit for (limit,) in self._select(query)), default=self.size_limit)
        return self.size_limit

    def _write(self, key: str, data: bytes) -> bool:
        def write(cache: diskcache.Cache) -> bool:
            cache.size_limit = self._current_limit()  # Another process may have raised it meanwhile.
            return cache.set(key, data)

        if written := bool(self._attempt(write)):
            self.problem = None
        return written

    def _retry(self) -> None:
        """Find out whether a fault has passed, by the write that failed last."""
        with self._lock:
            key, data = next(reversed(self._memory.items()), ("", b""))
        if self._write(key, data) and not key:
            self._attempt(lambda cache: cache.delete(key))

    def _read(self, key: str) -> bytes | None:
        # diskcache records each use, so it cannot read from a locked, full or read-only database.
        usable = not self.problem and time.monotonic() >= self._next_try
        found = self._attempt(lambda cache: [cache.get(key)], reading=True) if usable else None
        if found is None:
            query = "SELECT value FROM Cache WHERE key = ? AND mode = ? AND typeof(value) = 'blob'"
            found = [value for (value,) in self._select(query, key, MODE_RAW)]
        return found[0] if found else None

    def _select(self, query: str, *values: Any) -> list[Any]:
        """Query without writing. `immutable` is SQLite's way into a folder where it cannot take locks."""
        if self.folder is not None:
            for mode in ("mode=ro", "immutable=1"):
                address = f"{(self.folder / DBNAME).as_uri()}?{mode}"
                with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as database:
                    return database.execute(query, values).fetchall()
        return []

    def _attempt(self, action: Callable[[diskcache.Cache], Any], reading: bool = False) -> Any:
        """Apply `action` to the cache, starting a damaged database afresh. None if the disk fails."""
        if self.folder is None:
            return None
        try:
            try:
                return action(self._open(self.folder))
            except sqlite3.DatabaseError as error:
                if _sqlite_code(error) not in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
                    raise
                log.warning("the cache in %s is damaged (%s) and starts afresh", self.folder, str(error))
            self._remove_database(self.folder)
            return action(self._open(self.folder))
        except _DISK_FAULTS as error:
            self._next_try = time.monotonic() + _RETRY_SECONDS
            fault = error.__context__ if isinstance(error, diskcache.Timeout) else error
            if self.problem is None and not (reading and _sqlite_code(fault) == sqlite3.SQLITE_BUSY):
                cause = getattr(fault, "strerror", None) or fault
                self.problem = f"the cache cannot be written ({cause}), so new results are not kept"
                if self._logs_problem:
                    log.warning("%s: %s", self.folder, self.problem)
            return None

    def _remove_database(self, folder: Path) -> None:
        """Windows deletes no open file. Each thread's connection closes when the cache object goes."""
        with self._lock:
            self.close()
            self._cache = None
            gc.collect()
            for suffix in ("-wal", "-shm", ""):
                (folder / (DBNAME + suffix)).unlink(missing_ok=True)

    def _open(self, folder: Path) -> diskcache.Cache:
        """The open cache; a new one if its file was deleted or replaced meanwhile."""
        with self._lock:
            with suppress(FileNotFoundError):
                if self._cache is not None and (folder / DBNAME).stat().st_ino == self._inode:
                    return self._cache
            self.close()
            self._cache = None
            folder.mkdir(parents=True, exist_ok=True)
            self._cache = diskcache.Cache(
                folder,
                timeout=_LOCK_SECONDS,
                disk=_BytesOnly,
                size_limit=self._current_limit(),
                eviction_policy="least-recently-used",
                sqlite_mmap_size=0,
                sqlite_cache_size=256,
            )
            self._inode = (folder / DBNAME).stat().st_ino
            return self._cache
