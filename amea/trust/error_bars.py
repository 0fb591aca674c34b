"""The checks on a result of the adaptive quality: its own error estimates against its tolerance."""

from __future__ import annotations

from collections.abc import Iterator

from amea.data.solution import Solution
from amea.model.leads import has_structure
from amea.model.observables import OCCUPATIONS, WITH_ERRORS, refined_observables
from amea.model.scales import cold_error, coldest_residue_fit, error_scales
from amea.trust.finding import ELECTRONS, SOLVED, SPECTRA, Changes, Finding, Subject
from amea.trust.remedies import easier_request, nrg_quality, steadier_phonon
from amea.trust.tip import has_weak_lead

SPECTRUM_TOLERANCE = 0.05
HEAT_SUBJECTS = {
    "heat": ("heat current", ("heat_current_left", "heat_current_right")),
    "thermopower": ("thermopower", ("thermopower",)),
}
_HEAT_TOLERANCE = 0.1
_PATIENCE = 2.5  # the state's averages have little of the budget, so a near miss only shows in their bars


def _limit(result: Solution) -> tuple[str, Changes]:
    """What holds the point back, and what to do about it."""
    diagnostics, cutoff = result.diagnostics, result.phonon_cutoff
    sizes = {
        "rows_error": (f"the {diagnostics.rows:,} electron states", "a higher T or a lower Γ needs fewer"),
        "bath_error": (f"the {diagnostics.bath_sites} bath sites", "a higher T needs fewer"),
        "cutoff_error": (f"the {cutoff + 1} phonon states", "a lower g/ω_b, bias or T needs fewer"),
        "window_error": ("the poles of the bias window", "a higher T or Γ needs fewer"),
        "iteration_error": ("the iterations", "a higher Γ needs fewer"),
    }
    largest = max(sizes, key=lambda name: getattr(diagnostics, name))
    size, remedy = sizes[largest]
    if largest == "cutoff_error" and result.method.phonon_cutoff != "auto":
        return f"the phonon cutoff {cutoff}; try auto", (("phonon_cutoff", "auto"),)
    if largest in ("bath_error", "window_error") and has_structure(result.junction):
        return f"the band, which has too much structure for {size}; smooth it", ()
    if has_weak_lead(result.junction):
        remedy, changes = nrg_quality(result)
        return f"{size}; {remedy}", changes
    if diagnostics.out_of_time:
        return f"{size} that its time allows; {remedy}", ()
    if diagnostics.short_of_memory:
        return "the memory limit; allow a job more", ()
    if diagnostics.out_of_memory:
        return f"{size} that its memory allows; a tolerance below 1% may take more, and {remedy}", ()
    return f"{size} that the solver can hold; {remedy}", ()


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.995 else "100% or more"


def _minor(size: float) -> float:
    """An excess that ranks findings of one kind by their `size`, and all of them below any miss of dI/dV."""
    return 1 - 1 / (1 + size)


def _too_cold(result: Solution) -> Iterator[Finding]:
    sites = result.diagnostics.bath_sites
    if cold_error(result.junction, sites) > SPECTRUM_TOLERANCE:
        fitted = result.junction.replace(temperature=float(f"{coldest_residue_fit(sites):.2g}"))
        detail = f"Σ is that of T = {fitted.shown('temperature')}"
        remedy, changes = (
            nrg_quality(result) if has_weak_lead(result.junction) else ("NRG reaches lower at zero bias", ())
        )
        text = f"too cold for its bath: {detail}; {remedy}"
        yield Finding("resolution", "doubtful", text, ELECTRONS, changes, _minor(fitted.temperature))


def relative_errors(result: Solution) -> dict[str, float]:
    """Each bar, as a share of what the tolerance refers to."""
    scales = error_scales(result.junction, vars(result))
    return {name: (getattr(result, f"{name}_error") or 0) / scales[name] for name in WITH_ERRORS}


def heat_doubts(result: Solution, subject: Subject) -> Iterator[Finding]:
    """The tolerance does not always refer to these, so their bars can be wide where dI/dV is settled."""
    if result.method.mode != "refinement":
        return
    words, names = HEAT_SUBJECTS[subject]
    errors, allowed = relative_errors(result), max(_HEAT_TOLERANCE, result.method.tolerance or 0)
    if (error := max(errors[name] for name in names)) > allowed:
        text = f"{words} uncertain: by up to {_percent(error)}; try a lower tolerance or a higher T"
        yield Finding(subject, "doubtful", text, (subject,), (), error / allowed)


def _occupation_doubts(result: Solution, errors: dict[str, float], tolerance: float) -> Iterator[Finding]:
    worst = max(OCCUPATIONS, key=errors.__getitem__)
    if errors[worst] > _PATIENCE * tolerance:
        error, words = getattr(result, f"{worst}_error"), worst.replace("_", " ")
        text = f"{words} uncertain: by {error:.2g}; {easier_request(result)}"
        yield Finding("occupations", "doubtful", text, ("occupations",), (), _minor(error))


def _noise_doubts(result: Solution, error: float, tolerance: float) -> Iterator[Finding]:
    if result.noise is None:
        text = f"no noise: no space within the budget gave it; {easier_request(result)}"
        yield Finding("noise", "failed", text, ("noise",))
    elif error > tolerance:
        text = f"noise uncertain: by {_percent(error)}; {easier_request(result)}"
        yield Finding("noise", "doubtful", text, ("noise",), (), error / tolerance)


def doubts(result: Solution, tolerance: float) -> Iterator[Finding]:
    """A first look promises no accuracy. It has its bars, or says that it has none."""
    yield from _too_cold(result)
    if result.method.is_first_look:
        if result.conductance_error is None:
            text = "first look without an error bar: its solves are too small to tell; ask for a tolerance"
            yield Finding("first_look", "doubtful", text, SOLVED, (("tolerance", 0.02),))
        return
    errors = relative_errors(result)
    worst, phonons = (
        max(refined_observables(result.junction), key=errors.__getitem__),
        errors["phonon_number"],
    )
    limit, changes = _limit(result)
    if (error := errors[worst]) > tolerance:
        name = {"conductance": "dI/dV", "current": "the current"}.get(worst, "the heat current")
        curves: tuple[Subject, ...] = ELECTRONS if error > SPECTRUM_TOLERANCE else ("conductance",)
        curves = (*curves, "phonons") if phonons > _PATIENCE * tolerance else curves
        text = f"tolerance missed: {name} is uncertain by {_percent(error)}, limited by {limit}"
        yield Finding("tolerance", "doubtful", text, curves, changes, error / tolerance)
    elif phonons > _PATIENCE * tolerance:
        remedy, changes = steadier_phonon(result)
        text = (
            f"phonon number uncertain: by {result.phonon_number_error:.2g}, though dI/dV is settled; {remedy}"
        )
        yield Finding(
            "tolerance", "doubtful", text, ("phonons",), changes, _minor(result.phonon_number_error or 0)
        )
    yield from _occupation_doubts(result, errors, tolerance)
    if result.method.noise:
        yield from _noise_doubts(result, errors["noise"], tolerance)
    if (excess := result.diagnostics.spectrum_error / max(SPECTRUM_TOLERANCE, tolerance)) > 1:
        text = (
            f"spectra are rough: A and Σ had a smaller space than dI/dV, and may be "
            f"{_percent(result.diagnostics.spectrum_error)} off; a smaller tolerance allows them more time"
        )
        yield Finding("spectrum", "doubtful", text, SPECTRA, (), excess)
