"""A class in Chromium moves sliders against one server on loopback; then 100 pages open and close.

python -m benchmarks.load [--pages 30] [--pause 20 60] [--draggers 0] [--minutes 5] [--visits 100]

After each pause, a page moves a random one of the five sliders to a random value, at `adaptive`. Further
pages drag U to and fro without end. Before that, eight pages move once, all together.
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
from amea.sketches.curves import sketch_spectra
from benchmarks.page import seconds_to, type_watched
from tests.browser.driver import QUICK, READ_SOURCE, Dashboard, chromium
from tests.serving import running_server, wait_until

BIASES = 25
PROMPT_SECONDS = 3
STRONG_COUPLING = 1.5  # g/ω_b; above it many a junction has no sketch

# A move's `seconds` run until dI/dV is whole, as a sketch or in points. If the pause ends first, null.
USER = """async ([seed, seconds, [shortest, longest], biases, readSource]) => {
  const read = eval(readSource)
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms))
  const query = () => document.documentElement.dataset.query
  const sketched = (card) => read(card, "lines").style.includes("sketch")
  // The sketch of another position names it, in the place of a result's note.
  const text = (card, part) => card.querySelector(part).textContent
  const named = (card) => text(card, ".quality") === "sketch" && text(card, ".note")
  const fresh = (card) => !("outdated" in card.dataset || named(card))
  const whole = (card) => sketched(card) || read(card, "points").x.length >= biases
  const end = performance.now() + 1000 * seconds
  const moves = []
  await sleep(1000 * longest * random())
  while (performance.now() < end) {
    const slider = window.sliders[Math.floor(random() * window.sliders.length)]
    const [before, position] = [query(), slider.value]
    slider.value = +slider.min + random() * (slider.max - slider.min)
    if (slider.value === position) continue
    const start = performance.now()
    const next = start + 1000 * (shortest + random() * (longest - shortest))
    slider.dispatchEvent(new Event("input"))
    slider.dispatchEvent(new Event("change"))
    const move = { seconds: null }
    while (move.seconds === null && performance.now() < next) {
      await sleep(50)
      if (query() === before || !fresh(cards.conductance) || !whole(cards.conductance)) continue
      await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))
      move.seconds = (performance.now() - start) / 1000
    }
    const spectrum = fresh(cards.spectrum) ? read(cards.spectrum, "lines").ys[0] : null
    moves.push({ ...move, spectrum, query: query(), unanswered: query() === before })
    await sleep(Math.min(next, end) - performance.now())
  }
  window.moves = moves
}"""

# At each end of the way ω_b takes a step, so that no position has been seen before.
DRAGGER = """async ([seconds]) => {
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms))
  const [U, phonon] = ["U", "omega_b"].map((name) => window.sliders.find((slider) => slider.id === name))
  const lines = cards.conductance.figure.renderers.find((each) => each.name === "lines").data_source
  let [curves, way] = [0, 1]
  lines.properties.data.change.connect(() => curves++)
  const end = performance.now() + 1000 * seconds
  while (performance.now() < end) {
    U.stepUp(way)
    U.dispatchEvent(new Event("input"))
    if (U.value === U.min || U.value === U.max) {
      way = -way
      phonon.stepUp()
      for (const kind of ["input", "change"]) phonon.dispatchEvent(new Event(kind))
    }
    await sleep(80)
  }
  window.rate = { curves: curves / seconds }
}"""


def setting_of(move: dict) -> tuple[Junction, Method]:
    query = dict(parse_qsl(move["query"]))
    values = {name: each.parse(query[name]) for name, each in JUNCTION_PARAMETERS.items() if name in query}
    cutoff = PARAMETERS["phonon_cutoff"].parse(query.get("phonon_cutoff", "auto"))
    return Junction(**values), Method.preset("adaptive", phonon_cutoff=cutoff)


def is_own_spectrum(move: dict, gamma: float, store: Store) -> bool:
    """Whether the spectrum on the page is the result or the sketch of the page's own setting."""
    (junction, method), shown = setting_of(move), np.array(move["spectrum"], float)
    junction = junction.replace(gamma=gamma)

    def is_shown(result) -> bool:
        if result is None:
            return False
        windows = np.lib.stride_tricks.sliding_window_view(result.spectral_function, len(shown))
        return np.abs(windows - shown).max(axis=1).min() < 1e-3 * shown.max()

    cutoff = None if method.phonon_cutoff == "auto" else method.phonon_cutoff
    stored = tasks.load(SolveTask(junction, method), store)
    return is_shown(stored) or is_shown(sketch_spectra(junction, cutoff, lambda *_: None))


def cpu_seconds(server) -> np.ndarray:
    """Used so far by the web server, by its workers and by the browser."""
    web, workers = psutil.Process(server.process.pid), server.workers()
    browser = set(psutil.Process().children(recursive=True)) - {web, *workers}
    used = [sum(sum(each.cpu_times()[:2]) for each in group) for group in ([web], workers, browser)]
    return np.add(used, [0, sum(web.cpu_times()[2:4]), 0])  # with the workers that were replaced


