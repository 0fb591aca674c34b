"""The one object that says what a page shows. Views only draw it."""

from __future__ import annotations

from typing import Any

import param

from amea.model.junction import ENERGIES, Junction
from dashboards.state.setting import Setting


class State(param.Parameterized):
    """Values are immutable: replace them, and the open view is refreshed."""

    setting: Any = param.ClassSelector(class_=Setting, default=Setting(), instantiate=False)
    pins: Any = param.Parameter((), doc="Settings whose curves stay on the plots.")
    family: Any = param.Parameter(None, doc="A `Family`, or None.")
    checking: Any = param.Boolean(False, doc="Compare with the next cutoff and the next quality.")
    energy_unit: Any = param.Number(
        None, doc="The unit of energy in meV; when set, all reads in meV, mV and K."
    )
    hidden_unit: Any = param.Number(None, doc="That unit, while laboratory units are switched off.")
    given: Any = param.Parameter(frozenset(), doc="The energies that the user has set.")
    tab: Any = param.String("overview")
    panel: Any = param.String("", doc="The open side panel, if any.")
    measured: Any = param.Parameter(None, doc="The uploaded spectrum, its instrument and fit; not in links.")
    options: Any = param.Dict({}, doc="Choices inside the tabs, by their names in `TAB_OPTIONS`.")
    figure: Any = param.String("phonon-frequency", doc="The gallery's open figure.")
    dark: Any = param.Boolean(False)
    presenting: Any = param.Boolean(False)

    @property
    def known_unit(self) -> float | None:
        """What an energy of 1 is in meV, whether or not the page shows laboratory units."""
        return self.energy_unit or self.hidden_unit

    @property
    def defaults(self) -> tuple[str, ...]:
        """The junction's energies that nobody chose: a fit assumed them, or they are as the page opened."""
        junction, usual = self.setting.junction, Junction()
        unmoved = [name for name in usual.defaults if getattr(junction, name) == getattr(usual, name)]
        return tuple(
            name for name in ENERGIES if name in (*unmoved, *junction.defaults) and name not in self.given
        )
