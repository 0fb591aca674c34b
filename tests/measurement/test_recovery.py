"""Whole fits of three parameters. `pytest -m slow -s` prints the figures."""

import os

import numpy as np
import pytest

from amea.jobs.fit_solves import pool_solver
from tests.measurement.recovery import CASES

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("model", CASES)
def test_nine_of_ten_fits_recover_three_parameters_within_three_errors(model, make_pool):
    case, solver = CASES[model], pool_solver(make_pool(workers=min(os.cpu_count(), 4)))
    spectrum = case.spectrum(solver)
    fits = [case.fit(spectrum, seed, solver) for seed in range(10)]
    pulls = np.array([case.pulls(fit) for fit in fits])
    shares = np.array([[fit.errors[name] / fit.parameters[name] for name in case.vary] for fit in fits])
    print(f"\n{model}: pulls\n{pulls.round(2)}\nmedian relative errors {np.median(shares, axis=0).round(4)}")
    assert (np.abs(pulls).max(axis=1) < 3).sum() >= 9
    assert np.median(shares, axis=0).max() < 0.08  # An error that says nothing would cover the truth too.
    assert sum(fit.finished and "misfit" not in fit.findings for fit in fits) >= 9
