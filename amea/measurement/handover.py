"""From a fit to a whole junction whose dI/dV lies on the data, or that says why it does not."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from amea.model.junction import Junction

TIP: dict[str, Any] = {"asymmetry": 50.0, "bias_split": 1.0}
"""The junction that comes closest to a tip: a weak lead that carries the whole bias."""

_SKEWED = 0.15  # the sine of a Fano phase that shows
_MOSTLY_ODD = 0.3  # below this cosine, the line has too little of the peak to be scaled by it


@dataclass(frozen=True)
class Handover:
    """The data, less their background and divided by `scale`, are the `junction`'s dI/dV in 2e²/h.

    Of a map, that is the cut at the `gate`. `remarks` say what was assumed, and what will differ.
    """

    junction: Junction
    scale: float
    remarks: tuple[str, ...] = ()
    gate: float = math.nan

    @classmethod
    def of_tip(
        cls, junction: Junction, scale: float, fano_phase: float = 0.0, asymmetry: float = TIP["asymmetry"]
    ) -> Handover:
        """A tip's signal is scale·(cos θ·πΓA + sin θ·an odd part), and a junction shows the first term."""
        junction, even = junction.replace(**TIP | {"asymmetry": asymmetry}), math.cos(fano_phase)
        remarks = ["A weak lead that carries the whole bias stands for the tip."]
        if scale * even < 0:
            remarks.append("The measured line is drawn upside down, since the molecule's own is a peak.")
        if abs(math.sin(fano_phase)) > _SKEWED:
            remarks.append(
                f"The computed line is not skewed as the data are: it has no Fano phase of {fano_phase:.2f}."
            )
        share = even if abs(even) > _MOSTLY_ODD else math.copysign(1, even)
        return cls(junction, scale * share / junction.coupling_factor, tuple(remarks))
