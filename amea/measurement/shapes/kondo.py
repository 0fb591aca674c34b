"""A Kondo peak or Fano dip: NRG's universal curve at the sample's temperature, whose one scale is T_K."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from amea.measurement.instrument import lock_in_of
from amea.measurement.recording import Recording
from amea.measurement.shapes import kondo_table
from amea.measurement.shapes.base import TIP, Range, Shape, Statements, Values
from amea.measurement.shapes.request import EVERYTHING
from amea.measurement.trace import Trace, white_noise
from amea.model.junction import Junction
from amea.model.units import MEV_PER_KELVIN, Default

WILSON_SHARE = 0.4107 / 1.04
"""Wilson's T_K over ours. His is 0.4107 T_0 with T_0 = 1/4χ(0), and G(T) halves at 1.04 T_0."""

_DISCRETISATION_ERROR = 0.02  # NRG's T_K moves by this share from Λ = 3 to 4, and its spectrum does not
_SLIDER_RATIO = 10  # U/Γ of the junction that stands for the result, unless U is given
_SMALLEST_RATIO = 8  # below this U/Γ the curve is not universal
_WIDEST = 40.0  # mV; a half width beyond it means a T_K above room temperature
_SCANNED_WIDTHS, _SCANNED_POINTS, _MOST_CENTRES = 14, 240, 120


