"""The Measured panel and the Fit tab, in Chromium."""

import numpy as np
import pytest
from playwright.sync_api import expect

import amea.io
from tests.browser.driver import QUICK
from tests.measurement.test_command import free_level_file
from tests.measurement.test_laboratory import map_file, peak_file

MAP = "Vg (V),Vsd (mV),dI/dV (nS)\n" + "".join(
    f"{gate},{bias},{1000 * (gate + bias**2)}\n" for gate in (1, 2, 3) for bias in range(-2, 3)
)
THERE_AND_BACK = "Bias (mV),dI/dV (nS)\n" + "".join(
    f"{way * bias},{100 + 10 * way}\n" for way in (1, -1) for bias in range(-4, 5)
)
NANOSIEMENS = 77480.917


def upload(dashboard, name, text, key="measured"):
    content = text if isinstance(text, bytes) else text.encode()
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    dashboard.page.locator(f"[data-upload='{key}']").set_input_files(file)


def enter(dashboard, key, text):
    field = dashboard.page.locator(f".{key} input")
    field.fill(str(text))
    field.press("Enter")


def choose(dashboard, key, text):
    """In a field of the Fit tab."""
    field = dashboard.control(f"input[data-action='{key}']")
    field.fill(str(text))
    field.press("Enter")


def expect_drawn(dashboard, x, y, label="measured"):
    for _ in range(300):
        drawn = dashboard.curves("conductance").get(label)
        if drawn and len(drawn[0]) == len(x) and np.allclose(drawn, [x, y], rtol=1e-5):
            return
        dashboard.page.wait_for_timeout(100)
    raise AssertionError(f"{label} is {drawn}")


@pytest.mark.slow
def test_the_overlay_follows_the_file_its_choices_and_the_instrument(open_dashboard):
    dashboard = open_dashboard(**QUICK).settle()
    page, bias = dashboard.page, np.arange(-2, 3)
    dashboard.panel("measured")
    expect(page.locator(".measured-unit input")).to_be_visible()
    expect(page.locator(".measured-scale input")).to_be_hidden()
    name = "<img src=x onerror=alert(1)>.csv"
    upload(dashboard, name, MAP)
    expect(page.get_by_text(f"{name}: plain columns")).to_be_visible()
    expect(page.get_by_text("Drawn with a guessed energy unit of 0.33 meV")).to_be_visible()
    expect_drawn(dashboard, bias / 0.33, 1000 * (1 + bias**2) / NANOSIEMENS, "measured (unit guessed)")
    dashboard.wait_for(bias_min=-6)

    enter(dashboard, "measured-unit", "nan")
    expect(page.get_by_role("alert").filter(has_text="must be a number")).to_be_visible()
    enter(dashboard, "measured-unit", 0.5)
    expect(dashboard.plot("conductance").locator(".x-label")).to_contain_text("mV")
    page.locator(".measured-cut select").select_option(index=2)
    for key, value in {
        "scale": 2000,
        "offset": 1,
        "background": 3000,
        "slope": 500,
        "modulation": 0.2,
    }.items():
        enter(dashboard, f"measured-{key}", value)
    expect_drawn(dashboard, bias - 1, bias**2 / 2 - bias / 4)
    page.get_by_label("Laboratory units").uncheck()
    expect_drawn(dashboard, 2 * (bias - 1), bias**2 / 2 - bias / 4)
    expect(dashboard.legend).to_contain_text("through the lock-in")

    upload(dashboard, "typo.csv", "V,G\n0.1,1\n0.2,one\n0.3,3\n")
    expect(page.get_by_text("typo.csv: line 3: 'one' in column 2 is not a number")).to_be_visible()
    expect_drawn(dashboard, 2 * (bias - 1), bias**2 / 2 - bias / 4)

    upload(dashboard, "both.csv", THERE_AND_BACK)
    expect(page.locator(".measured-cut")).to_be_hidden()
    sweeps = page.locator(".measured-sweep select")
    sweeps.select_option(label=sweeps.locator("option", has_text="mean").inner_text())
    expect_drawn(dashboard, 2 * np.arange(-4, 5), np.full(9, 100 / NANOSIEMENS))
    dashboard.button("Match range").click()
    dashboard.wait_for(bias_min=-8, bias_max=8)

    upload(dashboard, "unnamed.csv", "Bias (mV),ADC3\n" + "".join(f"{x},{x**3 + x}\n" for x in range(-4, 5)))
    expect(page.locator("p.doubtful", has_text="ADC3")).to_contain_text("guess")
    dashboard.button("Remove").click()
    expect(page.locator(".measured-scale input")).to_be_hidden()
    assert "measured" not in dashboard.curves("conductance")


