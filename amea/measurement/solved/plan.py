"""What is to be fitted: the model, the start, the parameters that vary and their bounds."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from amea.errors import InputError
from amea.measurement.arguments import checked_instrument, interval, parameter_names
from amea.measurement.instrument import INSTRUMENT_PARAMETERS, MEV_PER_KELVIN, Instrument
from amea.measurement.recording import KELVIN, TIP_KELVIN
from amea.measurement.trace import Trace, usable_points
from amea.model import parameters
from amea.model.junction import Junction, refuse_bare_energies
from amea.model.leads import are_proportional
from amea.model.parameters import JUNCTION_PARAMETERS, PARAMETERS, Parameter

SOLVED_MODELS = ("junction", "tip")
MODEL = Parameter(
    "model",
    "model",
    "The full non-equilibrium curve, or the zero-bias spectrum that a weakly coupled tip sees.",
    choices=SOLVED_MODELS,
)
SPECTRUM = Parameter(
    "spectrum",
    "spectrum",
    "What solves the tip model. 'auto' is NRG, unless there is damping.",
    choices=("auto", "nrg", "adaptive"),
)
ENERGY_UNIT = replace(parameters.ENERGY_UNIT, optional=False)

JUNCTION_NAMES = (
    "U",
    "gamma",
    "g",
    "omega_b",
    "detuning",
    "temperature",
    "asymmetry",
    "bias_split",
    "field",
    "phonon_damping",
)
FITTED_PARAMETERS = {name: JUNCTION_PARAMETERS[name] for name in JUNCTION_NAMES} | INSTRUMENT_PARAMETERS
KONDO_TEMPERATURE = Parameter("kondo_temperature", "T_K", "Where G(T) = G(0)/2.", (1e-6, 1e6), unit="K")
REPORTED_PARAMETERS = {
    name: replace(each, is_energy=False, unit="meV" if each.is_energy else "")
    for name, each in FITTED_PARAMETERS.items()
    if name in JUNCTION_NAMES
} | {"kondo_temperature": KONDO_TEMPERATURE}
"""Those of the junction, as a result gives them, and what follows from them."""
FITTED_UNLESS_GIVEN = ("offset", "scale", "background", "slope", "fano_phase")

_NOT_IN = {"junction": ("fano_phase",), "tip": ("asymmetry", "bias_split")}
_POSITIVE = ("gamma", "omega_b", "temperature", "asymmetry")
_REACH = 5  # of the default bounds: this factor either way, or this many sizes


def names_of(model: str) -> tuple[str, ...]:
    """The parameters that can vary in this model."""
    return tuple(name for name in FITTED_PARAMETERS if name not in _NOT_IN[model])


def size(junction: Junction, name: str) -> float:
    """The scale on which a parameter matters: its own value, or a related one where it may be near 0."""
    if name == "bias_split":
        return 0.5
    value = abs(getattr(junction, name))
    if name in _POSITIVE:
        return value or 1e-3 * junction.gamma
    least = {"g": junction.omega_b / 4, "field": junction.temperature, "phonon_damping": junction.gamma / 10}
    return max(value, least.get(name, max(junction.gamma, junction.temperature)), 1e-3 * junction.gamma)


@dataclass(frozen=True, kw_only=True)
class Plan:
    """`junction` and `instrument` give the start and what is held. `bounds` are in the junction's unit."""

    junction: Junction
    energy_unit: float
    vary: tuple[str, ...]
    model: str = "junction"
    instrument: Instrument = field(default_factory=Instrument)
    bias_range: tuple[float, float] = (-math.inf, math.inf)
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    tolerance: float = 0.02
    spectrum: str = "auto"
    tip_kelvin: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.junction, Junction):
            raise InputError(f"junction must be an amea.Junction, got {type(self.junction).__name__}")
        unit = _energy_unit(self.junction, self.energy_unit)
        checked = {
            "junction": self.junction.replace(bias=0),
            "energy_unit": unit,
            "model": MODEL.check(self.model),
            "spectrum": SPECTRUM.check(self.spectrum),
            "tolerance": PARAMETERS["tolerance"].check(
                math.nan if self.tolerance is None else self.tolerance
            ),
            "tip_kelvin": None if self.tip_kelvin is None else TIP_KELVIN.check(self.tip_kelvin),
            "vary": tuple(dict.fromkeys(self.vary)),
            "bias_range": interval("the bias range", self.bias_range, INSTRUMENT_PARAMETERS["offset"]),
            "bounds": {name: self._bounds(name, pair, unit) for name, pair in self.bounds.items()},
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.junction.energy_unit:  # the bounds are read, and bare numbers now count in this unit
            object.__setattr__(self, "junction", self.junction.replace(energy_unit=unit))
        self._check_names()
        self._check_start()

    def _bounds(self, name: str, pair: Any, unit: float) -> tuple[float, float]:
        ends = interval(f"the bounds of {name}", pair, FITTED_PARAMETERS.get(name), unit)
        for end in pair if self.junction.has_picked_unit else ():
            refuse_bare_energies({name: end if end is not None and end not in (-math.inf, math.inf) else 0})
        return ends

    @classmethod
    def create(
        cls,
        junction: Junction,
        *,
        vary: str | Iterable[str],
        instrument: Mapping[str, float] | None = None,
        kelvin: float | None = None,
        **others: Any,
    ) -> Plan:
        """As `amea.fit` takes it: what `instrument` does not give is fitted, except the modulation."""
        names, given = list(parameter_names(vary)), checked_instrument(instrument)
        offered = names_of(MODEL.check(others.get("model", "junction")))
        names += [name for name in FITTED_UNLESS_GIVEN if name not in given and name in offered]
        if kelvin is not None and isinstance(junction, Junction):
            energy = KELVIN.check(kelvin) * MEV_PER_KELVIN / _energy_unit(junction, others.get("energy_unit"))
            junction = junction.replace(temperature=float(f"{energy:.6g}"))
        if (
            others.get("model") == "tip"
            and isinstance(junction, Junction)
            and junction.temperature_difference
        ):
            sample, tip = (lead.temperature for lead in junction.leads)
            others["tip_kelvin"] = tip * _energy_unit(junction, others.get("energy_unit")) / MEV_PER_KELVIN
            junction = junction.replace(temperature=sample, temperature_difference=0)
        return cls(junction=junction, vary=tuple(names), instrument=Instrument(**given), **others)

    @property
    def junction_names(self) -> tuple[str, ...]:
        return tuple(name for name in self.vary if name in JUNCTION_NAMES)

    @property
    def instrument_names(self) -> tuple[str, ...]:
        return tuple(name for name in INSTRUMENT_PARAMETERS if name in self.vary)

    @property
    def names(self) -> tuple[str, ...]:
        return self.junction_names + self.instrument_names

    @property
    def defaults(self) -> tuple[str, ...]:
        """The held energies that nobody chose, and that play a part."""
        junction = self.junction.replace(g=1.0) if "g" in self.vary else self.junction
        return tuple(name for name in junction.defaults if name not in self.vary)

    @property
    def tip_temperature(self) -> float | None:
        """In the junction's unit, and None for a tip that is as warm as the sample."""
        return None if self.tip_kelvin is None else self.tip_kelvin * MEV_PER_KELVIN / self.energy_unit

    @property
    def description(self) -> str:
        solver = "NRG" if self.uses_nrg else f"the adaptive solver to {100 * self.tolerance:.3g}%"
        return f"by {solver}, with an energy unit of {self.energy_unit:g} meV"

    def factor(self, name: str) -> float:
        """From the junction's unit to the reported one."""
        return self.energy_unit if FITTED_PARAMETERS[name].is_energy else 1.0

    def kelvin(self, junction: Junction) -> float:
        return junction.temperature * self.energy_unit / MEV_PER_KELVIN

    def assumed(self) -> list[str]:
        """The junction's held values in words, but for those that play no part. Defaults are marked."""
        idle = {
            "temperature",
            *self.vary,
            *_NOT_IN[self.model],
            *(() if self.may_have("g") else ("omega_b",)),
        }
        texts = []
        for name in (*JUNCTION_NAMES, "half_bandwidth"):
            parameter, value = JUNCTION_PARAMETERS[name], getattr(self.junction, name)
            if name not in idle and (value or name in ("U", "g", "detuning")):
                mark = " (default)" if name in self.defaults else ""
                texts.append(f"{parameter.symbol} = {parameter.shown(value, self.energy_unit)}{mark}")
        return texts

    def may_have(self, name: str) -> bool:
        """Whether a parameter of the junction is anything but 0, now or later."""
        return name in self.vary or bool(getattr(self.junction, name))

    @property
    def uses_nrg(self) -> bool:
        treatable = not self.may_have("phonon_damping")
        return self.model == "tip" and (self.spectrum == "nrg" or (self.spectrum == "auto" and treatable))

    def limits(self, name: str) -> tuple[float, float]:
        """The bounds of a junction's parameter: the user's or wide ones, within the solver's limits."""
        value, reach = getattr(self.junction, name), _REACH * size(self.junction, name)
        low, high = (value / _REACH, reach) if name in _POSITIVE else (value - reach, value + reach)
        if name == "field":  # dI/dV is even in it
            low, high = (0.0, high) if value >= 0 else (low, 0.0)
        given = self.bounds.get(name, (-math.inf, math.inf))
        if given[0] > -math.inf:
            low = given[0]
        if given[1] < math.inf:
            high = given[1]
        if name == "temperature":  # neither lead may fall below 0
            low = max(low, abs(self.junction.temperature_difference) / 2)
        lowest, highest = JUNCTION_PARAMETERS[name].limits or (low, high)
        return max(low, lowest), min(high, highest)

    def select(self, data: Trace) -> Trace:
        """The points to fit. Raises `InputError` if they cannot be fitted."""
        chosen = usable_points(data, self.bias_range, max(8, len(self.vary) + 4))
        reach = np.abs(chosen.bias).max() / self.energy_unit
        if not 1e-9 < reach < 80:
            raise InputError(
                f"the data reach {reach:.3g} energy units of {self.energy_unit:g} meV, far from the "
                "junction's scale; check the energy unit and the unit of the bias"
            )
        if max(self.instrument.modulation, abs(self.instrument.offset)) > chosen.span:
            raise InputError(f"the modulation or the offset exceeds the bias range of {chosen.span:.4g} mV")
        return chosen

    def _check_names(self) -> None:
        offered = names_of(self.model)
        for name in self.vary:
            if name not in offered:
                raise InputError(
                    f"the {self.model} model cannot vary {name!r:.40}; choose from {', '.join(offered)}"
                )
        if not self.vary:
            raise InputError("nothing varies: choose at least one parameter")
        for name in self.bounds.keys() - set(self.vary):
            raise InputError(f"bounds apply to the varied parameters, and {name!r:.40} is not one")
        if self.model == "junction" and (self.spectrum != "auto" or self.instrument.fano_phase):
            raise InputError("a Fano phase and a choice of spectrum belong to the tip model")
        if self.model == "junction" and self.tip_kelvin is not None:
            raise InputError("a tip's temperature belongs to the kondo, vibronic and tip models")
        if self.model == "tip" and not are_proportional(self.junction):
            raise InputError(
                "the tip model needs one band for both leads, which stays put; take the junction model"
            )
        if self.uses_nrg and self.may_have("phonon_damping"):
            raise InputError("NRG cannot treat phonon_damping; take the tip's spectrum from 'adaptive'")

    def _check_start(self) -> None:
        for name in ("omega_b", "phonon_damping"):
            if name in self.vary and not self.may_have("g"):
                raise InputError(f"{name} has no effect while g is 0; vary g too, or hold {name}")
        if not self.instrument.scale and "scale" not in self.vary:
            raise InputError("a scale of 0 leaves nothing of the junction in the signal")
        for name in self.junction_names:
            (low, high), value = self.limits(name), getattr(self.junction, name)
            if not low <= value <= high or low == high:
                raise InputError(f"{name} starts at {value:g}, outside its bounds from {low:g} to {high:g}")


def _energy_unit(junction: Junction, given: Any) -> float:
    """In meV: the junction's own, or the one given."""
    unit = ENERGY_UNIT.check(given) if given is not None else junction.energy_unit
    if unit is None:
        raise InputError(
            "the energy unit is missing: give the energies with units, such as 300 meV, or say how many meV "
            "an energy of 1 is"
        )
    if junction.energy_unit not in (None, unit):
        raise InputError(
            f"the junction counts in {junction.energy_unit:g} meV, and the energy unit is {unit:g} meV"
        )
    return float(unit)
