"""The measured spectrum on the dI/dV plot, in 2e²/h against φ."""

from __future__ import annotations

from collections.abc import Sequence

from amea import Result
from amea.measurement.drawings import FITTED_COLOUR, MEASURED_COLOUR, MOST_DRAWN
from amea.measurement.instrument import lock_in_within
from amea.plots.drawing import Curve
from dashboards.state.measured import Measured


def overlay(measured: Measured | None, sweep: Sequence[Result]) -> list[Curve]:
    """The data less the instrument's offset, scale and background, and `sweep` as its lock-in sees it."""
    if measured is None:
        return []
    unit, instrument, data = measured.energy_unit, measured.instrument, measured.trace.binned(MOST_DRAWN)
    bias, conductance = instrument.undo(data.bias, data.signal)
    label = "measured (unit guessed)" if measured.unit_is_guessed or measured.lacks_bias_unit else "measured"
    curves = [Curve(label, bias / unit, conductance, MEASURED_COLOUR, width=1.2)]
    solved = {result.junction.bias: result.conductance for result in sweep if result.converged}
    if instrument.modulation and len(solved) > 3:
        biases = sorted(solved)
        at, smeared = lock_in_within(biases, [solved[x] for x in biases], instrument.modulation / unit)
        curves.append(Curve("through the lock-in", at, smeared, FITTED_COLOUR, "dotted"))
    return curves
