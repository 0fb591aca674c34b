"""An upload is read in a process that is ended at its limits."""

import os
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest

from amea import InputError
from amea.io import confined, measured
from tests.serving import ROOT, is_alive, wait_until


def test_a_reader_that_hangs_swells_or_crashes_is_ended_and_named(monkeypatch):
    before = psutil.Process().children()
    with pytest.raises(InputError, match=r"a\.csv: .* limit of 1\.5 GB"):
        confined.call(np.ones, 250_000_000, name="a.csv")
    with pytest.raises(confined.Crashed):
        confined.call(os._exit, 3)
    monkeypatch.setattr(confined, "SECONDS", 0.2)
    with pytest.raises(InputError, match=r"limit of 0\.2 s"):
        confined.call(time.sleep, 600)
    assert set(psutil.Process().children()) <= set(before)


def test_a_large_file_is_never_analysed_in_this_process(monkeypatch):
    monkeypatch.setattr(measured.choosing, "all_sweeps", None)
    rows = "".join(f"{gate},{bias},{gate + bias**2}\n" for gate in range(2100) for bias in (-1, 0, 2))
    first = measured.analyse_upload(f"Vg,Bias (mV),G (nS)\n{rows}".encode(), "map.csv")
    assert (first.spectrum.signal.tolist(), len(first.cuts)) == ([1, 0, 4], 2000)
    assert "first 2000 cuts" in first.spectrum.notes[-1]
    later = first.changed(cut=7)
    assert (later.spectrum.signal.tolist(), later.table) == ([8, 7, 11], first.table)
    with pytest.raises(InputError, match="no column 9"):
        first.changed(signal_column=8)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has this limit")
def test_a_lower_ulimit_is_kept_and_named():
    script = """
import resource
resource.setrlimit(resource.RLIMIT_DATA, (900_000_000, 900_000_000))
from amea.io import confined
print(confined.call(resource.getrlimit, resource.RLIMIT_DATA), flush=True)
confined.call(bytearray, 1_000_000_000)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert done.stdout == "(900000000, 900000000)\n" and "limit of 0.9 GB" in done.stderr


def test_a_reader_behind_a_launcher_is_watched_and_ended(monkeypatch, tmp_path):
    """The python.exe of a Windows venv starts the real one as its child, like this script."""
    launcher, noted = tmp_path / "launcher", tmp_path / "pid"
    launcher.write_text(f'#!/bin/sh\n"{sys.executable}" "$@"\nexit $?\n')
    launcher.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(launcher))
    monkeypatch.setattr(confined, "BYTES", 400_000_000)
    # Shared memory escapes Linux's limit, so that only the watch is left, as on Windows.
    swell = f"""
import mmap, os, pathlib, time
pathlib.Path({str(noted)!r}).write_text(str(os.getpid()))
hoard = mmap.mmap(-1, 500_000_000)
for place in range(0, len(hoard), 4096):
    hoard[place] = 1
time.sleep(600)
"""
    with pytest.raises(InputError, match=r"limit of 0\.4 GB"):
        confined.call(exec, swell, {})
    with suppress(psutil.NoSuchProcess):
        reader = psutil.Process(int(noted.read_text()))
        assert wait_until(lambda: not is_alive(reader), 20)
