"""Carries out the Dockerfile without Docker, in a clean folder and as an unprivileged user.

    python -m tests.deployment.replay

A folder stands for the image's root, and a Python on this machine for the base image. The container's
command is then started, checked and stopped. Started as root, every step runs as the image's user.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from fnmatch import fnmatch
from pathlib import Path

from tests.serving import ROOT, fetch, free_port, is_alive, running_server

USER = 10001
_IMAGE_PATHS = re.compile(r"(?<![\w./])/(?=(opt|src|data|home)\b)")
_NETWORK_SETTINGS = re.compile(r"PIP_.*|.*_proxy|SSL_CERT_.*", re.IGNORECASE)
AS_USER = {"user": USER, "group": USER, "extra_groups": []} if os.geteuid() == 0 else {}


def instructions():
    """(KEYWORD, arguments) for each instruction of the Dockerfile."""
    text = re.sub(r"(?m)^#.*\n", "", (ROOT / "Dockerfile").read_text()).replace("\\\n", "")
    return [tuple(line.split(maxsplit=1)) for line in text.splitlines() if line.strip()]


def build_context():
    """The checkout's files that .dockerignore lets through. The last pattern that matches decides."""
    patterns = (ROOT / ".dockerignore").read_text().split()
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in filter(None, subprocess.check_output(listing, cwd=ROOT, text=True).split("\0")):
        matches = [each for each in patterns if fnmatch(f"{name}/", f"{each.lstrip('!')}/*")]
        if (not matches or matches[-1].startswith("!")) and (ROOT / name).is_file():
            yield name


def base_python(version):
    """An interpreter of the base image's version that the unprivileged user can run."""
    for folder in ("/usr/local/bin", "/usr/bin", Path(sys.base_prefix, "bin")):
        python = Path(folder, f"python{version}")
        try:
            subprocess.run([python, "-c", "import ensurepip"], check=True, capture_output=True, **AS_USER)
        except (OSError, subprocess.CalledProcessError):
            continue
        return python
    raise SystemExit(f"needs Python {version} with venv, open to all users (Debian: python{version}-venv)")


