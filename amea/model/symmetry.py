"""The two symmetries that give one solve for the price of another.

Particle-hole conjugation, with a spin flip, takes (φ, δε) to (−φ, −δε) in every junction. Exchanging the
leads takes φ to −φ if they have equal couplings and temperatures, and share the bias equally. Both keep
dI/dV.
"""

from __future__ import annotations

from amea.model import leads
from amea.model.junction import Junction


def spins_differ(junction: Junction) -> bool:
    """Otherwise one spin stands for both."""
    return junction.field != 0


def spin_count(junction: Junction) -> int:
    """How many spins need a solve of their own."""
    return 2 if spins_differ(junction) else 1


def has_even_band(junction: Junction) -> bool:
    """Whether both leads have one Γ(ω) = Γ(−ω), on which every shortcut by symmetry rests."""
    return leads.are_proportional(junction) and leads.band_of(junction).is_even


def has_alike_leads(junction: Junction) -> bool:
    """Whether the leads have one coupling and one temperature, and share the bias equally."""
    left, right = junction.leads
    return (left.share, left.temperature, -left.lever) == (right.share, right.temperature, right.lever)


def has_symmetric_leads(junction: Junction) -> bool:
    """Whether the leads together look the same to particles and to holes."""
    return has_even_band(junction) and (not junction.drive or has_alike_leads(junction))


def is_particle_hole_symmetric(junction: Junction) -> bool:
    """Whether G↓(z) = −G↑(−z*)*, so that the level is half filled."""
    return junction.detuning == 0 and has_symmetric_leads(junction)


def is_even(junction: Junction) -> bool:
    """Whether dI/dV is the same at φ and −φ."""
    return has_even_band(junction) and (junction.detuning == 0 or has_alike_leads(junction))


def representative(junction: Junction) -> Junction:
    """The one junction that stands for all of this one's mirror images. Its bias is not negative."""
    if not has_even_band(junction):
        return junction
    bias, detuning = junction.bias, junction.detuning
    if has_alike_leads(junction) or bias == 0:
        detuning = abs(detuning)
    elif bias < 0:
        detuning = -detuning
    same = (abs(bias), detuning) == (junction.bias, junction.detuning)
    return junction if same else junction.replace(bias=abs(bias), detuning=detuning)
