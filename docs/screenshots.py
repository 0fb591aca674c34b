"""Takes the pictures in docs/images from a real server: python -m docs.screenshots [NAME ...]

Results go through the usual cache, so a second run is quick. The animation `drag` is recorded in real time,
from an empty cache, so it needs an idle machine.
"""

from __future__ import annotations

import base64
import io
import itertools
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from PIL import Image
from playwright.sync_api import Browser, expect

from tests.browser.driver import Dashboard, chromium
from tests.serving import running_server

IMAGES = Path(__file__).parent / "images"
SIZE, FILM_SIZE = (1440, 810), (1280, 720)
DRAG_SECONDS, FRAME_MS, LAST_FRAME_MS = 6, 100, 2000
COLOURS, MOST_BYTES = 64, 1_500_000


def dashboard(page: Dashboard) -> None:
    page.open().settle()


def compare(page: Dashboard) -> None:
    page.open(quality="adaptive", pin=["g:0", "asymmetry:9"], theme="dark").settle()
    page.control("#family")


def transport(page: Dashboard) -> None:
    page.open(tab="transport", quality="adaptive", bias=3).settle()


def nrg(page: Dashboard) -> None:
    page.open(tab="nrg", quality="adaptive", g=1.3, omega_b=1.3, gamma=1).settle()


def stm(page: Dashboard) -> None:
    tip = {"asymmetry": 50, "bias_split": 1, "temperature": 0.005, "bias_min": -0.6, "bias_max": 0.6}
    page.open(quality="nrg", field=0.2, pin="field:0", bias_points=61, **tip).settle()
    page.control("input#field")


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
    "stm": stm,
    "map": conductance_map,
    "gallery": gallery,
}


def still(browser: Browser, url: str, name: str) -> Path:
    page = Dashboard(browser, url, SIZE)
    SCENES[name](page)
    page.page.mouse.move(0, 0)
    page.page.wait_for_timeout(2000)
    if page.problems:
        sys.exit(f"{name}: {page.problems[0]}")
    page.page.screenshot(path=IMAGES / f"{name}.png")
    page.close()
    return IMAGES / f"{name}.png"


def filmed_drag(page: Dashboard) -> dict[int, bytes]:
    """U goes from 3 to 8, and is let go. Gives the last picture of each frame's time, by its number."""
    page.open(quality="adaptive", U=3).settle().frames()
    camera, pictures = page.context.new_cdp_session(page.page), {}

    def keep(frame: dict) -> None:
        pictures[int(1000 * frame["metadata"]["timestamp"] / FRAME_MS)] = base64.b64decode(frame["data"])
        camera.send("Page.screencastFrameAck", {"sessionId": frame["sessionId"]})

    camera.on("Page.screencastFrame", keep)
    camera.send("Page.startScreencast", {"format": "png"})
    move = page.grab("U")
    page.page.wait_for_timeout(700)
    began = time.perf_counter()
    while (share := (time.perf_counter() - began) / DRAG_SECONDS) < 1:
        move((3 + 5 * share) / 12)
        page.page.wait_for_timeout(FRAME_MS / 2)
    move(8 / 12)
    page.page.mouse.up()
    page.wait_for(U=8)
    page.settle().page.wait_for_timeout(500)
    camera.send("Page.stopScreencast")
    return pictures


def animation(browser: Browser) -> Path:
    with tempfile.TemporaryDirectory() as empty, running_server(env={"AMEA_CACHE_DIR": empty}) as server:
        server.wait_for_workers()
        page = Dashboard(browser, server.url, FILM_SIZE)
        numbers, pictures = zip(*sorted(filmed_drag(page).items()), strict=True)
        page.close()
    if page.problems:
        sys.exit(f"drag: {page.problems[0]}")
    frames = [Image.open(io.BytesIO(picture)).convert("RGB") for picture in pictures]
    # With one palette and no dithering, a frame stores only the pixels that have changed.
    sample = Image.new("RGB", (FILM_SIZE[0], 2 * FILM_SIZE[1]))
    sample.paste(frames[len(frames) // 4])
    sample.paste(frames[-1], (0, FILM_SIZE[1]))
    palette = sample.quantize(COLOURS, Image.Quantize.MAXCOVERAGE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [FRAME_MS * (later - earlier) for earlier, later in itertools.pairwise(numbers)]
    path = IMAGES / "drag.gif"
    first.save(path, save_all=True, append_images=rest, duration=[*durations, LAST_FRAME_MS], loop=0)
    if path.stat().st_size > MOST_BYTES:
        sys.exit(f"{path} has {path.stat().st_size} bytes, which is too much for the README.")
    return path


def main(names: list[str]) -> None:
    known = [*SCENES, "drag"]
    if unknown := set(names) - set(known):
        sys.exit(f"There is no picture called {min(unknown)}; choose from {', '.join(known)}.")
    IMAGES.mkdir(exist_ok=True)
    expect.set_options(timeout=30 * 60_000)
    with chromium() as browser:
        if stills := [name for name in names or known if name in SCENES]:
            with running_server() as server:
                for name in stills:
                    print(still(browser, server.url, name))
        if "drag" in (names or known):
            print(animation(browser))


if __name__ == "__main__":
    main(sys.argv[1:])
