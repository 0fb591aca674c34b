"""A real Kondo peak at 2 K: Python/example.dat of david-jacob/HurwitzFanoFit, which is not shipped here."""

from pathlib import Path

import numpy as np
import pytest

import amea

PLACES = [folder / "shared/reference/measured/kondo_peak.dat" for folder in Path(__file__).parents]
FOUND = [place for place in PLACES if place.is_file()]


@pytest.mark.skipif(not FOUND, reason="kondo_peak.dat is absent")
def test_the_tip_model_fits_it_down_to_its_noise():
    fit = amea.fit(FOUND[0], amea.Junction(g=0), vary=["gamma"], energy_unit=50, model="tip", kelvin=2)
    bias, _, signal = np.loadtxt(FOUND[0]).T
    wings = np.concatenate([np.diff(signal[bias < -3]), np.diff(signal[bias > 3])])
    assert fit.residual_rms < 1.05 * wings.std() / np.sqrt(2)
    assert fit.finished and not fit.warnings
    fitted, read_off = fit.half_widths
    assert fitted == pytest.approx(read_off, rel=0.1) and 2 < read_off < 3
