"""Prints requirements.txt: the installed version of everything that amea and its `cluster` extra need.

python -m tests.deployment.pins > requirements.txt
"""

import tomllib
from importlib import metadata

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.serving import ROOT

HEADER = "# The Docker image's packages, for Python 3.11. Written by python -m tests.deployment.pins."


def declared(**machine):
    """What pyproject.toml asks of the image on this machine, or on one with these marker values."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    requirements = map(Requirement, project["dependencies"] + project["optional-dependencies"]["cluster"])
    return [each for each in requirements if each.marker is None or each.marker.evaluate(machine)]


def needed(name, extras):
    for requirement in declared() if name == "amea" else map(Requirement, metadata.requires(name) or ()):
        marker = requirement.marker
        if marker is None or any(marker.evaluate({"extra": extra}) for extra in ("", *extras)):
            yield canonicalize_name(requirement.name), frozenset(requirement.extras)


def pins():
    seen, pending = set(), [("amea", frozenset())]
    while pending:
        fresh = set(needed(*pending.pop())) - seen
        seen |= fresh
        pending += fresh
    return [f"{name}=={metadata.version(name)}" for name in sorted({name for name, _ in seen})]


if __name__ == "__main__":
    print(HEADER, *pins(), sep="\n")
