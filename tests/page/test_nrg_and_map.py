"""What the NRG tab and the map work out before they draw."""

import numpy as np
import pytest

from amea import Junction, Method
from dashboards.tabs.conductance_map.grid import Grid
from dashboards.tabs.nrg.comparison import Comparison, agreement, methods

GRID = Grid(Junction(), Method(), tuple(np.linspace(0, 4, 9)), (-2.0, -1.0, 0.0, 1.0, 2.0))


@pytest.mark.parametrize(
    ("percent", "words"),
    [
        ([9, -4, 2, -1, 0], "down to T = 0.3"),
        ([1, 5, -2, 1, 8], "from T = 1 down to T = 0.3"),
        ([0, 0, 0, 0, 0], "down to T = 0.02 (the lowest computed)"),
        ([0, np.nan, 0, 0, 0], "down to T = 0.3"),
        ([9, 2, -9, 9, 9], "only at T = 0.1"),
        ([4, 4, np.nan, -4, 4], "at no temperature"),
    ],
)
def test_the_range_of_agreement_has_no_gap(percent, words):
    assert agreement([0.02, 0.1, 0.3, 1, 5], np.array(percent) / 100) == words


def test_overlays_start_with_the_sliders_own_method():
    own = Method(phonon_basis="rotation", phonon_cutoff=4)
    assert [m.phonon_basis for m in methods(own, "bases").values()] == ["rotation", "bare", "offset"]
    assert [m.phonon_cutoff for m in methods(own, "cutoffs").values()] == [4, 1, 2, 3, 5]


def test_coarse_nrg_comes_first_and_a_part_of_its_z_values_is_not_shown():
    comparison = Comparison(Junction(temperature=0.04), {"AMEA": Method()}, "standard")
    tasks = list(comparison.plan())
    assert [task.settings.label for task in tasks[:4]] == ["coarse"] * 4
    assert sum(task.kind == "solve" for task in tasks) == 13
    assert comparison.reference(dict.fromkeys(tasks[:3])) is None


def test_the_map_fills_ever_finer_lattices_and_a_cut_goes_first():
    cells = list(GRID.tasks)
    assert set(cells[:4]) == {(0, 0), (0, 4), (8, 0), (8, 4)}
    assert set(cells[:9]) == {(i, j) for i in (0, 4, 8) for j in (0, 2, 4)}
    assert len(set(cells)) == 45
    first = list(GRID.plan(GRID.nearest(1.4, 0.8)))[:13]
    assert all(task.junction.bias == 1.5 or task.junction.detuning == 1 for task in first)
