"""Energies with units in the page's controls, its links and its files."""

from urllib.parse import parse_qsl

import pytest

import amea
import amea.io
from dashboards.panels import exports
from dashboards.state import laboratory, links
from dashboards.state.comparison import Family, entries
from dashboards.state.page_state import State
from dashboards.state.setting import OPENING, SETTING_PARAMETERS
from dashboards.work.export import Export


def typed(state, **texts):
    """As the controls take them."""
    for name, text in texts.items():
        text = laboratory.with_shown_unit(SETTING_PARAMETERS[name], text, state)
        unit = laboratory.unit_for(state, name, amea.model.units.millielectronvolts(text))
        state.param.update(laboratory.with_energy(state, name, text, unit), given=state.given | {name})
    return state


def junction_of(state):
    return state.setting.junction.replace(energy_unit=state.energy_unit)


def test_the_first_energy_labels_the_junction_and_a_bare_number_then_counts_in_the_shown_unit():
    state = typed(State(setting=OPENING), U="300 meV")
    assert (state.energy_unit, state.setting) == (50, OPENING) and "U" not in state.defaults
    junction = junction_of(typed(state, temperature="4.2", field="5 T", gamma="20"))
    assert [junction.shown(name) for name in ("temperature", "gamma")] == ["4.2 K", "20 meV"]
    assert junction.field * 50 == pytest.approx(5 * 0.115768, rel=1e-5)


def test_with_the_bandwidth_given_the_order_of_typing_does_not_matter():
    texts = {"temperature": "29 K", "U": "3 eV", "gamma": "90 meV", "g": "0.2 eV", "omega_b": "0.15 eV"}
    texts["half_bandwidth"] = "5 eV"
    expected = vars(amea.Junction(**texts))
    for order in (texts, dict(reversed(texts.items()))):
        assert vars(junction_of(typed(State(setting=OPENING), **order))) == pytest.approx(expected)


def test_a_given_bandwidth_stays_and_an_assumed_one_follows_with_the_pins_and_the_family():
    given = typed(State(setting=OPENING), half_bandwidth="100 meV", U="200 meV")
    assert junction_of(given).shown("half_bandwidth") == "100 meV"
    state = State(setting=OPENING, energy_unit=10, pins=(OPENING,), family=Family("gamma", (0.2, 0.4)))
    assert junction_of(typed(state, U="300 meV")).shown("half_bandwidth") == "500 meV"
    labels = [entry.label for entry in entries(state.setting, state.pins, state.family, state.energy_unit)]
    assert labels[1:] == ["Γ = 2 meV", "Γ = 4 meV", "pinned: U = 60 meV"]
    with pytest.raises(amea.InputError, match=r"gamma must be from 0.01 meV"):
        typed(given, gamma="1 µeV")


@pytest.mark.parametrize("text", ["2, 4 meV; 0.006 eV", "2 4 6", "2 meV:6:3"])
def test_a_family_takes_units(text):
    state = State(energy_unit=10)
    family = Family.parse("gamma", text, lambda parameter, word: laboratory.read(parameter, word, state))
    assert family.values == (0.2, 0.4, 0.6) and family.text(10) == "2 meV, 4 meV, 6 meV"


def test_the_switch_remembers_the_unit_and_links_and_files_keep_it(tmp_path):
    state = typed(State(setting=OPENING), U="300 meV")
    state.param.update(laboratory.switched(state, False))
    assert "meV" not in links.encode(state)
    state.param.update(laboratory.switched(state, True))
    assert links.decode(parse_qsl(links.encode(state)), ["overview"])[0].energy_unit == 50
    point = amea.solve(amea.Junction(U=0, g=0), amea.Method.preset("preview"), warn=False)
    export = Export(junction=point.junction, method=point.method, point=point).in_unit(50)
    (tmp_path / "view.h5").write_bytes(exports.download(export, "h5", ()))
    assert amea.io.load(tmp_path / "view.h5").junction.shown("gamma") == "24.5 meV"
