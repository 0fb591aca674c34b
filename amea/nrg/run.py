"""One z value from start to end: the unit of work that a worker does and the cache keeps."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import expit

from amea.data.codec import Record
from amea.errors import InputError
from amea.model.junction import Junction
from amea.model.leads import are_proportional, band_shape, series_shape
from amea.model.parameters import JUNCTION_PARAMETERS
from amea.model.symmetry import is_particle_hole_symmetric, spin_count, spins_differ
from amea.nrg import chain, molecule
from amea.nrg.settings import HIGHEST_CUTOFF, Settings
from amea.nrg.shells import Shell, StateLimit, add_site
from amea.nrg.thermal import BIN_CENTRES, Ensemble

Progress = Callable[[str, float], None]

LOWEST_TEMPERATURE = 1e-16
MOST_TEMPERATURES = 200
COLUMNS = ("conductance", *molecule.Averages._fields, "truncation")
LEFT_OUT = ("phonon_damping", "temperature_difference")
"""The shells are those of a closed system in equilibrium, so a junction with either is refused."""
_STATES_PER_MULTIPLET = 2  # that are kept in a field
_LEAST_DENSITY = 1e-3  # of Γ, at ω = 0
_CHAIN_MARGIN = 20  # the chain ends this far below the lowest temperature
_LOWEST_SCALE = LOWEST_TEMPERATURE / _CHAIN_MARGIN
_NARROWEST_WINDOW = 4.0  # in units of the next hopping; below it truncation costs percents
_UNTRUNCATED_SITES = 2  # virtual charge fluctuations need these whole, however large U is beside the band


@dataclass(frozen=True)
class Run:
    """The spectra at the junction's temperature, and averages at that and the further `temperatures`."""

    junction: Junction
    settings: Settings
    temperatures: tuple[float, ...]
    z: float

    def phonon_cutoff(self, temperature: float) -> int:
        """The cutoff of the chain that serves `temperature`.

        The many states that a slow phonon needs when hot would crowd out the electrons' when cold. So the
        cold temperatures then get a chain of their own, with a lower cutoff.
        """
        junction = self.junction
        if isinstance(self.settings.phonon_cutoff, int):
            return self.settings.phonon_cutoff if junction.g else 0
        least, own = (molecule.adequate_cutoff(junction, t) for t in (0, temperature))
        needs = [molecule.adequate_cutoff(junction, t) for t in (junction.temperature, *self.temperatures)]
        if least * junction.omega_b < 1.2 * junction.half_bandwidth and own <= 1.5 * least:
            needs = [need for need in needs if need <= 1.5 * least]
        return min(max([least, *needs]), HIGHEST_CUTOFF)

    def execute(self, progress: Progress | None = None) -> Record:
        """Plain values and arrays for `amea.nrg.result.combine`. `progress` may raise to cancel."""
        report = progress or (lambda stage, fraction: None)
        temperatures = (self.junction.temperature, *self.temperatures)
        cutoffs = [self.phonon_cutoff(temperature) for temperature in temperatures]
        chains = sorted({self.phonon_cutoff(0), *cutoffs})
        record = blank_record(len(temperatures))
        for number, cutoff in enumerate(chains):

            def report_part(stage: str, fraction: float, done: int = number) -> None:
                report(stage, (done + fraction) / len(chains))

            served = {row: temperatures[row] for row, own in enumerate(cutoffs) if own == cutoff}
            self._run_chain(cutoff, served, number == 0, record, report_part)
        return record

    def _run_chain(
        self, cutoff: int, temperatures: dict[int, float], to_zero: bool, record: Record, report: Progress
    ) -> None:
        """Fill in the `record` for `temperatures`, given by row. `to_zero` follows the flow to its end."""
        junction, ratio = self.junction, self.settings.discretization
        hoppings, energies = chain.wilson_chain(junction, ratio, self.z, _LOWEST_SCALE)
        # A field leaves no Kondo temperature to find.
        is_followed = to_zero and (not spins_differ(junction) or 0 in temperatures.values())
        shells, scales, frozen = self._diagonalise(
            hoppings, energies, cutoff, [*temperatures.values()], is_followed, report
        )
        # The error falls with about the cube of each shell's window. A Lorentzian's tails give hoppings
        # far above the band, but carry too little weight to count as such.
        scales_in_band = np.minimum(scales[:-1], 0.6 * junction.half_bandwidth)
        windows = np.array([shell.lowest_discarded for shell in shells[1:-1]]) / scales_in_band
        truncation = float(np.sum(windows.clip(0.1) ** -3.0))
        # G oscillates in ln T with period ln Λ. The z average cancels that only if every z stands in for
        # T = 0 with a temperature of the same phase, so a power of Λ.
        power = np.ceil(np.log(_CHAIN_MARGIN * scales[-1]) / np.log(ratio))
        coldest = float(ratio**power) if frozen else LOWEST_TEMPERATURE
        done = 0
        ensemble = Ensemble(
            shells,
            hoppings,
            lambda: report("density matrix", 0.7 + 0.3 * done / (len(temperatures) + 1)),
            energies,
        )
        for row, requested in temperatures.items():
            temperature = max(requested, LOWEST_TEMPERATURE) if requested else coldest
            peaks, density = ensemble.measure(temperature, spectra=row == 0)
            averages = molecule.averages(junction, requested, shells[0], density)
            weights = electron_peaks(junction, peaks)
            conductance, record["first_moments"][row] = moments(junction, weights, temperature)
            record["magnetisations"][row] = molecule.magnetisation(shells[0], density)
            record["rows"][row] = (conductance, *averages, truncation)
            done += 1
            if row == 0:
                first, last = np.flatnonzero(weights)[[0, -1]]
                record["phonon_distribution"] = molecule.phonon_distribution(shells[0], density)
                record["first_bin"], record["spectrum_temperature"] = int(first), temperature
                record["peaks"] = peaks[:, first : last + 1].astype(np.float32)
        if to_zero:
            record["frozen"] = frozen
            record["kondo_temperature"] = _half_point(junction, ensemble, coldest, ratio) if frozen else 0.0

    def _diagonalise(
        self,
        hoppings: np.ndarray,
        energies: np.ndarray,
        cutoff: int,
        temperatures: list[float],
        to_zero: bool,
        report: Progress,
    ) -> tuple[list[Shell], list[float], bool]:
        """The shells, the energy scale after each site, and whether the flow reached its last fixed point."""
        settings, symmetric = self.settings, is_particle_hole_symmetric(self.junction)
        multiplets = settings.multiplets * (_STATES_PER_MULTIPLET if spins_differ(self.junction) else 1)
        shells = [molecule.first_shell(self.junction, cutoff)]
        scales: list[float] = []
        lowest = min(temperatures, default=np.inf)
        lowest_finite = min(filter(None, temperatures), default=np.inf)

        def tick() -> None:
            report("Wilson chain", 0.7 * len(scales) / (len(scales) + 5))

        for site, hopping in enumerate(hoppings):
            scale = float(hoppings[site + 1 : site + 3].max())
            # Far below every temperature asked for, only T_K is at stake, and half the window will do.
            window = settings.energy_window / (1 if _CHAIN_MARGIN * scale > lowest else 2)
            wanted = window * scale if site >= _UNTRUNCATED_SITES else np.inf
            keep = StateLimit(wanted, _NARROWEST_WINDOW * scale, multiplets)
            shells.append(add_site(shells[-1], hopping, keep, symmetric, tick, energies[site]))
            scales.append(scale)
            shells[-2].last_site = {}
            frozen = _is_fermi_liquid(shells, scales)
            cold_enough = _CHAIN_MARGIN * scale < lowest_finite and site > _UNTRUNCATED_SITES
            if scale < _LOWEST_SCALE or (cold_enough and (frozen or not to_zero)):
                break
        shells[-1].kept = dict.fromkeys(shells[-1].kept, 0)
        return shells, scales, frozen


