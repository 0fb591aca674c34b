"""Builds the Dockerfile with buildah, which needs no Docker engine, and runs the image.

The base is a stand-in from mmdebstrap, so no registry of images is needed either: Debian bookworm with its
Python 3.11, under the real base's name. It lives in a storage of its own, and hides no real image.
"""

import json
import os
import re
import shutil
import ssl
import subprocess
from pathlib import Path

import psutil
import pytest

from tests.serving import ROOT, fetch, free_port, is_alive, running_server

USER = 10001
CAN_BUILD = shutil.which("buildah") and shutil.which("mmdebstrap") and os.geteuid() == 0
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not CAN_BUILD, reason="needs buildah, mmdebstrap and root"),
]


class Buildah:
    def __init__(self, folder):
        storage = ["--root", folder / "storage", "--runroot", folder / "state", "--storage-driver", "vfs"]
        self.command = ["env", "BUILDAH_ISOLATION=chroot", "buildah", *storage]

    def __call__(self, *words):
        return subprocess.run([*self.command, *words], check=True, stdout=subprocess.PIPE, text=True).stdout

    def add_stand_in(self, name, folder):
        archive, packages = folder / "base.tar", "python3,python3-venv,python-is-python3,ca-certificates"
        subprocess.run(
            ["mmdebstrap", "--variant=apt", f"--include={packages}", "bookworm", archive], check=True
        )
        container = self("from", "scratch").strip()
        self("add", container, archive, "/")
        self("config", "--env", "PATH=/usr/local/bin:/usr/bin:/bin", "--env", "LANG=C.UTF-8", container)
        if certificates := os.environ.get("PIP_CERT") or ssl.get_default_verify_paths().cafile:
            self("copy", container, certificates, "/etc/host.pem")  # pip trusts what this machine trusts
            self("config", "--env", "PIP_CERT=/etc/host.pem", container)
        self("commit", "--rm", container, f"docker.io/library/{name}")


class Container:
    """All its commands share the image's volume, which is no part of `root`."""

    def __init__(self, buildah):
        self._start, self._name = [*buildah.command, "run"], buildah("from", "--pull-never", "amea").strip()
        self.root = Path(buildah("mount", self._name).strip())
        self.config = json.loads(buildah("inspect", "--type", "image", "amea"))["Docker"]["config"]

    def command(self, *words, user=None, **variables):
        options = [f"--env={name}={value}" for name, value in variables.items()]
        options += [f"--user={user}"] if user else []
        return [*self._start, *options, self._name, "--", *words]

    def run(self, *words, **options):
        return subprocess.run(self.command(*words, **options), capture_output=True, text=True)

    def kernels(self):
        return {path: path.stat().st_mtime_ns for path in (self.root / "home/amea/kernels").rglob("*.nb?")}


@pytest.fixture(scope="module")
def container(tmp_path_factory):
    folder = tmp_path_factory.mktemp("image")
    buildah = Buildah(folder)
    try:
        buildah.add_stand_in(re.match(r"FROM (\S+)", (ROOT / "Dockerfile").read_text())[1], folder)
        buildah("build", "--pull-never", "--format", "docker", "--tag", "amea", ROOT)
        print(buildah("images"))
        yield Container(buildah)
    finally:
        shutil.rmtree(folder)


def test_it_refuses_to_start_without_a_password(container):
    refused = container.run(*container.config["Entrypoint"], *container.config["Cmd"], AMEA_PORT=free_port())
    assert refused.returncode != 0 and "AMEA_PASSWORD" in refused.stderr


def test_it_serves_behind_its_login_solves_onto_the_volume_and_stops(container):
    entry, (_, *probe) = container.config["Entrypoint"], container.config["Healthcheck"]["Test"]
    port, kernels = free_port(), container.kernels()
    assert container.run(*probe, AMEA_PORT=port).returncode != 0
    # The container shares this machine's network, so it stays on loopback.
    command = container.command(*entry, AMEA_PORT=port, AMEA_PASSWORD="image", AMEA_ADDRESS="127.0.0.1")
    with running_server(command=command) as server:
        server.wait_for_workers()
        assert container.run(*probe, AMEA_PORT=port).returncode == 0
        assert fetch(server.url).status == 302
        assert fetch(server.url, Cookie=server.log_in("image")).status == 200

        sweep = container.run(*entry, "sweep", "--over", "bias=0:1:2", "--quality", "adaptive", "--json")
        solved = json.loads(sweep.stdout)
        assert all(solved["converged"]) and solved["current"][1] > 0
        assert server.health()["cache"]["entries"] >= 2
        assert container.run("ls", "/data").stdout and not any((container.root / "data").iterdir())
        assert kernels and container.kernels() == kernels, "a kernel was compiled after the build"

        started = psutil.Process(server.process.pid).children(recursive=True)
        main, *workers = (each for each in started if each.cmdline()[0].startswith("/opt/amea/"))
        assert workers and {each.uids().real for each in (main, *workers)} == {USER}
        main.terminate()
        assert server.process.wait(10) == 0  # Docker's patience
        assert not any(map(is_alive, workers)) and "Traceback" not in server.log


def test_another_user_solves_with_the_images_kernels(container):
    """As with `docker run --user 1000`, which can write to none of the image's folders."""
    done = container.run("amea", "solve", "--tolerance", "1", "--U", "5", "--json", user="1000:1000")
    assert done.returncode == 0 and json.loads(done.stdout)["converged"]
    assert "kernels" not in done.stderr


def test_it_holds_the_page_and_the_gallery_and_nothing_of_the_checkout(container):
    (packages,) = container.root.glob("opt/amea/lib/python*/site-packages")
    assert (packages / "dashboards/server/login.html").exists() and any(
        packages.glob("amea/gallery/data/*.amea")
    )
    assert not (container.root / "src").exists() and not (packages / "tests").exists()
