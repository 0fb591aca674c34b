"""The processors and memory that this process may use, a container's limits included."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

import psutil
from threadpoolctl import ThreadpoolController

CGROUP_ROOT = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")

_blas_lock, _blas_limit, _blas_users = threading.Lock(), ExitStack(), 0


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []


def _groups(controller: str, root: Path, membership: Path) -> Iterator[Path]:
    """Our control group and its ancestors, in cgroup v2 and v1: a limit on any of them binds us."""
    own = [Path(line.split(":", 2)[-1].lstrip("/")) for line in _words(membership)]
    for group in {Path(), *own, *(parent for path in own for parent in path.parents)}:
        yield root / group
        yield root / controller / group


def usable_cpus(root: Path = CGROUP_ROOT, membership: Path = MEMBERSHIP) -> int:
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for group in _groups("cpu", root, membership):
        quota = _words(group / "cpu.max") or [
            *_words(group / "cpu.cfs_quota_us"),
            *_words(group / "cpu.cfs_period_us"),
        ]
        if len(quota) == 2 and all(word.isdecimal() for word in quota):
            limits.append(math.ceil(int(quota[0]) / int(quota[1])))
    return max(1, min(limits))


def usable_memory(root: Path = CGROUP_ROOT, membership: Path = MEMBERSHIP) -> int:
    limits = [psutil.virtual_memory().total]
    for group in _groups("memory", root, membership):
        words = _words(group / "memory.max") + _words(group / "memory.limit_in_bytes")
        limits += [int(word) for word in words if word.isdecimal()]
    return min(limits)


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, which is only found once it is loaded.

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Our matrices are small: threads gain nothing, and on a busy machine they wait for each other.

    The limit holds for the whole process, so the last of several threads to leave lifts it.
    """
    global _blas_users
    with _blas_lock:
        if not _blas_users:
            _blas_limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _blas_users += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if not _blas_users:
                _blas_limit.close()
