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
    image = replace(result, junction=junction)
    if junction.bias != solved.bias:
        image = replace(image, current=-result.current)
    if junction.detuning == solved.detuning:
        return image
    # n → 2 − n and b → −b − 2g/ω_b, with ⟨b⟩ = −g⟨n⟩/ω_b in any steady state.
    holes = 1 - result.occupation
    return replace(
        image,
        occupation=1 + holes,
        double_occupancy=result.double_occupancy + holes,
        phonon_number=result.phonon_number + 4 * (junction.g / junction.omega_b) ** 2 * holes,
    )
