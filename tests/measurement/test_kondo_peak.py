"""A real Kondo peak at 2 K: Python/example.dat of david-jacob/HurwitzFanoFit, which is not shipped here."""

import numpy as np
import pytest

import amea
from tests.measurement.spectra import real_file


def test_the_tip_model_fits_it_down_to_its_noise():
    path = real_file("measured/kondo_peak.dat")
    fit = amea.fit(path, amea.Junction(g=0), vary=["gamma"], energy_unit=50, model="tip", warn=False)
    bias, _, signal = np.loadtxt(path).T
    wings = np.concatenate([np.diff(signal[bias < -3]), np.diff(signal[bias > 3])])
    assert fit.residual_rms < 1.05 * wings.std() / np.sqrt(2)
    assert fit.finished and list(fit.findings) == ["default U", "default half_bandwidth"]  # both set Γ
    fitted, read_off = fit.half_widths
    assert fitted == pytest.approx(read_off, rel=0.1) and 2 < read_off < 3
