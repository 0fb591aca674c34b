import numpy as np

from amea.plots.drawing import Curve, Drawing
from dashboards.canvas import glyphs, legend
from dashboards.widgets.theme import LIGHT

X = np.arange(2.0)


def drawing(y_label, *curves):
    return Drawing("", "x", y_label, tuple(Curve(label, X, X, colour) for label, colour in curves))


def labels(*drawings):
    return [(name, [item.label for item in group]) for name, group in legend.grouped(list(drawings))]


def test_a_curve_of_several_plots_is_listed_once():
    assert labels(drawing("G", ("a", 0), ("b", 1)), drawing("A", ("a", 0))) == [("", ["a", "b"])]


def test_a_colour_with_two_meanings_names_its_plots():
    assert labels(drawing("G (2e²/h)", ("a", 0), ("b", 1)), drawing("Δ", ("fitted", 0))) == [
        ("G", ["a", "b"]),
        ("Δ", ["fitted"]),
    ]


def test_an_error_band_breaks_at_a_failed_point_and_is_hidden_with_its_curve():
    x, levels = np.arange(5.0), ("good", "good", "failed", "good", "good")
    joined = Curve("a", x, x, style="both", levels=levels, error=np.full(5, 0.5))
    whole = Drawing("", "", "", (joined, Curve("b", X, X, 1, style="points", error=np.array([3, np.nan]))))
    columns = glyphs.columns(whole, LIGHT, 1)
    assert [y.tolist() for y in columns["bands"]["ys"]] == [[-0.5, 0.5, 1.5, 0.5], [2.5, 3.5, 4.5, 3.5]]
    assert (columns["bars"]["lower"], columns["bars"]["upper"]) == ([-3], [3])
    assert columns["frame"]["y"][0] < -3 and "4 ± 0.5" in columns["points"]["value"]
    assert glyphs.columns(legend.without(whole, {"a"}), LIGHT, 1)["bands"]["ys"] == []


def test_a_users_label_stays_text():
    html = legend.entries(legend.items(drawing("G", ('"><img src=x>', 0))), (), LIGHT)
    assert "<img" not in html and html.count("&lt;img") == 2


def test_a_failed_curve_is_no_second_meaning_of_its_colour():
    drawings = drawing("G", ("a", 0)), drawing("G", ("a", 0)), drawing("Σ", ("a (failed)", 0))
    assert labels(*drawings) == [("", ["a", "a (failed)"])]
