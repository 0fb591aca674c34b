"""Ten pages in Chromium move sliders against one server on loopback; then 100 pages open and close.

python -m benchmarks.load [--minutes 5] [--visits 100]

Each page moves a random one of the five sliders to a random value, waits for the preview and then looks on
for 2 to 6 s while its dI/dV sweep runs, at `adaptive`. Before that, eight pages move once, all together.
 The browser shares the machine with the server.
"""

import argparse
import tempfile
import time
from urllib.parse import parse_qsl

import numpy as np
import psutil

from amea import Junction, Method
from amea.jobs import SolveTask, Store, tasks
from amea.model.parameters import JUNCTION_PARAMETERS, PARAMETERS
from amea.solvers.method import FIRST_LOOK
from amea.solvers.preview import preview_method
from benchmarks.page import MILESTONES
from tests.browser.driver import QUICK, READ_SOURCE, Dashboard, chromium
from tests.serving import running_server, wait_until

PAGES = 10

USER = """async ([seed, seconds, readSource]) => {
  const read = eval(readSource)
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms))
  const end = performance.now() + 1000 * seconds
  const moves = []
  await sleep(5000 * random())
  while (performance.now() < end) {
    const slider = window.sliders[Math.floor(random() * window.sliders.length)]
    const [before, position] = [location.search, slider.value]
    slider.value = +slider.min + random() * (slider.max - slider.min)
    if (slider.value === position) continue
    const start = performance.now()
    slider.dispatchEvent(new Event("input"))
    slider.dispatchEvent(new Event("change"))
    const waiting = () => location.search === before || cards.some((card) => "outdated" in card.dataset)
    while (waiting() && performance.now() - start < 60000) await sleep(20)
    const [query, curve] = [location.search, read(window.spectrum, "lines").ys[0]]
    await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))
    moves.push({ seconds: (performance.now() - start) / 1000, query, curve, unanswered: waiting() })
    await sleep(2000 + 4000 * random())
  }
  window.moves = moves
}"""


def is_own_curve(move: dict, gamma: float, store: Store) -> bool:
    """Whether the spectrum on the page is that of the page's own setting, at any stage."""
    query = dict(parse_qsl(move["query"].lstrip("?")))
    values = {name: each.parse(query[name]) for name, each in JUNCTION_PARAMETERS.items() if name in query}
    junction = Junction(**(values | {"gamma": gamma}))
    chosen = Method.preset(
        "adaptive", phonon_cutoff=PARAMETERS["phonon_cutoff"].parse(query.get("phonon_cutoff", "auto"))
    )
    stages = (preview_method(junction, chosen), chosen.replace(tolerance=FIRST_LOOK), chosen)
    shown = np.array(move["curve"] or [], float)
    if not shown.size:  # a failed solve draws nothing, and is not stored
        return not all(tasks.load(SolveTask(junction, method), store) for method in filter(None, stages))
    for method in filter(None, stages):
        if (result := tasks.load(SolveTask(junction, method), store)) is None:
            continue
        windows = np.lib.stride_tricks.sliding_window_view(result.spectral_function, len(shown))
        if np.abs(windows - shown).max(axis=1).min() < 1e-5 * shown.max():
            return True
    return False


def cpu_seconds(server) -> np.ndarray:
    """Used so far by the web server, by its workers and by the browser."""
    web, workers = psutil.Process(server.process.pid), server.workers()
    browser = set(psutil.Process().children(recursive=True)) - {web, *workers}
    return np.array([sum(sum(each.cpu_times()[:2]) for each in group) for group in ([web], workers, browser)])


