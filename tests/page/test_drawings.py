import dataclasses

import numpy as np
import pytest

import amea
from amea.plots.drawing import Curve, Drawing
from dashboards.canvas import glyphs
from dashboards.state.comparison import Entry
from dashboards.state.setting import Setting
from dashboards.tabs import bias_plots, frequency_plots
from dashboards.widgets.markup import rich
from dashboards.widgets.theme import DARK, LIGHT
from dashboards.work.solutions import Check, SettingTrace

SETTING = Setting(amea.Junction(U=0, g=0, temperature=0.5), amea.Method.preset("preview"), 0, 2, 5)


@pytest.fixture(scope="module")
def free():
    return amea.solve(SETTING.junction, SETTING.method, warn=False)


def with_values(result, bias, conductance, converged=True):
    return dataclasses.replace(
        result,
        junction=result.junction.replace(bias=bias),
        conductance=conductance,
        diagnostics=dataclasses.replace(result.diagnostics, converged=converged),
    )


def trace(point, sweep=()):
    return SettingTrace(Entry(SETTING, "present", "", 0), point, True, point, tuple(sweep))


def test_a_failed_point_is_a_cross_without_a_value(free):
    sweep = [with_values(free, bias, 99 if bias == 1 else 0.5, bias != 1) for bias in SETTING.biases]
    drawing = bias_plots.conductance([trace(free, sweep)], [])
    columns = glyphs.columns(drawing, LIGHT, 1)
    assert drawing.verdict.level == "failed"
    assert np.isnan(columns["lines"]["ys"][-1]).tolist() == [False, False, True, False, False]
    assert columns["points"]["marker"] == ["circle", "circle", "x", "circle", "circle"]
    assert max(columns["points"]["y"] + columns["frame"]["y"]) < 2
    slopes = bias_plots.curvature([trace(free, sweep)]).curves[0]
    assert [level == "failed" for level in slopes.levels] == [False, True, True, False]


def test_a_failed_solve_draws_no_function(free):
    failed = [trace(with_values(free, 0, 1, converged=False))]
    for drawing in (
        frequency_plots.self_energy(failed, []),
        frequency_plots.spectrum(failed, []),
        frequency_plots.phonon_distribution(failed),
    ):
        assert drawing.curves == () and drawing.verdict.level == "failed"
    assert bias_plots.conductance(failed, []).curves == ()


def test_a_doubtful_point_is_hollow():
    curve = Curve("c", np.arange(2.0), np.ones(2), style="both", levels=("good", "doubtful"))
    points = glyphs.columns(Drawing("", "", "", (curve,)), DARK, 1)["points"]
    assert points["fill"] == [DARK.colour(0), DARK.ground]


def test_the_second_derivative_of_a_parabola_is_exact(free):
    sweep = [with_values(free, bias, 3 * bias**2) for bias in SETTING.biases]
    (curve,) = bias_plots.curvature([trace(free, sweep)]).curves
    assert curve.y == pytest.approx(6 * curve.x)


def test_a_check_that_moves_the_curve_casts_doubt_on_it(free):
    sweep = [with_values(free, bias, 0.8) for bias in SETTING.biases]

    def checked(finer, count):
        pairs = tuple((result, dataclasses.replace(result, conductance=finer)) for result in sweep[:count])
        return bias_plots.conductance([trace(free, sweep)], [Check("next quality", None, pairs)])

    moved = checked(1.0, 5)
    assert (moved.bands[0].lower[0], moved.bands[0].upper[0]) == (0.8, 1.0)
    assert moved.verdict.level == "doubtful" and "20.0%" in moved.verdict.text
    assert checked(0.801, 5).verdict.text.startswith("checked")
    assert checked(0.801, 2).verdict.text.startswith("partly checked")


def test_the_leads_are_drawn_before_any_solve():
    (curve,) = frequency_plots.fit(trace(None), keldysh=False).curves
    assert curve.y.min() == pytest.approx(-SETTING.junction.gamma)


def test_text_stays_text():
    assert rich("ω_b in <b>my_b.dat") == "ω<sub>b</sub> in &lt;b&gt;my_b.dat"


# Machado, Oliveira and Fernandes (2009), at full severity, acting on linear RGB.
VISION = {
    "normal": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
}


@pytest.mark.parametrize("theme", [LIGHT, DARK], ids=["light", "dark"])
@pytest.mark.parametrize("vision", VISION)
def test_the_first_six_colours_differ_for_colour_blind_eyes(theme, vision):
    rgb = np.array([list(bytes.fromhex(colour[1:])) for colour in (*theme.palette[:6], theme.ground)]) / 255
    seen = np.clip(rgb**2.2 @ np.transpose(VISION[vision]), 0, 1) ** (1 / 2.2)
    distances = np.linalg.norm(seen[:, None] - seen[None], axis=2)
    assert distances[np.triu_indices(len(seen), 1)].min() > 0.14


def test_the_dashed_approximation_looks_the_same_before_and_after_the_curve_arrives(free):
    sweep = [with_values(free, bias, 0.5) for bias in SETTING.biases]
    dashed = [bias_plots.conductance([trace(free, sweep[:count])], []).curves[-1] for count in (0, 2, 5)]
    assert {(curve.colour, curve.dash, curve.width) for curve in dashed} == {("grey", "dashed", 1.6)}
