"""The stored solves of `benchmarks/solves`, judged again by today's error model. Nearly nothing is solved."""

from pathlib import Path

import numpy as np
import pytest

from amea.solvers.polaron.factors import FACTORS
from benchmarks import calibrate, records
from benchmarks.error_bars import GROUPS, outcome


@pytest.fixture(scope="module")
def held_out():
    return records.load(records.FOLDER / "held_out.jsonl.xz")


@pytest.mark.parametrize("tolerance", ["2%", "5%"])
@pytest.mark.parametrize("group", GROUPS)
def test_nineteen_in_twenty_are_inside_as_the_manual_says(held_out, group, tolerance):
    distances = np.array([outcome(point, tolerance).distances[group] for point in held_out])
    regimes = np.array([point["regime"] for point in held_out])[np.isfinite(distances)]
    distances = distances[np.isfinite(distances)]
    assert len(distances) > 150 and np.mean(distances <= 1) >= 0.95 and distances.max() <= 3
    for regime in set(regimes):
        least = 0.92 if (group, tolerance, regime) == ("I and dI/dV", "5%", "the rest") else 0.93
        assert np.mean(distances[regimes == regime] <= 1) >= least, regime


def test_the_table_is_what_the_calibration_gives():
    assert calibrate.fitted(
        calibrate.Rounds(records.load(records.FOLDER / "calibration.jsonl.xz")), FACTORS
    ) == pytest.approx(FACTORS, rel=0.1)


def test_the_manual_gives_each_factor():
    manual = (Path(__file__).parents[2] / "docs/polaron.md").read_text("utf-8")
    assert len(FACTORS) <= 20
    assert [name for name, value in FACTORS.items() if f"| `{name}` | {value:g} |" not in manual] == []


def test_the_solver_still_gives_the_stored_solves(held_out):
    quick = [point for point in held_out if point["runs"]["2%"]["rounds"][-1]["spent"] < 0.1]
    for point in quick[:: len(quick) // 4]:
        *_, (_, stored) = records.replay(point["junction"], 0.02, point["runs"]["2%"])
        _, found = records.record(records.trials_of(point["junction"]))
        assert found.layout == stored.layout
        for name in found.reducible:
            assert found.values[name] == pytest.approx(stored.values[name], abs=stored.error(name) / 10)
