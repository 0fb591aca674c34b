"""An upload is read in a process that is ended at its limits."""

import os
import time

import numpy as np
import psutil
import pytest

from amea import InputError
from amea.io import confined, measured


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
