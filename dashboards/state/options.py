"""The choices of how the tabs draw. They live in `State.options`, so that a link holds them."""

from amea.model.parameters import Parameter
from amea.plots.quantities import OF_HEAT, OF_NOISE

_HEAT, _NOISE = ([quantity.name for quantity in group] for group in (OF_HEAT, OF_NOISE))

_DECLARED = {
    Parameter(
        "conductance_unit",
        "dI/dV in",
        "Show dI/dV in 2e²/h, or as a share of the largest conductance that the asymmetry allows.",
        choices=("quantum", "largest"),
    ): "quantum",
    Parameter(
        "transport_quantity",
        "show",
        "What this plot shows. The thermopower runs over the detuning, at zero bias and ΔT.",
        choices=("heating", *_HEAT, *_NOISE),
    ): "heating",
    Parameter(
        "nrg_quantity",
        "over T",
        "What to compare over the temperature.",
        choices=("conductance", "thermopower"),
    ): "conductance",
    Parameter(
        "nrg_overlay",
        "AMEA with",
        "Draw one AMEA curve, or one for each phonon basis or several cutoffs.",
        choices=("method", "bases", "cutoffs"),
    ): "method",
    Parameter(
        "nrg_quality",
        "NRG quality",
        "A coarse NRG curve always comes first; this is where it ends.",
        choices=("coarse", "standard", "fine"),
    ): "standard",
    Parameter(
        "nrg_part", "Σ", "The part of the self-energy to compare.", choices=("imaginary", "real")
    ): "imaginary",
    Parameter(
        "map_quantity",
        "show",
        "What the map shows. The thermopower runs over the temperature, at zero bias and ΔT.",
        choices=("conductance", "current", "heating", *_HEAT, *_NOISE),
    ): "conductance",
    Parameter(
        "map_detuning_min", "δε from", "Lowest detuning of the map.", limits=(-100, 100), is_energy=True
    ): -4.0,
    Parameter(
        "map_detuning_max", "to", "Highest detuning of the map.", limits=(-100, 100), is_energy=True
    ): 4.0,
    Parameter(
        "map_rows", "rows", "Detunings in the map; each is one dI/dV curve.", limits=(2, 101), integer=True
    ): 17,
    Parameter(
        "map_tolerance", "within %", "The map's own tolerance at the adaptive quality.", limits=(0.1, 100)
    ): 5.0,
}

TAB_OPTIONS = {parameter.name: parameter for parameter in _DECLARED}
DEFAULTS = {parameter.name: default for parameter, default in _DECLARED.items()}


def label(name: str) -> str:
    """What a refusal calls the option. On the page, the range's "to" follows its "δε from"."""
    return "δε to" if name == "map_detuning_max" else TAB_OPTIONS[name].symbol
