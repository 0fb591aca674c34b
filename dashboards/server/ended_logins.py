"""The logins that were logged out. A signed cookie cannot be taken back, so the server remembers it."""

from __future__ import annotations

import hashlib
import logging
import os
import time
from contextlib import suppress
from pathlib import Path

log = logging.getLogger("amea.server")


class EndedLogins:
    """With a `folder`, they outlast a restart, as empty files named by their cookies' digests.

    No cookie is valid for more than `days`, so older files are removed.
    """

    def __init__(self, folder: Path | None = None, days: float = 0) -> None:
        self._folder = folder
        self._digests: set[str] = set()
        with suppress(OSError):
            for file in folder.iterdir() if folder else ():
                if file.stat().st_mtime < time.time() - 86400 * days:
                    file.unlink()

    def add(self, cookie: str) -> None:
        self._digests.add(digest := _digest(cookie))
        try:
            if self._folder:
                self._folder.mkdir(parents=True, exist_ok=True)
                (self._folder / digest).touch()
        except OSError as error:
            log.warning("a logout cannot be stored, and holds only until a restart: %s", error)

    def __contains__(self, cookie: str) -> bool:
        digest = _digest(cookie)
        return digest in self._digests or bool(self._folder and os.path.exists(self._folder / digest))


def _digest(cookie: str) -> str:
    return hashlib.sha256(cookie.encode()).hexdigest()
