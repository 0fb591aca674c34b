"""What opening a page costs the web process, and how a class that opens its pages together is served.

python -m benchmarks.opening [--commit 3de9286] [--pages 28]

The first row uses Chromium. In the others a visitor asks for what Chromium does with an empty cache: the
page, its scripts, and the document over the websocket.
It draws nothing, so it leaves the cores to the server.
"""

import argparse
import asyncio
import json
import re
import statistics
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from urllib.parse import urljoin

import psutil
from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

from tests.browser.driver import Dashboard, chromium
from tests.serving import ROOT, running_server

ROUNDS = 5
PATIENT = {"request_timeout": 600, "connect_timeout": 600}


async def get(url: str) -> bytes:
    options = {"headers": {"Accept-Encoding": "gzip"}, **PATIENT}
    client = AsyncHTTPClient(max_clients=1000)
    return (await client.fetch(url, decompress_response=False, **options)).body


async def visit(url: str, assets: list[str]) -> tuple[float, object]:
    """The seconds until the document has arrived, and the open websocket."""
    start = time.perf_counter()
    page = (await AsyncHTTPClient(max_clients=1000).fetch(url, **PATIENT)).body.decode()
    await asyncio.gather(*(get(urljoin(url, asset)) for asset in assets))
    token = re.search(r'"token": ?"([^"]+)"', page)[1]
    socket = await websocket_connect(HTTPRequest(f"ws{url[4:]}ws", **PATIENT), subprotocols=["bokeh", token])
    for _ in range(3):  # A message has a header, metadata and content.
        await socket.read_message()
    for part in ({"msgid": "1", "msgtype": "PULL-DOC-REQ"}, {}, {}):
        await socket.write_message(json.dumps(part))
    for _ in range(3):
        await socket.read_message()
    return time.perf_counter() - start, socket


async def together(url: str, assets: list[str], pages: int) -> tuple[list[float], float]:
    """Each page's wait, and the longest for /health meanwhile."""
    visits, longest = asyncio.gather(*(visit(url, assets) for _ in range(pages))), 0.0
    while not visits.done():
        await asyncio.sleep(0.2)
        start = time.perf_counter()
        await get(url + "health")
        longest = max(longest, time.perf_counter() - start)
    for _, socket in await visits:
        socket.close()
    return sorted(seconds for seconds, _ in await visits), longest


def cpu_seconds(server) -> float:
    return sum(psutil.Process(server.process.pid).cpu_times()[:2])


def in_chromium(browser, server) -> tuple[float, list[str]]:
    """The CPU time until the page is drawn, and the files that the browser asked for."""
    before, dashboard, asked = cpu_seconds(server), Dashboard(browser, server.url), []
    dashboard.page.on("request", lambda request: asked.append(request.url))
    dashboard.open().settle()
    cost = cpu_seconds(server) - before
    dashboard.close()
    return cost, [url for url in asked if url.startswith(server.url) and url != server.url]


def as_a_class(server, assets: list[str], pages: int) -> dict[str, str]:
    before = cpu_seconds(server)
    with ThreadPoolExecutor(1) as thread:  # Playwright runs a loop on this one.
        waits, health = thread.submit(asyncio.run, together(server.url, assets, pages)).result()
    return {
        f"{pages} pages together: CPU time of each": f"{(cpu_seconds(server) - before) / pages:.2f} s",
        "the first, the middle and the last one waits": ", ".join(
            f"{seconds:.1f} s" for seconds in (waits[0], statistics.median(waits), waits[-1])
        ),
        "the longest wait for `/health` meanwhile": f"{health:.1f} s",
    }


def measure(trees, pages: int) -> list[dict[str, str]]:
    """The servers take turns, since a machine's speed drifts. The first round is a warm-up."""
    with ExitStack() as stack:
        browser, servers = stack.enter_context(chromium()), []
        for tree in trees:
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            variables = {"PYTHONPATH": tree, "AMEA_CACHE_DIR": folder, "AMEA_WORKERS": 1}
            servers.append(stack.enter_context(running_server(env=variables, cwd=tree)))
            servers[-1].wait_for_workers()
        _, *rounds = ([in_chromium(browser, server) for server in servers] for _ in range(ROUNDS + 1))
        return [
            {"CPU time of a page in Chromium": f"{statistics.median(cost for cost, _ in visits):.2f} s"}
            | (as_a_class(server, visits[0][1], pages) if pages else {})
            for server, visits in zip(servers, zip(*rounds, strict=True), strict=True)
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default="3de9286", help="To compare with; an empty text leaves it out.")
    parser.add_argument("--pages", type=int, default=28)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as earlier:
        trees = {"now": ROOT}
        if arguments.commit:
            archive = subprocess.check_output(["git", "archive", arguments.commit], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
            trees = {arguments.commit: earlier} | trees
        columns = measure(trees.values(), arguments.pages)
    print(f"| work | {' | '.join(trees)} |\n|---|{'---|' * len(trees)}")
    for row in columns[0]:
        print(f"| {row} | {' | '.join(column[row] for column in columns)} |")


if __name__ == "__main__":
    main()
