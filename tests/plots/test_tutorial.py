"""Each notebook runs in a real kernel, shows its plots, and finds what its text says."""

import os

import nbformat
import pytest
from nbclient import NotebookClient

import amea
from tests.serving import ROOT


@pytest.mark.slow
def test_the_tutorial_runs(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    notebook = nbformat.read(ROOT / "docs" / "tutorial.ipynb", as_version=4)
    claims = "assert largest_error <= 0.02 and not curve.warnings and abs(deviation).max() < 0.03"
    notebook.cells.append(nbformat.v4.new_code_cell(claims))
    NotebookClient(notebook, timeout=1200, resources={"metadata": {"path": tmp_path}}).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output.data for output in outputs if output.output_type == "execute_result"]
    assert "<table>" in shown[0]["text/html"] and "image/png" in shown[-1]
    assert sum("application/vnd.holoviews_exec.v0+json" in data for data in shown) == 3
    assert not any("Warning" in output.get("text", "") for output in outputs)
    assert len(amea.io.load(tmp_path / "didv.h5").results) > 17


@pytest.mark.slow
def test_the_dmft_notebook_shows_a_metal_an_insulator_and_the_phonons_effect(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    notebook = nbformat.read(ROOT / "docs" / "dmft.ipynb", as_version=4)
    claims = """
(metal, dressed_metal), (insulator, dressed_insulator) = -np.imag(list(curves.values()))
near, edge = np.abs(omega) < 0.3, np.abs(omega) < 0.9
assert metal[300] > 1.5 and max(insulator[near].max(), dressed_insulator[near].max()) < 0.05
assert dressed_metal[near].sum() > metal[near].sum() and dressed_insulator[edge].sum() > insulator[edge].sum()
"""
    notebook.cells.append(nbformat.v4.new_code_cell(claims))
    NotebookClient(notebook, timeout=1200).execute()
    assert any("image/png" in output.get("data", {}) for output in notebook.cells[-2].outputs)
