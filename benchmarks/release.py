"""The adaptive quality's times, against those of an earlier commit in the same run.

python -m benchmarks.release [--commit 3de9286] [--rounds 3] [sweep] [page] [map] [cold]

Each tree runs in a process of its own: a server that Chromium visits, or a script.
The trees take turns, since a machine's speed drifts, and the table has the medians of the rounds.
"""

from __future__ import annotations

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
BIASES, MOVES = 25, 5
COLD = {"U": 6, "g": 0.4, "omega_b": 0.8, "gamma": 0.5, "temperature": 0.0072}  # 300 meV at 4.2 K


def sweep() -> dict[str, float]:
    import amea
    from benchmarks.sweeps import sweep_seconds

    method = amea.Method.preset("adaptive", spectra=False)
    return {"`weak` through `amea.sweep`": sweep_seconds(2, BIASES, method)}


def page(tree: Path) -> dict[str, float]:
    from benchmarks import page as timing

    with timing.chromium() as browser, timing.empty_server(browser, tree) as dashboard:
        first = timing.from_empty_store(dashboard, "adaptive", BIASES)
        later = timing.after_moves(dashboard, MOVES, BIASES)
    return {f"`weak` in the page: {timing.STAGES[stage]}": first[stage] for stage in ("curve", "bars")} | {
        f"after a typed value: {words}": statistics.median(times[stage] for times in later)
        for stage, words in timing.STAGES.items()
    }


def whole_map(tree: Path) -> dict[str, float]:
    from benchmarks import page as timing

    with timing.chromium() as browser, timing.empty_server(browser, tree) as dashboard:
        return {f"a {BIASES} × 21 map at 5%": timing.whole_map(dashboard, BIASES, 21)}


def cold() -> dict[str, float]:
    import amea

    method, biases = amea.Method.preset("adaptive", spectra=False), np.linspace(0, 1.2, BIASES)
    with tempfile.TemporaryDirectory() as empty:
        os.environ["AMEA_CACHE_DIR"], began = empty, time.perf_counter()
        curve = amea.sweep(amea.Junction(**COLD), method, {"bias": biases}, parallel=2, warn=False)
        seconds = time.perf_counter() - began
    bars = curve.conductance_error / curve.conductance
    print(f"cold: the widest bar is {bars.max():.1%}, and {np.sum(bars > 0.03)} exceed 3%", file=sys.stderr)
    return {"a cold junction's curve": seconds}


def as_script(function: str, tree: Path) -> dict[str, float]:
    """What a function of this file gives with that tree's `amea` and `benchmarks`."""
    program = (
        "import amea, json, runpy; amea.warm_up(); "
        f"print(json.dumps(runpy.run_path({__file__!r})[{function!r}]()))"
    )
    environment = os.environ | {"PYTHONPATH": str(tree)}
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tree, env=environment, stdout=subprocess.PIPE, check=True
    )
    return json.loads(done.stdout.splitlines()[-1])


SECTIONS = {
    "sweep": partial(as_script, "sweep"),
    "page": page,
    "map": whole_map,
    "cold": partial(as_script, "cold"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; by default all")
    parser.add_argument("--commit", default="3de9286")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.run(
            ["git", "archive", arguments.commit], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x", "-C", earlier], input=archive.stdout, check=True)
        print(f"| work | now | {arguments.commit} | times as fast |\n|---|---|---|---|")
        for section in arguments.sections or SECTIONS:
            measure = SECTIONS[section]
            rounds = [(measure(ROOT), measure(Path(earlier))) for _ in range(arguments.rounds)]
            for work in rounds[0][0]:
                now, before = np.array([[times[work] for times in pair] for pair in rounds]).T
                ratios = before / now
                print(
                    f"| {work} | {np.median(now):.3g} s | {np.median(before):.3g} s "
                    f"| {np.median(ratios):.1f} ({ratios.min():.1f} to {ratios.max():.1f}) |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
