"""A Kondo peak or Fano dip: NRG's universal curve at the sample's temperature, whose one scale is T_K."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from amea.measurement.handover import TIP, Handover
from amea.measurement.instrument import lock_in_of
from amea.measurement.recording import Recording
from amea.measurement.request import EVERYTHING, Request
from amea.measurement.shape import Range, Shape, Statements, Values
from amea.measurement.shapes import kondo_table
from amea.measurement.shapes.base import ABOVE_ZERO, NOT_NEGATIVE, Claim, LineShape, declared
from amea.measurement.solved.tip import FLOOR_WARMING
from amea.measurement.trace import Trace, white_noise
from amea.model.junction import Junction
from amea.model.parameters import Parameter
from amea.model.units import MEV_PER_KELVIN, Default

WILSON_SHARE = 0.4107 / 1.04
"""Wilson's T_K over ours. His is 0.4107 T_0 with T_0 = 1/4χ(0), and G(T) halves at 1.04 T_0."""

_DISCRETISATION_ERROR = 0.02  # NRG's T_K moves by this share from Λ = 3 to 4, and its spectrum does not
_SLIDER_RATIO = 10  # U/Γ of the junction that stands for the result, unless U is given
_SMALLEST_RATIO = 8  # below this U/Γ the curve is not universal
_WIDEST = 40.0  # mV; a half width beyond it means a T_K above room temperature
_NEAR_ZERO = 3.0  # half widths; a Fano dip may lie this far from zero bias
_WIDEST_CLAIMED = 100.0  # mV
_CORE = 4.0  # half widths on each side; a narrower range would not show the tails
_SCANNED_WIDTHS, _SCANNED_POINTS, _MOST_CENTRES = 14, 240, 120


class Kondo(LineShape):
    NAME = "kondo"
    DESCRIPTION = "NRG's spin-½ resonance, seen by a tip"
    PARAMETERS = declared(
        Parameter("kondo_temperature", "T_K", "Where G(T) = G(0)/2.", ABOVE_ZERO, unit="K"),
        Parameter("wilson_temperature", "Wilson's T_K", "From the susceptibility.", NOT_NEGATIVE, unit="K"),
        Parameter("intrinsic_half_width", "half width at T = 0", "At half height.", NOT_NEGATIVE, unit="mV"),
        "U",
    )
    OWN = ("kondo_temperature",)
    INSTRUMENT = ("modulation", "offset", "fano_phase")
    ASSUMABLE = ("U",)
    HEADLINE = ("kondo_temperature", "wilson_temperature", "intrinsic_half_width")
    POSITIVE = OWN
    CARRIED_ON = ("gamma",)
    HIGHEST_ORDER = 4
    WITHOUT_TEMPERATURE = "so the thermal width counts as intrinsic, and T_K is an upper limit"

    _ratio, _warming = kondo_table.RATIO, 1.0

    @classmethod
    def claim(cls, recordings: Sequence[Recording], request: Request) -> Claim | None:
        probe = cls(recordings[:1], Request(bias_range=request.bias_range))
        recording = probe.recordings[0]
        if not recording.data.bias[0] < 0 < recording.data.bias[-1]:
            return None
        ((values,),) = probe.starts(order=2)
        width, even = _measured_width(recording, values), math.cos(values["fano_phase"])
        is_near_zero = abs(values["offset"]) <= _NEAR_ZERO * width and width <= _WIDEST_CLAIMED
        kind = "peak" if even > 0.5 else "dip" if even < -0.5 else "Fano line"
        return Claim(2 if is_near_zero else 0, f"the main feature is a {kind} near zero bias")

    def ranges(self, start: Values) -> dict[str, Range]:
        lowest, highest = self._limits()
        ends = np.concatenate([each.data.bias[[0, -1]] for each in self.recordings])
        size = start["kondo_temperature"]
        return {
            "kondo_temperature": Range(lowest, highest, size),
            "offset": Range(min(ends.min(), 0), max(ends.max(), 0), _half_width(size)),
        }

    def _limits(self) -> tuple[float, float]:
        """Of T_K: from the table's hottest row to a peak as wide as the data."""
        highest = self.span / _half_width(1.0)
        lowest = max(1e-4 * highest, *((each.kelvin or 0) / kondo_table.HOTTEST for each in self.recordings))
        return lowest, max(highest, 10 * lowest)

    def columns(self, recording: Recording, values: Values) -> dict[str, np.ndarray]:
        return {"scale": self._curve(recording, values, recording.data.bias - values["offset"])}

    def core(self, recording: Recording, values: Values) -> tuple[float, float]:
        reach = _CORE * math.hypot(_measured_width(recording, values), values["modulation"])
        return values["offset"] - reach, values["offset"] + reach

    def neighbours(self, values: Values) -> list[dict[str, float]]:
        """A broad line and a bent background can trade places."""
        return [{"kondo_temperature": factor * values["kondo_temperature"]} for factor in (0.2, 5)]

    def _curve(self, recording: Recording, values: Values, bias: np.ndarray) -> np.ndarray:
        energy = values["kondo_temperature"] * MEV_PER_KELVIN
        sample, tip = (
            self._warming * each / energy for each in (recording.temperature, recording.tip_temperature)
        )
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
        is_held = "fano_phase" in self.recordings[0].instrument.keys() - self.request.freed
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
        """Above T_K the width is mostly thermal, and there the table's own smearing counts."""
        shallower, warmer = copy.copy(self), copy.copy(self)
        shallower._ratio, warmer._warming = kondo_table.OTHER_RATIO, FLOOR_WARMING
        return [shallower, warmer]

    def derived(self, values: Values) -> dict[str, float]:
        kelvin = values["kondo_temperature"]
        return {"wilson_temperature": WILSON_SHARE * kelvin, "intrinsic_half_width": _half_width(kelvin)}

    def further_errors(self, values: Values) -> dict[str, float]:
        return {
            name: _DISCRETISATION_ERROR * values[name] for name in ("kondo_temperature", "wilson_temperature")
        }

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

    def handover(self, values: Values) -> Handover:
        found, remark = (
            super().handover(values),
            "The solver may miss a cold peak's height; see its error bars.",
        )
        return replace(found, remarks=(*found.remarks, remark))

    def doubts(self, values: Values) -> Statements:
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

    NAME = "lorentzian"
    DESCRIPTION = (
        "A plain Lorentzian or Fano line fits at least as well: the shape does not show that this is a Kondo "
        "resonance, and its width may be far off. A series in temperature can tell."
    )

    def _curve(self, recording: Recording, values: Values, bias: np.ndarray) -> np.ndarray:
        width = _half_width(values["kondo_temperature"])
        return 1j * width / (bias + 1j * width)


def _measured_width(recording: Recording, values: Values) -> float:
    """About the half width in mV, with the tip's Fermi edge."""
    return math.hypot(_half_width(values["kondo_temperature"]), 2 * recording.tip_temperature)


def _half_width(kelvin: float) -> float:
    """In mV and at T = 0, for this T_K."""
    return kondo_table.half_width() * MEV_PER_KELVIN * kelvin
