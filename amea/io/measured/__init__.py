"""A measured dI/dV from a table: which columns, sweep and cut hold it, and its bias in mV.

table = read_table("tip.dat")
found = spectrum(table, guess_columns(table))
print(found.label, *found.notes)
"""

from amea.io.measured.analysis import Analysis, analyse, analyse_upload
from amea.io.measured.choosing import (
    bias_unit,
    changed,
    cut_options,
    guess_columns,
    is_measurement,
    sweep_options,
)
from amea.io.measured.header import Conditions, conditions
from amea.io.measured.maps import GateMap, gate_map, steps_a_gate
from amea.io.measured.selection import Choice
from amea.io.measured.spectra import Spectrum, conductance_curve, spectrum
from amea.io.measured.units import MILLIVOLTS

__all__ = [
    "MILLIVOLTS",
    "Analysis",
    "Choice",
    "Conditions",
    "GateMap",
    "Spectrum",
    "analyse",
    "analyse_upload",
    "bias_unit",
    "changed",
    "conditions",
    "conductance_curve",
    "cut_options",
    "gate_map",
    "guess_columns",
    "is_measurement",
    "spectrum",
    "steps_a_gate",
    "sweep_options",
]
