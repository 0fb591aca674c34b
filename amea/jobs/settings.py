"""How many workers a pool has, its limits, and where it keeps results."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import platformdirs

from amea.errors import InputError
from amea.jobs.options import Option, folder, read_options, readable_file, size, whole_number
from amea.solvers import machine

_MOST_WORKERS = 1024
_MEMORY_SHARE = 0.75  # of the machine's memory, for all running jobs together
_MEMORY_A_WORKER = 2_000_000_000  # what a `paper` solve may need

CACHE_OPTIONS = (
    Option("cache_dir", folder, "FOLDER", "Where results are stored."),
    Option(
        "cache_size",
        size,
        "SIZE",
        "Size at which the longest unused results go (default: as last set, or 1GB).",
    ),
)
WORKER_OPTIONS = (
    Option("workers", whole_number(1, _MOST_WORKERS), "N", "Solves that run at once (default: one a core)."),
    Option("job_memory", size, "SIZE", "Most memory for one job (default: a worker's share of the machine)."),
)
PAGE_OPTIONS = (
    Option("page_jobs", whole_number(1, 10**7), "N", "Most unfinished jobs of one page (default: 3000)."),
    Option("sweep_points", whole_number(1, 10**7), "N", "Most points in one sweep or map (default: 2500)."),
)
CLUSTER_OPTIONS = (
    Option("scheduler", str, "ADDRESS", "Run the jobs on this Dask scheduler, such as tls://head:8786."),
    Option("tls_ca_file", readable_file, "FILE", "Certificate of the authority that the cluster trusts."),
    Option("tls_cert", readable_file, "FILE", "This client's certificate."),
    Option("tls_key", readable_file, "FILE", "Its private key, if not in the certificate's file."),
)


def default_cache_dir() -> Path:
    """cache/store in a checkout, and the user's cache folder when installed."""
    root = Path(__file__).resolve().parents[2]
    if (root / "pyproject.toml").is_file() and (root / "app.py").is_file():
        return root / "cache" / "store"
    return platformdirs.user_cache_path("amea", appauthor=False)


def default_workers() -> int:
    affordable = int(_MEMORY_SHARE * machine.usable_memory() / _MEMORY_A_WORKER)
    return max(1, min(machine.usable_cpus(), affordable))


@dataclass(frozen=True, kw_only=True)
class PoolSettings:
    """The options above, and three choices that belong to the program that makes the pool.

    A `cache_dir` of None keeps results in memory only, and a `cache_size` of None keeps the folder's limit.
    An `interactive` pool serves pages: it keeps extra workers free for previews and applies the limits on a
    page. `warm_up` loads the kernels ahead of any job.
    """

    cache_dir: Path | None = field(default_factory=default_cache_dir)
    cache_size: int | None = None
    workers: int = field(default_factory=default_workers)
    job_memory: int | None = None
    page_jobs: int = 3000
    sweep_points: int = 2500
    scheduler: str | None = None
    tls_ca_file: Path | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    interactive: bool = True
    warm_up: bool = True

    def __post_init__(self) -> None:
        whole = isinstance(self.workers, numbers.Integral) and not isinstance(self.workers, bool)
        if not (whole and 1 <= self.workers <= _MOST_WORKERS):
            raise InputError(
                f"workers must be a whole number from 1 to {_MOST_WORKERS}, got {self.workers!r:.40}"
            )

    @classmethod
    def read(cls, flags: Mapping[str, Any] | None = None, **fixed: Any) -> PoolSettings:
        """From command-line flags and the environment."""
        options = CACHE_OPTIONS + WORKER_OPTIONS + PAGE_OPTIONS + CLUSTER_OPTIONS
        return cls(**(read_options(options, flags or {}) | fixed))

    @property
    def preview_workers(self) -> int:
        return min(4, self.workers) if self.interactive else 0

    def memory_limit(self) -> int:
        return self.job_memory or int(_MEMORY_SHARE * machine.usable_memory() / self.workers)
