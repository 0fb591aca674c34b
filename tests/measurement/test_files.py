"""What a fit takes from a file: the chosen dataset, a map only over a gate, and typed temperatures."""

import json

import numpy as np
import pytest

import amea
from tests.io.test_arrays import hdf5
from tests.measurement.spectra import frota, noisy
from tests.measurement.test_laboratory import map_file

BIAS = np.linspace(-20, 20, 81)


def test_the_commands_list_the_datasets_and_take_one(run, tmp_path):
    runs = {f"{name}/didv": noisy(frota(BIAS, width), 0) for name, width in (("narrow", 2), ("wide", 4))}
    (tmp_path / "runs.h5").write_bytes(hdf5(runs | {"bias_mV": BIAS, "T_K": 0.3}))
    assert "dataset 2: wide: didv over bias_mV" in run("inspect runs.h5").out
    assert "dataset 2 of 2" in run("inspect runs.h5 --dataset wide/didv").err
    fields = json.loads(run("fit runs.h5 --model kondo --dataset 2 --json").out)
    assert (fields["intrinsic_half_width"], fields["kelvin"]) == (pytest.approx(4, rel=0.1), 0.3)


def test_spectra_at_several_sites_are_no_diamond_unless_that_is_asked_for(tmp_path):
    path = tmp_path / "sites.csv"
    rows = (
        f"{site},{x},{y}\n"
        for site in (1, 2, 3)
        for x, y in zip(BIAS, noisy(frota(BIAS, 3), site), strict=True)
    )
    path.write_text("site,bias_mV,didv\n" + "".join(rows))
    found = amea.fit(path, kelvin=0.3, warn=False)
    assert found.model == "kondo" and any("holds 3 spectra" in note for note in found.notes)
    path.write_text(map_file().replace("Gate (V)", "Position (nm)"))
    found = amea.fit(path, model="diamond", kelvin=4.6, held={"huang_rhys": 0}, warn=False)
    assert found.parameters["U"] == pytest.approx(10, rel=0.02)