class Replay:
    def __init__(self, folder):
        self.folder = folder
        self.root = folder / "root"
        self.stage = None
        self.declared = {}

    def build(self):
        for keyword, arguments in instructions():
            print(keyword, " ".join(arguments.split())[:100], flush=True)
            if keyword in ("FROM", "WORKDIR", "COPY", "ENV", "RUN"):
                getattr(self, f"do_{keyword.lower()}")(_IMAGE_PATHS.sub(f"{self.root}/", arguments))
            elif keyword in ("USER", "VOLUME", "EXPOSE", "HEALTHCHECK", "STOPSIGNAL", "ENTRYPOINT", "CMD"):
                self.declared[keyword] = arguments
            else:
                raise SystemExit(f"cannot replay {keyword}")

    def do_from(self, arguments):
        if self.stage:
            self.root.rename(self.folder / self.stage)
        image, *_, self.stage = [*arguments.split(), "final"][:3]
        programs = self.root / "bin"
        programs.mkdir(parents=True)
        (programs / "python").symlink_to(base_python(re.match(r"python:(\d+\.\d+)", image)[1]))
        self.cwd = self.root
        self.environment = {
            name: os.environ[name] for name in os.environ if _NETWORK_SETTINGS.fullmatch(name)
        }
        self.environment |= {"PATH": f"{programs}:/usr/bin:/bin", "HOME": str(self.root), "LANG": "C.UTF-8"}

    def do_workdir(self, path):
        self.cwd = Path(path)
        self.cwd.mkdir(parents=True, exist_ok=True)

    def do_env(self, arguments):
        for name, _, value in (word.partition("=") for word in shlex.split(arguments)):
            self.environment[name] = re.sub(r"\$(\w+)", lambda match: self.environment[match[1]], value)

    def do_copy(self, arguments):
        *flags, source, target = arguments.split()
        if stage := dict(flag.split("=") for flag in flags).get("--from"):
            shutil.copytree(self.folder / stage / Path(source).relative_to(self.root), target, symlinks=True)
            return
        for name in build_context():
            if source in (".", name):
                (self.cwd / target / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(ROOT / name, self.cwd / target / name)

    def do_run(self, command):
        if AS_USER:
            subprocess.run(["chown", "-hR", f"{USER}:{USER}", self.folder], check=True)
        if "USER" in self.declared:  # In the image the packages belong to root.
            subprocess.run(["chmod", "-R", "a-w", self.root / "opt"], check=True)
        self.execute(["sh", "-c", command]).check_returncode()

    def execute(self, command, variables=None, **options):
        environment = self.environment | (variables or {})
        return subprocess.run(command, cwd=self.cwd, env=environment, text=True, **(AS_USER | options))

    def kernels(self):
        return {
            path: path.stat().st_mtime_ns for path in Path(self.environment["NUMBA_CACHE_DIR"]).rglob("*.nb?")
        }

    def check(self):
        entry, command = json.loads(self.declared["ENTRYPOINT"]), json.loads(self.declared["CMD"])
        probe = json.loads(self.declared["HEALTHCHECK"].partition(" CMD ")[2])
        port = {"AMEA_PORT": str(free_port())}
        kernels = self.kernels()

        refused = self.execute([*entry, *command], port, capture_output=True)
        confirm(refused.returncode == 2 and "AMEA_PASSWORD" in refused.stderr, "no start without a password")
        confirm(self.execute(probe, port, capture_output=True).returncode == 1, "unhealthy while stopped")

        variables = self.environment | port | {"AMEA_PASSWORD": "replay"}
        with running_server(command=entry, env=variables, inherit=False, cwd=self.cwd, **AS_USER) as server:
            server.wait_for_workers()
            confirm(self.execute(probe, port).returncode == 0, "the health check passes")
            confirm(fetch(server.url).status == 302, "the page asks for a login")
            confirm(
                fetch(server.url, Cookie=server.log_in("replay")).status == 200, "the page opens after it"
            )
            sweep = [*entry, "sweep", "--over", "bias=0:1:2", "--quality", "adaptive", "--json"]
            solved = json.loads(self.execute(sweep, stdout=subprocess.PIPE, check=True).stdout)
            confirm(all(solved["converged"]) and solved["current"][1] > 0, "a sweep gives a current")
            volume = self.root / self.declared["VOLUME"].lstrip("/")
            confirm(server.health()["cache"]["entries"] >= 2 and any(volume.iterdir()), "it is on the volume")
            confirm(kernels and self.kernels() == kernels, "no kernel was compiled after the build")
            workers = server.workers()
            confirm(all(worker.uids().real != 0 for worker in workers), "nothing runs as root")
            server.process.terminate()
            confirm(server.process.wait(10) == 0, "SIGTERM stops it with status 0 within Docker's 10 s")
            confirm(
                not any(map(is_alive, workers)) and "Traceback" not in server.log, "nothing is left behind"
            )
        if AS_USER:
            self.check_as_another_user(entry)

    def check_as_another_user(self, entry):
        """As with `docker run --user 1000`, which can write to none of the image's folders."""
        self.folder.chmod(0o755)
        solve = [*entry, "solve", "--quality", "adaptive", "--tolerance", "1", "--U", "5", "--json"]
        done = self.execute(solve, capture_output=True, user=1000, group=1000)
        confirm(done.returncode == 0 and json.loads(done.stdout)["converged"], "another user can solve")
        confirm("kernels" not in done.stderr, "with the image's kernels")


def confirm(condition, claim):
    if not condition:
        raise SystemExit(f"FAILED: {claim}")
    print(f"ok: {claim}", flush=True)


def main():
    with tempfile.TemporaryDirectory(prefix="amea-image-") as folder:
        replay = Replay(Path(folder))
        replay.build()
        replay.check()


if __name__ == "__main__":
    main()
