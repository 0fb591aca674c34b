import sys

import pytest
from playwright.sync_api import expect

from tests.browser.driver import QUICK
from tests.serving import ROOT, free_port, is_listening, running_server, wait_until, watched_server


@pytest.mark.slow
def test_a_page_under_a_prefix_comes_back_after_a_restart_with_its_curves_from_the_cache(
    open_dashboard, tmp_path
):
    flags = ("--port", free_port(), "--prefix", "/lab/amea", "--sweep-points", 20, "--cache-dir", tmp_path)
    with running_server(*flags) as server:
        page = open_dashboard(url=server.url, bias_max=1, phonon_cutoff=1)
        assert (page.query["bias_max"], page.query["bias_points"]) == ("1", "20")
        page.set(bias_points=QUICK["bias_points"])
        page.settle()
        page.set(U=3.3)
        page.settle().set(U=4.4)
        shown = page.settle().source("conductance", "lines")
        solved = server.health()["jobs"]["completed"]
        page.set(U=3.3)
        page.settle().set(U=4.4)
        assert page.settle().source("conductance", "lines") == shown
        assert server.health()["jobs"]["completed"] == solved

        page.type("bias_points", 21)
        expect(page.page.get_by_text("a sweep may have at most 20 points")).to_be_visible()
        assert page.problems == []

    lost = page.page.get_by_text("connection to the server is lost")
    expect(lost).to_be_visible()
    with running_server(*flags) as server:
        expect(lost).to_have_count(0)
        page.wait_until_shown()
        assert page.query["U"] == "4.4"
        assert page.settle().source("conductance", "lines") == shown
        assert server.health()["jobs"]["completed"] == 0
        page.problems[:] = [text for text in page.problems if "ERR_CONNECTION" not in text]
        page.page.goto("about:blank")


def test_leaving_a_page_releases_its_jobs(open_dashboard, server):
    page = open_dashboard(quality="paper", phonon_cutoff=8, U=5.31)
    wait_until(lambda: server.health()["jobs"]["queued"] > 10)
    page.page.goto("about:blank")
    wait_until(lambda: server.health()["jobs"]["running"] == server.health()["jobs"]["queued"] == 0)


@pytest.mark.slow
def test_panel_serve_runs_the_app(open_dashboard):
    port = free_port()
    command = [sys.executable, "-m", "panel", "serve", "app.py", "--address", "127.0.0.1", "--port", port]
    with watched_server([*command, "--allow-websocket-origin", f"127.0.0.1:{port}"], cwd=ROOT):
        wait_until(lambda: is_listening(port))
        page = open_dashboard(url=f"http://127.0.0.1:{port}/app", U=2.2, bias_points=2, phonon_cutoff=1)
        assert "out of equilibrium" in page.settle().curves("conductance")
        page.page.goto("about:blank")
