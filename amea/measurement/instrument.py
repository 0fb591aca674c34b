"""What a lock-in amplifier makes of a dI/dV curve."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.special import roots_chebyu

from amea.model.parameters import Parameter
from amea.model.units import MEV_PER_KELVIN as MEV_PER_KELVIN

_ANY = (-1e60, 1e60)
INSTRUMENT_PARAMETERS = {
    parameter.name: parameter
    for parameter in (
        Parameter(
            "modulation", "modulation", "The lock-in's rms modulation voltage, in mV.", (0, 1e6), unit="mV"
        ),
        Parameter(
            "offset",
            "bias offset",
            "The bias in mV that the file gives for true zero.",
            (-1e6, 1e6),
            unit="mV",
        ),
        Parameter("scale", "scale", "The signal that a conductance of 2e²/h gives.", _ANY),
        Parameter("background", "background", "A constant added to the signal.", _ANY),
        Parameter("slope", "slope", "The background's rise, in signal per mV.", _ANY),
        Parameter("curvature", "curvature", "The background's term in V², in signal per mV².", _ANY),
        Parameter("cubic", "cubic term", "The background's term in V³, in signal per mV³.", _ANY),
        Parameter("quartic", "quartic term", "The background's term in V⁴, in signal per mV⁴.", _ANY),
        Parameter(
            "fano_phase", "Fano phase", "Of the tip model, in radians: 0 gives a peak, and π a dip.", (-7, 7)
        ),
    )
}

BACKGROUND_TERMS = ("background", "slope", "curvature", "cubic", "quartic")
"""The factors of V⁰, V¹ and so on."""

_PHASES = (np.arange(128) + 0.5) * np.pi / 128


def instrument_unit(name: str, signal_unit: str) -> str:
    """The unit of one of the instrument's parameters."""
    if name == "fano_phase":
        return "rad"
    if name in BACKGROUND_TERMS[1:]:
        return f"{signal_unit} per mV{'  ²³⁴'[BACKGROUND_TERMS.index(name)]}".strip()
    return INSTRUMENT_PARAMETERS[name].unit or signal_unit


def lock_in(bias: np.ndarray, conductance: np.ndarray, at: np.ndarray, rms: float) -> np.ndarray:
    """The first harmonic at the biases `at`, for a modulation of amplitude a = √2·`rms`.

    It is (2/πa) ∫ I(V + a cos θ) cos θ dθ over half a period, which is dI/dV smeared by a semicircle of
    radius a (Klein et al., Phys. Rev. B 7, 2336). `conductance` may hold several curves as its columns.
    """
    spline, amplitude = CubicSpline(bias, conductance), np.sqrt(2) * rms
    if amplitude < 1e-7 * (bias[-1] - bias[0]):
        return spline(at)
    currents = spline.antiderivative()(at + amplitude * np.cos(_PHASES)[:, None])
    return np.tensordot(np.cos(_PHASES), currents, 1) * 2 / (amplitude * len(_PHASES))


def lock_in_of(
    curve: Callable[[np.ndarray], np.ndarray], at: np.ndarray, rms: float, width: float
) -> np.ndarray:
    """`lock_in` for a `curve` given as a function, whose narrowest feature has about this half `width`.

    The semicircle is the weight of Gauss-Chebyshev quadrature of the second kind.
    """
    if not rms:
        return curve(at)
    count = min(int(8 * rms / width) + 5, len(_PHASES))
    nodes, weights = roots_chebyu(count)
    return curve(at[..., None] + np.sqrt(2) * rms * nodes) @ weights / weights.sum()


def lock_in_within(bias: ArrayLike, conductance: ArrayLike, rms: float) -> tuple[np.ndarray, np.ndarray]:
    """Biases and `lock_in` there, as far as the modulation stays within a coarse curve."""
    fine = np.linspace(np.min(bias), np.max(bias), 601)
    at = fine[np.abs(fine - fine.mean()) <= np.ptp(fine) / 2 - np.sqrt(2) * rms]
    return at, lock_in(fine, PchipInterpolator(bias, conductance)(fine), at, rms)  # PCHIP does not ring


@dataclass(frozen=True, kw_only=True)
class Instrument:
    """signal(V) = `scale`·(dI/dV, smeared by the `modulation`)(V − `offset`) + `background` + `slope`·V.

    A curved background adds `curvature`·V² + `cubic`·V³ + `quartic`·V⁴. Voltages are in mV. A tip's curve is
    complex, and the signal takes Re(e^(−i·`fano_phase`)·curve).
    """

    modulation: float = 0.0
    offset: float = 0.0
    scale: float = 1.0
    background: float = 0.0
    slope: float = 0.0
    curvature: float = 0.0
    cubic: float = 0.0
    quartic: float = 0.0
    fano_phase: float = 0.0

    def __post_init__(self) -> None:
        for name, parameter in INSTRUMENT_PARAMETERS.items():
            object.__setattr__(self, name, parameter.check(getattr(self, name)))

    def replace(self, **changes: Any) -> Instrument:
        return dataclasses.replace(self, **changes)

    def smeared(self, bias: np.ndarray, curve: np.ndarray, at: np.ndarray) -> np.ndarray:
        """The `curve` over the true `bias`, as the lock-in passes it on at the file's biases `at`."""
        return lock_in(bias, curve, at - self.offset, self.modulation)

    def response(self, bias: np.ndarray, curve: np.ndarray, at: np.ndarray) -> np.ndarray:
        """The signal without its background, which is linear in the curve."""
        mixed = (np.exp(-1j * self.fano_phase) * curve).real if np.iscomplexobj(curve) else curve
        return self.scale * self.smeared(bias, mixed, at)

    def baseline(self, at: np.ndarray) -> np.ndarray:
        return np.polynomial.polynomial.polyval(at, [getattr(self, name) for name in BACKGROUND_TERMS])

    def signal(self, bias: np.ndarray, curve: np.ndarray, at: np.ndarray) -> np.ndarray:
        """What the file would hold at its biases `at`, for this `curve` in 2e²/h."""
        return self.response(bias, curve, at) + self.baseline(at)

    def undo(self, at: np.ndarray, signal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The true bias, and the signal in 2e²/h without its background. The smearing stays."""
        return at - self.offset, (signal - self.baseline(at)) / self.scale
