"""Which solves make up each figure of Werner, Žitko and Arrigoni, arXiv:2311.01095.

The figures share grids and junctions wherever they can, since a shared point is solved once.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from amea.gallery.parts import Figure, Panel, Series
from amea.gallery.starts import ADAPTIVE, OPENING, STARTS
from amea.model.junction import Junction
from amea.model.method import Method

DEFAULT_QUALITY = "standard"
CUTOFF = 5

EQUILIBRIUM = Junction(U=6, g=1.3, omega_b=1.3, gamma=1, temperature=0.5)
WEAK = Junction(U=6, g=1.1, omega_b=1.5, gamma=0.49, temperature=0.05)

TEMPERATURES = (0.025, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0)
NRG_TEMPERATURES = tuple(sorted({*TEMPERATURES, 0.035, 0.07, 0.14, 0.27, 0.37, 0.7, 1.4}))
BIASES = (0.0, 0.2, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0, 2.5, 3.0, 3.5, 4.0, 4.75, 5.5)

_SCALARS_ONLY = ADAPTIVE.replace(spectra=False)
_TOO_FEW_PHONONS = (
    "The hollow points and crosses are this figure's point: they show where a cutoff or a basis fails."
)


def _dense(highest: float) -> tuple[float, ...]:
    """Steps of 1/16 across the Kondo peak, 1/8 across the phonon steps, and 1/4 beyond."""
    stretches = (np.arange(0, 0.25, 1 / 16), np.arange(0.25, 3, 1 / 8), np.arange(3, highest + 0.1, 1 / 4))
    return tuple(np.concatenate(stretches).tolist())


def _opening() -> Figure:
    """No figure of the gallery: the starting points, and the opening junction at the two quick qualities."""
    preview = Series("preview", OPENING.junction, Method.preset("preview"), "bias", (0.0,))
    live = Series("live", OPENING.junction, Method.preset("live"), "bias", OPENING.biases)
    panels = (Panel("dI/dV", "conductance", (preview, live)),)
    return Figure("opening", "Opening page", "", panels, live, starts=(OPENING, *STARTS))


def _against_nrg(title: str, series: tuple[Series, ...]) -> tuple[Panel, Panel]:
    return (
        Panel(f"Conductance{title}", "thermal", series),
        Panel(f"Self-energy at T = {EQUILIBRIUM.temperature:g}{title}", "self_energy", series),
    )


def _bases(method: Method) -> Figure:
    series = tuple(
        Series(
            basis,
            EQUILIBRIUM,
            method.replace(phonon_basis=basis),
            "temperature",
            TEMPERATURES,
            deliberate=basis in ("rotation", "bare"),
        )
        for basis in ("offset", "rotation", "bare", "polaron")
    )
    return Figure(
        "bases",
        "Phonon bases",
        "Phonons counted from the displaced vacuum (offset) or from each charge state's own (polaron) follow "
        "NRG. The bare basis makes Im Σ lopsided, and the displaced thermal state (rotation) is unreliable.",
        _against_nrg("", series),
        series[0],
        EQUILIBRIUM,
        failures="The crosses are this figure's point: the rotated basis breaks down when cold.",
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
            deliberate=basis == "rotation" or cutoff < CUTOFF,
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
        failures=_TOO_FEW_PHONONS,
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
        failures=_TOO_FEW_PHONONS + " At Γ = 1 the four-site bath adds doubts of its own.",
    )


def _asymmetry() -> Figure:
    junction = WEAK.replace(gamma=0.64, bias_split=1)
    series = tuple(
        Series(f"γ_L/γ_R = {ratio}", junction.replace(asymmetry=ratio), _SCALARS_ONLY, "bias", _dense(5))
        for ratio in (19, 4, 1)
    )
    zero_bias = Series("equilibrium limit", series[0].junction, ADAPTIVE, "bias", (0.0,))
    return Figure(
        "asymmetry",
        "Asymmetry",
        "With the whole bias on a weakly coupled tip, as at γ_L/γ_R = 19, dI/dV nearly traces the "
        "equilibrium spectrum. As the couplings become equal, the current drives the molecule out of "
        "equilibrium and the curve changes shape.",
        (Panel("From a tip to a symmetric junction, Γ = 0.64", "scaled", series, zero_bias),),
        series[0],
    )


def _phonon_frequency() -> Figure:
    series = tuple(
        Series(f"ω_b = {omega_b:g}", WEAK.replace(omega_b=omega_b), _SCALARS_ONLY, "bias", _dense(6))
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
    """The opening page, the two figures on the physics, and the three on the method, which take `quality`."""
    method = Method.preset(quality, phonon_cutoff=CUTOFF)
    compared = (build(method) for build in (_bases, _equilibrium_cutoff, _bias_cutoff))
    return {figure.name: figure for figure in (_opening(), _phonon_frequency(), _asymmetry(), *compared)}


NAMES = ("opening", "phonon-frequency", "asymmetry", "bases", "equilibrium-cutoff", "bias-cutoff")
"""In the order of computing and of showing: the most telling figures first."""
