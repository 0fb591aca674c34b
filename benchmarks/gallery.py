"""Time from the click to a drawn gallery figure, in Chromium: python -m benchmarks.gallery"""

from __future__ import annotations

import statistics
import tempfile

from amea.gallery import data
from amea.gallery.figures import figures
from tests.browser.driver import Dashboard, chromium
from tests.serving import running_server

TARGET_SECONDS = 1.0
PAGES = 3
LOOKING_MS = 4000

_CLICK_AND_WAIT = """async (button, titles) => {
  const within = (root) => [...root.querySelectorAll("[data-plot], div")].flatMap((node) =>
    node.shadowRoot ? within(node.shadowRoot) : node.dataset.plot?.startsWith("gallery") ? [node] : [])
  const painted = (card) => {
    if (!titles.includes(card.querySelector(".title").textContent) || !card.figure) return false
    const view = Bokeh.index.find_one(card.figure)
    return card.offsetWidth > 0 && view?.has_finished() && view.frame.bbox.width > 0.7 * card.offsetWidth
  }
  const frame = () => new Promise(requestAnimationFrame)
  const start = performance.now()
  button.click()
  while (within(document).filter(painted).length < titles.length) await frame()
  await frame()
  return (performance.now() - start) / 1000
}"""


def main() -> None:
    """The first figure is timed from the click on the tab; each is looked at before the next is chosen."""
    shown = [data.load(name).figure for name in figures() if name != "opening"]
    seconds: dict[str, list[float]] = {figure.title: [] for figure in shown}
    with (
        tempfile.TemporaryDirectory() as store,
        running_server(env={"AMEA_CACHE_DIR": store}) as server,
        chromium() as browser,
    ):
        server.wait_for_workers()
        for _ in range(PAGES):
            dashboard = Dashboard(browser, server.url).open().settle()
            for figure in shown:
                action = "tab gallery" if figure is shown[0] else f"show {figure.name}"
                button = dashboard.page.locator(f"[data-action='{action}']")
                titles = [panel.title.replace("_", "") for panel in figure.panels]
                seconds[figure.title].append(button.evaluate(_CLICK_AND_WAIT, titles))
                dashboard.page.wait_for_timeout(LOOKING_MS)
            dashboard.close()
    print("| gallery figure, first view on a page | median | slowest | target |\n|---|---|---|---|")
    for title, times in seconds.items():
        print(f"| {title} | {statistics.median(times):.2f} s | {max(times):.2f} s | {TARGET_SECONDS:g} s |")


if __name__ == "__main__":
    main()
