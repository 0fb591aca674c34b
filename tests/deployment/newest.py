"""Makes an environment with the newest Python that can run amea, and the newest dependencies.

    python -m tests.deployment.newest FOLDER

It looks on the PATH, in pyenv and, if micromamba is there, in conda-forge. A Python so new that some
dependency has no wheel for it is passed over. amea itself is not installed: run it from the checkout.
"""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
OLDEST = int(PROJECT["requires-python"].removeprefix(">=3."))


def minor_version(python):
    """13 for Python 3.13, and 0 for what cannot make an environment, such as an idle shim of pyenv."""
    script = "import ensurepip, sys; print(sys.version_info[1])"
    return int(subprocess.run([python, "-c", script], capture_output=True).stdout or 0)


def installed_pythons():
    """The supported interpreters on this machine, by their minor version."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    folders = [*map(Path, os.get_exec_path()), *sorted(pyenv.glob("versions/*/bin"))]
    named = [path for folder in folders for path in folder.glob("python3.*")]
    paths = [path for path in named if re.fullmatch(r"python3\.\d\d", path.name)]
    found = {minor_version(path): path for path in [*paths, Path(sys.executable)]}
    return {minor: path for minor, path in found.items() if minor >= OLDEST}


def candidates(download):
    """Interpreters, newest first. Each one from conda-forge replaces the last in the folder `download`."""
    installed, below = installed_pythons(), "4"
    while shutil.which("micromamba"):
        shutil.rmtree(download, ignore_errors=True)
        wanted = f"python>=3.{max(installed) + 1},<{below}"
        create = ["micromamba", "create", "-qy", "--override-channels", "-c", "conda-forge", "-p", download]
        if subprocess.run([*create, wanted], capture_output=True).returncode:
            print(f"conda-forge gives no {wanted}", flush=True)
            break
        yield (python := download / "bin" / "python")
        below = f"3.{minor_version(python)}.0a0"
    yield from (installed[minor] for minor in sorted(installed, reverse=True))


def make(folder):
    packages = [*PROJECT["dependencies"], "playwright", "pytest", "pytest-xdist"]
    pip = [folder / "bin" / "python", "-m", "pip"]
    for python in candidates(folder.with_name(f"{folder.name}-python")):
        subprocess.run([python, "-m", "venv", "--clear", folder], check=True)
        install = [*pip, "install", "--quiet", "--no-compile", "--only-binary=:all:", *packages]
        done = subprocess.run(install, capture_output=True, text=True)
        if done.returncode == 0:
            frozen = subprocess.check_output([*pip, "freeze"], text=True).split()
            chief = [pin for pin in frozen if pin.partition("==")[0] in ("bokeh", "numba", "numpy", "panel")]
            print(f"Python 3.{minor_version(python)} with {', '.join(chief)}")
            return
        errors = [line for line in done.stderr.splitlines() if line.startswith("ERROR")]
        print(f"Python 3.{minor_version(python)} is passed over:", *errors[-1:], flush=True)
    sys.exit("no Python here can install amea's dependencies")


if __name__ == "__main__":
    make(Path(sys.argv[1]).absolute())
