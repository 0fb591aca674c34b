"""Pages that are asked for together."""

import asyncio
import gzip
from types import SimpleNamespace

from tornado.httputil import HTTPHeaders

from dashboards.server.compression import CompressOnce
from dashboards.server.turns import Turns


def test_pages_are_built_in_turn_with_other_work_between_them_also_after_a_failure():
    events = []

    async def answer():
        for _ in range(3):  # as a request takes several rounds of the loop
            await asyncio.sleep(0)
        events.append("answer")

    async def main():
        turns, others = Turns(), []

        async def build(number):
            await turns.on_session_created(None)
            events.append(number)
            others.append(asyncio.create_task(answer()))
            if number == 1:
                raise RuntimeError("this page cannot be built")

        await asyncio.gather(*map(build, range(3)), return_exceptions=True)
        await asyncio.gather(*others)

    asyncio.run(main())
    assert events == [0, "answer", 1, "answer", 2, "answer"]


def test_a_script_is_compressed_once_and_whole():
    def sent(status=200, accepted="gzip", **more):
        asked = HTTPHeaders({"Accept-Encoding": accepted})
        transform = CompressOnce(SimpleNamespace(method="GET", path="/static/a.js", headers=asked))
        headers = HTTPHeaders({"Content-Type": "text/javascript", "Content-Length": "7"} | more)
        first = transform.transform_first_chunk(status, headers, b"one ", False)[2]
        return first, transform.transform_chunk(b"two", True), headers.get("Content-Encoding")

    first, last, encoding = sent()
    assert (gzip.decompress(first + last), encoding) == (b"one two", "gzip")
    assert sent()[1] is last
    assert sent(status=206) == sent(accepted="") == (b"one ", b"two", None)
    assert sent(**{"Content-Encoding": "gzip"}) == (b"one ", b"two", "gzip")
