"""The instrument and what is read off a spectrum, against closed forms."""

import numpy as np
import pytest

from amea import InputError
from amea.measurement.estimate import with_error
from amea.measurement.instrument import MEV_PER_KELVIN, Instrument, lock_in
from amea.measurement.trace import Trace, half_width, white_noise

GRID, AT = np.linspace(-20, 20, 8001), np.linspace(-8, 8, 81)


@pytest.mark.parametrize("rms", [1e-4, 0.1, 1, 5])
def test_a_lorentzian_is_broadened_as_its_closed_form_says(rms):
    z, amplitude = AT + 0.3j, np.sqrt(2) * rms
    expected = 2 / (z + np.sqrt(z - amplitude) * np.sqrt(z + amplitude))  # 1/z, smeared by the semicircle
    assert lock_in(GRID, 1 / (GRID + 0.3j), AT, rms) == pytest.approx(expected, abs=2e-5)


def test_a_parabola_rises_by_half_the_square_of_the_rms_voltage():
    assert lock_in(GRID, GRID**2, AT, 0.8) == pytest.approx(AT**2 + 0.8**2 / 2)


def test_it_is_what_demodulating_the_current_gives():
    wave = np.sqrt(2) * np.sin(np.linspace(0, 2 * np.pi, 1000, endpoint=False))
    expected = np.tanh(AT[:, None] + 0.9 * wave) @ wave / len(wave) / 0.9
    assert lock_in(GRID, np.cosh(GRID) ** -2, AT, 0.9) == pytest.approx(expected, abs=1e-8)


def test_offset_scale_and_backgrounds_apply_and_can_be_undone():
    instrument = Instrument(offset=1.5, scale=-2e-12, background=3e-12, slope=1e-13)
    signal = instrument.signal(GRID, np.cos(GRID), AT)
    assert signal * 1e12 == pytest.approx(-2 * np.cos(AT - 1.5) + 3 + 0.1 * AT)
    bias, conductance = instrument.undo(AT, signal)
    assert conductance == pytest.approx(np.cos(bias))


@pytest.mark.parametrize("q", [-2, 0.3, 1, 10])
def test_the_phase_gives_fanos_line_shape(q):
    instrument = Instrument(fano_phase=2 * np.arctan(1 / q), scale=1 + q**2, background=1)
    assert instrument.signal(GRID, 1j / (GRID + 1j), AT) == pytest.approx(
        (q + AT) ** 2 / (1 + AT**2), abs=1e-7
    )


def test_a_bad_instrument_is_refused_by_name():
    with pytest.raises(InputError, match="modulation must be a number from 0"):
        Instrument(modulation=-1)


def test_a_kelvin_is_86_microelectronvolts():
    assert pytest.approx(0.0861733, rel=1e-6) == MEV_PER_KELVIN


@pytest.mark.parametrize("sign", [1, -1])
def test_the_half_width_and_the_noise_of_a_peak_or_a_dip_on_a_slope(sign):
    bias = np.linspace(-10, 10, 800)
    signal = np.random.default_rng(1).normal(sign * np.exp(-((bias - 1) ** 2) / 2) + 0.05 * bias, 0.01)
    assert half_width(bias, signal) == pytest.approx(np.sqrt(2 * np.log(2)), rel=0.02)
    assert white_noise(signal) == pytest.approx(0.01, rel=0.2)
    assert np.isnan(half_width(bias, np.exp(bias)))


def test_a_trace_is_sorted_finite_and_binned_by_means():
    trace = Trace([3, 1, np.nan, 2, 4, 5], [30, 10, 0, 20, 40, np.inf])
    assert trace.signal.tolist() == [10, 20, 30, 40]
    assert trace.binned(2).signal.tolist() == [15, 35]
    assert trace.mirrored().signal.tolist() == [40, 30, 20, 10]


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (6.0312, 0.123, "6.03 ± 0.12"),
        (3.0312e-12, 2.5e-14, "(3.031 ± 0.025)e-12"),
        (1234.4, 56, "1234 ± 56"),
        (2, 3e9, "2 ± 3e+09"),
        (1.23456, np.nan, "1.235"),
    ],
)
def test_a_value_is_rounded_to_its_error(value, error, text):
    assert with_error(value, error) == text
