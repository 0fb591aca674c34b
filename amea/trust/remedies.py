"""What to try when a result is in doubt: a phrase, and the changes to the method that apply it."""

from __future__ import annotations

import numpy as np

from amea.data.solution import Solution
from amea.model.method import Method, is_hopeless, seconds_allowed
from amea.model.parameters import PARAMETERS
from amea.trust.finding import Changes


def _changes(before: Method, after: Method) -> Changes:
    return tuple((name, value) for name, value in vars(after).items() if value != getattr(before, name))


def adaptive_quality(result: Solution) -> tuple[str, Changes]:
    return "try the adaptive quality", _changes(
        result.method, Method.preset("adaptive", spectra=result.method.spectra)
    )


def nrg_quality(result: Solution) -> tuple[str, Changes]:
    """For a junction with one weak lead."""
    wanted = Method.preset("nrg", spectra=result.method.spectra)
    return "one lead is weak, so try the nrg quality", _changes(result.method, wanted)


def better_quality(result: Solution) -> tuple[str, Changes]:
    """`adaptive` is quicker and better than a larger fixed space, wherever it can be used."""
    if not is_hopeless(result.junction, Method.preset("adaptive")):
        return adaptive_quality(result)
    method, refined = result.method, result.method.refined()
    changes = _changes(method, refined)
    if not changes:
        return "no finer method is available", ()
    if refined.quality == "standard" != method.quality:
        return "try the standard quality", changes
    return "try " + " and ".join(f"{name} {value}" for name, value in changes), changes


def higher_cutoff(result: Solution, weight: float) -> tuple[str, Changes]:
    """Extrapolate the tail of the distribution to where 0.5% is left."""
    if result.method.phonon_basis in ("bare", "rotation"):
        return "try the offset basis", (("phonon_basis", "offset"),)
    cutoff, limits = result.phonon_cutoff, PARAMETERS["phonon_cutoff"].limits or (0, 0)
    decay = np.clip(weight / max(result.phonon_distribution[max(cutoff - 1, 0)], 1e-9), 0.3, 0.75)
    steps = np.clip(np.ceil(np.log(0.005 / max(weight, 1e-9)) / np.log(decay)), 2, 6)
    wanted = int(min(cutoff + steps, limits[1]))
    if wanted <= cutoff:
        return "no cutoff is higher, but a lower g/ω_b, bias or T needs fewer states", ()
    return f"try {wanted}", (("phonon_cutoff", wanted),)


def easier_request(result: Solution) -> str:
    """For the adaptive quality, which has no finer method to turn to."""
    easier = f"a higher T{' or a lower g/ω_b' if result.junction.has_phonon else ''} is easier"
    has_most_time = seconds_allowed(result.method.tolerance or 1) >= seconds_allowed(1e-9)
    return easier if has_most_time else f"a smaller tolerance allows more time, and {easier}"


def steadier_phonon(result: Solution) -> tuple[str, Changes]:
    """For a phonon number that stays uncertain at the adaptive quality."""
    if result.method.phonon_cutoff != "auto":
        return "try the cutoff auto", (("phonon_cutoff", "auto"),)
    if result.junction.phonon_damping:
        return easier_request(result), ()
    return "some phonon damping would steady it", ()