def play(dashboard: Dashboard, script: str, *values) -> None:
    """Starts the script in the page, and does not wait for it."""
    page, sliders = dashboard.page, "input:is(#U, #g, #omega_b, #asymmetry, #phonon_cutoff)"
    page.locator(sliders).evaluate_all("(nodes) => { window.sliders = nodes }")
    page.locator("[data-plot]").evaluate_all(
        "(nodes) => { window.cards = Object.fromEntries(nodes.map((node) => [node.dataset.plot, node])) }"
    )
    page.evaluate(f"(values) => {{ ({script})(values) }}", values)


def prompt_share(moves: list[dict]) -> str:
    prompt = sum(move["seconds"] is not None and move["seconds"] <= PROMPT_SECONDS for move in moves)
    return f"{prompt} of {len(moves)}, {prompt / max(len(moves), 1):.0%}"


def move_sliders(browser, server, store: Store, options: argparse.Namespace) -> list[tuple[str, str, str]]:
    seconds = 60 * options.minutes
    gammas = [round(0.5 + 0.01 * index, 2) for index in range(options.pages + options.draggers)]
    dashboards = []
    for gamma in gammas:  # No two pages share a job, and each begins with its curve solved.
        dashboards.append(Dashboard(browser, server.url).open(gamma=gamma, quality="adaptive").settle())
    users, draggers = dashboards[: options.pages], dashboards[options.pages :]
    cpu = cpu_seconds(server)
    for dashboard in draggers:
        play(dashboard, DRAGGER, seconds)
    for index, dashboard in enumerate(users):
        play(dashboard, USER, 123457 * (index + 1), seconds, options.pause, BIASES, READ_SOURCE)
    began = time.perf_counter()
    users[0].page.wait_for_timeout(1000 * seconds)
    cpu = (cpu_seconds(server) - cpu) / (time.perf_counter() - began)
    by_page = [each.page.wait_for_function("window.moves", polling=500).json_value() for each in users]
    rates = [each.page.wait_for_function("window.rate").json_value()["curves"] for each in draggers]
    moves = [move for own in by_page for move in own]
    problems = [problem for each in dashboards for problem in each.problems]
    problems += [text for each in dashboards for text in each.page.locator(".notice.error").all_inner_texts()]
    problems += [f"no answer after {move['query']}" for move in moves if move["unanswered"]]
    for dashboard in dashboards:
        dashboard.close()
    problems += [line for line in server.log.splitlines() if " ERROR " in line or "Traceback" in line]
    for problem in problems[:10]:
        print("error:", problem)
    owned = [
        is_own_spectrum(move, gamma, store)
        for gamma, own in zip(gammas, by_page, strict=False)
        for move in own
        if move["spectrum"]
    ]
    junctions = [setting_of(move)[0] for move in moves]
    usual = [m for m, j in zip(moves, junctions, strict=True) if j.g / j.omega_b <= STRONG_COUPLING]
    waits = [move["seconds"] for move in moves if move["seconds"] is not None]
    median, slow = np.percentile(waits or [np.nan], [50, 90])
    title = f"{options.pages} pages and {options.draggers} dragging, {options.minutes:g} minutes"
    return [
        (f"{title}: moves with a whole curve within {PROMPT_SECONDS} s", prompt_share(moves), "90%"),
        (f"those with g/ω_b ≤ {STRONG_COUPLING}", prompt_share(usual), ""),
        (f"the wait of the {len(waits)} that got one: median, 9 in 10", f"{median:.2f} s, {slow:.2f} s", ""),
        ("curves a second for each endless drag", ", ".join(f"{rate:.1f}" for rate in rates), ""),
        ("cores in use: web server, workers, browser", ", ".join(f"{each:.2f}" for each in cpu), ""),
        ("workers replaced", str(server.health()["workers"]["replaced"]), ""),
        ("errors in the browser or the server", str(len(problems)), "0"),
        ("spectra of another setting than the page's", f"{owned.count(False)} of {len(owned)}", "0"),
    ]


def move_together(browser, server, pages: int) -> tuple[str, str, str]:
    dashboards = [Dashboard(browser, server.url).open(quality="adaptive") for _ in range(pages)]
    for index, dashboard in enumerate(dashboards):
        type_watched(dashboard, "U", 4 + index / 2.1, BIASES)
    seconds = [seconds_to(dashboard, "curve") for dashboard in dashboards]
    for dashboard in dashboards:
        dashboard.close()
    return (
        f"{pages} pages, each moved once: a first whole curve",
        f"{min(seconds):.1f} to {max(seconds):.1f} s",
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
    parser.add_argument("--pages", type=int, default=30)
    parser.add_argument("--pause", type=float, nargs=2, default=[20, 60], help="The least and most seconds.")
    parser.add_argument("--draggers", type=int, default=0)
    parser.add_argument("--minutes", type=float, default=5, help="0 skips the sliders.")
    parser.add_argument("--visits", type=int, default=100, help="0 skips the opening and closing.")
    arguments, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        if arguments.minutes:
            with running_server("--cache-dir", folder) as server:
                server.wait_for_workers()
                rows.append(move_together(browser, server, min(arguments.pages, 8)))
                rows += move_sliders(browser, server, Store(folder), arguments)
                rows.append(close_a_busy_page(browser, server))
        if arguments.visits:
            with running_server("--cache-dir", folder) as server:
                rows.append(open_and_close(browser, server, arguments.visits))
    print("| work | measured | target |\n|---|---|---|")
    for row in rows:
        print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
