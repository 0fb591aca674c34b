"""Keeps bath fits, in this process and in a store that the caller lends."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Callable
from typing import Protocol

from amea.bath.poles import PoleBath
from amea.data import codec

_REMEMBERED_FITS = 2048
_remembered: dict[str, bytes] = {}


class FitStore(Protocol):
    """Where fits outlive the process. A dict will do."""

    def get(self, key: str, /) -> bytes | None: ...
    def __setitem__(self, key: str, value: bytes, /) -> None: ...


def remembered_fit(name: str, store: FitStore | None, fit: Callable[[], PoleBath]) -> PoleBath:
    """What `fit` returns. `name` must hold everything that this depends on."""
    key = f"fit/{codec.FORMAT_VERSION}/{name}"
    stored = _remembered.get(key) or (store.get(key) if store is not None else None)
    if stored:
        with contextlib.suppress(codec.CorruptRecord, KeyError):
            return PoleBath.from_vector(codec.decode(stored)["vector"])
        logging.getLogger("amea.cache").warning("a damaged cache entry will be computed again (a bath fit)")
    vector = fit().to_vector()
    if len(_remembered) >= _REMEMBERED_FITS:
        _remembered.clear()
    _remembered[key] = codec.encode({"vector": vector})
    if store is not None:
        store[key] = _remembered[key]
    return PoleBath.from_vector(vector)
