"""The solves behind an adaptive result, as plain numbers, which the error model can judge again."""

from __future__ import annotations

import json
import lzma
import math
import time
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from amea import Junction, Method
from amea.solvers.backend.interface import Request
from amea.solvers.polaron.adaptive import Refinement, best_of
from amea.solvers.polaron.budget import Size
from amea.solvers.polaron.estimate import LayoutEstimate, estimate
from amea.solvers.polaron.evaluation import Evaluation
from amea.solvers.polaron.layout import Layout
from amea.solvers.polaron.trials import Trials

FOLDER = Path(__file__).with_name("solves")
TOLERANCES = {"2%": 0.02, "5%": 0.05, "first look": Method.preset("adaptive").first_look().tolerance}
_DIGITS = 6


def trials_of(junction: Junction, tolerance: float = 0.02, omega: np.ndarray | None = None) -> Trials:
    method = Method.preset("adaptive", spectra=False, tolerance=tolerance)
    omega = np.zeros(0) if omega is None else omega
    return Trials(Request(junction, method, None, omega, None, lambda *_: None))


def record(trials: Trials, most_seconds: float = math.inf) -> tuple[dict, LayoutEstimate]:
    """A refinement's rounds, until it ends or has spent `most_seconds`; and its result."""
    began, rounds, found = time.process_time(), [], []
    with np.errstate(all="ignore"):
        for latest in Refinement(trials).rounds():
            found.append(latest)
            rounds.append(
                {"layout": asdict(latest.layout), "solves": len(trials.done), "spent": trials.spent}
            )
            if trials.spent > most_seconds:
                break
    run = {
        "seconds": time.process_time() - began,
        "rounds": rounds,
        "solves": [[size, vars(solve)] for size, solve in trials.done.items()],
        "misfits": [[sites, trials.misfit(sites)] for sites in {size.sites for size in trials.done}],
        "edge_errors": list({size.poles: trials.edge_error(size) for size in trials.done}.items()),
    }
    return run, best_of(found, trials.tolerance)


class _StoredTrials(Trials):
    """Knows the first `count` solves of a run, and solves nothing."""

    def __init__(self, request: Request, run: dict, count: int) -> None:
        super().__init__(request)
        self._misfits, self._edge_errors = dict(run["misfits"]), dict(run["edge_errors"])
        for size, solve in run["solves"][:count]:
            distribution = np.array(solve["phonon_distribution"])
            self.done[Size(*size)] = Evaluation(**solve | {"phonon_distribution": distribution})

    def misfit(self, sites: int) -> float:
        return self._misfits[sites]

    def edge_error(self, size: Size) -> float:
        return self._edge_errors[size.poles]

    def __getitem__(self, size: Size) -> Evaluation:
        return self.done[size]


def replay(junction: Junction, tolerance: float, run: dict) -> Iterator[tuple[Trials, LayoutEstimate]]:
    """Each round of a recorded run, as today's error model sees it."""
    request = trials_of(junction, tolerance).request
    for each in run["rounds"]:
        trials = _StoredTrials(request, run, each["solves"])
        trials.spent = each["spent"]
        with np.errstate(all="ignore"):
            found = estimate(trials, Layout(**each["layout"] | {"baths": tuple(each["layout"]["baths"])}))
        yield trials, found


def _short(value: Any, is_result: bool = False) -> Any:
    """With few digits. Sizes keep theirs, since they are keys."""
    if isinstance(value, dict):
        return {key: _short(each, key != "layout" and key != "goal") for key, each in value.items()}
    if isinstance(value, Size):
        return list(value)
    if isinstance(value, list | tuple | np.ndarray):
        return [_short(each, is_result) for each in value]
    if isinstance(value, float | np.floating):
        return float(f"{value:.{_DIGITS}g}") if is_result else float(value)
    return value.item() if isinstance(value, np.generic) else value


def as_line(point: dict) -> str:
    return json.dumps(_short(point), ensure_ascii=False, separators=(",", ":")) + "\n"


def load(path: Path) -> list[dict]:
    """One point a line, with its regime, junction, runs and reference. The file may be compressed."""
    with (lzma.open if path.suffix == ".xz" else open)(path, "rt", encoding="utf-8") as lines:
        return [point | {"junction": Junction(**point["junction"])} for point in map(json.loads, lines)]
