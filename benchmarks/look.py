"""What Large, Dark and a resized window cost, with one tab opened and with all: python -m benchmarks.look"""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from typing import Any

import psutil

from tests.browser.driver import Dashboard, chromium
from tests.serving import Server, running_server

TABS = ("transport", "nrg", "map", "gallery", "status", "overview")


def busy_seconds(tools: Any, server: Server) -> tuple[float, float]:
    """The CPU time so far of the page's thread in the browser, and of the server without its workers."""
    metrics = {each["name"]: each["value"] for each in tools.send("Performance.getMetrics")["metrics"]}
    return metrics["ThreadTime"], sum(psutil.Process(server.process.pid).cpu_times()[:2])


def rest(dashboard: Dashboard, tools: Any, server: Server) -> tuple[float, float]:
    """Wait until both are idle, and give their times."""
    before = busy_seconds(tools, server)
    while True:
        dashboard.page.wait_for_timeout(700)
        now = busy_seconds(tools, server)
        if sum(now) - sum(before) < 0.03:
            return now
        before = now


def actions(dashboard: Dashboard) -> dict[str, Callable[[], object]]:
    page = dashboard.page
    return {
        "Large": lambda: page.keyboard.press("l"),
        "Large off": lambda: page.keyboard.press("l"),
        "Dark": lambda: page.keyboard.press("d"),
        "Dark off": lambda: page.keyboard.press("d"),
        "a wider window": lambda: page.set_viewport_size({"width": 1600, "height": 900}),
        "a narrower one": lambda: page.set_viewport_size({"width": 1280, "height": 720}),
    }


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as store,
        running_server(env={"AMEA_CACHE_DIR": store}) as server,
        chromium() as browser,
    ):
        dashboard = Dashboard(browser, server.url).open().settle()
        tools = dashboard.context.new_cdp_session(dashboard.page)
        tools.send("Performance.enable")
        print("| tabs opened | action | browser, CPU s | server, CPU s |\n|---|---|---|---|")
        for tabs in ((), TABS):
            for tab in tabs:
                dashboard.tab(tab)
                dashboard.page.wait_for_timeout(3000)  # the gallery builds its spare plots after a while
            dashboard.settle()
            for name, act in actions(dashboard).items():
                start = rest(dashboard, tools, server)
                act()
                end = rest(dashboard, tools, server)
                spent = " | ".join(f"{last - first:.2f}" for first, last in zip(start, end, strict=True))
                print(f"| {len(tabs) or 1} | {name} | {spent} |", flush=True)
        assert not dashboard.problems, dashboard.problems


if __name__ == "__main__":
    main()
