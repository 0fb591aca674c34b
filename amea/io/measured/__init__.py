"""A measured dI/dV from a table: which columns, sweep and cut hold it, and its bias in mV.

table = read_table("tip.dat")
found = spectrum(table, guess_columns(table))
print(found.label, *found.notes)
"""

from amea.io.measured.choosing import (
    bias_unit,
    changed,
    cut_options,
    guess_columns,
    is_measurement,
    sweep_options,
)
from amea.io.measured.selection import Choice
from amea.io.measured.spectra import Spectrum, conductance_curve, spectrum
from amea.io.measured.units import MILLIVOLTS, Conditions, conditions

__all__ = [
    "MILLIVOLTS", "Choice", "Conditions", "Spectrum", "bias_unit", "changed", "conditions",
    "conductance_curve", "cut_options", "guess_columns", "is_measurement", "spectrum", "sweep_options",
]  # fmt: skip
