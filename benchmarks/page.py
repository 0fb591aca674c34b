"""From a typed value to each stage of the plots, timed in Chromium: python -m benchmarks.page"""

from __future__ import annotations

import argparse
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser

from tests.browser.driver import Dashboard, chromium
from tests.serving import ROOT, running_server

PATIENCE_MS = 1_800_000

MOVES = [
    ("U", 4.2), ("g", 0.75), ("omega_b", 2.15), ("asymmetry", 4.8), ("U", 7.2),
    ("g", 1.25), ("omega_b", 2.9), ("asymmetry", 15), ("U", 5), ("g", 0.95),
]  # fmt: skip

# The seconds from the last key of a value to each stage, read from the page as a user would.
# A stage counts once the page holds the new value, and its plots have new lines that are painted.
MILESTONES = """(cards, [name, biases]) => {
  const value = () => new URLSearchParams(document.documentElement.dataset.query).get(name)
  const [before, painted, undo] = [value(), new Set(), []]
  const card = (key) => cards.find((each) => each.dataset.plot === key)
  const source = (key, name) =>
    card(key).figure.renderers.map((each) => each.data_source).find((each) => each.name === name)
  const fresh = (key) => painted.has(key) && !card(key).hasAttribute("data-outdated")
  const quality = (key) => (fresh(key) ? card(key).querySelector(".quality").textContent : "")
  const sketched = () => [...source("conductance", "lines").get_column("style")].includes("sketch")
  const points = () => source("conductance", "points").get_length()
  const whole = () => fresh("conductance") && (sketched() || points() >= biases)
  const stages = {
    curve: whole,
    plots: () => ["conductance", "spectrum", "self_energy"].every(fresh),
    // An earlier release, which `benchmarks.release` measures, draws first looks in place of a sketch.
    bars: () => whole() && !sketched() && !quality("conductance").includes("first look"),
  }
  let start = null
  document.oninput = (event) => (start = event.timeStamp)
  const waiting = {}
  window.milestones = {}
  for (const stage in stages) milestones[stage] = new Promise((resolve) => (waiting[stage] = resolve))
  const look = () => {
    if (start === null || value() === before) return
    for (const [stage, resolve] of Object.entries(waiting)) {
      if (!stages[stage]()) continue
      resolve((performance.now() - start) / 1000)
      delete waiting[stage]
    }
  }
  for (const { dataset, figure } of cards) {
    let changed = false
    const repainted = () => {
      if (changed) painted.add(dataset.plot)
      look()
    }
    undo.push([source(dataset.plot, "lines").properties.data.change, () => (changed = true)])
    undo.push([Bokeh.index.find_one(figure).repainted, repainted])
  }
  undo.forEach(([signal, slot]) => signal.connect(slot))
  const timer = setInterval(look, 50)
  window.stopWatching?.()
  window.stopWatching = () => {
    clearInterval(timer)
    undo.forEach(([signal, slot]) => signal.disconnect(slot))
  }
}"""

STAGES = {
    "curve": "a first whole curve",
    "plots": "something new in dI/dV, A and Im Σ",
    "bars": "every bar of the given biases at 2%",
    "all": "everything, with the added biases and the final spectra",
}


@contextmanager
def empty_server(browser: Browser, tree: Path = ROOT) -> Iterator[Dashboard]:
    """That of the source `tree`, with warm kernels, an empty store and nothing precomputed."""
    with tempfile.TemporaryDirectory() as empty:
        variables = {"AMEA_CACHE_DIR": empty, "AMEA_GALLERY_DIR": empty, "PYTHONPATH": tree}
        with running_server(env=variables, cwd=tree) as server:
            server.wait_for_workers()
            dashboard = Dashboard(browser, server.url)
            dashboard.page.set_default_timeout(PATIENCE_MS)
            yield dashboard
            dashboard.close()


def settle(dashboard: Dashboard) -> None:
    dashboard.status.locator("[data-work='idle']").wait_for(state="attached")


def type_watched(dashboard: Dashboard, name: str, value: float, biases: int) -> None:
    dashboard.page.locator("[data-plot]:visible").evaluate_all(MILESTONES, [name, biases])
    dashboard.type(name, value)


def seconds_to(dashboard: Dashboard, stage: str) -> float:
    """Since the value of `type_watched`."""
    return dashboard.page.wait_for_function(f"window.milestones.{stage}").json_value()


def timed(dashboard: Dashboard, name: str, value: float, biases: int) -> dict[str, float]:
    """The seconds to each of the `STAGES`."""
    type_watched(dashboard, name, value, biases)
    began = time.perf_counter()
    seconds = {stage: seconds_to(dashboard, stage) for stage in ("curve", "plots", "bars")}
    settle(dashboard)
    return seconds | {"all": max(time.perf_counter() - began, *seconds.values())}


def from_empty_store(dashboard: Dashboard, quality: str, biases: int) -> dict[str, float]:
    """The page starts at another temperature, so that not even a bath fit is stored for `weak`."""
    dashboard.open(quality=quality, bias_points=biases, temperature=1)
    if quality == "adaptive":
        settle(dashboard)
    else:
        dashboard.button("Stop").click()
    return timed(dashboard, "temperature", 0.05, biases)


def after_moves(dashboard: Dashboard, moves: int, biases: int) -> list[dict[str, float]]:
    """Each move in turn, from `weak`."""
    settle(dashboard.open(quality="adaptive", bias_points=biases))
    times = []
    for name, value in MOVES[:moves]:
        dashboard.page.wait_for_timeout(500)
        times.append(timed(dashboard, name, value, biases))
    return times


def while_busy(dashboard: Dashboard, moves: int, biases: int) -> list[float]:
    """A first whole curve, when the previous setting is still being solved."""
    dashboard.open(quality="adaptive", bias_points=biases, gamma=0.5)
    times = []
    for name, value in MOVES[:moves]:
        dashboard.page.wait_for_timeout(1000)
        type_watched(dashboard, name, value, biases)
        times.append(seconds_to(dashboard, "curve"))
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
            typed, cached = (after_moves(dashboard, moves, biases) for _ in range(2))
            busy = while_busy(dashboard, moves, biases)
        print(
            f"| {biases} biases from 0 to 6 | `weak`, empty store | {moves} typed values, median | slowest |"
        )
        print("|---|---|---|---|")
        for stage, words in STAGES.items():
            print(f"| {words} | {empty[stage]:.2f} s | {_spread([times[stage] for times in typed])} |")
        print(f"| a first whole curve while the last curve is being solved | | {_spread(busy)} |")
        print(f"| a stored setting, whole | | {_spread([times['bars'] for times in cached])} |", flush=True)
        if options.map_rows:
            with empty_server(browser) as dashboard:
                seconds = whole_map(dashboard, biases, options.map_rows)
            print(f"| a {biases} × {options.map_rows} map at 5% | {seconds:.0f} s | | |", flush=True)
        if options.standard:
            with empty_server(browser) as dashboard:
                seconds = from_empty_store(dashboard, "standard", biases)["bars"]
            ratio = seconds / empty["bars"]
            print(f"| the curve at `standard` | {seconds:.0f} s, {ratio:.0f} times every bar at 2% | | |")


def _spread(times: list[float]) -> str:
    return f"{statistics.median(times):.2f} s | {max(times):.2f} s"


if __name__ == "__main__":
    main()
