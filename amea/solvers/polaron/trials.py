"""The solves of one junction in spaces of several sizes, each done once."""

from __future__ import annotations

from collections.abc import Iterable

from amea.bath.of_junction import fit_junction, without_molecule
from amea.bath.residues import ResidueBath
from amea.model.observables import OCCUPATIONS, refined_observables
from amea.model.symmetry import spins_differ
from amea.solvers import resources
from amea.solvers.backend.interface import Request
from amea.solvers.polaron import budget
from amea.solvers.polaron.baths import LeadsBath, fitted_bath
from amea.solvers.polaron.budget import Size
from amea.solvers.polaron.evaluation import Evaluation, evaluate
from amea.solvers.polaron.guesses import KeptGuesses
from amea.solvers.polaron.hierarchy import Hierarchy
from amea.solvers.polaron.rates import AddedRates, Thermostat, added_rates
from amea.solvers.polaron.window import BiasWindow, fit_window

_FEWEST_SITES = 4


class Trials:
    """`trials[size]` is the solve of that size. `spent` adds up their cost by `budget`'s formula.

    The tolerance applies to the observables in `refined`, and with little time to each group that is
    `refined_on_the_side`, which may take so many tolerances.
    """

    def __init__(self, request: Request) -> None:
        self.request, self.junction = request, request.junction
        self.tolerance = request.method.tolerance or budget.USUAL_TOLERANCE
        # A Lindblad bath is solved as the paper defines it, with nothing added.
        self._has_free_residues = request.method.fit_cost == "residues"
        self.thermostat = Thermostat.of(self.junction) if self._has_free_residues else None
        self.refined = refined_observables(self.junction)
        self.refined_on_the_side: dict[tuple[str, ...], float] = {("phonon_number",): 1, OCCUPATIONS: 2}
        self.usual_sites, self.fewest_sites = budget.usual_sites(self.junction), _FEWEST_SITES
        self.site_step = 1
        self.done: dict[Size, Evaluation] = {}
        self.spent, self.short_of_memory = 0.0, False
        self._steps = 0  # of the latest solve
        self._expected = budget.typical_seconds(self.junction, self.tolerance, spectra=False)
        self.leads = without_molecule(self.junction)
        self._baths: dict[int, LeadsBath] = {}
        self._added: dict[tuple, AddedRates] = {}
        self._guesses = KeptGuesses(self.junction)
        self._latest: tuple[tuple[int, int], Hierarchy] | None = None

    def fit(self, sites: int) -> LeadsBath:
        if self._has_free_residues:
            return fitted_bath(self.leads, sites)
        request = self.request
        fit = fit_junction(
            self.junction, request.method, (), request.fits, lambda _: request.progress("bath fit", 0)
        )
        return LeadsBath(self.leads, ResidueBath.of(fit.centre))

    def fitted(self, sites: int) -> LeadsBath:
        if sites not in self._baths:
            self.request.progress("bath fit", self.share)
            self._baths[sites] = self.fit(sites)
        return self._baths[sites]

    def misfit(self, sites: int) -> float:
        return self.fitted(sites).misfit

    def hierarchy(self, size: Size) -> Hierarchy:
        if not self._latest or self._latest[0] != (size.sites, size.rows):
            self._latest = None  # frees its memory first
            bath = self.fitted(size.sites).bath
            hierarchy = Hierarchy(bath, self.junction.gamma, size.rows, alike=not spins_differ(self.junction))
            self._latest = (size.sites, size.rows), hierarchy
        return self._latest[1]

    def window(self, size: Size) -> BiasWindow:
        return fit_window(self.junction, size.poles)

    def edge_error(self, size: Size) -> float:
        return self.window(size).edge_error

    def added(self, size: Size) -> AddedRates:
        if not self._has_free_residues or not self.junction.is_interacting:
            return AddedRates()
        key = size.sites, size.cutoff, size.held, size.pushed
        if key not in self._added:
            shortfall, thermostat = self.fitted(size.sites).shortfall, self.thermostat if size.held else None
            self._added[key] = added_rates(self.junction, size.cutoff, shortfall, thermostat, size.pushed)
        return self._added[key]

    @property
    def share(self) -> float:
        """Of the progress bar, whose second half belongs to the spectra, if any."""
        return self.spent / (self.spent + self._expected) / (2 if len(self.request.omega) else 1)

    def tick(self) -> None:
        self.request.progress("steady state", self.share)

    def cost(self, sizes: Iterable[Size]) -> float:
        """Of those that are still to do."""
        missing = [size for size in dict.fromkeys(sizes) if size not in self.done]
        return sum(budget.seconds_for(self.junction, size, self._steps) for size in missing)

    def has_room(self, needed: float) -> bool:
        """Whether so many bytes fit the adaptive quality's own budget, and the caller's limit."""
        if needed > budget.bytes_allowed(self.tolerance):
            return False
        fits = needed <= resources.polaron_bytes(self.request.memory_limit)
        self.short_of_memory |= not fits
        return fits

    def _evaluate(self, size: Size) -> Evaluation:
        slope, window = self.fitted(size.sites).slope, self.window(size)
        guesses = self._guesses.open(size)
        return evaluate(
            self.junction, self.hierarchy(size), slope, size, self.added(size), window, guesses, self.tick
        )

    def __getitem__(self, size: Size) -> Evaluation:
        if size not in self.done:
            self.done[size] = self._evaluate(size)
            self._steps = self.done[size].steps
            self.spent += budget.seconds_for(self.junction, size, self._steps)
        return self.done[size]
