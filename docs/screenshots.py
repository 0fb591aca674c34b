"""Takes the pictures in docs/images from a real server: python -m docs.screenshots [NAME ...]

Results go through the usual cache, so a second run is quick.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from pathlib import Path

from playwright.sync_api import expect

from tests.browser.driver import Dashboard, chromium
from tests.serving import running_server

IMAGES = Path(__file__).parent / "images"
SIZE = (1440, 810)


def dashboard(page: Dashboard) -> None:
    page.open().settle()


def compare(page: Dashboard) -> None:
    page.open(quality="adaptive", pin=["g:0", "asymmetry:9"], theme="dark").settle()
    page.control("#family")


def transport(page: Dashboard) -> None:
    page.open(tab="transport", quality="adaptive", bias=3).settle()


def nrg(page: Dashboard) -> None:
    page.open(tab="nrg", quality="adaptive", g=1.3, omega_b=1.3, gamma=1).settle()


def conductance_map(page: Dashboard) -> None:
    page.open(tab="map", quality="adaptive", temperature=0.2, bias_points=13, map_rows=13)
    if page.button("Start").count():
        page.button("Start").click()
        expect(page.button("Start")).to_have_count(0)
    page.settle().page.mouse.click(*page.pixel("map", 1, 2))


def gallery(page: Dashboard) -> None:
    page.open(tab="gallery", figure="asymmetry")
    if not page.page.locator("[data-plot]:visible").count():
        sys.exit("The gallery has no current data; run `amea precompute` first.")


SCENES: dict[str, Callable[[Dashboard], None]] = {
    "dashboard": dashboard,
    "compare": compare,
    "transport": transport,
    "nrg": nrg,
    "map": conductance_map,
    "gallery": gallery,
}


def main(names: list[str]) -> None:
    if unknown := set(names) - SCENES.keys():
        sys.exit(f"There is no picture called {min(unknown)}; choose from {', '.join(SCENES)}.")
    IMAGES.mkdir(exist_ok=True)
    expect.set_options(timeout=30 * 60_000)
    with running_server() as server, chromium() as browser:
        for name in names or SCENES:
            page = Dashboard(browser, server.url, SIZE)
            SCENES[name](page)
            page.page.mouse.move(0, 0)
            page.page.wait_for_timeout(2000)
            if page.problems:
                sys.exit(f"{name}: {page.problems[0]}")
            page.page.screenshot(path=IMAGES / f"{name}.png")
            page.close()
            print(IMAGES / f"{name}.png")


if __name__ == "__main__":
    main(sys.argv[1:])
