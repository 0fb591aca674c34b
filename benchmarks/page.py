"""From letting go of a slider to the last plot painted, timed inside Chromium: python -m benchmarks.page"""

from __future__ import annotations

import statistics
import tempfile

from tests.browser.driver import Dashboard, chromium
from tests.serving import running_server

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


def timed_drag(dashboard: Dashboard, name: str, fraction: float) -> float:
    dashboard.page.locator("[data-plot]:visible").evaluate_all(STOPWATCH, name)
    dashboard.drag(name, fraction)
    return dashboard.page.evaluate("window.stopwatch")


def measure(dashboard: Dashboard) -> dict[str, list[float]]:
    """Each move is made three times: new, again from the cache, and new while a sweep is being solved."""
    seconds: dict[str, list[float]] = {"new": [], "cached": [], "busy": []}
    for case in ("new", "cached"):
        dashboard.open().settle()
        for move in MOVES:
            dashboard.page.wait_for_timeout(500)
            seconds[case].append(timed_drag(dashboard, *move))
            dashboard.settle()
    dashboard.open(gamma=0.5)
    for move in MOVES:
        dashboard.page.wait_for_timeout(1000)
        seconds["busy"].append(timed_drag(dashboard, *move))
    return seconds


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as cache,
        running_server(env={"AMEA_CACHE_DIR": cache}) as server,
        chromium() as browser,
    ):
        server.wait_for_workers()
        seconds = measure(Dashboard(browser, server.url))
    print(f"| slider release to all plots drawn, {len(MOVES)} moves | median | slowest | target |")
    print("|---|---|---|---|")
    for case, words, target in (
        ("new", "preview of a new setting", 0.5),
        ("busy", "the same while a sweep is running", 0.5),
        ("cached", "a cached setting, with its 25 points", 0.2),
    ):
        times = seconds[case]
        print(f"| {words} | {statistics.median(times):.2f} s | {max(times):.2f} s | {target} s |")


if __name__ == "__main__":
    main()
