import numpy as np

from amea.drawing import Band, Curve, Drawing
from dashboards.canvas import legend
from dashboards.widgets.theme import LIGHT

X = np.arange(2.0)


def drawing(y_label, *curves, bands=()):
    return Drawing("", "x", y_label, tuple(Curve(label, X, X, colour) for label, colour in curves), bands)


def labels(*drawings):
    return [(name, [item.label for item in group]) for name, group in legend.grouped(list(drawings))]


def test_a_curve_of_several_plots_is_listed_once():
    assert labels(drawing("G", ("a", 0), ("b", 1)), drawing("A", ("a", 0))) == [("", ["a", "b"])]


def test_a_colour_with_two_meanings_names_its_plots():
    assert labels(drawing("G (2e²/h)", ("a", 0), ("b", 1)), drawing("Δ", ("fitted", 0))) == [
        ("G", ["a", "b"]),
        ("Δ", ["fitted"]),
    ]


def test_an_error_band_is_hidden_with_its_curve():
    bands = (Band("", X, X, X, 0), Band("", X, X, X, 1), Band("NRG", X, X, X))
    shown = legend.without(drawing("G", ("a", 0), ("b", 1), bands=bands), {"a"})
    assert ([curve.label for curve in shown.curves], shown.bands) == (["b"], bands[1:])


def test_a_users_label_stays_text():
    html = legend.entries(legend.items(drawing("G", ('"><img src=x>', 0))), (), LIGHT)
    assert "<img" not in html and html.count("&lt;img") == 2
