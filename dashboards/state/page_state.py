"""The one object that says what a page shows. Views only draw it."""

from __future__ import annotations

from typing import Any

import param

from dashboards.state.setting import Setting


class State(param.Parameterized):
    """Values are immutable: replace them, and the open view is refreshed."""

    setting: Any = param.ClassSelector(class_=Setting, default=Setting(), instantiate=False)
    pins: Any = param.Parameter((), doc="Settings whose curves stay on the plots.")
    family: Any = param.Parameter(None, doc="A `Family`, or None.")
    checking: Any = param.Boolean(False, doc="Compare with the next cutoff and the next quality.")
    energy_unit: Any = param.Number(None, doc="The unit of energy in meV; when set, axes read in mV and meV.")
    tab: Any = param.String("overview")
    panel: Any = param.String("", doc="The open side panel, if any.")
    measured: Any = param.Parameter(None, doc="The uploaded spectrum, its instrument and fit; not in links.")
    options: Any = param.Dict({}, doc="Choices inside the tabs, by their names in `TAB_OPTIONS`.")
    figure: Any = param.String("phonon-frequency", doc="The gallery's open figure.")
    dark: Any = param.Boolean(False)
    presenting: Any = param.Boolean(False)
