"""What NRG returns, and how the runs of the z values combine into it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from amea.data.codec import Record
from amea.data.spectra import Spectra, green_function, spin_mean
from amea.model.junction import Junction
from amea.model.phrases import in_laboratory_units
from amea.model.scales import NRG_TOP_WEIGHT_LIMIT, NRG_TRUNCATION_LIMIT
from amea.model.symmetry import is_particle_hole_symmetric, spins_differ
from amea.nrg import molecule, spectrum
from amea.nrg.run import COLUMNS, LOWEST_TEMPERATURE, Run, has_kondo_regime, moments
from amea.nrg.settings import NRG_VERSION, Settings
from amea.nrg.thermal import BIN_CENTRES
from amea.results.result import Displayed

SCALARS = ("conductance", "occupation", "double_occupancy", "phonon_number")

_SUM_RULE_LIMIT = 0.02
_Z_SPREAD_LIMIT = 0.03


@dataclass(frozen=True, eq=False, kw_only=True)
class ThermalCurve:
    """The scalars of `Result` against `temperature`. `doubtful` marks the points that a warning concerns."""

    temperature: np.ndarray
    conductance: np.ndarray
    occupation: np.ndarray
    double_occupancy: np.ndarray
    phonon_number: np.ndarray
    doubtful: np.ndarray
    thermopower: np.ndarray | None = None
    magnetisation: np.ndarray | None = None


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result(Displayed, Spectra):
    """One junction in equilibrium. Functions of frequency are per spin, on the grid `omega`.

    `conductance` is in 2e²/h and includes the asymmetry's factor. `self_energy` is Σ^R with its static
    part, and `phonon_number` the physical ⟨b†b⟩. `curve` holds the further temperatures asked for.
    `kondo_temperature` is where G has fallen to half of G(0). It is None if the molecule's ground state is
    no doublet, and 0 if it lies too low to be reached. The warnings do not measure the broadening.
    `thermopower` is in k_B/e and negative for a level above the Fermi energy. It is None only where it comes
    from a file or a cache entry that lacks it.

    In a field, `magnetisation` and `spin_self_energy` are as in `amea.Result`, and there is no Kondo
    temperature.
    """

    junction: Junction
    settings: Settings
    phonon_cutoff: int
    conductance: float
    occupation: float
    double_occupancy: float
    phonon_number: float
    omega: np.ndarray
    self_energy: np.ndarray
    curve: ThermalCurve
    kondo_temperature: float | None
    warnings: list[str]
    solver_version: int = NRG_VERSION
    thermopower: float | None = None
    magnetisation: float = 0.0
    spin_self_energy: np.ndarray | None = None

    @property
    def current(self) -> float:
        return 0.0

    def plot(self, *arguments: Any, **options: Any) -> Any:
        """A HoloViews object; see `amea.plots.notebook.plot_nrg`."""
        from amea.plots import notebook  # HoloViews is slow to import

        return notebook.plot_nrg(self, *arguments, **options)

    def to_record(self) -> Record:
        """Plain values and arrays, for `amea.data.codec` and the file writers."""
        return asdict(self)

    @classmethod
    def from_record(cls, record: Record) -> Result:
        parts: dict[str, Any] = {"junction": Junction, "settings": Settings, "curve": ThermalCurve}
        rebuilt = {name: kind(**record[name]) for name, kind in parts.items()}
        merged: Record = record | rebuilt | {"warnings": list(record["warnings"])}
        return cls(**{field.name: merged[field.name] for field in fields(cls) if field.name in merged})


def combine(junction: Junction, runs: Sequence[Run], records: Sequence[Record]) -> Result:
    """The average over z of the `records`, which belong to the `runs` planned for `junction`."""
    settings = runs[0].settings
    temperatures = np.array([junction.temperature, *runs[0].temperatures])
    by_z = dict(
        zip(COLUMNS, np.array([record["rows"] for record in records]).transpose(2, 0, 1), strict=True)
    )
    scalars = {name: by_z[name].mean(axis=0) for name in SCALARS}
    thermopower = _thermopower(junction, records, temperatures, scalars["conductance"])
    scalars["conductance"] *= junction.coupling_factor

    omega, self_energies = spectrum.self_energy(
        junction, BIN_CENTRES, *mean_peaks(records), settings.broadening
    )
    self_energy = spin_mean(junction, omega, np.atleast_2d(self_energies))
    magnetisation = np.mean([record.get("magnetisations", 0 * temperatures) for record in records], axis=0)

    doubts = _doubts(runs[0], temperatures, by_z, all(record["frozen"] for record in records))
    warnings = [in_laboratory_units(text, junction.energy_unit) for text in doubts]
    weight = np.trapezoid(-green_function(junction, omega, self_energy).imag / np.pi, omega)
    if not abs(weight - 1) < _SUM_RULE_LIMIT:
        warnings.append(
            f"A(ω) integrates to {weight:.2f}, not 1: a peak is narrower than the frequency grid; "
            "G and the occupations are not affected"
        )
    if junction.bands[0] != junction.bands[1] and junction.is_interacting and temperatures.any():
        warnings.append(
            "the leads' bands differ, so G and the thermopower leave out a correction from inelastic "
            "scattering, which vanishes at T = 0; the spectra and the occupations are not affected"
        )
    doubtful = np.any([np.zeros(len(temperatures), bool), *doubts.values()], axis=0)
    halves = [record["kondo_temperature"] for record in records]
    kondo = float(np.exp(np.mean(np.log(halves)))) if min(halves) > 0 else 0.0
    return Result(
        junction=junction,
        settings=settings,
        phonon_cutoff=runs[0].phonon_cutoff(junction.temperature),
        omega=omega,
        self_energy=self_energy,
        spin_self_energy=self_energies if spins_differ(junction) else None,
        magnetisation=float(magnetisation[0]),
        curve=ThermalCurve(
            temperature=temperatures[1:],
            doubtful=doubtful[1:],
            magnetisation=magnetisation[1:] if spins_differ(junction) else None,
            thermopower=thermopower[1:] if len(thermopower) == len(temperatures) else None,
            **{name: values[1:] for name, values in scalars.items()},
        ),
        kondo_temperature=kondo if has_kondo_regime(junction) else None,
        thermopower=float(thermopower[0]),
        warnings=warnings,
        **{name: float(values[0]) for name, values in scalars.items()},  # type: ignore[arg-type]
    )


def mean_peaks(records: Sequence[Record]) -> tuple[np.ndarray, float]:
    """The rows of raw peaks at `BIN_CENTRES`, averaged over z; and the temperature that they resolve."""
    peaks = np.zeros((len(records[0]["peaks"]), len(BIN_CENTRES)))
    for record in records:
        first = record["first_bin"]
        peaks[:, first : first + record["peaks"].shape[1]] += record["peaks"] / len(records)
    return peaks, max(record["spectrum_temperature"] for record in records)


def _thermopower(
    junction: Junction, records: Sequence[Record], temperatures: np.ndarray, conductance: np.ndarray
) -> np.ndarray:
    """At each of the `temperatures`, or only at the first, for cached records without `first_moments`."""

    def from_peaks(record: Record) -> list[float]:
        peaks, first = np.zeros(len(BIN_CENTRES)), record["first_bin"]
        peaks[first : first + record["peaks"].shape[1]] = record["peaks"][0]
        return [moments(junction, peaks, record["spectrum_temperature"])[1]]

    is_whole = all("first_moments" in record for record in records)
    first = np.mean(
        [record["first_moments"] if is_whole else from_peaks(record) for record in records], axis=0
    )
    vanishes = (temperatures[: len(first)] == 0) | is_particle_hole_symmetric(junction)
    return np.where(vanishes, 0.0, -first / conductance[: len(first)].clip(1e-300))


def _doubts(
    run: Run, temperatures: np.ndarray, by_z: dict[str, np.ndarray], frozen: bool
) -> dict[str, np.ndarray]:
    """Each warning, with the temperatures it concerns."""
    settings, doubts = run.settings, {}

    def add(concerned: np.ndarray, cause: str, remedy: str) -> None:
        if concerned.any():
            low, high = temperatures[concerned].min(), temperatures[concerned].max()
            where = f"T = {low:.3g}" if low == high else f"T = {low:.3g} to {high:.3g}"
            doubts[f"{cause} at {where}; {remedy}"] = concerned

    top = by_z["top_phonon_weight"].max(axis=0)
    # A hot phonon's tail is long, so what lies above the cutoff is about T/ω_b times the top state's weight.
    missing = top * np.maximum(1, temperatures / run.junction.omega_b)
    add(
        ~(missing < NRG_TOP_WEIGHT_LIMIT),
        f"NRG's phonon cutoff is too low: {100 * top.max():.3g}% of the weight is on the top state",
        "it is at its limit" if settings.phonon_cutoff == "auto" else "try 'auto'",
    )
    add(
        ~(by_z["truncation"].mean(axis=0) < NRG_TRUNCATION_LIMIT),
        "NRG keeps too few states for so many phonon levels, so G may be off by several percent",
        "raise the NRG quality" if settings.multiplets < 1600 else "raise the number of multiplets",
    )
    if isinstance(settings.phonon_cutoff, int) and not doubts:
        enough = molecule.adequate_cutoff(run.junction, 0)
        add(
            np.full(len(temperatures), 2 * settings.phonon_cutoff < enough),
            "NRG's phonon cutoff is too low for the side bands",
            "try 'auto'",
        )
    conductance = by_z["conductance"]
    if settings.z_values < 4:
        add(temperatures >= 0, "fewer than 4 z values leave oscillations in G", "use 4 or more")
    elif settings.z_values >= 8:
        spread = np.abs(conductance[::2].mean(axis=0) - conductance[1::2].mean(axis=0)) / 2
        add(
            ~(spread < _Z_SPREAD_LIMIT * conductance.mean(axis=0) + 1e-6),
            "the average over z has not settled",
            "use more z values",
        )
    add(
        (temperatures < LOWEST_TEMPERATURE) & (not frozen),
        f"the Kondo scale is near or below NRG's lowest temperature, T = {LOWEST_TEMPERATURE:g}, "
        "which stands in",
        "the true limit T → 0 can differ",
    )
    return doubts
