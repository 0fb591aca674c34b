"""The page behind nginx with a login, across a cut connection, and across a killed server."""

import re
import secrets
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from amea.jobs import Store
from tests.browser.driver import QUICK, Dashboard
from tests.serving import ROOT, free_port, is_alive, is_listening, running, running_server, wait_until

NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")


@contextmanager
def running_nginx(folder, port, upstream):
    """nginx with the block that the manual gives."""
    block = re.search(r"```nginx\n(.*?)```", (ROOT / "docs" / "operating.md").read_text(), re.DOTALL)[1]
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    (folder / "nginx.conf").write_text(
        f"""daemon off; master_process off; pid {folder}/nginx.pid; events {{}}
        http {{
            access_log off; {" ".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)}
            server {{ listen 127.0.0.1:{port}; {block.replace(":5006", f":{upstream}")} }}
        }}"""
    )
    with running([NGINX, "-e", "stderr", "-p", folder, "-c", folder / "nginx.conf"]):
        wait_until(lambda: is_listening(port))
        yield


@pytest.mark.skipif(not NGINX, reason="needs nginx")
def test_behind_nginx_under_a_prefix_with_a_login_and_a_cut_connection(browser, tmp_path):
    port, variables = free_port(), {"AMEA_PASSWORD": "sesame", "AMEA_CACHE_DIR": tmp_path / "store"}
    with running_server("--prefix", "/amea", "--workers", "1", env=variables) as server:
        dashboard = Dashboard(browser, f"http://127.0.0.1:{port}/amea/")
        page = dashboard.page
        strangers = [
            {"name": name, "value": secrets.token_urlsafe(2250), "url": dashboard.url} for name in "ab"
        ]
        dashboard.context.add_cookies(strangers)  # 6 kB, as other sites of a university's domain leave them
        with running_nginx(tmp_path, port, server.port):
            page.goto(f"http://127.0.0.1:{port}/amea?U=4.5&" + "&".join(f"{k}={v}" for k, v in QUICK.items()))
            page.get_by_label("Password").fill("sesame")
            dashboard.button("Log in").click()
            dashboard.wait_until_shown()
            assert dashboard.query["U"] == "4.5"
            before = dashboard.settle().curves("spectrum")
            dashboard.set(g=0.6)
            after = dashboard.settle().curves("spectrum")
            assert all(max(after[name][1]) != max(before[name][1]) for name in before) and before

            dashboard.tab("status")
            expect(page.locator("[data-status]")).to_contain_text("2 of 2 workers are ready")
            server.workers()[0].kill()
            expect(page.get_by_role("row", name="workers replaced")).to_contain_text("1")
            assert not dashboard.problems

        expect(page.get_by_text("connection to the server is lost")).to_be_visible()
        with running_nginx(tmp_path, port, server.port):
            expect(page.get_by_text("connection to the server is lost")).to_have_count(0)
            dashboard.wait_until_shown()
            dashboard.tab("overview")
            recovered = dashboard.settle().curves("spectrum")
            assert all((recovered[name][1] == after[name][1]).all() for name in after)
            page.get_by_role("link", name="Log out").click()
            expect(page.get_by_text("You are logged out.")).to_be_visible()
            page.goto(dashboard.url)
            expect(page.get_by_label("Password")).to_be_visible()
            dashboard.close()
        assert "Traceback" not in server.log


@pytest.mark.slow
def test_a_killed_server_leaves_no_workers_and_its_sweep_resumes(browser, tmp_path):
    store, points = Store(tmp_path), 13
    flags = ("--port", free_port(), "--workers", "1", "--cache-dir", tmp_path)
    with running_server(*flags) as server:
        dashboard = Dashboard(browser, server.url).open(U=4.5, bias_points=points, phonon_cutoff=2)
        wait_until(lambda: store.kinds()["solve"] >= 3, 600)
        workers = server.workers()
        server.process.kill()
        wait_until(lambda: not any(map(is_alive, workers)))
    finished, lost = store.kinds()["solve"], dashboard.page.get_by_text("connection to the server is lost")
    expect(lost).to_be_visible()
    with running_server(*flags) as server:
        expect(lost).to_have_count(0)
        dashboard.wait_until_shown()
        dashboard.settle()
        assert dashboard.query["U"] == "4.5"
        assert store.kinds()["solve"] == points
        assert server.health()["jobs"]["completed"] == points - finished
        dashboard.close()