class Kondo(Shape):
    NAME = "kondo"
    DESCRIPTION = "NRG's spin-½ resonance, seen by a tip"
    OWN = ("kondo_temperature",)
    INSTRUMENT = ("modulation", "offset", "fano_phase")
    ASSUMABLE = ("U",)
    HEADLINE = ("kondo_temperature", "wilson_temperature", "intrinsic_half_width")
    POSITIVE = OWN
    HIGHEST_ORDER = 4
    WITHOUT_TEMPERATURE = "so the thermal width counts as intrinsic, and T_K is an upper limit"

    _ratio = kondo_table.RATIO

    def ranges(self, start: Values) -> dict[str, Range]:
        lowest, highest = self._limits()
        ends = np.concatenate([each.data.bias[[0, -1]] for each in self.recordings])
        size = start["kondo_temperature"]
        return {
            "kondo_temperature": Range(lowest, highest, size),
            "offset": Range(min(ends.min(), 0), max(ends.max(), 0), _half_width(size)),
            "fano_phase": Range(-2 * math.pi, 2 * math.pi, 1.0),
        }

    def _limits(self) -> tuple[float, float]:
        """Of T_K: from the table's hottest row to a peak as wide as the data."""
        highest = self.span / _half_width(1.0)
        lowest = max(1e-4 * highest, *((each.kelvin or 0) / kondo_table.HOTTEST for each in self.recordings))
        return lowest, max(highest, 10 * lowest)

    def columns(self, recording: Recording, values: Values) -> dict[str, np.ndarray]:
        curve = self._curve(recording, values, recording.data.bias - values["offset"])
        return {"scale": (np.exp(-1j * values["fano_phase"]) * curve).real}

    def _curve(self, recording: Recording, values: Values, bias: np.ndarray) -> np.ndarray:
        energy = values["kondo_temperature"] * MEV_PER_KELVIN
        sample, tip = recording.temperature / energy, recording.tip_temperature / energy
        resonance: Callable[[np.ndarray], np.ndarray]
        if tip > sample:
            resonance = kondo_table.under_warmer_tip(sample, tip, self._ratio)
        else:
            resonance = partial(kondo_table.resonance, reduced_temperature=sample, ratio=self._ratio)
        width = math.hypot(energy, 2 * recording.tip_temperature)
        return lock_in_of(lambda at: resonance(at / energy), bias, values.get("modulation", 0.0), width)

    def starts(self, order: int) -> list[list[dict[str, float]]]:
        """The best of a grid of widths and centres, where the Fano phase and the background are linear."""
        lowest, highest = self._limits()
        scanned = np.geomspace(max(lowest, highest / 500), highest / 4, _SCANNED_WIDTHS).tolist()
        if "kondo_temperature" in self.held:
            scanned = [self.held["kondo_temperature"]]
        scans = [[self._scan(each, kelvin, order) for each in self.recordings] for kelvin in scanned]
        best = min(scans, key=lambda scan: sum(cost for cost, _ in scan))
        return [[values for _, values in best]]

    def factor_limits(self) -> tuple[float, float]:
        """A Fano phase that varies gives the sign."""
        is_held = "fano_phase" in self.recordings[0].instrument.keys() - {
            *self.request.vary,
            *self.request.bounds,
        }
        return EVERYTHING if is_held else (0.0, math.inf)

    def restarts(self, order: int) -> list[list[dict[str, float]]]:
        return self.starts(order)

    def _scan(self, recording: Recording, kelvin: float, order: int) -> tuple[float, dict[str, float]]:
        assert isinstance(recording.data, Trace)
        data = recording.data.binned(_SCANNED_POINTS)
        low, high = np.clip(self.request.bounds.get("offset", (-np.inf, np.inf)), *data.bias[[0, -1]])
        count = min(int(2 * (high - low) / _half_width(kelvin)) + 3, _MOST_CENTRES)
        centres = np.r_[np.linspace(low, high, count)[1:-1], np.clip(0, low, high)]
        if "offset" in recording.instrument and "offset" not in self.request.vary:
            centres = np.array([recording.instrument["offset"]])
        curves = self._curve(recording, {"kondo_temperature": kelvin}, data.bias - centres[:, None])
        background = np.linalg.qr(np.vander((data.bias - data.bias.mean()) / data.span, order + 1))[0]
        pairs = np.stack([curves.real, curves.imag], axis=2)
        pairs -= background @ (background.T @ pairs)
        wanted = data.signal - background @ (background.T @ data.signal)
        factors = np.linalg.pinv(pairs) @ wanted
        costs = ((wanted - np.einsum("cpk,ck->cp", pairs, factors)) ** 2).sum(axis=1)
        best = int(costs.argmin())
        phase = math.atan2(factors[best, 1], factors[best, 0])
        values = {"kondo_temperature": kelvin, "offset": float(centres[best]), "fano_phase": phase}
        return costs[best] / (white_noise(data.signal) ** 2 or 1), values

    def rival(self) -> Shape:
        return Lorentzian(self.recordings, self.request)

    def variants(self) -> Sequence[Shape]:
        other = copy.copy(self)
        other._ratio = kondo_table.OTHER_RATIO
        return [other]

    def derived(self, values: Values) -> dict[str, float]:
        kelvin = values["kondo_temperature"]
        return {"wilson_temperature": WILSON_SHARE * kelvin, "intrinsic_half_width": _half_width(kelvin)}

    def relative_errors(self, values: Values) -> dict[str, float]:
        return dict.fromkeys(("kondo_temperature", "wilson_temperature"), _DISCRETISATION_ERROR)

    def assumed(self, values: Values) -> list[str]:
        return [
            f"a symmetric level with U/Γ = {kondo_table.RATIO} in a wide band (the errors include the change "
            f"to {kondo_table.OTHER_RATIO})"
        ]

    def junction(self, values: Values) -> Junction:
        energy, units = values["kondo_temperature"] * MEV_PER_KELVIN, kondo_table.USUAL_U
        U = self.held.get("U", energy / kondo_table.scale_at(_SLIDER_RATIO))
        unit = float(f"{U / units:.6g}")
        return Junction(
            U=units if "U" in self.held else Default(units),
            g=0,
            gamma=float(f"{units / kondo_table.ratio_for(energy / U):.4g}"),
            temperature=float(f"{min(self.recordings[0].temperature / unit, 1000):.6g}"),
            energy_unit=unit,
            **TIP,
        )

    def out_of_range(self, values: Values) -> Statements:
        kelvin, centre = values["kondo_temperature"], values["offset"]
        width = _half_width(kelvin)
        hottest = max(each.tip_temperature for each in self.recordings)
        if abs(centre) > math.hypot(width, 2 * hottest) / 2:
            text = (
                f"The resonance lies at {centre:.3g} mV, away from zero bias. The model shifts a symmetric "
                "one there, so the width holds, but T_K is only that of a symmetric level as wide."
            )
            yield "range centre", text
        if width > _WIDEST:
            text = (
                f"A half width of {width:.3g} mV is hardly a Kondo resonance. Check the unit of the bias, "
                "and give the bias scale if there was a divider."
            )
            yield "range width", text
        elif min(each.data.span for each in self.recordings) < 3 * width:
            yield (
                "range narrow",
                "The data end within the resonance, so its tails are unseen. Widen the range.",
            )
        if (
            "U" in self.held
            and kelvin * MEV_PER_KELVIN > kondo_table.scale_at(_SMALLEST_RATIO) * self.held["U"]
        ):
            text = (
                f"With U = {self.held['U']:.4g} meV this T_K needs U/Γ below {_SMALLEST_RATIO}, where the "
                "curve is not universal. Use the tip model."
            )
            yield "range U", text


class Lorentzian(Kondo):
    """The plain Fano line of any level at the Fermi energy, as wide as a Kondo resonance of the same T_K."""

    def _curve(self, recording: Recording, values: Values, bias: np.ndarray) -> np.ndarray:
        width = _half_width(values["kondo_temperature"])
        return 1j * width / (bias + 1j * width)


def _half_width(kelvin: float) -> float:
    """In mV and at T = 0, for this T_K."""
    return kondo_table.half_width() * MEV_PER_KELVIN * kelvin
