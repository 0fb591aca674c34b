"""The health route. It needs no login, so it gives counts and never a job's parameters or a path."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from tornado.web import RequestHandler

import amea
from amea.jobs import Pool
from amea.jobs.status import PoolStatus


def health(status: PoolStatus, pages: int) -> dict[str, Any]:
    counts = ("queued", "running", "completed", "failed", "cancelled")
    return {
        "status": status.state,
        "problem": status.problem or status.cache.problem,
        "version": amea.__version__,
        "pages": pages,
        "workers": {"total": len(status.workers), "ready": status.ready, "replaced": status.replaced},
        "jobs": {name: getattr(status, name) for name in counts},
        "cache": {
            "writable": status.cache.folder is not None and status.cache.problem is None,
            **{name: getattr(status.cache, name) for name in ("entries", "bytes", "size_limit")},
        },
    }


class HealthHandler(RequestHandler):
    def initialize(self, pool: Pool, count_pages: Callable[[], int]) -> None:
        self._pool = pool
        self._count_pages = count_pages

    def get(self) -> None:
        status = self._pool.status()
        self.set_status(503 if status.state == "failing" else 200)
        self.set_header("Cache-Control", "no-store")
        self.finish(health(status, self._count_pages()))

    head = get
