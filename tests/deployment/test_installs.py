"""Installations outside the checkout, in new environments without QuSpin or Dask."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.browser.driver import QUICK, Dashboard, chromium
from tests.deployment.newest import OLDEST, installed_pythons
from tests.serving import ROOT, free_port, running_server, wait_until

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")]


def find_python(which):
    """The "oldest" or the "newest" on this machine."""
    pythons = installed_pythons()
    if which == "newest" and max(pythons) == OLDEST:
        pytest.skip(f"needs a Python newer than 3.{OLDEST}")
    return pythons[max(pythons) if which == "newest" else min(pythons)]


def run(*words, **options):
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.mark.parametrize(
    ("version", "source", "others"),
    [
        ("oldest", "wheel", ()),
        ("oldest", "git", ()),
        ("newest", "wheel", ("panel==1.10.*",)),
        ("newest", "git", ()),
    ],
)
def test_an_installation_serves_solves_and_has_the_gallery(tmp_path, version, source, others):
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)  # By way of the source archive.
    package = next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}"
    programs = tmp_path / "venv" / "bin"
    run(find_python(version), "-m", "venv", programs.parent)
    run(programs / "pip", "install", "--quiet", "--no-compile", package, *others)
    home = tmp_path / "home"
    home.mkdir()
    variables = {"HOME": str(home), "PATH": os.defpath, "LANG": "C.UTF-8"}

    with (
        running_server(command=[programs / "amea"], env=variables, inherit=False, cwd=home) as server,
        chromium() as browser,
    ):
        dashboard = Dashboard(browser, server.url).open()
        assert dashboard.curves("spectrum"), "the opening page is shipped, and needs no kernel"
        assert server.health()["status"] == "starting"
        server.wait_for_workers()
        dashboard.open(U=4, **QUICK).settle()
        dashboard.set(U=3)
        assert dashboard.settle().curves("spectrum")
        dashboard.tab("gallery")
        key = dashboard.page.locator("[data-plot^='gallery']:visible").first.get_attribute("data-plot")
        assert wait_until(lambda: dashboard.curves(key))
        assert not dashboard.problems and not dashboard.notices.count()

    def amea(*words):
        return subprocess.run(
            [programs / "amea", *words], env=variables, cwd=home, capture_output=True, text=True
        )

    cache = json.loads(amea("cache", "--json").stdout)
    assert Path(cache["folder"]).is_relative_to(home) and cache["entries"]
    for words, missing in [
        (("solve", "--backend", "exact", "--bath-sites", "2"), "QuSpin"),
        (("sweep", "--over", "U=0:1:2", "--scheduler", f"127.0.0.1:{free_port()}"), "Dask"),
    ]:
        refused = amea(*words)
        assert refused.returncode == 2 and missing in refused.stderr
    shutil.rmtree(programs.parent)
