"""The one pool that all pages of a server process use."""

from __future__ import annotations

import threading

from amea.jobs.pool import Pool
from amea.jobs.settings import PoolSettings

_lock = threading.Lock()
_pool: Pool | None = None


def shared_pool() -> Pool:
    """The pool that `configure_shared_pool` made, or else one set up from the environment."""
    global _pool
    with _lock:
        if _pool is None:
            _pool = Pool().start()
        return _pool


def configure_shared_pool(settings: PoolSettings) -> Pool:
    """Start the shared pool with these settings, closing any earlier one."""
    global _pool
    with _lock:
        if _pool is not None:
            _pool.close()
        _pool = Pool(settings).start()
        return _pool
