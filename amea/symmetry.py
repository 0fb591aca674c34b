"""The two symmetries that give one solve for the price of another.

Particle-hole conjugation, with a spin flip, takes (φ, δε) to (−φ, −δε) in every junction. Exchanging the
leads takes φ to −φ if they have equal couplings and share the bias equally. Both keep dI/dV.
"""

from __future__ import annotations

from dataclasses import replace

from amea.errors import InputError
from amea.junction import Junction
from amea.results import Result


def _has_equal_leads(junction: Junction) -> bool:
    return junction.asymmetry == 1 and junction.bias_split == 0.5


def is_even(junction: Junction) -> bool:
    """Whether dI/dV is the same at φ and −φ."""
    return junction.detuning == 0 or _has_equal_leads(junction)


def representative(junction: Junction) -> Junction:
    """The one junction that stands for all of this one's mirror images. Its bias is not negative."""
    bias, detuning = junction.bias, junction.detuning
    if _has_equal_leads(junction) or bias == 0:
        detuning = abs(detuning)
    elif bias < 0:
        detuning = -detuning
    same = (abs(bias), detuning) == (junction.bias, junction.detuning)
    return junction if same else junction.replace(bias=abs(bias), detuning=detuning)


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
