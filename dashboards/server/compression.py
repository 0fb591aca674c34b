"""Compresses each script once. That would otherwise cost the server 0.15 s for every new visitor."""

from __future__ import annotations

import gzip
from functools import lru_cache

from tornado.httputil import HTTPHeaders, HTTPServerRequest
from tornado.web import GZipContentEncoding, OutputTransform


@lru_cache(maxsize=32)
def _compressed(content: bytes) -> bytes:
    return gzip.compress(content, GZipContentEncoding.GZIP_LEVEL)


class CompressOnce(OutputTransform):
    """Goes before Tornado's `GZipContentEncoding`, which then leaves these answers alone."""

    def __init__(self, request: HTTPServerRequest) -> None:
        accepted = "gzip" in request.headers.get("Accept-Encoding", "")
        self._applies = accepted and request.method == "GET" and "/static/" in request.path
        self._chunks: list[bytes] = []

    def transform_first_chunk(
        self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, HTTPHeaders, bytes]:
        self._applies &= status_code == 200 and "javascript" in headers.get("Content-Type", "")
        self._applies &= "Content-Encoding" not in headers  # Newer Panel has done it.
        if self._applies:
            headers["Content-Encoding"] = "gzip"
            headers.pop("Content-Length", None)
        return status_code, headers, self.transform_chunk(chunk, finishing)

    def transform_chunk(self, chunk: bytes, finishing: bool) -> bytes:
        if not self._applies:
            return chunk
        self._chunks.append(chunk)
        return _compressed(b"".join(self._chunks)) if finishing else b""
