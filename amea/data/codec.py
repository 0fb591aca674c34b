"""Records (nested dicts of plain values and NumPy arrays) as bytes, without pickle.

Layout: magic, format version, SHA-256 of the rest, then a zlib stream of the header's length, a JSON
header and the arrays' raw bytes.
"""

from __future__ import annotations

import hashlib
import json
import struct
import zlib
from typing import Any

import numpy as np

Record = dict[str, Any]

FORMAT_VERSION = 1
_PREFIX = b"AMEA" + struct.pack("<H", FORMAT_VERSION)
_DIGEST_END = len(_PREFIX) + hashlib.sha256().digest_size


class CorruptRecord(ValueError):
    """Bytes that are damaged, or that `encode` did not write."""


def encode(record: Record) -> bytes:
    blob = bytearray()

    def describe(value: object) -> object:
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray) or value.dtype.kind not in "biufc":
            raise TypeError(f"cannot store a {type(value).__name__}")
        place = {"__array__": value.dtype.str, "shape": value.shape, "offset": len(blob)}
        blob.extend(value.tobytes())
        return place

    header = json.dumps(record, default=describe).encode()
    body = zlib.compress(struct.pack("<I", len(header)) + header + blob, 1)
    return _PREFIX + hashlib.sha256(body).digest() + body


def decode(data: bytes) -> Record:
    body = data[_DIGEST_END:]
    if data[:_DIGEST_END] != _PREFIX + hashlib.sha256(body).digest():
        raise CorruptRecord("not an amea record of a known format, or a damaged one")

    def restore(item: dict[str, Any]) -> Any:
        if "__array__" not in item:
            return item
        count = int(np.prod(item["shape"]))
        flat = np.frombuffer(payload, item["__array__"], count, start + item["offset"])
        return flat.reshape(item["shape"]).copy()

    try:
        payload = zlib.decompress(body)
        start = 4 + struct.unpack_from("<I", payload)[0]
        return dict(json.loads(payload[4:start], object_hook=restore))
    except (zlib.error, struct.error, ValueError, TypeError, KeyError) as error:
        raise CorruptRecord(f"unreadable amea record: {error}") from error
