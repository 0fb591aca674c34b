"""What the NRG tab and the map work out before they draw."""

import numpy as np
import pytest

from amea import Junction, Method
from amea.plots.quantities import LINEAR_CONDUCTANCE, SCALED_CONDUCTANCE
from dashboards.state.page_state import State
from dashboards.state.setting import Setting
from dashboards.tabs.conductance_map import plots
from dashboards.tabs.conductance_map.grid import Grid, Survey
from dashboards.tabs.conductance_map.view import MapView
from dashboards.tabs.nrg import plots as nrg_plots
from dashboards.tabs.nrg.comparison import Comparison, agreement, methods
from dashboards.tabs.nrg.summary import summary
from dashboards.tabs.nrg.view import NrgView
from tests.curves.toy import toy_result
from tests.io.samples import made_up_nrg
from tests.page.hand import HandSession

ADAPTIVE = Method.preset("adaptive")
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


def test_a_map_with_a_warning_still_says_that_it_is_not_final():
    session = HandSession(Setting(Junction(U=5), ADAPTIVE, 0, 2, 2))
    session.state.options = {"map_rows": 2}
    view = MapView(session)
    view.refresh()
    view._act("start", "")
    session.pool.finish(lambda task: task.junction.bias == 2, share=0.3)
    session.run()
    assert "Tolerance missed" in view._status.layout.html and "Not final yet" in view._status.layout.html
    session.finish_all()
    assert "Not final" not in view._status.layout.html


def nothing(junction, method):
    return None


def test_overlays_start_with_the_sliders_own_method_and_hold_only_what_can_be_solved():
    def bases(junction, own):
        return [method.phonon_basis for method in methods(junction, own, "bases").values()]

    own = Method(phonon_basis="rotation", phonon_cutoff=4)
    assert bases(Junction(), own) == ["rotation", "bare", "offset", "polaron"]
    assert [m.phonon_cutoff for m in methods(Junction(), own, "cutoffs").values()] == [4, 1, 2, 3, 5]
    assert bases(Junction(), ADAPTIVE) == ["polaron", "bare", "offset", "rotation"]
    assert bases(Junction(field=1), ADAPTIVE) == ["polaron"]


def test_coarse_nrg_comes_first_and_a_part_of_its_z_values_is_not_shown():
    comparison = Comparison(Junction(temperature=0.04), {"AMEA": Method()}, "standard")
    tasks = list(comparison.plan(nothing).wanted)
    assert [task.settings.label for task in tasks[:4]] == ["coarse"] * 4
    assert sum(task.kind == "solve" for task in tasks) == 13
    assert comparison.reference(dict.fromkeys(tasks[:3])) is None


@pytest.mark.parametrize("temperature", [0.005, 1e-7, 20.0])
def test_both_methods_and_the_axis_reach_the_sliders_temperature(temperature):
    junction = Junction(temperature=temperature)
    tasks = Comparison(junction, {"AMEA": Method()}, "coarse").plan(nothing).wanted
    (covered,) = {task.temperatures for task in tasks if task.kind == "nrg"}
    assert temperature in covered and np.diff(np.log(covered)).max() < np.log(2.1)
    assert temperature in {task.junction.temperature for task in tasks if task.kind == "solve"}
    drawing, _ = nrg_plots.over_temperature(
        LINEAR_CONDUCTANCE, junction, made_up_nrg(junction, covered), [], []
    )
    assert drawing.x_limits[0] < temperature < drawing.x_limits[1] and np.isfinite(drawing.curves[0].y).all()


def test_nrg_says_what_it_leaves_out_while_amea_keeps_it():
    comparison = Comparison(Junction(field=0.5, phonon_damping=0.1), {"AMEA": ADAPTIVE}, "coarse")
    tasks = comparison.plan(nothing).wanted
    assert {(task.kind, task.junction.phonon_damping) for task in tasks} == {("nrg", 0), ("solve", 0.1)}
    assert {task.junction.field for task in tasks} == {0.5}
    assert {task.junction.temperature for task in tasks if task.kind == "solve" and task.method.spectra} == {
        0.05
    }
    words = summary(comparison, None, State())
    assert "leaves out the phonon" in words and "within 3%" not in words
    gapped = Comparison(Junction(band=([-2, -1, 1, 2], [1, 0, 0, 1])), {"AMEA": ADAPTIVE}, "coarse")
    assert "leaves out the band" in summary(gapped, None, State())