def test_a_fit_is_refused_stopped_finished_applied_saved_and_opened(open_dashboard, tmp_path):
    dashboard = open_dashboard(U=0, g=0, gamma=0.6, detuning=0.7, band="lorentzian", tab="fit", **QUICK)
    page = dashboard.page
    start, bar = page.locator("[data-action='start']"), page.locator("[data-fit]")
    width = "[data-parameter='gamma']"
    dashboard.type("gamma", "6 meV")
    dashboard.wait_for(meV=10, gamma=0.6)
    upload(dashboard, "level.dat", free_level_file(), key="fit")
    expect(page.locator("[data-action='kelvin']")).to_have_attribute("placeholder", "11.6")
    dashboard.control("[data-action='model']").select_option("tip")
    choose(dashboard, "bias_from", 40)
    start.click()
    expect(page.get_by_text("lies outside the data")).to_be_visible()
    assert len(dashboard.curves("fit")["measured"][0]) == 121

    choose(dashboard, "bias_from", "-0.02 V")
    expect(dashboard.button("Fano phase")).to_have_attribute("aria-pressed", "true")
    dashboard.button("U").click()
    start.click()
    expect(page.locator(width)).to_be_visible()
    dashboard.button("Stop").click()
    expect(bar).to_contain_text("The fit was stopped")
    assert len(dashboard.curves("fit")["fit"][0]) == 101

    start.click()
    expect(bar).to_contain_text("The model describes the data")
    expect(page.locator(width)).to_contain_text("±")
    dashboard.button("Move the sliders").click()
    dashboard.wait_for(bias_split=1)
    assert float(dashboard.query["bias_min"]) == pytest.approx(-2, abs=0.02)
    assert float(dashboard.query["gamma"]) == pytest.approx(0.3, rel=0.03)
    assert float(dashboard.query["temperature"]) == pytest.approx(0.1, rel=1e-4)

    shown = page.locator(width).inner_text()
    dashboard.button("Save…").click()
    with page.expect_download() as started:
        dashboard.button("HDF5").click()
    started.value.save_as(tmp_path / "fit.h5")
    assert amea.io.load(tmp_path / "fit.h5").parameters["gamma"] == pytest.approx(3, rel=0.03)
    dashboard.open(tab="fit", **QUICK).panel("files")
    upload(dashboard, "fit.h5", (tmp_path / "fit.h5").read_bytes(), key="saved")
    expect(page.locator(width)).to_have_text(shown, use_inner_text=True)