def blank_record(temperatures: int) -> Record:
    lists = {name: np.zeros(temperatures) for name in ("first_moments", "magnetisations")}
    return {"rows": np.zeros((temperatures, len(COLUMNS))), **lists}


def electron_peaks(junction: Junction, peaks: np.ndarray) -> np.ndarray:
    """Those of A(ω) among the rows of `Ensemble.measure`, as the mean of both spins."""
    return peaks[:: len(peaks) // spin_count(junction)].mean(axis=0)


def has_gap(junction: Junction) -> bool:
    return bool(band_shape(junction, 0.0) < _LEAST_DENSITY)


def plan(junction: Junction, settings: Settings, temperatures: Iterable[float] = ()) -> list[Run]:
    """The runs that one result needs. They leave out what cannot matter, so that equal work is shared."""
    if junction.bias != 0:
        got = junction.shown("bias")
        raise InputError(f"bias must be 0 for NRG, which is an equilibrium method, got {got}")
    for name in LEFT_OUT:
        if getattr(junction, name):
            value = junction.shown(name)
            raise InputError(f"NRG cannot treat {name} = {value}; set it to 0, or use the adaptive quality")
    if not isinstance(settings, Settings):
        raise InputError(f"NRG needs amea.nrg.Settings, got a {type(settings).__name__}")
    checked = checked_temperatures(temperatures)
    if has_gap(junction):
        raise InputError("NRG needs states at the Fermi level, and the band has a gap there")
    asymmetry = 1 if are_proportional(junction) else junction.asymmetry
    shared = junction.replace(asymmetry=asymmetry, bias_split=0.5, energy_unit=None)
    count = settings.z_values
    return [Run(shared, settings, checked, (index + 0.5) / count) for index in range(count)]


def checked_temperatures(temperatures: Iterable[float]) -> tuple[float, ...]:
    if isinstance(temperatures, str) or not np.iterable(temperatures):
        raise InputError(f"temperatures must be a list of numbers, got {str(temperatures)[:40]}")
    checked = tuple(JUNCTION_PARAMETERS["temperature"].check(value) for value in temperatures)
    if len(checked) > MOST_TEMPERATURES:
        raise InputError(f"NRG takes at most {MOST_TEMPERATURES} temperatures at once, got {len(checked)}")
    return checked


def _is_fermi_liquid(shells: list[Shell], scales: list[float]) -> bool:
    """Whether the levels have stopped flowing, with no free spin or charge doublet left.

    A free doublet makes the ground state nearly degenerate at both even and odd length.
    """
    if len(scales) < 8:
        return False

    def lowest(back: int) -> np.ndarray:
        energies, degeneracy = shells[-back].energies, shells[-back].symmetry.degeneracy
        states = [np.repeat(levels[:8], degeneracy(sector)) for sector, levels in energies.items()]
        return np.sort(np.concatenate(states))[:8] / scales[-back]

    even, odd = lowest(1), lowest(2)
    drift = max(np.abs(even - lowest(3)).max(), np.abs(odd - lowest(4)).max())
    return bool(drift < 1e-3 and max(even[1], odd[1]) > 0.2)


def moments(junction: Junction, peaks: np.ndarray, temperature: float) -> tuple[float, float]:
    """π ∫dω (ω/T)ⁿ Γ(ω) A(ω) (−df/dω) for n = 0 and 1, from the raw peaks.

    The first is G for equal couplings, and the thermopower is minus the second over the first.
    """
    filled = np.flatnonzero(peaks)
    reduced = BIN_CENTRES[filled] / temperature
    window = series_shape(junction, BIN_CENTRES[filled]) * expit(reduced) * expit(-reduced) / temperature
    weights = np.pi * junction.gamma * peaks[filled] * window
    return float(weights.sum()), float(weights @ reduced)


def _half_point(junction: Junction, ensemble: Ensemble, coldest: float, ratio: float) -> float:
    """The lowest T with G(T) = G(0)/2; 0 without a Kondo regime."""
    if not has_kondo_regime(junction):
        return 0.0

    @cache
    def on_ladder(rung: int) -> float:
        temperature = coldest * ratio ** (rung / 2)
        return moments(junction, ensemble.low_peaks(temperature), temperature)[0]

    def excess(rung: int) -> float:
        """Over half of G(0). Neighbouring rungs lie half a period apart, so their oscillations cancel."""
        return on_ladder(rung) + on_ladder(rung + 1) - (on_ladder(0) + on_ladder(1)) / 2

    rung = 0
    for stride in (4, 1):
        while excess(rung + stride) > 0:
            rung += stride
    between = excess(rung) / (excess(rung) - excess(rung + 1))
    return coldest * ratio ** ((rung + 0.5 + between) / 2)


def has_kondo_regime(junction: Junction) -> bool:
    """Whether the isolated molecule's ground state is a doublet without a field: of spin, or of charge."""
    if spins_differ(junction):
        return False
    if junction.effective_U < 0:
        return is_particle_hole_symmetric(junction)
    return abs(junction.detuning) < junction.effective_U / 2