def test_the_nrg_tab_states_its_costs_and_does_not_judge_results_at_a_looser_tolerance():
    session = HandSession(Setting(Junction(U=5), ADAPTIVE.replace(tolerance=0.2)))
    view = NrgView(session)
    view.refresh()
    assert "fine (≈ " in view._toolbar.html and "several cutoffs (≈ " in view._toolbar.html
    session.pool.finish(lambda task: task.kind == "solve")
    session.run()
    session.change(tolerance=0.02)
    view.refresh()
    for drawing in view.export().drawings:
        assert drawing.verdict is None and drawing.quality == "adaptive, not final"
    assert len(view.export().results) == 12


def test_the_map_fills_ever_finer_lattices_and_a_cut_goes_first():
    cells = list(GRID.junctions)
    assert set(cells[:4]) == {(0, 0), (0, 4), (8, 0), (8, 4)}
    assert set(cells[:9]) == {(i, j) for i in (0, 4, 8) for j in (0, 2, 4)}
    assert len(set(cells)) == 45
    first = list(Survey(GRID).plan(nothing, GRID.nearest(1.4, 0.8)).wanted)[:13]
    assert all(task.junction.bias == 1.5 or task.junction.detuning == 1 for task in first)


@pytest.mark.parametrize(("asymmetry", "solves"), [(1, 5 * 3), (3, 4 * 5 + 3)])
def test_an_adaptive_map_solves_one_of_each_set_of_mirror_images(asymmetry, solves):
    method = ADAPTIVE.replace(spectra=False)
    grid = Grid(Junction(asymmetry=asymmetry), method, tuple(np.linspace(-4, 4, 9)), GRID.detunings)
    survey = Survey(grid)
    tasks = survey.plan(nothing, None).wanted
    assert len(tasks) == len(grid.distinct) == solves
    stored = {(task.junction, task.method): toy_result(task.junction, task.method) for task in tasks}
    plan = survey.plan(lambda *point: stored.get(point), None)
    assert {cell: result.junction for cell, result in survey.solved.items()} == grid.junctions
    assert survey.complete and not plan.wanted


def test_the_map_marks_doubtful_points_and_leaves_failed_ones_out():
    method = ADAPTIVE.replace(spectra=False)
    solved = {
        (0, 0): toy_result(Junction(), method, 0.1),
        (8, 0): toy_result(Junction(), method, 0.2, share=0.3),
        (4, 0): toy_result(Junction(), method, 99, converged=False),
    }
    drawing = plots.overview(GRID, solved, None, None)
    assert [list(places) for places in drawing.image.places("doubtful")] == [[4], [-2]]
    assert np.isfinite(drawing.image.values).sum() == 2
    assert "1 failed" in drawing.note
    (cut,) = plots.line_cut(GRID, solved, (2, 0), 0, None).curves
    assert (list(cut.x), cut.levels) == ([0, 2, 4], ("good", "failed", "doubtful"))


def test_the_map_and_its_cuts_follow_the_unit_of_the_largest_conductance():
    solved = {(0, 0): toy_result(Junction(asymmetry=3), ADAPTIVE, 0.3)}
    grid = Grid(Junction(asymmetry=3), ADAPTIVE, GRID.columns, GRID.detunings)
    drawing = plots.overview(grid, solved, None, None, SCALED_CONDUCTANCE)
    assert (drawing.image.values[0, 0], drawing.note) == (pytest.approx(0.4), "G_max = 0.75 × 2e²/h")
    assert plots.line_cut(grid, solved, (0, 0), 0, None, SCALED_CONDUCTANCE).curves[0].y == pytest.approx(
        [0.4]
    )
