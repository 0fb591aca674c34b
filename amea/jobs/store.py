"""Bytes under string keys, on disk, shared between processes. No fault of the disk reaches the caller."""

from __future__ import annotations

import logging
import sqlite3
import threading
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


def _is_damage(error: Exception) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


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
    """What cannot be written to `folder`, or everything if that is None, is kept in memory for a while."""

    def __init__(self, folder: Path | str | None, size_limit: int = 1_000_000_000) -> None:
        self.folder = None if folder is None else Path(folder).absolute()
        self.size_limit = size_limit
        self.problem: str | None = None
        self._memory: OrderedDict[str, bytes] = OrderedDict()
        self._memory_bytes = 0
        self._hits = 0
        self._lock = threading.RLock()
        self._cache: diskcache.Cache | None = None
        self._inode = 0
        self._attempt(len)

    def get(self, key: str) -> bytes | None:
        data = self._memory.get(key) or self._read(key)
        self._hits += data is not None
        return data

    def __setitem__(self, key: str, data: bytes) -> None:
        if not isinstance(key, str) or not isinstance(data, bytes):
            raise TypeError("the store takes bytes under string keys")
        if self._attempt(lambda cache: cache.set(key, data)):
            self.problem = None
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
        sizes = self._select(
            "SELECT value, page_count * page_size FROM Settings, pragma_page_count, pragma_page_size"
            " WHERE key = 'count'"
        )
        entries, volume = sizes[0] if sizes else (0, 0)
        return CacheStatus(
            folder=None if self.folder is None else str(self.folder),
            entries=entries,
            bytes=volume,
            size_limit=self.size_limit,
            hits=self._hits,
            problem=self.problem,
        )

    def close(self) -> None:
        if self._cache is not None:
            self._cache.close()

    def _read(self, key: str) -> bytes | None:
        # diskcache records each use, so it cannot read from a full or read-only disk.
        found = None if self.problem else self._attempt(lambda cache: [cache.get(key)])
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

    def _attempt(self, action: Callable[[diskcache.Cache], Any]) -> Any:
        """Apply `action` to the cache, starting a damaged database afresh. None if the disk fails."""
        if self.folder is None:
            return None
        try:
            try:
                return action(self._open(self.folder))
            except sqlite3.DatabaseError as error:
                if not _is_damage(error):
                    raise
                log.warning("the cache in %s is damaged (%s) and starts afresh", self.folder, error)
                for suffix in ("-wal", "-shm", ""):
                    (self.folder / (DBNAME + suffix)).unlink(missing_ok=True)
                return action(self._open(self.folder))
        except _DISK_FAULTS as error:
            if self.problem is None:
                fault = error.__context__ if isinstance(error, diskcache.Timeout) else error
                cause = getattr(fault, "strerror", None) or fault
                self.problem = f"the cache cannot be written ({cause}), so new results are not kept"
                log.warning("%s: %s", self.folder, self.problem)
            return None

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
                size_limit=self.size_limit,
                eviction_policy="least-recently-used",
                sqlite_mmap_size=0,
                sqlite_cache_size=256,
            )
            self._inode = (folder / DBNAME).stat().st_ino
            return self._cache
