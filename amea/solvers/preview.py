"""One small solve that stands in for a method. It is kept for scripts; the page draws sketches instead."""

from __future__ import annotations

from amea.model.junction import Junction
from amea.model.method import Method, is_hopeless
from amea.solvers.polaron import budget

_ROWS = 800
_MOST_SITES = 7  # more would not leave the rows for tier 3
_HIGHEST_CUTOFF = 11  # above it, a preview would take seconds


def preview_method(junction: Junction, method: Method) -> Method | None:
    """In the method's own basis, so that it shows the same physics. None where no small solve would."""
    if is_hopeless(junction, method):
        return None
    if not method.is_polaron:
        return Method.preset("preview", phonon_cutoff=0 if method.phonon_cutoff == 0 else 1)
    cutoff = budget.first_cutoff(junction)
    if method.phonon_cutoff != "auto":
        cutoff = min(cutoff, method.phonon_cutoff)
    if cutoff > _HIGHEST_CUTOFF:
        return None
    sites = min(budget.usual_sites(junction), _MOST_SITES)
    return Method(
        phonon_basis="polaron", fit_cost="residues", bath_sites=sites, rows=_ROWS, phonon_cutoff=cutoff
    )
