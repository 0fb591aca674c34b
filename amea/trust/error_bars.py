"""The checks on a result of the adaptive quality: its own error estimates against its tolerance."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from amea.model.scales import COLDEST_FIT, error_scales
from amea.results.solution import Solution
from amea.trust.finding import ELECTRONS, SPECTRA, Changes, Finding, Subject

SPECTRUM_TOLERANCE = 0.05
_PHONON_PATIENCE = 2.5  # ⟨b†b⟩ has little of the budget, so a near miss only shows in its bar


def _limit(result: Solution) -> tuple[str, Changes]:
    """What holds the point back, and what to do about it."""
    diagnostics, cutoff = result.diagnostics, result.phonon_cutoff
    largest = max(diagnostics.rows_error, diagnostics.cutoff_error, diagnostics.bath_error)
    if largest == diagnostics.cutoff_error and result.method.phonon_cutoff != "auto":
        return f"the phonon cutoff {cutoff}; try auto", (("phonon_cutoff", "auto"),)
    if diagnostics.short_of_memory:
        return "the memory limit; allow a job 1 GB", ()
    if largest == diagnostics.cutoff_error:
        return (
            f"the {cutoff + 1} phonon states that its time allows; a lower g/ω_b, bias or T needs fewer",
            (),
        )
    if largest == diagnostics.bath_error:
        return f"the bath's {diagnostics.bath_sites} sites; a higher T needs fewer", ()
    return (
        f"the {diagnostics.rows:,} electron states that its time allows; a higher T or a lower Γ needs fewer",
        (),
    )


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.995 else "100% or more"


def _too_cold(result: Solution) -> Iterator[Finding]:
    """No bath is fitted below `COLDEST_FIT`, so the bar cannot see what a lower T would change."""
    junction = result.junction
    kondo = max(result.diagnostics.kondo_temperature or np.inf, abs(junction.bias) / 4)
    if (
        junction.is_interacting
        and junction.temperature < COLDEST_FIT
        and min(junction.gamma, kondo) < 20 * COLDEST_FIT
    ):
        text = (
            f"too cold for any bath: Σ is that of T = {COLDEST_FIT:g}, and the error bar leaves out the "
            "difference; NRG reaches lower at zero bias"
        )
        yield Finding("resolution", "doubtful", text, ELECTRONS)


def doubts(result: Solution, tolerance: float) -> Iterator[Finding]:
    """A first look, whose tolerance is 1, promises no accuracy and only has its bars."""
    yield from _too_cold(result)
    if tolerance == 1:
        return
    errors = [result.current_error or 0, result.conductance_error or 0, result.phonon_number_error or 0]
    scales = error_scales(result.junction, result.current, result.conductance, result.phonon_number)
    current, conductance, phonons = errors / scales
    limit, changes = _limit(result)
    if (error := max(current, conductance)) > tolerance:
        name = "dI/dV" if conductance >= current else "the current"
        curves: tuple[Subject, ...] = ELECTRONS if error > SPECTRUM_TOLERANCE else ("conductance",)
        curves = (*curves, "phonons") if phonons > _PHONON_PATIENCE * tolerance else curves
        text = f"tolerance missed: {name} is uncertain by {_percent(error)}, limited by {limit}"
        yield Finding("tolerance", "doubtful", text, curves, changes, error / tolerance)
    elif phonons > _PHONON_PATIENCE * tolerance:
        auto = result.method.phonon_cutoff == "auto"
        text = f"phonon number uncertain: by {errors[2]:.2g}, though dI/dV is settled; " + (
            "some phonon damping would steady it" if auto else "try the cutoff auto"
        )
        # Ranks below any miss of dI/dV.
        yield Finding(
            "tolerance", "doubtful", text, ("phonons",), () if auto else (("phonon_cutoff", "auto"),), 1.0
        )
    if (excess := result.diagnostics.spectrum_error / max(SPECTRUM_TOLERANCE, tolerance)) > 1:
        text = (
            f"spectra are rough: A and Σ had a smaller space than dI/dV, and may be "
            f"{_percent(result.diagnostics.spectrum_error)} off; a smaller tolerance allows them more time"
        )
        yield Finding("spectrum", "doubtful", text, SPECTRA, (), excess)
