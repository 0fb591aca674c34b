"""The opening page and the named starting points. Their solves are shipped, so each is there at once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from amea.curves.bias_curve import missing_solves
from amea.jobs import SolveTask
from amea.model.junction import Junction
from amea.model.method import Method
from amea.results import Result

ADAPTIVE = Method.preset("adaptive")

Find = Callable[[SolveTask], Result | None]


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

    def tasks(self, find: Find) -> list[SolveTask]:
        """What the page ends up with, as far as the results that `find` has can tell."""
        solved: dict[SolveTask, Result | None] = {}

        def stored(junction: Junction, method: Method) -> Result | None:
            return solved.get(SolveTask(junction, method))

        while all(solved.values()) and (
            points := missing_solves(self.junction, self.method, self.biases, stored)
        ):
            tasks = (SolveTask(at, method.replace(tolerance=self.method.tolerance)) for at, method in points)
            solved |= {task: find(task) for task in tasks}
        return list(solved)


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
        Junction(asymmetry=50, bias_split=1), -3.0, 3.0, 25,
    ),
    Start(
        "coulomb", "Coulomb blockade",
        "Without a phonon, little current flows until the bias can pay for a second electron, at φ = U.",
        Junction(U=6, g=0, gamma=0.2, temperature=0.2), -9.0, 9.0, 37,
    ),
    Start(
        "franck-condon", "Franck-Condon blockade",
        "The level is on resonance, but g/ω_b = 2 chokes the current, which returns in side bands.",
        Junction(U=10, g=2.5, omega_b=1.25, gamma=0.2, temperature=0.2), -6.0, 6.0, 25,
    ),
    Start(
        "attractive", "Attractive U",
        "The phonon binds pairs by 2g²/ω_b − U. They tunnel at zero bias, and break once φ reaches it.",
        Junction(U=0, g=2, omega_b=4, gamma=0.3, temperature=0.1), -3.0, 3.0, 25,
    ),
)  # fmt: skip
