"""Every field reads a comma rightly or refuses it, and a refusal names the field by its label."""

import html
import re

import pytest

from amea import InputError
from dashboards.panels.measured import MeasuredPanel
from dashboards.state import links
from dashboards.state.comparison import Family
from dashboards.state.fit_choices import FitChoices
from dashboards.state.options import TAB_OPTIONS
from dashboards.state.setting import SETTING_PARAMETERS, Setting
from dashboards.widgets import tab_options
from dashboards.widgets.compare_controls import CompareControls
from dashboards.widgets.controls import SECTIONS, Controls
from tests.page.hand import HandSession


@pytest.fixture
def session():
    return HandSession(Setting().changed(quality="adaptive"))


def enter(session, name, text):
    """Gives the refusal, if any."""
    controls = Controls(session)
    controls._handle_msg({"name": name, "text": text, "typed": True, "number": 1})
    return html.unescape(controls.shown["errors"].get(name, ""))


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("U", "1,5", 1.5),
        ("g", "0,125", 0.125),
        ("g", ",5", 0.5),
        ("U", "1,2e1", 12),
        ("tolerance", "2,5 %", 0.025),
    ],
)
def test_a_control_takes_a_decimal_comma(session, name, text, value):
    assert not enter(session, name, text)
    assert session.state.setting.values[name] == value


@pytest.mark.parametrize("text", ["1,200 meV", "1,200", "-12,000", "1,200.5 meV", "1.200,5", "1,2,3"])
@pytest.mark.parametrize("name", ["U", "asymmetry", "bias_points"])
def test_a_control_refuses_what_may_be_thousands(session, name, text):
    before = session.state.setting
    assert "thousands" in enter(session, name, text)
    assert session.state.setting == before and not session.state.energy_unit


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0,5; 1,5", (0.5, 1.5)),
        ("0,5;1,5;2", (0.5, 1.5, 2)),
        ("0,5 1,5", (0.5, 1.5)),
        ("1,5;", (1.5,)),
        ("0,5:1,5:3", (0.5, 1, 1.5)),
        ("1, 3, 19", (1, 3, 19)),
        ("1,3,19", (1, 3, 19)),
        ("0.5,1.5", (0.5, 1.5)),
        ("0.5,1, 2", (0.5, 1, 2)),
        ("-2,-1", (-2, -1)),
        ("0,5", None),
        ("0,5,1,5", None),
        ("0,5, 1,5", None),
        ("1,200; 2", None),
        ("1,000:2:3", None),
    ],
)
def test_a_typed_family_is_read_rightly_or_refused(session, text, values):
    compare = CompareControls(session)
    compare._act("family", "U")
    before = session.state.family.values
    compare._act("values", text)
    assert session.state.family.values == (values or before)
    assert ("may mark decimals" in compare.layout.html) == (values is None)


def test_commas_part_the_values_of_a_link_and_whole_numbers():
    assert links.decode([("family", "U:1,5")], ["overview"])[0].family.values == (1, 5)
    assert links.decode([("family", "asymmetry:19,1,300")], ["overview"])[0].family.values == (19, 1, 300)
    assert Family.parse("phonon_cutoff", "1,5", is_typed=True).values == (1, 5)


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [("map_tolerance", "3%", 3), ("map_tolerance", "2,5 %", 2.5), ("map_detuning_min", "−1,5", -1.5)],
)
def test_the_map_takes_percent_signs_and_decimal_commas(session, name, text, value):
    tab_options.choose(session, name, text)
    assert session.state.options == {name: value}


def test_no_refusal_names_a_parameter_as_the_code_does(session):
    refusals = [
        enter(session, name, "x")
        for names in SECTIONS.values()
        for name in names
        if name in SETTING_PARAMETERS
    ]
    for name in [name for name, option in TAB_OPTIONS.items() if option.limits]:
        tab_options.choose(session, name, "x")
        refusals.append(session.notices.layout.html)
    panel = MeasuredPanel(session)
    panel._form.changed("unit", "x")
    refusals.append(panel._form.alert.html)
    for key in ("kelvin", "tip_kelvin", "bias_scale"):
        with pytest.raises(InputError, match=r"^“[A-Z]") as refusal:
            FitChoices().changed(key, "x").options()
        refusals.append(str(refusal.value))
    assert [text for text in refusals if "must be" not in text or re.search("[a-z]_[a-z]", text)] == []


def test_the_measured_panel_and_the_fit_take_decimal_commas(session):
    MeasuredPanel(session)._form.changed("unit", "2,5")
    assert session.state.energy_unit == 2.5
    texts = {"kelvin": "4,2", "bias_scale": "0,01", "bias_from": "-1,5", "held": "a = 1,5 meV, b=2,5; c=3"}
    options = FitChoices(typed=texts | {"bounds": "a = 0,5:1,5,b=1:"}).options(1)
    assert (options["kelvin"], options["bias_scale"], options["bias_range"][0]) == ([4.2], 0.01, -1.5)
    assert options["held"] == {"a": "1.5 meV", "b": 2.5, "c": 3}
    assert options["bounds"] == {"a": (0.5, 1.5), "b": (1, None)}
    assert FitChoices(typed={"kelvin": "1,5; 4,2"}).options(2)["kelvin"] == [1.5, 4.2]
    for key, text in [("kelvin", "4,2"), ("held", "omega_b = 1,200 meV"), ("bias_to", "1,000")]:
        with pytest.raises(InputError, match="may mark decimals"):
            FitChoices(typed={key: text}).options(2)
