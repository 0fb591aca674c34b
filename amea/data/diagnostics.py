"""What a solve measures about its own accuracy. `amea.trust` turns these numbers into words."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """Each number watches one approximation. None of them bounds the total error."""

    converged: bool
    """The steady state and the Green's functions both met their tolerances."""
    fit_chi: float
    """The paper's χ of the fitted hybridization, whichever cost was minimised."""
    fit_error: float
    """Root-mean-square misfit near the chemical potentials, as a share of Γ."""
    residual: float
    """True residual of the steady state, relative to that of the single excitations' own solution."""
    lanczos_error: float
    """Change of G over the last Bi-Lanczos steps, relative to its maximum."""
    top_phonon_weight: float
    """Weight on the highest phonon state kept."""
    spin_asymmetry: float
    """|n↑ − n↓|, which is zero without CI truncation."""
    causality_violation: float
    """Largest positive Im Σ, relative to Γ + the largest |Im Σ|."""
    sum_rule_error: float
    """|∫A dω − 1|."""
    bath_resolution: float
    """The temperature that the fitted bath's Fermi edge corresponds to."""
    kondo_temperature: float
    """An estimate from the parameters; 0 where no Kondo effect is expected."""
    estimator_shift: float = 0.0
    """How far the improved estimator moved G inside the bias window, relative to itself."""
    cutoff_change: float = 0.0
    """With the cutoff on "auto", how much the answer moved in the last step up."""
    bath_sites: int = 0
    """In the polaron basis, the size of the bath that gave the result."""
    rows: int = 0
    """In the polaron basis, the rows that it was allowed."""
    rows_error: float = 0.0
    """With `adaptive`, the relative error of dI/dV or the current that is due to the rows.

    With `nrg`, its measure of the states that were left out.
    """
    cutoff_error: float = 0.0
    """The same for the phonon cutoff."""
    bath_error: float = 0.0
    """The same for the bath."""
    window_error: float = 0.0
    """The same for the poles that stand for the bias window."""
    iteration_error: float = 0.0
    """The same for the residual of the linear solves."""
    out_of_time: bool = False
    """With `adaptive`, the refinement stopped because its next round would have taken too long."""
    out_of_memory: bool = False
    """The same, because it would have taken too much memory."""
    short_of_memory: bool = False
    """With `adaptive`, a memory limit below its own budget held it back, so the result is not stored."""
    curvature_error: float = 0.0
    """With the quality `nrg`, the absolute error of d²I/dV². Its neighbouring biases err alike."""
    spectrum_error: float = 0.0
    """In the polaron basis, how far the I or G that A gives lies from the result's own, relative to it; or if
    that is larger, the weight of the phonon states that the spectra left out."""