def test_a_file_and_one_button_give_the_answer_of_the_library(open_dashboard, tmp_path):
    dashboard = open_dashboard(tab="fit", **QUICK)
    page, paths = dashboard.page, [tmp_path / "cold.dat", tmp_path / "warm.dat"]
    start, answer = (
        page.locator("[data-action='start']"),
        page.locator("[data-parameter='kondo_temperature']"),
    )
    for path in paths:
        path.write_text(peak_file("#Modulation:\t20 mV rms\n"))
    page.locator("[data-upload='fit']").set_input_files(paths)
    expect(page.locator("[data-files]")).to_have_text("cold.dat, warm.dat")
    expect(page.locator("[data-action='kelvin']")).to_be_visible()
    expect(page.locator("[data-action='bias_scale']")).to_be_hidden()
    choose(dashboard, "kelvin", "2, 2500 mK")
    choose(dashboard, "bias_scale", "1/100")
    start.click()
    expect(page.get_by_role("alert").filter(has_text="must be a number")).to_be_visible()
    choose(dashboard, "bias_scale", 0.01)
    start.click()
    expected = amea.fit(paths, kelvin=[2, 2.5], bias_scale=0.01)
    expect(answer).to_contain_text(expected.rows()[0].value)
    assert 1.9 < dashboard.curves("fit")["cold.dat, 2 K"][1].max() < 2.1  # in pA

    asked = []
    page.once("dialog", lambda dialog: (asked.append(dialog.type), dialog.dismiss()))
    page.evaluate("location.reload()")
    dashboard.button("Move the sliders").click()
    dashboard.wait_for(g=0)
    assert asked == ["beforeunload"]
    expect(page.locator("input[name='temperature']")).to_have_value("2")

    upload(dashboard, "map.csv", map_file(), key="fit")
    expect(dashboard.plot("measured_map")).to_be_visible()
    choose(dashboard, "kelvin", "0.4 meV")
    choose(dashboard, "held", "huang_rhys = 0")
    start.click()
    expect(dashboard.plot("fitted_map")).to_be_visible()
    assert float(page.locator("[data-parameter='U']").inner_text().split()[1]) == pytest.approx(10, rel=0.02)


@pytest.mark.slow
def test_a_tick_goes_with_its_conditions_and_all_warnings_stay_in_the_bar(open_dashboard):
    dashboard = open_dashboard(tab="fit", **QUICK)
    start, bar = dashboard.page.locator("[data-action='start']"), dashboard.page.locator("[data-fit]")
    upload(dashboard, "peak.dat", peak_file(), key="fit")
    choose(dashboard, "bias_scale", 0.01)
    start.click()
    expect(bar).to_contain_text("✓")
    choose(dashboard, "kelvin", 77)
    expect(bar).to_contain_text("out of date")
    expect(bar).not_to_contain_text("✓")
    start.click()
    expect(bar.locator("summary")).to_be_visible()
    text = bar.get_by_role("status")
    assert text.inner_text().count("▲") > 1
    assert text.evaluate("node => node.scrollHeight <= node.clientHeight")


def test_a_large_matrix_is_read_again_off_the_servers_loop(open_dashboard):
    dashboard = open_dashboard(**QUICK).settle()
    page, bias, gates = dashboard.page, np.arange(-20, 21), range(1, 101)
    rows = (",".join(map(str, [x, *(gate + x**2 for gate in gates)])) for x in bias)
    dashboard.panel("measured")
    upload(dashboard, "map.csv", "\n".join([f"Bias (mV),{','.join(map(str, gates))}", *rows]))
    expect(page.get_by_text("read as a matrix of 41 rows by 100 columns")).to_be_visible()
    enter(dashboard, "measured-unit", 2)
    enter(dashboard, "measured-scale", 1000)
    expect_drawn(dashboard, bias, (1 + bias**2) / 1000)
    page.locator(".measured-cut select").select_option(index=49)
    expect_drawn(dashboard, bias, (50 + bias**2) / 1000)
    expect(page.locator(".measured-cut select")).to_be_enabled()


@pytest.mark.slow
def test_sixteen_files_without_a_unit_make_one_series(open_dashboard):
    dashboard = open_dashboard(tab="fit", **QUICK)
    page, names = dashboard.page, [f"{kelvin}K.csv" for kelvin in range(1, 17)]
    content = ("Bias,dI/dV\n" + "".join(f"{x},{9 - x * x}\n" for x in range(-2, 3))).encode()
    files = [{"name": name, "mimeType": "text/csv", "buffer": content} for name in names]
    page.locator("[data-upload='fit']").set_input_files(files)
    expect(page.locator("[data-files]")).to_have_text(", ".join(names))
    page.locator("[data-action='bias_unit']").select_option("V")
    expect(page.locator("[data-action='bias_unit']")).to_have_count(0)
    dashboard.panel("measured")
    expect(page.get_by_text("a series of 16 files")).to_be_visible()
    assert [x.max() for x, _ in dashboard.curves("fit").values()] == [2000] * 16
