"""The result of a junction, from that of its mirror image."""

from __future__ import annotations

from dataclasses import replace

from amea.errors import InputError
from amea.model.junction import Junction
from amea.model.symmetry import representative
from amea.results.result import Result


def mirrored(result: Result, junction: Junction) -> Result:
    """What a solve of `junction` gives, from the `result` of a mirror image, solved without spectra."""
    solved = result.junction
    if solved == junction:
        return result
    if result.has_spectra or not result.method.is_polaron:
        raise InputError("only a result in the polaron basis and without spectra can be mirrored")
    if representative(solved) != representative(junction):
        raise InputError("the junction is no mirror image of the one that was solved")
    reversed_bias = junction.bias != solved.bias
    conjugated = junction.detuning != solved.detuning or (reversed_bias and junction.detuning == 0)
    image = replace(result, junction=junction)
    if reversed_bias or (conjugated and junction.temperature_difference):
        image = replace(image, current=-result.current)
    if junction.bias and reversed_bias != conjugated:  # the leads have changed places
        image = replace(
            image,
            heat_current_left=result.heat_current_right,
            heat_current_left_error=result.heat_current_right_error,
            heat_current_right=result.heat_current_left,
            heat_current_right_error=result.heat_current_left_error,
        )
    if not conjugated:
        return image
    # n → 2 − n and b → −b − 2g/ω_b, with ⟨b⟩ = −g⟨n⟩/ω_b in any steady state.
    holes = 1 - result.occupation
    return replace(
        image,
        thermopower=None if result.thermopower is None else -result.thermopower,
        occupation=1 + holes,
        double_occupancy=result.double_occupancy + holes,
        phonon_number=result.phonon_number + 4 * (junction.g / junction.omega_b) ** 2 * holes,
    )
