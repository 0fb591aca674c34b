"""With laboratory units, no text of a tab, a figure or a warning counts in the model's unit."""

import html
import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import amea
from amea import Junction, Method
from amea.gallery.figures import NAMES
from amea.io import files, read_table
from amea.model.phrases import in_laboratory_units
from amea.plots import figure_files, units
from amea.plots.drawing import Curve, Drawing
from dashboards.canvas.plot import PlotCard
from dashboards.panels import exports
from dashboards.state.comparison import Family
from dashboards.tabs.gallery.exhibit import exhibit_of
from dashboards.widgets.markup import Markup
from tests.curves.toy import toy_result
from tests.io.samples import ljubljana_files, made_up_result, write_made_up_figure
from tests.measurement import toy
from tests.page.whole import SETTING, open_page

_SYMBOLS = "U|g|ω_?b|Γ|δε|T|T_?K|ΔT|φ|V|D|B|K|I|bias|gamma|detuning|temperature|field|temperature_difference"
_BARE = re.compile(
    rf"(?<![\w/])(?:{_SYMBOLS})(?: =|:| from| to) [-−]?(?=[\d.]*[1-9])\d[\d.e+-]*+(?! ?(?:meV|mV|K|T|nA)\b)"
    r"|units of \d|× energy|/ energy"
)
_AXES_WITH_UNITS = re.compile(r"^(ω|bias|detuning|T$|I |A\(ω\)|(Im|Re) |J_|d²I)")


def model_numbers(texts):
    plain = (re.sub(r"[${}]", "", " ".join(text.split())) for text in texts)
    return [text for text in plain if _BARE.search(text)]


def texts_of(session):
    """What stands on the page, and what shows on hovering."""
    parts = [part.html for part in session.page.layout.select(Markup)]
    parts += [text for card in session.page.layout.select(PlotCard) for text in card.captions.values()]
    hints = [hint for part in parts for hint in re.findall(r'title="([^"]*)"', part)]
    return [
        html.unescape(re.sub("<[^>]*>", " ", re.sub("</?su[bp]>", "", part))) for part in (*parts, *hints)
    ]


def figure_texts(drawings):
    figure = Figure()
    figure_files._fill(figure, drawings)
    return [text.get_text() for text in figure.findobj(Text)]


def assert_in_laboratory_units(session):
    export = session.view.export().in_unit(session.state.energy_unit)
    saved = files.open_upload(exports.download(export, "h5", ()), "a.h5")
    script = exports.python_lines(exhibit_of(saved, "a.h5").export) + exports.python_lines(export)
    texts = [*texts_of(session), *figure_texts(saved.drawings)]
    texts += re.findall("  # .*", script)
    assert not model_numbers(texts)
    labels = [label for each in export.drawings for label in (each.x_label, each.y_label)]
    assert all(re.search("meV|mV|nA|pW|K", label) for label in labels if _AXES_WITH_UNITS.match(label))
    assert saved.content.junction.energy_unit == 50


@pytest.mark.parametrize("text", ["at φ = 1.2", "I = 0.1468 ·", "T = 0.02 to 25 K", "ω${}_b$ = 1e-05, a"])
def test_the_scan_finds_a_model_number(text):
    assert model_numbers([text, "T = 29 K", "φ = 0", "g/ω_b = 2"]) == [re.sub("[${}]", "", text)]


@pytest.mark.parametrize("quality", ["live", "adaptive"])
@pytest.mark.parametrize("tab", ["overview", "transport", "nrg", "map"])
def test_each_tab(monkeypatch, tab, quality):
    beside = {"pins": (SETTING.changed(U=4, bias_max=3),), "family": Family("gamma", (0.3,))}
    session = open_page(monkeypatch, SETTING.changed(quality=quality), tab=tab, energy_unit=50, **beside)
    assert_in_laboratory_units(session)
    expected = {"overview": "at φ = 60 mV", "transport": "I = 464.9 nA", "nrg": "78.9 K", "map": "V = 100 mV"}
    assert any(expected[tab] in text for text in texts_of(session))


