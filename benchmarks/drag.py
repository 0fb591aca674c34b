"""How closely the curves follow a steady drag, timed in Chromium: python -m benchmarks.drag [U] [g] …"""

from __future__ import annotations

import argparse
import re
import time
from itertools import pairwise

import numpy as np

from benchmarks.page import empty_server, settle
from tests.browser.driver import Dashboard, chromium

# Each slider's way, as shares of its length.
WAYS = {
    "U": (0.0, 1.0),
    "g": (0.0, 0.9),
    "omega_b": (1.0, 0.12),
    "asymmetry": (0.0, 1.0),
    "phonon_cutoff": (1.0, 0.0),
    "temperature": (0.2, 0.9),
    "detuning": (0.5, 1.0),
}
MOVES_A_SECOND = 25
CURVES = {"conductance": "dI/dV", "self_energy": "Im Σ", "spectrum": "A"}

# Notes each value of the slider, and each new curve once it is painted, with the position that it names.
RECORDER = """(cards) => {
  const record = (window.record = { hand: [] })
  document.addEventListener("input", (event) => {
    record.hand.push([event.timeStamp, +event.composedPath()[0].ariaValueText])
  })
  for (const card of cards) {
    const frames = (record[card.dataset.plot] = [])
    const source = card.figure.renderers.map((r) => r.data_source).find((s) => s.name === "lines")
    let fresh = false
    source.properties.data.change.connect(() => (fresh = true))
    Bokeh.index.find_one(card.figure).repainted.connect(() => {
      const { x_range, y_range } = card.figure
      const axes = [x_range.start, x_range.end, y_range.start, y_range.end]
      if (fresh) frames.push([performance.now(), card.querySelector(".note").textContent, axes])
      fresh = false
    })
  }
}"""


def steady_drag(dashboard: Dashboard, name: str, seconds: float, each_move=lambda share: None) -> dict:
    """The record of one drag along the slider's way. The slider is not let go."""
    page, (first, last) = dashboard.page, WAYS[name]
    dashboard.drag(name, first)
    page.wait_for_timeout(500)
    settle(dashboard)
    page.locator("[data-plot]:visible").evaluate_all(RECORDER)
    box = dashboard.control(f"input#{name}").bounding_box()
    page.mouse.down()
    began = time.perf_counter()
    while (share := (time.perf_counter() - began) / seconds) < 1:
        place = first + share * (last - first)
        page.mouse.move(box["x"] + 8 + place * (box["width"] - 16), box["y"] + box["height"] / 2)
        each_move(share)
        time.sleep(1 / MOVES_A_SECOND - time.perf_counter() % (1 / MOVES_A_SECOND))
    return page.evaluate("window.record")


def lags(record: dict, key: str) -> list[float]:
    """For each new curve, the seconds since the hand reached its position."""
    times, values = np.array(record["hand"]).T
    named = [(when, re.findall(r"= ([-−\d.]+)", note)) for when, note, _ in record[key]]
    places = [(when, float(found[-1].replace("−", "-"))) for when, found in named if found]
    return [(when - times[np.abs(values - value).argmin()]) / 1000 for when, value in places]


def summary(record: dict, seconds: float) -> str:
    rates = " | ".join(f"{len(record[key]) / seconds:.1f}" for key in CURVES)
    median, worst = np.percentile(lags(record, "conductance") or [np.nan], [50, 95])
    frames = [axes for *_, axes in record["conductance"]]
    changes = sum(before != after for before, after in pairwise(frames))
    return f"{rates} | {median:.2f} s | {worst:.2f} s | {changes}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sliders", nargs="*", default=list(WAYS), help=f"of {', '.join(WAYS)}")
    parser.add_argument("--seconds", type=float, default=8)
    arguments = parser.parse_args()
    curves = " | ".join(f"{symbol} a second" for symbol in CURVES.values())
    print(f"| slider | {curves} | dI/dV behind the hand | in 19 of 20 | changes of its axes |")
    print(7 * "|---" + "|")
    with chromium() as browser, empty_server(browser) as dashboard:
        for name in arguments.sliders:
            # In equilibrium the asymmetry does not change the spectra.
            settle(dashboard.open(quality="adaptive", bias=int(name == "asymmetry")))
            record = steady_drag(dashboard, name, arguments.seconds)
            dashboard.page.mouse.up()
            dashboard.page.wait_for_timeout(500)
            settle(dashboard)  # or these solves would run beside the next drag
            print(f"| {name} | {summary(record, arguments.seconds)} |", flush=True)


if __name__ == "__main__":
    main()
