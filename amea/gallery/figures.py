"""Which solves make up each figure of Werner, Žitko and Arrigoni, arXiv:2311.01095.

The figures share grids and junctions wherever they can, since a shared point is solved once.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal

import numpy as np

from amea.jobs import SolveTask
from amea.junction import Junction
from amea.method import Method

DEFAULT_QUALITY = "standard"
CUTOFF = 5

EQUILIBRIUM = Junction(U=6, g=1.3, omega_b=1.3, gamma=1, temperature=0.5)
WEAK = Junction(U=6, g=1.1, omega_b=1.5, gamma=0.49, temperature=0.05)

TEMPERATURES = (0.025, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0)
NRG_TEMPERATURES = tuple(sorted({*TEMPERATURES, 0.035, 0.07, 0.14, 0.27, 0.37, 0.7, 1.4}))
BIASES = (0.0, 0.2, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0, 2.5, 3.0, 3.5, 4.0, 4.75, 5.5)


@dataclass(frozen=True)
class Series:
    """One curve: `junction` solved with `method` at each of the `values` of the parameter `over`."""

    label: str
    junction: Junction
    method: Method
    over: Literal["bias", "temperature"]
    values: tuple[float, ...]

    @cached_property
    def tasks(self) -> list[SolveTask]:
        return [SolveTask(self.junction.replace(**{self.over: value}), self.method) for value in self.values]


@dataclass(frozen=True)
class Panel:
    """One plot. "self_energy" is drawn at the junction's own temperature, and "scaled" is dI/dV over the
    asymmetry's factor, with the equilibrium approximation."""

    title: str
    shows: Literal["thermal", "self_energy", "conductance", "scaled"]
    series: tuple[Series, ...]


@dataclass(frozen=True)
class Figure:
    """`featured` is the curve whose parameters go to the sliders. `nrg` is the junction that NRG solves."""

    name: str
    title: str
    caption: str
    panels: tuple[Panel, ...]
    featured: Series
    nrg: Junction | None = None

    @cached_property
    def tasks(self) -> list[SolveTask]:
        every = (task for panel in self.panels for series in panel.series for task in series.tasks)
        return list(dict.fromkeys(every))


def _opening() -> Figure:
    biases = tuple(np.linspace(0, 6, 25).tolist())
    preview = Series("preview", Junction(), Method.preset("preview"), "bias", (0.0,))
    live = Series("live", Junction(), Method.preset("live"), "bias", biases)
    return Figure("opening", "Opening page", "", (Panel("dI/dV", "conductance", (preview, live)),), live)


def _against_nrg(title: str, series: tuple[Series, ...]) -> tuple[Panel, Panel]:
    return (
        Panel(f"Conductance{title}", "thermal", series),
        Panel(f"Self-energy at T = {EQUILIBRIUM.temperature:g}{title}", "self_energy", series),
    )


def _bases(method: Method) -> Figure:
    series = tuple(
        Series(basis, EQUILIBRIUM, method.replace(phonon_basis=basis), "temperature", TEMPERATURES)
        for basis in ("offset", "rotation", "bare")
    )
    return Figure(
        "bases",
        "Phonon bases",
        "Counting phonons from the displaced vacuum (offset) follows NRG best, while the bare basis makes "
        "Im Σ lopsided. The displaced thermal state (rotation) does as well as offset when warm, but can "
        "break down when cold.",
        _against_nrg("", series),
        series[0],
        EQUILIBRIUM,
    )


def _cutoffs(method: Method, junction: Junction, basis: str, cutoffs: tuple[int, ...]) -> tuple[Series, ...]:
    in_equilibrium = junction == EQUILIBRIUM
    return tuple(
        Series(
            f"cutoff {cutoff}",
            junction,
            method.replace(phonon_basis=basis, phonon_cutoff=cutoff),
            "temperature" if in_equilibrium else "bias",
            TEMPERATURES if in_equilibrium else BIASES,
        )
        for cutoff in cutoffs
    )


