"""Prints requirements.txt: the installed version of everything that amea and its `cluster` extra need.

python -m tests.deployment.pins > requirements.txt
"""

from importlib import metadata

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

HEADER = "# The Docker image's packages, for Python 3.11. Written by python -m tests.deployment.pins."


def needed(name, extras):
    for requirement in map(Requirement, metadata.requires(name) or ()):
        marker = requirement.marker
        if marker is None or any(marker.evaluate({"extra": extra}) for extra in ("", *extras)):
            yield canonicalize_name(requirement.name), frozenset(requirement.extras)


def pins():
    seen, pending = set(), [("amea", frozenset({"cluster"}))]
    while pending:
        fresh = set(needed(*pending.pop())) - seen
        seen |= fresh
        pending += fresh
    return [f"{name}=={metadata.version(name)}" for name in sorted({name for name, _ in seen})]


if __name__ == "__main__":
    print(HEADER, *pins(), sep="\n")
