"""Fits of format 3 must open for ever. Never write the files in format_3/ again."""

from pathlib import Path

import pytest

from amea.io import load

FOLDER = Path(__file__).parent


def test_a_fit_of_a_line_shape():
    fit = load(FOLDER / "format_3/steps.h5")
    assert (fit.model, fit.step_1, fit.step_1_error) == (
        "steps",
        pytest.approx(6.00101),
        pytest.approx(0.0124512),
    )
    assert not fit.findings and fit.residual_rms < 1.1 * fit.noise


def test_a_solved_fit_is_the_one_of_format_2():
    assert repr(load(FOLDER / "format_3/fit.h5")) == repr(load(FOLDER / "format_2/fit.h5"))
