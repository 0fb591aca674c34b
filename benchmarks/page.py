"""From letting go of a slider to each stage of the plots, timed in Chromium: python -m benchmarks.page"""

from __future__ import annotations

import argparse
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from playwright.sync_api import Browser

from tests.browser.driver import Dashboard, chromium
from tests.serving import running_server

PATIENCE_MS = 1_800_000

# Starts as the slider reaches its place, just before the release. Ends with the frame in which the page holds
# the new value, no plot is outdated, dI/dV has new curves, and every plot with new data is painted.
STOPWATCH = """(cards, name) => {
  const value = () => new URLSearchParams(document.documentElement.dataset.query).get(name)
  const before = value()
  const unpainted = new Set()
  const undo = []
  let start = null, fresh = false
  document.oninput = (event) => (start = event.timeStamp)
  window.stopwatch = new Promise((resolve, reject) => {
    setTimeout(() => reject(new Error(`no new plots a minute after moving ${name}`)), 60000)
    const look = () => {
      const outdated = cards.some((card) => card.hasAttribute("data-outdated"))
      if (start === null || !fresh || outdated || unpainted.size || value() === before) return
      undo.forEach(([signal, slot]) => signal.disconnect(slot))
      setTimeout(() => resolve((performance.now() - start) / 1000))
    }
    for (const card of cards) {
      const changed = () => {
        unpainted.add(card)
        fresh ||= card.dataset.plot === "conductance"
      }
      const painted = () => {
        unpainted.delete(card)
        look()
      }
      const source = card.figure.renderers.map((r) => r.data_source).find((s) => s.name === "lines")
      undo.push([source.properties.data.change, changed])
      undo.push([Bokeh.index.find_one(card.figure).repainted, painted])
    }
    undo.forEach(([signal, slot]) => signal.connect(slot))
  })
}"""

MOVES = [
    ("U", 0.35), ("g", 0.3), ("omega_b", 0.5), ("asymmetry", 0.4), ("U", 0.6),
    ("g", 0.5), ("omega_b", 0.7), ("asymmetry", 0.7), ("U", 0.42), ("g", 0.38),
]  # fmt: skip


# The seconds from the same moment to each later stage, read from the page as a user would.
MILESTONES = """(cards, [name, biases]) => {
  const value = () => new URLSearchParams(document.documentElement.dataset.query).get(name)
  const before = value()
  const card = (key) => cards.find((each) => each.dataset.plot === key)
  const quality = (key) =>
    card(key).hasAttribute("data-outdated") ? "" : card(key).querySelector(".quality").textContent
  const points = () => card("conductance").figure.renderers.map((r) => r.data_source)
    .find((source) => source.name === "points").get_length()
  const whole = () => quality("conductance") && points() >= biases
  const stages = {
    spectra: () => ["spectrum", "self_energy"].every((key) => /adaptive|standard/.test(quality(key))),
    curve: whole,
    bars: () => whole() && !quality("conductance").includes("first look"),
  }
  let start = null
  document.addEventListener("input", (event) => (start = event.timeStamp), {once: true})
  const seconds = {}
  window.firstCurve = new Promise((done) => setInterval(() => seconds.curve && done(seconds.curve), 100))
  window.milestones = new Promise((resolve) => {
    const timer = setInterval(() => {
      if (start === null || value() === before) return
      for (const [stage, reached] of Object.entries(stages))
        if (!(stage in seconds) && reached()) seconds[stage] = (performance.now() - start) / 1000
      if (Object.keys(seconds).length < 3) return
      clearInterval(timer)
      resolve(seconds)
    }, 30)
  })
}"""

STAGES = {
    "plots": "first plots",
    "spectra": "A and Im Σ, six sites or more",
    "curve": "a first whole curve",
    "bars": "every bar of the given biases at 2%",
    "all": "everything, with the added biases and the final spectra",
}


@contextmanager
def empty_server(browser: Browser) -> Iterator[Dashboard]:
    """With warm kernels, an empty store and nothing precomputed."""
    with (
        tempfile.TemporaryDirectory() as empty,
        running_server(env={"AMEA_CACHE_DIR": empty, "AMEA_GALLERY_DIR": empty}) as server,
    ):
        server.wait_for_workers()
        dashboard = Dashboard(browser, server.url)
        dashboard.page.set_default_timeout(PATIENCE_MS)
        yield dashboard
        dashboard.close()