def move_sliders(browser, server, store: Store, minutes: float) -> list[tuple[str, str, str]]:
    gammas = [round(0.5 + 0.03 * index, 2) for index in range(PAGES)]  # No two pages share a job.
    dashboards = [Dashboard(browser, server.url).open(gamma=gamma, quality="adaptive") for gamma in gammas]
    cpu = cpu_seconds(server)
    for index, dashboard in enumerate(dashboards):
        page = dashboard.page
        sliders = "input:is(#U, #g, #omega_b, #asymmetry, #phonon_cutoff)"
        page.locator(sliders).evaluate_all("(nodes) => { window.sliders = nodes }")
        page.locator("[data-plot]").evaluate_all("(nodes) => { window.cards = nodes }")
        dashboard.plot("spectrum").evaluate("(node) => { window.spectrum = node }")
        page.evaluate(
            f"(values) => {{ ({USER})(values) }}", [123457 * (index + 1), 60 * minutes, READ_SOURCE]
        )
    dashboards[0].page.wait_for_timeout(60_000 * minutes)
    moves = [each.page.wait_for_function("window.moves", polling=500).json_value() for each in dashboards]
    cpu = (cpu_seconds(server) - cpu) / sum(map(len, moves))
    problems = [problem for each in dashboards for problem in each.problems]
    problems += [text for each in dashboards for text in each.page.locator(".notice.error").all_inner_texts()]
    problems += [f"no answer to {move['query']}" for own in moves for move in own if move["unanswered"]]
    for dashboard in dashboards:
        dashboard.close()
    problems += [line for line in server.log.splitlines() if " ERROR " in line or "Traceback" in line]
    for problem in problems[:10]:
        print("error:", problem)
    seconds = [move["seconds"] for own in moves for move in own]
    strays = sum(
        not is_own_curve(move, g, store) for g, own in zip(gammas, moves, strict=True) for move in own
    )
    median, slow = np.percentile(seconds, [50, 95])
    title = f"{PAGES} pages, {minutes:g} minutes, {len(seconds)} slider moves"
    return [
        (f"{title}: median preview", f"{median:.2f} s (95%: {slow:.2f} s)", "2 s"),
        ("CPU time a move: web server, workers, browser", ", ".join(f"{each:.2f} s" for each in cpu), ""),
        ("errors in the browser or the server", str(len(problems)), "0"),
        ("curves that are not those of the page's own setting", str(strays), "0"),
    ]


def move_together(browser, server, pages: int = 8) -> tuple[str, str, str]:
    """The time until each page has a first look at every bias."""
    dashboards = [Dashboard(browser, server.url).open(quality="adaptive") for _ in range(pages)]
    for dashboard in dashboards:
        dashboard.page.locator("[data-plot]:visible").evaluate_all(MILESTONES, ["U", 25])
    for index, dashboard in enumerate(dashboards):
        dashboard.type("U", 4 + index / 2.1)
    seconds = [each.page.evaluate("window.firstCurve") for each in dashboards]
    for dashboard in dashboards:
        dashboard.close()
    return (
        f"{pages} pages, each moved once: a first whole curve",
        f"{min(seconds):.0f} to {max(seconds):.0f} s",
        "",
    )


def close_a_busy_page(browser, server) -> tuple[str, str, str]:
    def jobs() -> int:
        counts = server.health()["jobs"]
        return counts["running"] + counts["queued"]

    wait_until(lambda: not jobs(), interval=0.1)
    dashboard = Dashboard(browser, server.url).open(U=5.5, quality="paper")
    wait_until(lambda: jobs() > 10, interval=0.1)
    start = time.perf_counter()
    dashboard.close()
    wait_until(lambda: not jobs(), interval=0.05)
    return (
        "closing a page in a `paper` sweep, until its jobs are gone",
        f"{time.perf_counter() - start:.1f} s",
        "",
    )


def open_and_close(browser, server, visits: int) -> tuple[str, str, str]:
    """A first group of pages is a warm-up. Memory is read each time that all pages have been released."""
    megabytes, batch = [], max(visits // 5, 1)
    for group in range(6):
        for visit in range(batch):
            dashboard = Dashboard(browser, server.url).open(U=1 + (group * batch + visit) / 20, **QUICK)
            dashboard.settle().close()
        wait_until(lambda: not server.health()["pages"], interval=0.5)
        megabytes.append(psutil.Process(server.process.pid).memory_info().rss / 1e6)
    title = f"the server's memory before {5 * batch} pages open and close, and after every {batch}"
    return title, ", ".join(f"{each:.0f}" for each in megabytes) + " MB", "flat"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=5, help="0 skips the sliders.")
    parser.add_argument("--visits", type=int, default=100, help="0 skips the opening and closing.")
    arguments, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        if arguments.minutes:
            with running_server("--cache-dir", folder) as server:
                server.wait_for_workers()
                rows.append(move_together(browser, server))
                rows += move_sliders(browser, server, Store(folder), arguments.minutes)
                rows.append(close_a_busy_page(browser, server))
        if arguments.visits:
            with running_server("--cache-dir", folder) as server:
                rows.append(open_and_close(browser, server, arguments.visits))
    print("| work | measured | target |\n|---|---|---|")
    for row in rows:
        print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
