"""A band for each lead, from the list and from a file; and the noise."""

from playwright.sync_api import expect

from tests.browser.test_measured import upload

WARM = {"quality": "adaptive", "tolerance": 0.1, "U": 3, "g": 0, "temperature": 0.4, "bias_points": 3}


def test_a_narrow_band_that_follows_its_bias_shapes_the_fit_and_turns_the_curve_negative(open_dashboard):
    page = open_dashboard(**WARM)
    expect(page.control("input#peak_width")).to_be_hidden()
    page.set(right_band="peak", peak_width=0.8)
    page.control("#bands_follow_bias").check()
    page.wait_for(bands_follow_bias=True)
    page.settle()
    assert {"left lead", "right lead", "fitted"} < page.curves("retarded").keys()
    assert min(page.source("conductance", "points")["y"]) < 0


def test_a_band_from_a_file_is_solved_and_a_link_says_that_it_lacks_it(open_dashboard):
    page = open_dashboard(**WARM)
    page.control("select#band").select_option("from a file")
    upload(page, "short.csv", "E,DOS\n-1,1\n0,2\n1,1", key="band")
    expect(page.page.get_by_text("ends inside the bias window")).to_be_visible()
    upload(page, "dos.csv", "E (meV),DOS\n-90,0\n10,2\n80,0", key="band")
    page.wait_for(band="file", meV=10)
    page.settle()
    omega, physical = page.curves("retarded")["physical"]
    assert abs(omega[physical.argmin()] - 10) < 1
    expect(open_dashboard(**page.query).notices).to_contain_text("lacks the table")


def test_the_fano_factor_is_in_the_transport_tabs_list(open_dashboard):
    page = open_dashboard(tab="transport", **WARM)
    page.plot("heating").locator("select").select_option("fano_factor")
    page.wait_for(transport_quantity="fano_factor")
    page.settle()
    assert 0.4 < page.source("heating", "points")["y"][-1] < 1
