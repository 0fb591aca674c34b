"""The page through a throttle. In the quick run the line and all time-outs are sped up alike."""

import sys

import pytest
from playwright.sync_api import expect

from amea.io.text import MAX_BYTES
from tests.browser.driver import Dashboard
from tests.serving import running_server, wait_until
from tests.throttle import Throttle

RATE = 100_000
DOWNLOAD_BYTES = 4_500_000  # 60 s in base64, where a ping alone has 50 s at most
RECORD_PROGRESS = """(input) => {
  const bar = input.getRootNode().querySelector("progress")
  window.progress = []
  const note = () => bar.checkVisibility() && progress.push(bar.value)
  new MutationObserver(note).observe(bar, {attributes: true})
}"""


@pytest.mark.parametrize("hurry", [20, 1])
@pytest.mark.slow
def test_a_slow_line_keeps_its_page_and_a_dead_one_is_dropped(browser, tmp_path, hurry):
    command = (sys.executable, "-m", "tests.server.hurried")
    with (
        running_server("--workers", 1, command=command, env={"HURRY": hurry}) as server,
        Throttle(server.port, RATE * hurry) as line,
    ):
        dashboard = Dashboard(browser, line.url)
        page = dashboard.page

        def after_the_session_has_ended(route):
            wait_until(lambda: server.health()["pages"] == 0, interval=0.1)
            route.continue_()

        page.route("**/bokeh.min.js*", after_the_session_has_ended)
        dashboard.open(quality="preview", bias_points=2, U=4.5).settle()
        assert dashboard.query["U"] == "4.5" and not dashboard.problems

        page.evaluate(f"window.original = true; Bokeh.documents[0].set_title('{DOWNLOAD_BYTES}')")
        page.wait_for_function("!window.original || Bokeh.documents[0].roots()[0].tags.length")
        assert page.evaluate("window.original")

        dashboard.panel("measured")
        rows = "".join(f"{number / 1e4:.45f} {1 + number / 1e5:.45f}\n" for number in range(15_000))
        (tmp_path / "long.dat").write_text(f"{rows}1.6 typo\n1.7 1\n")
        chooser = page.locator("input[data-upload='measured']")
        chooser.evaluate(RECORD_PROGRESS)
        chooser.set_input_files(tmp_path / "long.dat")
        expect(page.get_by_text("line 15001")).to_be_visible()
        shown = page.evaluate("progress")
        assert shown == sorted(shown) and len(set(shown)) > 10 and shown[0] == 0 and shown[-1] > 0.8
        expect(page.get_by_text("Sending long.dat")).to_be_hidden()
        (tmp_path / "large.dat").write_bytes(b"1" * (MAX_BYTES + 1))
        chooser.set_input_files(tmp_path / "large.dat")
        expect(page.get_by_text("large.dat: the file has")).to_be_visible()
        assert page.evaluate("window.original") and not dashboard.problems

        assert "no longer answers" not in server.log
        line.rate = 0
        wait_until(lambda: server.health()["pages"] == 0, 200, 0.1)
        assert "no longer answers" in server.log and "Traceback" not in server.log
        line.rate = None
        dashboard.close()
