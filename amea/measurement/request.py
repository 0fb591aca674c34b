"""What the user asks of a fit, whichever model it takes."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from amea.measurement.arguments import checked_instrument, interval, parameter_name, parameter_names
from amea.measurement.instrument import BACKGROUND_TERMS, INSTRUMENT_PARAMETERS
from amea.model.junction import ENERGIES, Junction, refuse_bare_energies
from amea.model.parameters import ENERGY_UNIT, Parameter
from amea.model.units import Default, millielectronvolts

EVERYTHING = (-math.inf, math.inf)
BACKGROUND_ORDER = Parameter(
    "background_order",
    "background",
    "The degree of the background's polynomial: 1 is a slope, and 2 is curved.",
    limits=(0, len(BACKGROUND_TERMS) - 1),
    integer=True,
    choices=("auto",),
)
PATIENCE = Parameter(
    "patience", "patience", "The seconds after which a fit that is adrift gives up.", (0, 1e9)
)


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `amea.fit`, of which the user has `stated` some. `read` checks them.

    `junction` is a junction, the arguments of one, or an earlier fit. The values of `held` and `bounds` may
    carry units until a model has read them. A given value that `vary` names is only a start, and `bounds` on
    an instrument's parameter hold for each file.
    """

    junction: Any = None
    model: str = "auto"
    vary: tuple[str, ...] = ()
    held: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    bounds: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    bias_range: tuple[float, float] = EVERYTHING
    gate_range: tuple[float, float] = EVERYTHING
    background_order: int | str = "auto"
    energy_unit: float | str | None = None
    kelvin: Any = None
    tip_kelvin: Any = None
    field: Any = None
    instrument: Mapping[str, float] = dataclasses.field(default_factory=dict)
    bias_scale: float = 1.0
    choice: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    tolerance: float = 0.02
    spectrum: str = "auto"
    patience: float = 90.0
    stated: frozenset[str] = dataclasses.field(default=frozenset(), compare=False)

    @classmethod
    def read(cls, **arguments: Any) -> Request:
        """An argument that is None counts as not given."""
        given = {name: value for name, value in arguments.items() if value is not None}
        vary = parameter_names(given.get("vary", ()))
        implied = "kondo" if "g_factor" in vary else "junction" if "vary" in given else "auto"
        checked = {
            "model": given.get("model") or implied,
            "vary": vary,
            "instrument": checked_instrument(given.get("instrument")),
            "bias_range": interval(
                "the bias range", given.get("bias_range", EVERYTHING), INSTRUMENT_PARAMETERS["offset"]
            ),
            "gate_range": interval("the gate range", given.get("gate_range", EVERYTHING)),
            "background_order": BACKGROUND_ORDER.check(given.get("background_order", cls.background_order)),
            "patience": PATIENCE.check(given.get("patience", cls.patience)),
        }
        for key in ("held", "bounds"):
            checked[key] = {parameter_name(name): value for name, value in given.get(key, {}).items()}
        return cls(**given | checked, stated=frozenset(given))

    @property
    def freed(self) -> set[str]:
        """The parameters that vary, even if they have a value."""
        return {*self.vary, *self.bounds}

    def junction_values(self) -> dict[str, Any]:
        """What the user said of the junction, with the unit that bare energies count in, if there is one."""
        values = dict(self.junction) if isinstance(self.junction, Mapping) else {}
        if isinstance(self.junction, Junction):
            values = {name: x for name, x in vars(self.junction).items() if not isinstance(x, Default)}
            values["energy_unit"] = self.junction.energy_unit
            if values["band"] == Junction.band:
                del values["band"]
        values["energy_unit"] = values.get("energy_unit") or ENERGY_UNIT.check(self.energy_unit)
        return {name: value for name, value in values.items() if value is not None}

    def junction_in_laboratory_units(self) -> dict[str, Any]:
        """`junction_values`, with the energies in meV."""
        values = self.junction_values()
        if not (unit := values.pop("energy_unit", None)):
            refuse_bare_energies(values)
        for name in values.keys() & set(ENERGIES):
            energy = millielectronvolts(values[name])
            values[name] = values[name] * (unit or 0) if energy is None else energy
        return values
