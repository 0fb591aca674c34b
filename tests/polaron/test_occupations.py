"""The occupations and the magnetisation: their bars, and a level that lies outside the band."""

import numpy as np
import pytest

import amea
from amea import Junction, Method
from amea.model import leads
from amea.model.observables import OCCUPATIONS
from amea.results.mirror import mirrored
from amea.solvers import transport

ADAPTIVE = Method.preset("adaptive", spectra=False)
QUICK_NRG = amea.nrg.Settings(z_values=4, multiplets=300)


def solve(junction, method=ADAPTIVE):
    return amea.solve(junction, method, warn=False)


@pytest.mark.parametrize("seed", range(6))
def test_without_interaction_they_are_the_integral_of_the_spectrum(seed):
    random = np.random.default_rng(seed)
    physics = {name: random.uniform(-2, 2) for name in ("detuning", "bias", "field")}
    band = ("flat", "semicircle", "lorentzian")[seed % 3]
    junction = Junction(U=0, g=0, gamma=0.6, asymmetry=3, temperature=seed % 2 * 0.2, band=band, **physics)
    omega, measure = transport.quadrature(junction)
    spectra = -transport.green(junction, omega, junction.zeeman_shifts[:, None]).imag / np.pi
    up, down = spectra @ (measure * leads.mean_occupation(junction, omega))
    result = solve(junction)
    found = [getattr(result, name) for name in OCCUPATIONS]
    assert found == pytest.approx([up + down, up * down, up - down], abs=3e-4)
    assert max(getattr(result, f"{name}_error") for name in OCCUPATIONS) < 1e-3


@pytest.mark.parametrize("U", [0, 1])
def test_a_level_far_above_the_band_is_empty(U):
    """Second order gives it Γ/π·(1/40 − 1/50)."""
    result = solve(Junction(U=U, g=0, gamma=1, field=40, detuning=20))
    down = (result.occupation - result.magnetisation) / 2
    error = (result.occupation_error + result.magnetisation_error) / 2
    assert abs(down - 0.0016) <= min(max(error, 1e-4), 0.002) and not result.findings


@pytest.mark.parametrize(
    "junction",
    [
        Junction(U=30, g=0, gamma=1, detuning=14),
        Junction(U=2, g=0, gamma=1, detuning=-18),
        Junction(U=5, g=0.8, detuning=1.5, field=0.3, temperature=0.1),
    ],
    ids=["one level outside the band", "both", "in a field"],
)
def test_they_meet_nrg_inside_their_bars(junction):
    result, nrg = solve(junction), amea.nrg.solve(junction, QUICK_NRG, warn=False)
    for name in OCCUPATIONS:
        assert (
            abs(getattr(result, name) - getattr(nrg, name)) <= getattr(result, f"{name}_error") + 1e-3 < 0.08
        )


def test_a_magnetisation_that_is_not_known_says_so():
    """The field and T are far below the bath's coldest fit, and the spin's relaxation is slow."""
    junction = Junction(U=8, g=0, gamma=0.2, field=0.003, temperature=0.0005)
    result = solve(junction, ADAPTIVE.replace(tolerance=0.1))
    truth = amea.nrg.solve(junction, QUICK_NRG).magnetisation
    assert truth > 0.9 and abs(result.magnetisation - truth) <= result.magnetisation_error
    assert amea.trust.verdict([result], "occupations").level != "good"


def test_a_mirror_image_takes_up_the_error_of_the_occupation():
    junction = Junction(U=3, g=1.4, detuning=1, bias=1, temperature=0.3)
    result = solve(junction)
    image, own = mirrored(result, junction.replace(detuning=-1)), solve(junction.replace(detuning=-1))
    assert image.phonon_number_error > result.phonon_number_error + 3 * result.occupation_error
    for name in ("phonon_number", *OCCUPATIONS):
        assert abs(getattr(image, name) - getattr(own, name)) <= getattr(image, f"{name}_error")


@pytest.mark.parametrize("tolerance", [0.02, 0.05])
@pytest.mark.parametrize(
    ("physics", "moment"),
    [({"U": 6.75, "field": 0.174}, "magnetisation"), ({"U": -6.75, "detuning": 0.087}, "occupation")],
)
def test_a_slow_spin_or_charge_is_not_taken_from_its_false_plateau(physics, moment, tolerance):
    """With tier 3 alone, G is 9% too high for several baths and numbers of rows."""
    junction = Junction(g=0, gamma=0.2, temperature=0.0295, **physics)
    result, truth = (
        solve(junction, ADAPTIVE.replace(tolerance=tolerance)),
        amea.nrg.solve(junction, QUICK_NRG),
    )
    for name in ("conductance", moment):
        assert abs(getattr(result, name) - getattr(truth, name)) <= getattr(result, f"{name}_error")
    assert result.conductance_error <= tolerance * result.conductance
