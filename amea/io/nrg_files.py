"""What a table of NRG results holds, and its conversion to amea's units and conventions.

No file records its energy unit or how its phonon couples, so the caller must give both.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np

from amea.errors import InputError
from amea.io import cells
from amea.io.readers import ljubljana
from amea.io.tables import LJUBLJANA_INPUT, MEASUREMENTS, Table
from amea.model.junction import Junction

QUANTITIES = {
    "spectral_function": "A(ω)",
    "im_green": "Im G(ω)",
    "im_self_energy": "Im Σ(ω)",
    "re_self_energy": "Re Σ(ω)",
    "conductance": "G(T) in 2e²/h",
    "conductance_integral": "∫(−f′)A dω against T",
    "occupation": "occupation against T",
    "double_occupancy": "double occupancy against T",
    "phonon_number": "phonon number against T",
}
COUPLINGS = {"n": "g n (b + b†), as here", "n-1": "g (n − 1)(b + b†), as in NRG Ljubljana"}

_BY_FILE_NAME = {
    r"^gt_": "conductance_integral",
    r"^spec_|c-img|c-self": "spectral_function",  # NRG Ljubljana's c-imG and c-self hold A
    r"im[-_ ]?(sigma|self)": "im_self_energy",
    r"re[-_ ]?(sigma|self)": "re_self_energy",
    r"conductance": "conductance",
}
_BY_COLUMN_NAME = {
    r"a|ad|spectral(function)?|spectrum|dos|rho": "spectral_function",
    r"im(ag)?gr?": "im_green",
    r"im(ag)?(sigma|σ|selfenergy)r?|(sigma|selfenergy)im(ag)?": "im_self_energy",
    r"re(al)?(sigma|σ|selfenergy)r?|(sigma|selfenergy)re(al)?": "re_self_energy",
    r"g|gg0|conductance": "conductance",
    r"n|nd|occupation": "occupation",
    r"ndud|doubleocc(upancy)?": "double_occupancy",
    r"nph|phononnumber": "phonon_number",
}
_FREQUENCY, _TEMPERATURE = r"ω|w|omega|e|energy|freq(uency)?", r"t|temp(erature)?"
_OF_FREQUENCY = ("spectral_function", "im_green", "im_self_energy", "re_self_energy")


@dataclass(frozen=True)
class Guess:
    """Which of `QUANTITIES` two columns hold. Columns count from 0."""

    quantity: str
    x_column: int
    y_column: int
    reason: str = ""


@dataclass(frozen=True, eq=False)
class Reading:
    """A quantity, named like the attribute of `amea.Result`, against ω or T in rising order."""

    quantity: str
    x: np.ndarray
    y: np.ndarray


def guess_curves(table: Table) -> list[Guess]:
    """One guess for each column whose name is known; else one from the file's name or the curve's shape.

    There is none for a file that `other_content` knows to hold something else.
    """
    if len(table.columns) < 2 or table.kind in MEASUREMENTS or ljubljana.other_content(table):
        return []
    names = [_bare(column.name) for column in table.columns]
    guesses = []
    for y, name in enumerate(names):
        quantity = next((q for pattern, q in _BY_COLUMN_NAME.items() if re.fullmatch(pattern, name)), None)
        axis = _FREQUENCY if quantity in _OF_FREQUENCY else _TEMPERATURE
        x = next((index for index, other in enumerate(names) if re.fullmatch(axis, other)), None)
        if x is None and not any(re.fullmatch(f"{_FREQUENCY}|{_TEMPERATURE}", other) for other in names):
            x = 0
        if quantity and x is not None and x != y:
            guesses.append(Guess(quantity, x, y, "from the column's name"))
    for pattern, quantity in _BY_FILE_NAME.items():
        if re.search(pattern, table.name.lower()) and (not guesses or quantity == "conductance_integral"):
            return [Guess(quantity, 0, 1, "from the file's name")]
    if guesses or (table.name.lower().startswith("custom") and names[0] == "t"):
        return guesses
    return [Guess(_by_shape(table), 0, 1, "from the curve's shape alone")]


def other_content(table: Table) -> str | None:
    """What a table of NRG results holds, if that is none of `QUANTITIES`."""
    if guess_curves(table) or len(table.columns) < 2:
        return None
    if table.kind in MEASUREMENTS:
        return f"a measurement ({table.kind})"
    return ljubljana.other_content(table) or "expectation values against T"


def _bare(name: str) -> str:
    """ "Im Σ^R(ω)" as "imσr"."""
    return re.sub(r"\(.*\)|[\W_]", "", name.lower()).replace("ς", "σ")


def _by_shape(table: Table) -> str:
    finite = table.values[np.isfinite(table.values[:, :2]).all(axis=1)]
    x, y = finite[np.argsort(finite[:, 0]), :2].T
    if not x.size or x[0] > 0:
        return "conductance"
    size = np.abs(y).max()
    if max(abs(y[0]), abs(y[-1])) < 0.2 * size:
        if y.max() < 0.02 * size:
            return "im_self_energy"
        if y.min() > -0.02 * size:
            return "spectral_function"
    return "im_self_energy" if y.max() <= 0 else "re_self_energy"


def convert(
    table: Table, guess: Guess, junction: Junction, *, energy_unit: float | None, coupling: str | None
) -> Reading:
    """The curve in amea's conventions, to compare with `junction`.

    `energy_unit` is the file's unit of energy measured in ours: the junction's half-bandwidth for a
    file that has D = 1. `coupling` is one of `COUPLINGS`.
    """
    unit = _checked_unit(energy_unit, coupling)
    if guess.quantity not in QUANTITIES:
        raise InputError(f"the quantity must be one of {', '.join(QUANTITIES)}, got {guess.quantity!r}")
    x, y = table.curve(guess.x_column, guess.y_column)
    quantity, shifted = guess.quantity, coupling == "n-1"
    if quantity not in _OF_FREQUENCY and x[0] < 0:
        raise InputError(f"{table.name}: {QUANTITIES[quantity]} cannot have the temperature {x[0]:g}")
    if quantity == "spectral_function":
        y = y / unit
    elif quantity == "im_green":
        quantity, y = "spectral_function", -y / (np.pi * unit)
    elif quantity == "im_self_energy":
        y = y * unit
    elif quantity == "re_self_energy":
        # Coupling to n − 1 lowers the level by 2g²/ω_b, and ε + Σ is the same in both conventions.
        y = y * unit - shifted * junction.polaron_shift
    elif quantity == "conductance_integral":
        quantity, y = "conductance", y / unit * np.pi * junction.gamma * junction.coupling_factor
    elif quantity == "phonon_number" and shifted:
        # b = b′ − g/ω_b and ⟨b′ + b′†⟩ = −2g(n − 1)/ω_b give ⟨b†b⟩ = ⟨b′†b′⟩ + (g/ω_b)²(2n − 1).
        y = y + (junction.g / junction.omega_b) ** 2 * (2 * _occupation(table, guess, junction, x) - 1)
    return Reading(quantity, x * unit, y)


def _occupation(table: Table, guess: Guess, junction: Junction, x: np.ndarray) -> np.ndarray | float:
    for other in guess_curves(table):
        if other.quantity == "occupation" and other.y_column != guess.y_column:
            return np.interp(x, *table.curve(guess.x_column, other.y_column))
    if junction.detuning == 0:
        return 1.0
    raise InputError(f"{table.name}: converting the phonon number at a detuning needs a column n_d")


def setting(table: Table, *keys: str) -> float | None:
    """The number under the first of `keys`, such as "param.T", that a `param` file has."""
    key = next((key for key in keys if key in table.metadata), None)
    if key is None:
        return None
    value = cells.number(table.metadata[key], ".")
    if value is None or not math.isfinite(value):
        raise InputError(f"{table.name}: {key} = {cells.quoted(table.metadata[key])} is not a number")
    return value


def stated_coupling(table: Table) -> str | None:
    """One of `COUPLINGS`, if a `param` file has the n1 of g (n − n1)(b + b†)."""
    offset = setting(table, "extra.n1")
    return None if offset is None else {0.0: "n", 1.0: "n-1"}.get(offset)


def model_parameters(table: Table, *, energy_unit: float | None, coupling: str | None) -> dict[str, float]:
    """The numbers of `Junction` that an NRG Ljubljana `param` file of an Anderson or Holstein model sets."""
    unit = _checked_unit(energy_unit, coupling)
    if table.kind != LJUBLJANA_INPUT:
        raise InputError(f"{table.name} is not an NRG Ljubljana param file")
    found = {
        "U": setting(table, "extra.U1", "extra.U", "param.U"),
        "g": setting(table, "extra.g1", "extra.g"),
        "omega_b": setting(table, "extra.omega"),
        "temperature": setting(table, "param.T"),
    }
    if table.metadata.get("param.band", "flat") == "flat":  # any other band rescales Gamma
        found["gamma"] = setting(table, "extra.Gamma1", "extra.Gamma", "param.Gamma")
        if found["gamma"] is not None:
            found["half_bandwidth"] = setting(table, "param.bandrescale") or 1.0
    if found["U"] is not None and found["omega_b"] is None:
        found["g"] = found["g"] or 0.0
    parameters = {name: value * unit for name, value in found.items() if value is not None}
    if "g" in parameters:
        parameters["g"] = abs(parameters["g"])  # b → −b changes only its sign
    if "U" in parameters:
        junction = Junction().replace(**({"g": 0.0} | parameters))
        level, delta = setting(table, "extra.eps1", "extra.eps"), setting(table, "extra.delta", "param.delta")
        if level is not None or delta is not None or "param.U" in table.metadata:
            # Their δ is ε + U/2, and 0 unless stated. Coupling to n − n1 raises the level by n1·2g²/ω_b.
            delta = (delta or 0.0) * unit if level is None else level * unit + junction.U / 2
            offset = setting(table, "extra.n1")
            offset = float(coupling == "n-1") if offset is None else offset
            parameters["detuning"] = round(delta + (offset - 1) * junction.polaron_shift, 12)
    return parameters


def _checked_unit(energy_unit: float | None, coupling: str | None) -> float:
    if energy_unit is None:
        raise InputError("choose the file's energy unit, which the file does not record")
    if not 1e-9 <= energy_unit <= 1e9:
        raise InputError(f"the energy unit must be a number from 1e-9 to 1e9, got {energy_unit}")
    if coupling not in COUPLINGS:
        raise InputError("choose the file's coupling convention, g n or g (n − 1), which it does not record")
    return float(energy_unit)
