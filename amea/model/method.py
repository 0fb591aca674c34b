"""How a junction is solved: the approximations, and the quality levels."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any, Literal

from amea.errors import InputError
from amea.model.junction import Junction
from amea.model.parameters import QUALITY, validate_fields
from amea.model.scales import HOPELESS_COUPLING, follows_adiabatically

SOLVER_VERSION = 1
"""Raised whenever the same input would give different numbers; stored results are keyed by it."""

POLARON_VERSION = 13
"""The same for the polaron basis alone, whose results are keyed by both."""

CUTOFF_TOLERANCE = 0.01
"""The cutoff "auto" of a fixed quality rises until the answer moves by less."""

Mode = Literal["fixed", "first look", "refinement", "nrg"]
_WIDEST_TOLERANCE = 1.0  # it promises nothing, so it is how files, links and cache keys spell a first look
_ALLOWED_SECONDS, _SECONDS_RANGE = 0.4, (3, 120)  # the first is divided by the tolerance

_LEVELS: dict[str, dict[str, Any]] = {
    "preview": {"phonon_cutoff": 1},
    "live": {},
    "standard": {"bath_sites": 6, "green_pairs": 3, "green_states": 16_000, "phonon_cutoff": 5},
    "paper": {
        "bath_sites": 6,
        "fit_cost": "paper",
        "green_pairs": 3,
        "estimator": "dyson",
        "phonon_cutoff": 5,
    },
    "adaptive": {
        "bath_sites": 6,
        "fit_cost": "residues",
        "phonon_cutoff": "auto",
        "phonon_basis": "polaron",
        "tolerance": 0.02,
    },
    "nrg": {"backend": "nrg", "phonon_cutoff": "auto"},
}


@dataclass(frozen=True, kw_only=True)
class Method:
    """The approximations of a solve. The defaults are the `live` quality, and `preset` gives the others.

    `bath_sites` damped sites stand in for the leads, fitted by minimising `fit_cost`.
    `phonon_cutoff` is the highest phonon number that is kept, counted in `phonon_basis`.
    `temperature_rule` picks the temperature of the rotated basis.
    The steady state keeps `ci_order` particle-hole pairs, and the Green's function `green_pairs`.
    `green_states`, unless 0, screens the latter down to so many states, and `estimator` is the route to Σ.
    `backend` is "ci", "exact" for the assembled matrix, or "nrg" for the quality of that name.
    The polaron basis keeps `rows` states, and skips the functions of frequency if `spectra` is false.
    With a `tolerance`, a relative error, the sizes are chosen for each point: that is the adaptive quality.
    With `noise` it also gives the current's noise and the Fano factor.

    >>> Method(phonon_cutoff=5).label
    'live, 4 sites, cutoff 5'
    """

    bath_sites: int = 4
    fit_cost: str = "relative"
    ci_order: int = 3
    green_pairs: int = 2
    green_states: int = 0
    estimator: str = "improved"
    phonon_cutoff: int | Literal["auto"] = 3
    phonon_basis: str = "offset"
    temperature_rule: str = "fit"
    backend: str = "ci"
    tolerance: float | None = None
    rows: int = 0
    spectra: bool = True
    noise: bool = False

    def __post_init__(self) -> None:
        validate_fields(self)

    @classmethod
    def preset(cls, quality: str, **changes: Any) -> Method:
        """The method of a `quality`: "preview", "live", "standard", "paper", "adaptive" or "nrg".

        `changes` override any of its fields.

        >>> Method.preset("adaptive", tolerance=0.01).label
        'adaptive to 1%'
        """
        level = _LEVELS[QUALITY.check(quality)]
        method = cls(**(level | changes))
        if method.is_adaptive != (quality == "adaptive"):
            raise InputError(
                f"only the adaptive quality has a tolerance, and it needs one; got quality {quality!r} "
                f"with tolerance {method.tolerance}"
            )
        return method

    def replace(self, **changes: Any) -> Method:
        """A copy with `changes` to its fields."""
        return dataclasses.replace(self, **changes)

    @property
    def is_adaptive(self) -> bool:
        return self.tolerance is not None

    @property
    def mode(self) -> Mode:
        """One solve of "fixed" size, a "refinement" to the tolerance, only its "first look", or "nrg"."""
        if self.tolerance is None:
            return "nrg" if self.backend == "nrg" else "fixed"
        return "refinement" if self.tolerance < _WIDEST_TOLERANCE else "first look"

    @property
    def is_first_look(self) -> bool:
        return self.mode == "first look"

    @property
    def has_error_bars(self) -> bool:
        """Such a method chooses its own sizes, and needs no spectra for a curve."""
        return self.mode != "fixed"

    def first_look(self) -> Method:
        """This adaptive method's first round of solves, with no refinement."""
        return self.replace(tolerance=_WIDEST_TOLERANCE)

    @property
    def is_polaron(self) -> bool:
        return self.phonon_basis == "polaron"

    @property
    def quality(self) -> str:
        """The level whose fermion settings these are, or "custom". `preview` is `live` at cutoff 0 or 1."""
        if self.has_error_bars:
            return "adaptive" if self.is_adaptive else "nrg"
        free = ("phonon_cutoff", "phonon_basis", "temperature_rule", "spectra")
        phonons = {name: getattr(self, name) for name in free}
        if self.phonon_cutoff in (0, 1) and self == Method.preset("preview", **phonons):
            return "preview"
        return next(
            (name for name in ("live", "standard", "paper") if self == Method.preset(name, **phonons)),
            "custom",
        )

    @property
    def label(self) -> str:
        """Such as "live, 4 sites, cutoff 3", or "adaptive to 2%"."""
        if self.mode == "nrg":
            return "nrg"
        if self.tolerance is not None:
            fixed = "" if self.phonon_cutoff == "auto" else f", cutoff {self.phonon_cutoff}"
            if self.is_first_look:
                return f"adaptive, first look{fixed}"
            return f"adaptive to {100 * self.tolerance:.3g}%{fixed}"
        basis = "" if self.phonon_basis == "offset" else f", {self.phonon_basis} basis"
        return f"{self.quality}, {self.bath_sites} sites, cutoff {self.phonon_cutoff}{basis}"

    @property
    def kept_rows(self) -> int:
        """`rows`, or its default for this bath."""
        return self.rows or 450 * self.bath_sites**2

    def refined(self) -> Method:
        """The next quality up with the same phonon settings, to check this one against."""
        if self.tolerance is not None:
            return self.replace(tolerance=max(min(self.tolerance / 2, 0.02), 0.001))
        if self.mode == "nrg":
            return self
        if self.is_polaron and self.bath_sites >= 6:
            return self.replace(
                bath_sites=min(self.bath_sites + 2, 24), rows=min(3 * self.kept_rows, 2_000_000)
            )
        if self.bath_sites < 6 or self.green_pairs < 3:
            level = {name: _LEVELS["standard"][name] for name in ("green_pairs", "green_states")}
            return self.replace(bath_sites=max(self.bath_sites, 6), **level)
        if self.green_states:
            return self.replace(green_states=0)
        return self.replace(bath_sites=min(self.bath_sites + 1, 8))


def is_hopeless(junction: Junction, method: Method) -> bool:
    """Whether no phonon cutoff of this method's basis could describe the junction."""
    strong = junction.g > HOPELESS_COUPLING * junction.omega_b and method.mode != "nrg"
    return strong and (method.is_polaron or not follows_adiabatically(junction))


def seconds_allowed(tolerance: float) -> float:
    """The most that one point of the adaptive quality may take: 20 s at 2%."""
    least, most = _SECONDS_RANGE
    return float(min(max(_ALLOWED_SECONDS / tolerance, least), most))
