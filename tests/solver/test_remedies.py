"""No remedy asks for what is set already."""

from dataclasses import replace

import pytest

import amea
from amea import Junction, Method
from amea.model.parameters import PARAMETERS
from amea.trust import remedies


@pytest.fixture(scope="module")
def result():
    method = Method.preset("adaptive", tolerance=0.2, spectra=False)
    return amea.solve(Junction(U=2, g=0.3, temperature=1), method, warn=False)


@pytest.mark.parametrize("damping", [0, 0.1])
def test_damping_is_advised_only_without_it(result, damping):
    unsure = replace(
        result, junction=result.junction.replace(phonon_damping=damping), phonon_number_error=9.0
    )
    (warning,) = [text for text in unsure.warnings if text.startswith("phonon number uncertain")]
    assert ("damping" in warning) == (not damping)


def test_nothing_is_advised_past_its_limit(result):
    usual = remedies.easier_request(result)
    assert "smaller tolerance" in usual and "g/ω_b" in usual
    spent = replace(result, junction=Junction(g=0), method=result.method.replace(tolerance=0.001))
    assert remedies.easier_request(spent) == "a higher T is easier"
    top = int(PARAMETERS["phonon_cutoff"].limits[1])
    highest = replace(result, method=Method(), phonon_cutoff=top, phonon_distribution=[0.1] * (top + 1))
    assert remedies.higher_cutoff(highest, 0.1)[1] == ()