@pytest.mark.parametrize("name", NAMES[1:])
def test_each_figure_of_the_gallery(monkeypatch, tmp_path, name):
    monkeypatch.setenv("AMEA_GALLERY_DIR", str(tmp_path))
    write_made_up_figure(name, tmp_path)
    assert_in_laboratory_units(open_page(monkeypatch, tab="gallery", figure=name, energy_unit=50))


def test_uploaded_nrg_files(monkeypatch):
    session = open_page(monkeypatch, tab="nrg", energy_unit=50)
    uploads = session.view._uploads
    for name, text in ljubljana_files().items():
        uploads._accept(read_table(text.encode(), name))
    uploads._act("unit all", "other")
    uploads._act("factor all", "50")
    assert not model_numbers(texts := texts_of(session))
    assert any("U = 300 meV" in text and "at 29 K, where" in text for text in texts)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"bias_min": 3}, "150 mV to 100 mV"),
        ({"quality": "live", "field": 0.5}, "215.9 T"),
        ({"quality": "live", "phonon_damping": 0.5}, "25 meV"),
    ],
)
def test_refusals(monkeypatch, changes, words):
    session = open_page(monkeypatch, energy_unit=50, options={"map_detuning_min": 5.0})
    assert not session.change(**changes) and any(words in text for text in texts_of(session))
    session.state.tab = "map"
    assert any("250 meV to 200 meV" in text for text in texts_of(session))


def test_warnings_and_legends_of_the_library():
    junction = Junction(energy_unit=50)
    result = made_up_result(junction)
    cold = replace(result.diagnostics, bath_resolution=0.2, kondo_temperature=0.1)
    (text,) = [text for text in replace(result, diagnostics=cold).warnings if "too cold" in text]
    assert "T = 116 K, not T = 29.01 K" in text and "T_K = 58.02 K" in text
    results = [toy_result(junction.replace(U=U, bias=bias), Method()) for U in (2, 4) for bias in (0, 1, 2)]
    axes = {"U": np.array([2, 4]), "bias": np.arange(3)}
    texts = figure_texts(files.usual_plots(amea.Sweep(junction, Method(), axes, tuple(results))))
    assert "U = 100 meV" in texts and not model_numbers(texts)


def test_a_fit_passes_on_the_solvers_warning_in_kelvin(monkeypatch):
    class Cold(toy.Toy):
        def accurate(self, junction):
            return replace(super().accurate(junction), doubts=["too few states at T = 0.5"])

    monkeypatch.setattr("amea.measurement.solved.rounds.model_for", Cold)
    warnings = toy.fit(toy.data()).warnings
    assert any("too few states at T" in text for text in warnings) and not model_numbers(warnings)


def test_users_words_and_values_with_units_stay():
    for text in ("got 'T = 3'", "U = 4.dat is open", "T = 29 K", "γ_L/γ_R = 4", "φ = ΔT = 0", "n = 1.000"):
        assert in_laboratory_units(text, 50) == text
    assert in_laboratory_units("at φ from −4, T = 1e-05.", 50) == "at φ from −200 mV, T = 0.005802 K."
    curves = tuple(Curve(label, np.zeros(1), np.zeros(1)) for label in ("U = 4 run.dat", "U = 4"))
    converted = units.convert(Drawing("", "", "", curves), 50)
    assert [curve.label for curve in converted.curves] == ["U = 4 run.dat", "U = 200 meV"]


def test_the_equilibrium_approximation_takes_units():
    result = made_up_result(Junction(energy_unit=50))
    expected = amea.equilibrium_conductance(result, [0, 0.2])
    assert amea.equilibrium_conductance(result, [0, "10 mV"]).tolist() == expected.tolist()
    assert amea.equilibrium_conductance(result, "0.01 V") == pytest.approx(expected[1])
    with pytest.raises(amea.InputError, match="unit of energy is not known"):
        amea.equilibrium_conductance(made_up_result(), "10 mV")
    picked = Junction(U="300 meV", g=0, gamma="25 meV", temperature="29 K", half_bandwidth="2 eV")
    with pytest.raises(amea.InputError, match="bare 5"):
        amea.equilibrium_conductance(made_up_result(picked), [5, "10 mV"])
