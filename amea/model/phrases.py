"""The energies inside a title, a legend or a message, in laboratory units.

Such texts are written once, in the model's unit, and some are stored with their result. Each names an energy
as "symbol = number", so that it can be converted wherever the unit becomes known.
"""

from __future__ import annotations

import re

from amea.model import units
from amea.model.parameters import JUNCTION_PARAMETERS

_ENERGIES = {
    word: parameter
    for parameter in JUNCTION_PARAMETERS.values()
    for word in (parameter.name, parameter.symbol)
    if parameter.is_energy
} | {"T_K": JUNCTION_PARAMETERS["temperature"]}
_NUMBER = r"[-−]?\d+(?:\.\d+)?(?:e[-−+]?\d+)?(?!\w|\.\w)"
_STATEMENT = re.compile(
    r"""(?<!\w)(?:'[^']*'|"[^"]*")|"""  # what the user typed
    rf"(?<![\w/])(?P<name>{'|'.join(_ENERGIES)})(?P<link> = | from | to )(?P<first>{_NUMBER})"
    rf"(?: to (?P<last>{_NUMBER}))?(?P<unit> (?:{'|'.join(units.MEV)})(?!\w))?"
)


def in_laboratory_units(text: str, energy_unit: float | None) -> str:
    """`text` for a unit of `energy_unit` meV. A value that has its unit stays, and so does 0.

    >>> in_laboratory_units("Spectrum at φ = 1.2, U = 300 meV, g/ω_b = 2, T = 0", 50)
    'Spectrum at φ = 60 mV, U = 300 meV, g/ω_b = 2, T = 0'
    """

    def converted(match: re.Match[str]) -> str:
        values = [float(number.replace("−", "-")) for number in match.group("first", "last") if number]
        if match["unit"] or not any(values):
            return match[0]
        shown = (_ENERGIES[match["name"]].shown(value, energy_unit) for value in values)
        return match["name"] + match["link"] + " to ".join(re.sub("^-", "−", each) for each in shown)

    return _STATEMENT.sub(converted, text) if energy_unit else text
