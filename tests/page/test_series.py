"""Several files in the page: corrections reach all, none is lost, and nothing of an earlier one stays."""

import numpy as np
import pytest

from amea import InputError
from amea.io import measured as reader
from amea.io import read_table
from amea.measurement.recording import MOST_FILES
from dashboards.panels.measured import MeasuredPanel
from dashboards.state.setting import OPENING
from dashboards.work.measuring import open_spectrum
from tests.io.test_arrays import RUNS, hdf5
from tests.page.hand import HandSession
from tests.serving import wait_until

BIAS = np.linspace(-2, 2, 9)
COLUMNS = {"Bias (mV)": BIAS, "dI/dV": 2 + BIAS**2, "ADC": 7 - BIAS**2}


def analysis(name, columns):
    rows = (",".join(map(str, row)) for row in np.column_stack(list(columns.values())))
    return reader.analyse(read_table("\n".join([",".join(columns), *rows]).encode(), name))


def opened(*analyses):
    session = HandSession(OPENING)
    open_spectrum(session, analyses[0])
    for each in analyses[1:]:
        session.state.measured = session.state.measured.joined_by(each)
    panel = MeasuredPanel(session)
    panel.refresh()
    return session.state, panel


def series(*files):
    return opened(*(analysis(f"{number}.csv", columns) for number, columns in enumerate(files, 1)))


def ends(state):
    return [(each.data.bias[-1], each.data.signal[-1]) for each in state.measured.recordings]


def test_a_column_is_found_by_its_name_in_every_file():
    state, panel = series(COLUMNS, dict(reversed(COLUMNS.items())), COLUMNS)
    panel._form.changed("signal_column", 2)
    panel._form.changed("bias_unit", "V")
    assert ends(state) == [(2000, 3)] * 3
    panel._form.changed("differentiate", True)
    assert all(each.choice.differentiate for each in state.measured.analyses)


def test_a_correction_that_one_file_cannot_follow_changes_none():
    state, panel = series(COLUMNS, {"Bias (mV)": BIAS, "dI/dV": 2 + BIAS**2})
    panel._form.changed("signal_column", 2)
    assert ends(state) == [(2, 6)] * 2 and "2.csv has no column" in panel._form.alert.html


@pytest.mark.parametrize("stating", [(), (0,), (1,)])
def test_a_unit_is_asked_for_until_every_file_has_one(stating):
    files = [{"Bias (mV)" if x in stating else "Bias": BIAS, "dI/dV": 2 + BIAS**2} for x in range(3)]
    state, panel = series(*files)
    assert "mV is a guess" in panel._notes.html and panel._form._widgets["bias_unit"].value == "choose…"
    with pytest.raises(InputError, match="does not state the unit"):
        state.measured.options(state)
    for unit, top in (("µV", 0.002), ("V", 2000)):
        panel._form.changed("bias_unit", unit)
        assert ends(state) == [(2 if x in stating else top, 6) for x in range(3)]
    assert "is a guess" not in panel._notes.html


def test_a_doubt_about_any_file_is_shown_until_it_is_settled_for_all():
    state, panel = series(COLUMNS, COLUMNS | {"dI/dV": 0 * BIAS})
    assert "▲ 2.csv: This is a guess" in panel._notes.html and "not read alike" in panel._notes.html
    assert "not read alike" in state.measured.recordings[0].notes[-1]
    assert panel._form._widgets["signal_column"].value == "choose…"
    panel._form.changed("signal_column", 2)
    assert ends(state) == [(2, 3)] * 2 and "▲ 2.csv" not in panel._notes.html
    assert "not read alike" not in panel._notes.html


def test_a_file_beyond_the_limit_is_named():
    state, _ = series(*[COLUMNS] * MOST_FILES)
    with pytest.raises(InputError, match=rf"last\.csv was left out: .* at most {MOST_FILES} files"):
        state.measured.joined_by(analysis("last.csv", COLUMNS))


def test_the_panel_forgets_a_file_when_another_is_opened_elsewhere():
    state, panel = series(COLUMNS)
    panel._form.changed("scale", "0")
    panel._upload._handle_msg({"name": "typo.csv", "data": "?"})
    state.measured = state.measured.reversed()
    assert "cannot be 0" in panel._form.alert.html and "typo.csv" in panel._upload.outcome
    open_spectrum(panel.session, analysis("new.csv", COLUMNS))
    panel.refresh()
    assert (panel._form.alert.html, panel._upload.outcome) == ("", "")
    assert "new.csv" in panel._notes.html and "1.csv" not in panel._notes.html


def test_another_dataset_brings_its_points_and_its_conditions():
    state, panel = opened(reader.analyse_upload(hdf5(RUNS | {"warm/Vmod_mV": 0.2}), "runs.h5"))
    panel._form.changed("signal_column", 1)
    panel._form.changed("dataset", panel._form._widgets["dataset"].values[-1])
    wait_until(lambda: panel.session.pending).pop()()
    measured = state.measured
    assert (measured.trace.bias[-1], measured.spectrum.kelvin, measured.instrument.modulation) == (
        6,
        4.2,
        0.2,
    )
