import pytest

from amea import InputError, Method
from amea.parameters import QUALITY
from dashboards.state.comparison import Family, entries
from dashboards.state.setting import Setting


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
    assert labels(base, family=Family.parse("U", "4:8:3")) == ["U = 6", "U = 4", "U = 8"]


def test_close_values_get_distinct_labels():
    base = Setting()
    assert labels(base, [base.changed(U=6.00001)]) == ["U = 6", "pinned: U = 6.00001"]


@pytest.mark.parametrize("text", ["1, x", "nan", "1 2 3 4 5 6 7", "1:2:0", "1:2:x", "auto:4:2", "1:2:3", ","])
def test_a_bad_family_is_refused(text):
    with pytest.raises(InputError):
        Family.parse("phonon_cutoff", text)
