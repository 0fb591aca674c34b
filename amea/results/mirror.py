"""The result of a junction, from that of its mirror image."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import permutations, product
from typing import Any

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
    return replace(result, junction=junction, **changes(vars(result), solved, junction))


def changes(values: Mapping[str, Any], solved: Junction, junction: Junction) -> dict[str, Any]:
    """The observables in which `junction` differs from its mirror image, which has these `values`."""
    reversed_bias = junction.bias != solved.bias
    conjugated = junction.detuning != solved.detuning or (reversed_bias and junction.detuning == 0)
    changed = {}
    if reversed_bias or (conjugated and junction.temperature_difference):
        changed["current"] = -values["current"]
    if junction.bias and reversed_bias != conjugated:  # the leads have changed places
        for (one, other), ending in product(permutations(("left", "right")), ("", "_error")):
            changed[f"heat_current_{one}{ending}"] = values.get(f"heat_current_{other}{ending}")
    if conjugated:  # n → 2 − n and b → −b − 2g/ω_b, with ⟨b⟩ = −g⟨n⟩/ω_b in any steady state
        holes, thermopower, squared = (
            1 - values["occupation"],
            values.get("thermopower"),
            (junction.g / junction.omega_b) ** 2,
        )
        changed |= {
            "thermopower": None if thermopower is None else -thermopower,
            "occupation": 1 + holes,
            "double_occupancy": values["double_occupancy"] + holes,
            "phonon_number": values["phonon_number"] + 4 * squared * holes,
        }
        if (error := values.get("occupation_error")) and junction.detuning:  # these two take up its error
            changed["double_occupancy_error"] = values["double_occupancy_error"] + error
            changed["phonon_number_error"] = values["phonon_number_error"] + 4 * squared * error
    return changed
