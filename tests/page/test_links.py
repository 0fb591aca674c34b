import json
from pathlib import Path
from urllib.parse import parse_qsl

import numpy as np
import pytest

from amea import InputError, Junction, Method
from amea.model.parameters import LATER_DEFAULTS
from amea.solvers.solve import check_request
from dashboards.state import links
from dashboards.state.comparison import FAMILY_PARAMETERS, Family
from dashboards.state.page_state import State
from dashboards.state.setting import OPENING, SETTING_PARAMETERS, Setting

TABS = ("overview", "transport")


def read(query, **options):
    return links.decode(parse_qsl(query, keep_blank_values=True), TABS, **options)


def random_setting(rng):
    changes = {}
    for name, parameter in SETTING_PARAMETERS.items():
        if rng.random() < 0.5 or (name == "tolerance" and rng.random() < 0.5):
            continue
        if parameter.switch:
            changes[name] = bool(rng.integers(2))
        elif parameter.choices and (not parameter.limits or rng.random() < 0.2):
            changes[name] = str(rng.choice(parameter.choices))
        else:
            value = rng.uniform(*parameter.limits)
            changes[name] = round(value) if parameter.integer else value
    if "temperature_difference" in changes:
        temperature = changes.get("temperature", Junction().temperature)
        changes["temperature_difference"] = rng.uniform(-2, 2) * temperature
    low, high = sorted(rng.uniform(-10, 10, 2))
    return Setting().changed(**changes | {"bias_min": low, "bias_max": high})


@pytest.mark.parametrize("seed", range(40))
def test_a_link_gives_back_the_state_exactly(seed):
    rng = np.random.default_rng(seed)
    setting, varied = random_setting(rng), FAMILY_PARAMETERS[seed % len(FAMILY_PARAMETERS)]
    state = State(
        setting=setting,
        pins=(setting, *(random_setting(rng) for _ in range(seed % 4))),
        family=Family.suggested(varied, setting.junction) if seed % 7 else None,
        energy_unit=rng.uniform(0.1, 50) if seed % 2 else None,
        tab=TABS[seed % 2],
        dark=seed % 3 == 0,
        presenting=seed % 5 == 0,
    )
    again, problems = read(links.encode(state))
    assert problems == []
    assert again.param.values() | {"name": ""} == state.param.values() | {"name": ""}


def test_a_link_of_format_1_keeps_its_meaning():
    state, problems = read(
        "v=1&quality=standard&U=4&omega_b=2&phonon_cutoff=auto&phonon_basis=bare&bias_min=-1&bias_max=1"
        "&bias_points=5&pin=U:3,g:0&family=asymmetry:1,19&meV=2.5&tab=transport&theme=dark&present=1"
    )
    method = Method.preset("standard", phonon_cutoff="auto", phonon_basis="bare")
    assert state.setting == Setting(Junction(U=4, omega_b=2), method, -1, 1, 5)
    assert state.pins == (Setting(Junction(U=3, g=0, omega_b=2), method, -1, 1, 5),)
    assert (state.family, state.energy_unit) == (Family("asymmetry", (1, 19)), 2.5)
    assert (state.tab, state.dark, state.presenting, problems) == ("transport", True, True, [])


@pytest.mark.parametrize(
    ("part", "named"),
    [
        ("U=nan", "U must be"),
        ("U=", "U must be"),
        ("temperature=-1", "temperature must be"),
        ("bias_points=1e9", "bias_points must be"),
        ("bias_min=7", "bias_min must be below"),
        ("quality=best", "quality must be"),
        ("omega=2", "'omega'"),
        ("tab=nowhere", "tab must be"),
        ("theme=pink", "theme must be"),
        ("meV=0", "meV must be"),
        ("v=2", "format is '2'"),
        ("family=colour:1,2", "'colour'"),
        ("family=U:1:2:1000000000", "COUNT from 1 to 6"),
        ("pin=U:inf", "U must be"),
        ("pin=U:1&pin=U:2&pin=U:3&pin=U:4&pin=U:5", "at most 4"),
        ("g=0.1", "g is given twice"),
    ],
)
def test_a_bad_part_is_named_and_the_rest_counts(part, named):
    state, problems = read(f"{part}&g=0.7")
    assert len(problems) == 1 and named in problems[0]
    assert state.setting == Setting(Junction(g=0.7))


def test_a_method_past_the_servers_limit_is_refused_alone():
    def check(setting):
        if setting.method.bath_sites > 6:
            raise InputError("too large")

    state, problems = read("U=3&bath_sites=8", check=check)
    assert (state.setting, problems) == (Setting(Junction(U=3)), ["too large"])


def test_a_link_that_fits_the_limits_only_as_a_whole_counts_whole():
    def check(setting):
        if setting.bias_points > 20 or (setting.junction.g and setting.method.bath_sites > 3):
            raise InputError("too large")

    state, problems = read("bias_max=1&bias_points=3&U=2&bath_sites=3", check=check)
    assert problems == []
    assert state.setting == Setting().changed(bias_max=1, bias_points=3, U=2, bath_sites=3)


@pytest.mark.parametrize(
    ("query", "method"),
    [
        ("", OPENING.method),
        ("theme=dark&tab=transport", OPENING.method),
        ("v=1", Method()),
        ("U=4", Method()),
        ("pin=g:0", Method()),
        ("phonon_cutoff=2", Method(phonon_cutoff=2)),
        ("quality=adaptive", Method.preset("adaptive")),
        ("U=4&field=0.5", Method.preset("adaptive")),
        ("tolerance=0.05&phonon_cutoff=4", Method.preset("adaptive", tolerance=0.05, phonon_cutoff=4)),
    ],
)
def test_the_quality_of_a_link_that_names_none(query, method):
    state, problems = read(query)
    assert (state.setting.method, problems) == (method, [])


@pytest.mark.parametrize("sample", json.loads(Path(__file__).with_name("links_format_1.json").read_text()))
def test_links_written_by_the_first_release_open_to_their_settings(sample):
    state, problems = read(sample["query"])
    later = {name: value for name, value in LATER_DEFAULTS.items() if name in SETTING_PARAMETERS}
    assert problems == []
    assert [setting.values for setting in (state.setting, *state.pins)] == [
        values | later for values in sample["settings"]
    ]
    assert (state.family and [state.family.name, *state.family.values]) == sample["family"]
    assert state.options == sample["options"]


@pytest.mark.parametrize(
    ("part", "named"),
    [("field=1", "cannot treat field"), ("family=phonon_damping:0,1", "phonon_damping = 1")],
)
def test_what_the_quality_cannot_treat_is_named_and_the_rest_counts(part, named):
    state, problems = read(
        f"quality=standard&U=3&{part}", check=lambda s: check_request(s.junction, s.method)
    )
    assert len(problems) == 1 and named in problems[0] and "standard" in problems[0]
    assert (state.setting, state.family) == (Setting(Junction(U=3), Method.preset("standard")), None)
