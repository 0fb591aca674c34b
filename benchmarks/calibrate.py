"""Fits the error model's factors to stored solves and their references, and judges them on other junctions.

python -m benchmarks.calibrate [--drop] [--fit FILE ...] [--judge FILE ...]

It solves nothing, and takes seconds. `benchmarks.error_bars --keep` makes such files. With `--drop` it fits
again without each factor in turn, which shows whether that rule is still needed.
"""

from __future__ import annotations

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from amea.model.observables import AVERAGES
from amea.solvers.polaron import factors as model
from amea.solvers.polaron.estimate import exactly_known
from amea.solvers.polaron.precision import TRANSPORT
from benchmarks import records
from benchmarks.error_bars import GROUPS

NAMES = (*TRANSPORT, *AVERAGES)
TOLERANCES = (0.02, 0.05, 0.1)
MISS_PRICE = np.array([25, 25, *[4] * len(AVERAGES)])
"""In factors of e of the time, for a miss of about two bars. It sets the coverage."""
_WIDTH_PRICE = np.array([0.1, 0.1, *[0.1] * len(AVERAGES)])  # likewise, for a bar that is e times wider
_EARLIER_MISS = 3  # times the price, at the junctions that the tests keep since a bar once missed there
_PRIOR = 0.001  # pulls each factor towards 1, so that a rare doubt keeps a sensible one
_SHARPNESS = 6  # of the steps from inside to outside, and from stopping to going on
_FINENESS_POWER = 1.5  # of the bar, with which the time grows that a further refinement takes


class Rounds:
    """All rounds of the stored runs that have a reference, with the axes [round, observable]."""

    def __init__(self, points: Sequence[dict], run: str = "2%") -> None:
        rows = []
        for number, point in enumerate(each for each in points if each["reference"] and run in each["runs"]):
            junction = point["junction"]
            truth = point["reference"] | dict.fromkeys(exactly_known(junction), np.nan)
            for trials, found in records.replay(junction, records.TOLERANCES[run], point["runs"][run]):
                if not np.isfinite(found.relative_error(TRANSPORT)):
                    continue
                places = [list(found.reducible).index(name) for name in NAMES]
                doubts = {
                    kind: doubt[places] for limit in found.parts for kind, doubt in limit.doubts.items()
                }
                misses = [abs(found.values[name] - truth.get(name, np.nan)) for name in NAMES]
                weight = _EARLIER_MISS if point["regime"] == "earlier misses" else 1
                rows.append(
                    (number, weight, trials.spent, misses, [found.scales[name] for name in NAMES], doubts)
                )
        *columns, doubts = zip(*rows, strict=True)
        self.point, self.weight, self.spent, self.misses, self.scales = map(np.array, columns)
        self.kinds = sorted(set().union(*doubts))
        nothing = np.zeros(len(NAMES))
        self.squares = np.square([[each.get(kind, nothing) for each in doubts] for kind in self.kinds])
        self.is_last = np.diff(self.point, append=-1) != 0
        self._first = np.searchsorted(self.point, self.point)

    def errors(self, factors: Mapping[str, float]) -> np.ndarray:
        weights = np.square([factors.get(kind, 1) for kind in self.kinds])
        return np.sqrt(np.tensordot(weights, self.squares, 1)) * model.cautions(NAMES, factors)

    def bars(self, factors: Mapping[str, float], tolerance: float) -> np.ndarray:
        return model.bars(NAMES, self.errors(factors), self.scales, tolerance)

    def _excess(self, bars: np.ndarray, tolerance: float) -> np.ndarray:
        return (bars / self.scales)[:, : len(TRANSPORT)].max(axis=1) / tolerance

    def _seconds(self, excess: np.ndarray) -> np.ndarray:
        """Beyond a run's last round they are extrapolated."""
        return self.spent * np.where(self.is_last, excess.clip(1, 5), 1) ** _FINENESS_POWER

    def loss(self, factors: Mapping[str, float]) -> float:
        """The logarithm of the time, plus the prices of misses and widths, where a run would stop.

        It stops at each round with a chance that rises smoothly as the bar comes within the tolerance.
        """
        total = 0.0
        for tolerance in TOLERANCES:
            bars = self.bars(factors, tolerance)
            excess = self._excess(self.errors(factors), tolerance)
            going_on = -np.logaddexp(0, -_SHARPNESS * np.log(excess + 1e-9))
            before = np.cumsum(going_on) - going_on
            chance = np.exp(before - before[self._first]) * np.where(self.is_last, 1, -np.expm1(going_on))
            outside = (
                np.logaddexp(0, _SHARPNESS * np.log(np.nan_to_num(self.misses) / bars + 1e-9)) / _SHARPNESS
            )
            prices = self.weight[:, None] * MISS_PRICE * outside * (1 + outside) + _WIDTH_PRICE * np.log(
                bars / self.scales + tolerance / 2
            )
            flows, averages = (
                part.sum(axis=1)
                for part in np.hsplit(np.where(self.misses >= 0, prices, 0), [len(TRANSPORT)])
            )
            # The averages are refined a little further, and so end between there and the last round.
            total += chance @ (np.log(self._seconds(excess)) + flows) + (chance + self.is_last) / 2 @ averages
        return total / len(TOLERANCES) / self.is_last.sum()

    def outcome(self, factors: Mapping[str, float], tolerance: float) -> tuple[np.ndarray, float]:
        """The misses in bars, where each run would have stopped; and the geometric mean of the times."""
        bars = self.bars(factors, tolerance)
        excess = self._excess(bars, tolerance)
        stops = np.flatnonzero((excess <= 1) | self.is_last)
        stops = stops[np.unique(self.point[stops], return_index=True)[1]]
        seconds = self._seconds(excess)[stops]
        return (self.misses / bars)[stops], float(np.exp(np.mean(np.log(seconds))))


