"""Results that cannot be right, whatever the method."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from amea.data.solution import Solution
from amea.model.junction import Junction
from amea.model.leads import has_structure
from amea.model.method import Method, is_hopeless
from amea.model.parameters import POLARON_ONLY
from amea.model.scales import HOPELESS_COUPLING, follows_adiabatically
from amea.trust.finding import SOLVED, SPECTRA, Changes, Finding, Level
from amea.trust.remedies import better_quality, easier_request


def beyond_reach(junction: Junction, method: Method) -> str | None:
    """Why nothing would be solved, or None. It follows from the request alone, so it needs no worker."""
    return _why_hopeless(junction) if is_hopeless(junction, method) else None


def hopeless(result: Solution) -> Finding:
    return Finding("hopeless", "failed", _why_hopeless(result.junction), ("fit", *SOLVED), (), np.inf)


def _why_hopeless(junction: Junction) -> str:
    coupling = junction.g / junction.omega_b
    text = (
        f"beyond reach: at g/ω_b = {coupling:.3g} one electron shakes up about {coupling**2:.0f} phonons, "
        f"more than the solver can hold; keep g/ω_b below {HOPELESS_COUPLING:g}"
    )
    if follows_adiabatically(junction) and not any(getattr(junction, name) for name in POLARON_ONLY):
        text += ", or use a fixed quality in the offset basis, which suits a phonon this slow"
    return text


def _remedy(result: Solution) -> tuple[str, Changes]:
    method = result.method
    if method.is_adaptive:
        return easier_request(result), ()
    if method.phonon_basis in ("bare", "rotation") and result.junction.has_phonon:
        return "try the offset basis", (("phonon_basis", "offset"),)
    return better_quality(result)


def failures(result: Solution) -> Iterator[Finding]:
    diagnostics = result.diagnostics
    remedy, changes = _remedy(result)
    if not diagnostics.converged:
        detail = "no space within the budget gave a physical state"
        if diagnostics.residual > 2e-4:
            detail = f"the steady state stopped at a residual of {diagnostics.residual:.1g}"
        elif diagnostics.lanczos_error:
            detail = f"the Green's function still moved by {min(diagnostics.lanczos_error, 1):.1%}"
        yield Finding("unconverged", "failed", f"not converged: {detail}; {remedy}", SOLVED, changes, np.inf)
        return
    # In equilibrium the transmission lies between 0 and 1. A bar would say how far off a value is.
    beyond = abs(result.conductance / result.junction.coupling_factor - 0.5) - 0.5
    is_bounded = not result.junction.drive and not has_structure(result.junction)
    if is_bounded and result.conductance_error is None and beyond > 0.05:
        text = f"unphysical result: G is {beyond:.0%} of the unitary limit outside its range; {remedy}"
        yield Finding("unitarity", "failed", text, SOLVED, changes, beyond / 0.05)
    single = result.occupation - 2 * result.double_occupancy
    probabilities = [result.double_occupancy, single / 2, 1 - single - result.double_occupancy]
    # The adaptive quality counts the phonon's in that number's error.
    lowest = min(*probabilities, *(() if result.method.is_adaptive else result.phonon_distribution))
    for code, excess, failing, detail in [
        ("probability", -lowest / 0.01, 5, f"a probability is {lowest:.2g}"),
        ("causality", diagnostics.causality_violation / 0.01, 10, "Im Σ turns positive"),
        (
            "sum_rule",
            diagnostics.sum_rule_error / 0.02,
            10,
            f"∫A misses 1 by {diagnostics.sum_rule_error:.2g}",
        ),
    ]:
        if excess > 1:
            level: Level = "failed" if excess > failing else "doubtful"
            # The adaptive dI/dV does not come from the spectrum.
            curves = SPECTRA if result.method.is_adaptive and code != "probability" else SOLVED
            yield Finding(code, level, f"unphysical result: {detail}; {remedy}", curves, changes, excess)
