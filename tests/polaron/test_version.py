"""Stored results are keyed by `POLARON_VERSION`, so the numbers must not change while it stays."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

import amea
from amea import Junction, Method
from amea.model.method import POLARON_VERSION

FOLDER = Path(__file__).parent / "fingerprints"
LAST_RELEASE = "3de9286"
ADAPTIVE = Method.preset("adaptive", spectra=False)
CASES = {
    "biased": (Junction(bias=5, detuning=0.5, temperature=0.2), ADAPTIVE),
    "Kondo": (Junction(U=4, g=0, gamma=0.6, temperature=0.03), ADAPTIVE.replace(tolerance=0.05)),
    "blockade": (Junction(gamma=0.01, bias=0.75), ADAPTIVE),
    "first look": (Junction(bias=1, field=0.5, phonon_damping=0.1), ADAPTIVE.replace(tolerance=1)),
    "fixed": (Junction(bias=2), ADAPTIVE.replace(tolerance=None, rows=1000, phonon_cutoff=3)),
    "heat in a field": (Junction(bias=1, field=0.5, temperature=0.3), ADAPTIVE.replace(tolerance=0.05)),
    "spectra": (Junction(U=3, g=0.5, temperature=0.5), ADAPTIVE.replace(spectra=True)),
}


def fingerprint(case):
    result = amea.solve(*CASES[case], warn=False)
    numbers = [result.conductance, result.phonon_number, result.diagnostics.rows, result.phonon_cutoff]
    numbers += [result.occupation, result.magnetisation, result.heat_current_left, result.heat_current_right]
    if result.has_spectra:
        numbers.append(result.spectral_function.max())
    bands = [] if result.spectral_function_error is None else [result.spectral_function_error.mean()]
    return {"values": numbers, "errors": [result.conductance_error or 0, *bands]}


@pytest.mark.parametrize("case", CASES)
def test_the_numbers_are_those_of_this_version(case):
    recorded, found = json.loads((FOLDER / f"{POLARON_VERSION}.json").read_text())[case], fingerprint(case)
    advice = "raise POLARON_VERSION, then run python -m tests.polaron.test_version and amea precompute"
    assert found["values"] == pytest.approx(recorded["values"], rel=2e-4, abs=1e-9), advice
    assert found["errors"] == pytest.approx(recorded["errors"], rel=0.03), advice


def git(*arguments):
    return subprocess.run(["git", *arguments], cwd=FOLDER, capture_output=True, text=True)


def test_no_fingerprint_is_rewritten_once_it_is_committed():
    if not shutil.which("git") or git("cat-file", "-e", LAST_RELEASE).returncode:
        pytest.skip("needs the history")
    changed_or_deleted = "--diff-filter=MD", "--no-renames", "--name-only"
    committed = git("log", "--format=", *changed_or_deleted, f"{LAST_RELEASE}..HEAD", "--", ".")
    uncommitted = git("diff", *changed_or_deleted, "HEAD", "--", ".")
    assert (committed.returncode, uncommitted.returncode) == (0, 0)
    assert not (committed.stdout + uncommitted.stdout).split(), "other numbers need a new POLARON_VERSION"


if __name__ == "__main__":
    with (FOLDER / f"{POLARON_VERSION}.json").open("x") as file:  # a version's numbers are written once
        json.dump({case: fingerprint(case) for case in CASES}, file, indent=1)