def fitted(rounds: Rounds, start: Mapping[str, float]) -> dict[str, float]:
    """Factors that are 0 stay so."""
    free = [name for name, value in start.items() if value]

    def table(logarithms: np.ndarray) -> dict[str, float]:
        return {**start, **dict(zip(free, np.exp(logarithms).tolist(), strict=True))}

    def loss(logarithms: np.ndarray) -> float:
        return rounds.loss(table(logarithms)) + _PRIOR * float(logarithms @ logarithms)

    return table(minimize(loss, np.log([start[name] for name in free]), method="L-BFGS-B").x)


def summary(rounds: Rounds, factors: Mapping[str, float]) -> str:
    parts = []
    for tolerance in (0.02, 0.05):
        distances, seconds = rounds.outcome(factors, tolerance)
        parts.append(f"{tolerance:.0%}, {seconds:.3f} s:")
        for names in GROUPS.values():
            furthest = np.fmax.reduce(distances[:, [NAMES.index(name) for name in names]], axis=1)
            parts.append(f"{np.sum(furthest > 1)}/{np.isfinite(furthest).sum()} ({np.nanmax(furthest):.1f})")
    return f"loss {rounds.loss(factors):.3f} | " + " ".join(parts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fit", nargs="+", type=Path, default=[records.FOLDER / "calibration.jsonl.xz"])
    parser.add_argument("--judge", nargs="+", type=Path, default=[records.FOLDER / "held_out.jsonl.xz"])
    parser.add_argument("--drop", action="store_true")
    arguments = parser.parse_args()
    points, others = (
        [p for path in paths for p in records.load(path)] for paths in (arguments.fit, arguments.judge)
    )
    rounds, held_out = Rounds(points), Rounds(others)
    factors = fitted(rounds, model.FACTORS)
    for name, value in factors.items():
        print(f"{name:16} {value:6.2g}   now {model.FACTORS[name]:g}")
    print(f"\nOutside their bars (and the furthest, in bars), for {', '.join(GROUPS)}:")
    print(f"{'fitted':16} {summary(rounds, factors)}\n{'held out':16} {summary(held_out, factors)}")
    for name in [name for name in factors if name in rounds.kinds] if arguments.drop else ():
        print(f"no {name:13} {summary(held_out, fitted(rounds, factors | {name: 0}))}")


if __name__ == "__main__":
    main()