def _equilibrium_cutoff(method: Method) -> Figure:
    offset, rotation = (
        _cutoffs(method, EQUILIBRIUM, basis, (CUTOFF, 3, 1)) for basis in ("offset", "rotation")
    )
    return Figure(
        "equilibrium-cutoff",
        "Cutoff at zero bias",
        "In the offset basis the conductance has settled by cutoff 3, while the side bands of Im Σ still "
        "move. The rotated basis is useless at cutoff 1, and when cold a higher cutoff need not improve it.",
        (*_against_nrg(", offset", offset), *_against_nrg(", rotation", rotation)),
        offset[0],
        EQUILIBRIUM,
    )


def _bias_cutoff(method: Method) -> Figure:
    panels = tuple(
        Panel(
            f"{basis.capitalize()} basis, Γ = {gamma:g}",
            "conductance",
            _cutoffs(level, WEAK.replace(gamma=gamma), basis, cutoffs),
        )
        # At cutoff 5 the rotated basis takes minutes a point.
        for basis, cutoffs in (("offset", (CUTOFF, 3, 2, 1)), ("rotation", (3, 2, 1)))
        # Γ = 1 has no phonon feature to resolve.
        for gamma, level in ((1.0, Method.preset("live")), (WEAK.gamma, method))
    )
    return Figure(
        "bias-cutoff",
        "Cutoff at finite bias",
        "At the weaker coupling to the leads, dI/dV turns upward near φ = ω_b, where an electron can first "
        "emit a phonon. High bias heats the phonon and needs a higher cutoff, while the rotated basis fails "
        "at low bias.",
        panels,
        panels[1].series[0],
    )


def _asymmetry(method: Method) -> Figure:
    method = method.replace(phonon_cutoff=3)
    biases = tuple(sorted({*BIASES, 2.25, 5.0} - {4.75, 5.5}))
    junction = WEAK.replace(gamma=0.64, bias_split=1)
    series = tuple(
        Series(f"γ_L/γ_R = {ratio}", junction.replace(asymmetry=ratio), method, "bias", biases)
        for ratio in (19, 4, 1)
    )
    return Figure(
        "asymmetry",
        "Asymmetry",
        "With the whole bias on a weakly coupled tip, as at γ_L/γ_R = 19, dI/dV nearly traces the "
        "equilibrium spectrum. As the couplings become equal, the current drives the molecule out of "
        "equilibrium and the curve changes shape.",
        (Panel("From a tip to a symmetric junction, Γ = 0.64", "scaled", series),),
        series[0],
    )


def _phonon_frequency(method: Method) -> Figure:
    def biases(omega_b: float) -> tuple[float, ...]:
        near = (omega_b + step for step in (-0.25, 0, 0.25, 0.5))
        return tuple(sorted({*BIASES, 4.375, 6.5} - {1.25, 1.75} | {*near}))

    series = tuple(
        Series(
            f"ω_b = {omega_b:g}",
            WEAK.replace(omega_b=omega_b),
            method.replace(phonon_cutoff=4 if omega_b < WEAK.g else 3),
            "bias",
            biases(omega_b),
        )
        for omega_b in (1.0, 1.5, 2.0, 2.5)
    )
    return Figure(
        "phonon-frequency",
        "Phonon frequency",
        "The phonon feature follows ω_b to higher bias and merges with the flank of the Hubbard peak. "
        "That peak moves up too, because a faster phonon takes less from the repulsion, U − 2g²/ω_b.",
        (Panel(f"Sweep of ω_b, Γ = {WEAK.gamma:g}", "conductance", series),),
        series[1],
    )


@cache
def figures(quality: str = DEFAULT_QUALITY) -> dict[str, Figure]:
    """The opening page, then the figures in the paper's order."""
    method = Method.preset(quality, phonon_cutoff=CUTOFF)
    builders = (_bases, _equilibrium_cutoff, _bias_cutoff, _asymmetry, _phonon_frequency)
    return {figure.name: figure for figure in (_opening(), *(build(method) for build in builders))}


NAMES = ("opening", "bases", "phonon-frequency", "asymmetry", "equilibrium-cutoff", "bias-cutoff")
"""In the order of computing: the most telling figures first."""
