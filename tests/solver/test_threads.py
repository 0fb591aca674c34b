"""A solve keeps BLAS on one thread, and gives the caller's setting back."""

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import amea
from amea import Junction, Method
from amea.solvers.machine import one_blas_thread


def blas_threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


@pytest.fixture
def two_threads():
    with one_blas_thread():  # This loads SciPy's BLAS too.
        pass
    with threadpool_limits(2):
        if blas_threads() != {2}:
            pytest.skip("this BLAS has no threads")
        yield


@pytest.mark.parametrize("method", [Method.preset("preview"), Method.preset("adaptive", tolerance=1)])
def test_a_solve_with_spectra_uses_one_thread(two_threads, method):
    seen = {}

    def progress(stage, fraction):
        if stage not in seen:
            seen[stage] = blas_threads()

    assert amea.solve(Junction(U=2, g=0.3, temperature=1), method, progress=progress, warn=False).has_spectra
    assert set().union(*seen.values()) == {1} and blas_threads() == {2}


def test_the_last_of_overlapping_solves_lifts_the_limit(two_threads):
    first, second = one_blas_thread(), one_blas_thread()
    first.__enter__()
    with second:
        first.__exit__(None, None, None)
        assert blas_threads() == {1}
    assert blas_threads() == {2}
