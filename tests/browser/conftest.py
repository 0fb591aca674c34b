"""One server and one Chromium for all browser tests.

A test fails on a console error, a foreign request or a traceback in the server's log.
"""

import shutil
from pathlib import Path

import pytest

from tests.browser.driver import Dashboard, chromium
from tests.serving import running_server


def pytest_collection_modifyitems(items):
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.browser)


@pytest.fixture(scope="package")
def browser():
    if not shutil.which("chromium"):
        pytest.skip("chromium is not on the PATH")
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="package")
def shared_server(browser, tmp_path_factory):
    with running_server(env={"AMEA_CACHE_DIR": str(tmp_path_factory.mktemp("pages"))}) as started:
        yield started


@pytest.fixture
def server(shared_server):
    yield shared_server
    shared_server.check_log()


@pytest.fixture
def open_dashboard(browser, request):
    """`open_dashboard(U=4, tab="nrg")` opens a page with this query; `url` names another server."""
    opened = []

    def open_page(*, url=None, size=(1280, 720), phone=False, **query):
        opened.append(Dashboard(browser, url or request.getfixturevalue("server").url, size, phone))
        return opened[-1].open(**query)

    yield open_page
    problems = [problem for dashboard in opened for problem in dashboard.problems]
    for dashboard in opened:
        dashboard.close()
    assert not problems
