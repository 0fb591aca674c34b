import pytest

from amea import InputError, Method
from amea.model.parameters import QUALITY
from dashboards.state.comparison import Family, entries
from dashboards.state.setting import Setting, with_symbols


@pytest.mark.parametrize("start", QUALITY.choices)
@pytest.mark.parametrize("end", QUALITY.choices)
def test_an_untouched_cutoff_follows_the_quality(start, end):
    assert Setting().changed(quality=start).changed(quality=end).method == Method.preset(end)


@pytest.mark.parametrize("cutoff", [9, "auto"])
def test_a_chosen_cutoff_and_basis_survive_a_change_of_quality(cutoff):
    phonons = {"phonon_cutoff": cutoff, "phonon_basis": "bare"}
    assert Setting().changed(**phonons).changed(quality="paper").method == Method.preset("paper", **phonons)


def labels(present, pins=(), family=None):
    return [entry.label for entry in entries(present, pins, family)]


def test_curves_are_labelled_by_what_differs():
    base = Setting()
    assert labels(base) == [""]
    assert labels(base, [base]) == ["present", "pinned: same setting"]
    assert labels(base, [base.changed(U=4), base.changed(g=0, detuning=-1)]) == [
        "U = 6, g = 1.1, δε = 0",
        "pinned: U = 4",
        "pinned: g = 0, δε = −1",
    ]
    assert labels(base, [base.changed(quality="standard", phonon_cutoff=3)]) == ["live", "pinned: standard"]
    assert labels(base, [base.changed(phonon_cutoff=1)]) == ["cutoff 3", "pinned: cutoff 1"]
    assert labels(base, family=Family.parse("U", "4:8:3")) == ["U = 6", "U = 4", "U = 8"]


def test_close_values_get_distinct_labels():
    base = Setting()
    assert labels(base, [base.changed(U=6.00001)]) == ["U = 6", "pinned: U = 6.00001"]


@pytest.mark.parametrize("text", ["1, x", "nan", "1 2 3 4 5 6 7", "1:2:0", "1:2:x", "auto:4:2", "1:2:3", ","])
def test_a_bad_family_is_refused(text):
    with pytest.raises(InputError):
        Family.parse("phonon_cutoff", text)


def test_adaptive_keeps_a_chosen_cutoff_and_brings_its_own_basis():
    adaptive = Setting().changed(phonon_cutoff=9, phonon_basis="bare").changed(quality="adaptive")
    assert adaptive.method == Method.preset("adaptive", phonon_cutoff=9)
    assert adaptive.changed(quality="standard").method == Method.preset("standard", phonon_cutoff=9)


def test_adaptive_curves_are_labelled_by_quality_and_tolerance():
    live = Setting()
    adaptive = live.changed(quality="adaptive")
    assert labels(adaptive, [live]) == ["adaptive", "pinned: live"]
    assert labels(adaptive, [adaptive.changed(tolerance=0.05)]) == ["tolerance 2%", "pinned: tolerance 5%"]
    assert labels(adaptive, [live.changed(phonon_basis="bare")]) == ["adaptive", "pinned: live, bare basis"]


def test_both_signs_keep_the_solved_biases():
    both = Setting().with_both_signs(True)
    assert both.both_signs and set(both.biases) == {*Setting().biases, *-Setting().biases}
    assert both.with_both_signs(False) == Setting()
    assert Setting(bias_min=5.9, bias_max=6).with_both_signs(True).bias_points == 201


def test_messages_use_the_controls_symbols_and_leave_typed_text():
    assert with_symbols("omega_b must be a number, got 'omega_b'") == "ω_b must be a number, got 'omega_b'"
    assert with_symbols("the fit's gamma and the bath's phonon_cutoff") == "the fit's Γ and the bath's N_ph"
