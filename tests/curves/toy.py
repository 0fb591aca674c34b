"""Results with chosen numbers, for the code that arranges solves and does not care how they were made."""

import numpy as np

from amea import Result
from amea.data.diagnostics import Diagnostics
from amea.model import leads

_MEASURES = (
    "fit_chi", "fit_error", "residual", "lanczos_error", "top_phonon_weight", "spin_asymmetry",
    "causality_violation", "sum_rule_error", "bath_resolution", "kondo_temperature",
)  # fmt: skip


def peak_and_step(bias):
    """A Kondo peak of half width 0.1, and an 8% step at ω_b = 1.5."""
    return 0.1 + 0.2 / (1 + (bias / 0.1) ** 2) + 0.004 * np.tanh((abs(bias) - 1.5) / 0.1)


def toy_result(junction, method, conductance=None, share=None, converged=True):
    """`share` is the relative error: by default half the tolerance, and at most 10%."""
    conductance = peak_and_step(junction.bias) if conductance is None else conductance
    if share is None and method.is_adaptive:
        share = min(method.tolerance / 2, 0.1)
    omega = np.linspace(-10, 10, 41 * method.spectra)
    current = 0.1 * junction.bias
    cutoff = 3 if method.phonon_cutoff == "auto" else method.phonon_cutoff
    errors = {}
    if share is not None:
        errors = {
            "conductance_error": share * abs(conductance),
            "current_error": share * abs(current),
            "phonon_number_error": 0.001,
        }
    if method.is_polaron:
        heat = {"heat_current_left": -junction.temperature_difference - junction.bias * current}
        heat["heat_current_right"] = junction.temperature_difference
        if not junction.drive:
            heat["thermopower"] = -np.tanh(junction.detuning)
        errors |= heat | {f"{name}_error": 1e-9 for name in heat if share is not None}
    diagnostics = Diagnostics(
        converged=converged, bath_sites=6, rows=2000, rows_error=share or 0, **dict.fromkeys(_MEASURES, 0.0)
    )
    return Result(
        junction=junction, method=method, phonon_cutoff=cutoff,
        current=current, conductance=conductance, occupation=1.0, double_occupancy=0.1, phonon_number=0.7,
        phonon_distribution=np.array([0.9, 0.1, 0, 0]), omega=omega, self_energy=np.full(omega.shape, -0.1j),
        im_keldysh_self_energy=0 * omega, fitted_im_hybridization=0 * omega - junction.gamma,
        fitted_im_keldysh_hybridization=leads.im_keldysh_hybridization(junction, omega),
        diagnostics=diagnostics, seconds=0.0, **errors,
    )  # fmt: skip
