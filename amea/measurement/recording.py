"""What one file holds: a spectrum or a gate map, and the conditions that it was taken under."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from amea.errors import InputError
from amea.measurement.instrument import Instrument
from amea.measurement.trace import Trace, noise_level
from amea.model.parameters import Parameter
from amea.model.units import MEV_PER_KELVIN

KELVIN = Parameter("kelvin", "T (K)", "The temperature in K.", (0, 1e6), unit="K")
TIP_KELVIN = replace(
    KELVIN, name="tip_kelvin", help="The tip's temperature in K, if it is above the sample's."
)
TESLA = Parameter("field", "B (T)", "The magnetic field in T.", (-1e3, 1e3), unit="T")
MOST_FILES = 24
"""In a series."""


@dataclass(frozen=True, eq=False)
class MeasuredMap:
    """`signal[i, j]` is dI/dV at `gate[i]` and at `bias[j]` in mV, and NaN where it was not measured.

    Each value is the mean over ± `resolution` mV, as after binning or differentiating a current.
    """

    gate: np.ndarray
    bias: np.ndarray
    signal: np.ndarray
    name: str = "the data"
    unit: str = ""
    gate_unit: str = ""
    resolution: float = 0.0

    def __post_init__(self) -> None:
        try:
            gate, bias, signal = (np.asarray(values, float) for values in (self.gate, self.bias, self.signal))
        except (TypeError, ValueError):
            raise InputError(f"{self.name}: the gate, the bias and the signal must be numbers") from None
        if gate.ndim != 1 or bias.ndim != 1 or signal.shape != (len(gate), len(bias)) or not signal.size:
            raise InputError(
                f"{self.name}: a map needs a row of signals for each gate and a column for each bias, got "
                f"the shapes {gate.shape}, {bias.shape} and {signal.shape}"
            )
        if not all(np.isfinite(axis).all() and len(np.unique(axis)) == len(axis) for axis in (gate, bias)):
            raise InputError(f"{self.name}: a map's gates and biases must be finite and all different")
        rows, columns = np.argsort(gate), np.argsort(bias)
        object.__setattr__(self, "gate", gate[rows])
        object.__setattr__(self, "bias", bias[columns])
        object.__setattr__(self, "signal", np.where(np.isfinite(signal), signal, np.nan)[rows][:, columns])

    def __len__(self) -> int:
        return int(np.isfinite(self.signal).sum())

    @property
    def span(self) -> float:
        return float(self.bias[-1] - self.bias[0])

    def within(self, biases: tuple[float, float], gates: tuple[float, float]) -> MeasuredMap:
        kept = []
        for name, axis, (low, high) in (("gate", self.gate, gates), ("bias", self.bias, biases)):
            kept.append((low <= axis) & (axis <= high))
            if not kept[-1].any():
                raise InputError(
                    f"no {name} lies in the range from {low:g} to {high:g}; those of {self.name} run from "
                    f"{axis[0]:.4g} to {axis[-1]:.4g}"
                )
        rows, columns = kept
        return replace(
            self, gate=self.gate[rows], bias=self.bias[columns], signal=self.signal[rows][:, columns]
        )

    def thinned(self, most_gates: int, most_biases: int) -> MeasuredMap:
        """With evenly picked gates, and the biases averaged in bins."""
        rows = slice(None, None, -(-len(self.gate) // most_gates))
        size = -(-len(self.bias) // most_biases)
        count = len(self.bias) // size
        bins = self.signal[rows, : count * size].reshape(-1, count, size)
        width = np.sqrt(size**2 - 1) * self.span / max(len(self.bias) - 1, 1)
        return replace(
            self,
            gate=self.gate[rows],
            bias=self.bias[: count * size].reshape(count, size).mean(axis=1),
            signal=bins.mean(axis=2),
            resolution=float(np.hypot(self.resolution, width / 2)),
        )

    def cut(self, gate: float) -> Trace:
        """The spectrum at the nearest gate."""
        return Trace(self.bias, self.signal[np.abs(self.gate - gate).argmin()], self.name, self.unit)


@dataclass(frozen=True, eq=False)
class Recording:
    """`kelvin` and `tesla` are None if nobody has stated them, and `instrument` has the known values.

    `notes` say how the file was read, and the `cautions` among them what had to be guessed. `header_notes`
    say where the temperature, the field and the modulation come from, or why they are not known. `tip_kelvin`
    is None unless the tip is warmer than the sample.
    """

    data: Trace | MeasuredMap
    kelvin: float | None = None
    instrument: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    header_notes: Mapping[str, str] = field(default_factory=dict)
    tip_kelvin: float | None = None
    tesla: float | None = None

    def scaled(self, factor: float) -> Recording:
        """With the bias and the modulation multiplied by `factor`."""
        data = replace(self.data, bias=factor * self.data.bias)
        if isinstance(data, MeasuredMap):
            data = replace(data, resolution=abs(factor) * data.resolution)
        instrument = dict(self.instrument)
        if "modulation" in instrument:
            instrument["modulation"] *= abs(factor)
        return replace(self, data=data, instrument=instrument)

    @property
    def temperature(self) -> float:
        """k_BT in meV, and 0 if it is not known."""
        return (self.kelvin or 0.0) * MEV_PER_KELVIN

    @property
    def tip_temperature(self) -> float:
        """Likewise."""
        return self.tip_kelvin * MEV_PER_KELVIN if self.tip_kelvin else self.temperature

    def within(self, low: float, high: float) -> Recording:
        """With only these biases."""
        if isinstance(self.data, MeasuredMap):
            return replace(self, data=self.data.within((low, high), (-np.inf, np.inf)))
        return replace(self, data=self.data.within(low, high))

    def points(self) -> tuple[np.ndarray, np.ndarray]:
        """The bias and the signal of each measured point. Those of a map come gate by gate."""
        known = np.isfinite(self.data.signal)
        return np.broadcast_to(self.data.bias, known.shape)[known], self.data.signal[known]


@dataclass(frozen=True, eq=False)
class Part:
    """One file of a fit: the points that were fitted, its `instrument`, and the `curve` at those points."""

    recording: Recording
    instrument: Instrument
    curve: np.ndarray

    @property
    def residuals(self) -> np.ndarray:
        return self.recording.points()[1] - self.curve

    @property
    def noise(self) -> float:
        """The residuals' scatter about a smooth curve."""
        return noise_level(self.residuals, len(self.recording.data.bias))
