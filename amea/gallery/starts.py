"""The opening page and the named starting points. Their solves are shipped, so each is there at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from amea.junction import Junction
from amea.method import Method

ADAPTIVE = Method.preset("adaptive")


@dataclass(frozen=True)
class Start:
    """A position of all the page's controls. `help` says in a sentence what to look for."""

    name: str
    title: str
    help: str
    junction: Junction
    bias_min: float
    bias_max: float
    bias_points: int
    method: Method = ADAPTIVE

    @property
    def biases(self) -> tuple[float, ...]:
        return tuple(np.linspace(self.bias_min, self.bias_max, self.bias_points).round(6).tolist())


OPENING = Start("opening", "Opening page", "", Junction(), 0.0, 6.0, 25)

STARTS = (
    Start(
        "kondo", "Kondo peak with a phonon step",
        "A peak at zero bias from the screened spin, and a step at φ = ±ω_b where a phonon can be emitted.",
        Junction(), -3.0, 3.0, 25,
    ),
    Start(
        "tip", "STM tip",
        "A weakly coupled tip carries the whole bias, so dI/dV traces the equilibrium spectrum.",
        Junction(gamma=0.64, asymmetry=19, bias_split=1), -3.0, 3.0, 25,
    ),
    Start(
        "coulomb", "Coulomb blockade",
        "Without a phonon, little current flows until the bias can pay for a second electron, at φ = U.",
        Junction(U=4, g=0, gamma=0.2, temperature=0.2), -6.0, 6.0, 25,
    ),
    Start(
        "franck-condon", "Franck-Condon blockade",
        "Strong coupling to the phonon suppresses the current at low bias, and it returns in side bands.",
        Junction(U=9, g=2.1, omega_b=1.5, gamma=0.2, temperature=0.15), 0.0, 6.0, 25,
    ),
    Start(
        "attractive", "Attractive U",
        "The phonon overcomes the repulsion, U − 2g²/ω_b < 0, and electrons tunnel in pairs.",
        Junction(U=0, g=1.5, omega_b=3, gamma=0.3, temperature=0.1), -3.0, 3.0, 25,
    ),
)  # fmt: skip
