"""The tests' own guard: a traceback in a server's log fails the test."""

import sys

import pytest

from tests.serving import watched_server


def test_a_traceback_from_any_code_fails_the_test():
    with (
        pytest.raises(AssertionError, match=r"(?s)traceback in the server's log.*ZeroDivisionError"),
        watched_server([sys.executable, "-c", "1 / 0"]) as server,
    ):
        server.process.wait()