def settle(dashboard: Dashboard) -> None:
    dashboard.status.locator("[data-work='idle']").wait_for(state="attached")


def timed(dashboard: Dashboard, name: str, act: Callable[[], object], biases: int) -> dict[str, float]:
    """The seconds to each of the `STAGES`, after `act` changes the parameter `name`."""
    cards = dashboard.page.locator("[data-plot]:visible")
    cards.evaluate_all(STOPWATCH, name)
    cards.evaluate_all(MILESTONES, [name, biases])
    act()
    began = time.perf_counter()
    seconds = {"plots": dashboard.page.evaluate("window.stopwatch")}
    seconds |= dashboard.page.evaluate("window.milestones")
    settle(dashboard)
    return seconds | {"all": max(time.perf_counter() - began, *seconds.values())}


def from_empty_store(dashboard: Dashboard, quality: str, biases: int) -> dict[str, float]:
    """The page starts at another temperature, so that not even a bath fit is stored for `weak`."""
    dashboard.open(quality=quality, bias_points=biases, temperature=1)
    if quality == "adaptive":
        settle(dashboard)
    else:
        dashboard.button("Stop").click()
    return timed(dashboard, "temperature", lambda: dashboard.type("temperature", 0.05), biases)


def after_drags(dashboard: Dashboard, moves: int, biases: int) -> list[dict[str, float]]:
    """Each move in turn, from `weak`."""
    settle(dashboard.open(quality="adaptive", bias_points=biases))
    times = []
    for name, fraction in MOVES[:moves]:
        dashboard.page.wait_for_timeout(500)
        times.append(timed(dashboard, name, partial(dashboard.drag, name, fraction), biases))
    return times


def while_busy(dashboard: Dashboard, moves: int, biases: int) -> list[float]:
    """First plots, when the previous setting is still being solved."""
    dashboard.open(quality="adaptive", bias_points=biases, gamma=0.5)
    times = []
    for name, fraction in MOVES[:moves]:
        dashboard.page.wait_for_timeout(1000)
        dashboard.page.locator("[data-plot]:visible").evaluate_all(STOPWATCH, name)
        dashboard.drag(name, fraction)
        times.append(dashboard.page.evaluate("window.stopwatch"))
    return times


def whole_map(dashboard: Dashboard, biases: int, rows: int) -> float:
    dashboard.open(quality="adaptive", tab="map", bias_points=biases, map_rows=rows)
    dashboard.button("Start").click()
    began = time.perf_counter()
    dashboard.button("Start").wait_for(state="detached")
    settle(dashboard)
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--biases", type=int, default=25)
    parser.add_argument("--moves", type=int, default=6, choices=range(1, len(MOVES) + 1))
    parser.add_argument("--map-rows", type=int, default=21, help="0 leaves the map out")
    parser.add_argument("--standard", action="store_true", help="time the standard quality too (minutes)")
    options = parser.parse_args()
    biases, moves = options.biases, options.moves
    with chromium() as browser:
        with empty_server(browser) as dashboard:
            empty = from_empty_store(dashboard, "adaptive", biases)
            drags, cached = (after_drags(dashboard, moves, biases) for _ in range(2))
            busy = while_busy(dashboard, moves, biases)
        print(
            f"| {biases} biases from 0 to 6 | `weak`, empty store | {moves} slider moves, median | slowest |"
        )
        print("|---|---|---|---|")
        for stage, words in STAGES.items():
            print(f"| {words} | {empty[stage]:.2f} s | {_spread([times[stage] for times in drags])} |")
        print(f"| first plots while the last curve is being solved | | {_spread(busy)} |")
        print(f"| a stored setting, whole | | {_spread([times['plots'] for times in cached])} |", flush=True)
        if options.map_rows:
            with empty_server(browser) as dashboard:
                seconds = whole_map(dashboard, biases, options.map_rows)
            print(f"| a {biases} × {options.map_rows} map at 5% | {seconds:.0f} s | | |", flush=True)
        if options.standard:
            with empty_server(browser) as dashboard:
                seconds = from_empty_store(dashboard, "standard", biases)["curve"]
            ratio = seconds / empty["bars"]
            print(f"| the curve at `standard` | {seconds:.0f} s, {ratio:.0f} times every bar at 2% | | |")


def _spread(times: list[float]) -> str:
    return f"{statistics.median(times):.2f} s | {max(times):.2f} s"


if __name__ == "__main__":
    main()
