"""A Kondo peak or Fano dip: NRG's universal curve at the sample's temperature, whose one scale is T_K.

A field splits it, and inelastic steps may stand beside it.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from amea.errors import InputError
from amea.measurement.handover import TIP, Handover
from amea.measurement.instrument import lock_in_of
from amea.measurement.recording import Recording
from amea.measurement.regression import Regression, Solution
from amea.measurement.request import EVERYTHING, Request
from amea.measurement.shape import Range, Shape, Statements, Values
from amea.measurement.shapes import kondo_field, kondo_table, stepped
from amea.measurement.shapes.base import NOT_NEGATIVE, Claim, declared
from amea.measurement.solved.plan import KONDO_TEMPERATURE
from amea.measurement.solved.tip import FLOOR_WARMING
from amea.measurement.trace import Trace, white_noise
from amea.model.junction import Junction
from amea.model.parameters import Parameter
from amea.model.units import MEV_PER_KELVIN, MEV_PER_TESLA, Default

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
FREE_G_FACTOR = 2.0
_FIELD_TABLE_ERRORS = {
    "kondo_temperature": 0.04,
    "g_factor": 0.02,
}  # shares, from NRG's smoothing and from U/Γ
_SPLITTING = ("splitting",)
_SCANNED_SPLITTINGS, _SPLIT_RATIOS, _SPLIT_CENTRES = 12, (3, 8, 25), 9  # the ratios are B/T_K
_UNEXPLAINED = 1.2  # times the noise; smaller residuals leave no room for a splitting
_CLOSE_SPLIT = 3.0  # likewise; larger ones are of another kind of line
_SPLIT_DIP = 0.02  # of the height; a peak with a shallower dip in its middle is only a broad one
_MOST_STEPS, _STEP_GAIN = 2, 0.25  # the share of the squared residuals that a step must remove


class Kondo(stepped.Stepped):
    NAME = "kondo"
    DESCRIPTION = "NRG's spin-½ resonance, seen by a tip"
    PARAMETERS = declared(
        KONDO_TEMPERATURE,
        Parameter("wilson_temperature", "Wilson's T_K", "From the susceptibility.", NOT_NEGATIVE, unit="K"),
        Parameter("intrinsic_half_width", "half width at T = 0", "At half height.", NOT_NEGATIVE, unit="mV"),
        Parameter("g_factor", "g-factor", "The Zeeman energy over μ_B B.", (0.01, 100)),
        Parameter(
            "splitting", "splitting", "The Zeeman energy that would split it so.", NOT_NEGATIVE, unit="meV"
        ),
        *stepped.parameters(_MOST_STEPS),
        "U",
    )
    STEPS = stepped.steps(_MOST_STEPS)
    OWN = ("kondo_temperature", "g_factor", *_SPLITTING, *(name for step in STEPS for name in step[:2]))
    FACTORS = ("scale", *(step[2] for step in STEPS))
    EXTRAS = (_SPLITTING, *STEPS)
    TAKES_FIELD = True
    INSTRUMENT = ("modulation", "offset", "fano_phase")
    ASSUMABLE = ("U",)
    HEADLINE = tuple(PARAMETERS)[:-1]
    POSITIVE = ("kondo_temperature", "g_factor", *(step[0] for step in STEPS))
    CARRIED_ON = ("gamma",)
    HIGHEST_ORDER = 4
    WITHOUT_TEMPERATURE = "so the thermal width counts as intrinsic, and T_K is an upper limit"

    _ratio, _warming = kondo_table.RATIO, 1.0

    def __init__(self, recordings: Sequence[Recording], request: Request) -> None:
        super().__init__(recordings, request)
        self._scans: dict[tuple[int, bool], list[dict[str, float]]] = {}
        self._strongest = max(abs(each.tesla or 0) for each in recordings)
        if not self._strongest and self.asks_for(["g_factor"]):
            raise InputError("the g-factor needs a field, and the data state none; give it, as in --field 3T")
        self.held.setdefault("g_factor", FREE_G_FACTOR)
        self.absent += () if self._strongest else ("g_factor",)
        if not self.asks_for(_SPLITTING):
            self.absent += _SPLITTING
            self.held["splitting"] = 0.0
        if self._strongest and (unknown := [each.data.name for each in recordings if each.tesla is None]):
            self.notes.append(f"No field is stated for {', '.join(unknown)}, so it is taken as 0.")

    @classmethod
    def closest(cls, recording: Recording, order: int) -> Solution:
        """The line that comes closest to one spectrum, whole or split, whatever its field."""
        whole = cls([replace(recording, tesla=None)], Request())
        split = cls(whole.recordings, Request(vary=_SPLITTING))
        found = [Regression(shape, order).search(shape.starts(order)[0]) for shape in (whole, split)]
        return min(found, key=lambda solution: solution.cost)

    def _zeeman(self, recording: Recording, values: Values) -> float:
        """In meV."""
        factor = values.get("g_factor", self.held["g_factor"]) / FREE_G_FACTOR
        return factor * MEV_PER_TESLA * abs(recording.tesla or 0) + values.get("splitting", 0.0)

    @classmethod
    def claim(cls, recordings: Sequence[Recording], request: Request) -> Claim | None:
        probe = cls(recordings[:1], Request(bias_range=request.bias_range))
        recording = probe.recordings[0]
        if not recording.data.bias[0] < 0 < recording.data.bias[-1]:
            return None
        ((values,),) = probe.starts(order=2)
        width, even = probe._measured_width(recording, values), math.cos(values["fano_phase"])
        is_near_zero = abs(values["offset"]) <= _NEAR_ZERO * width and width <= _WIDEST_CLAIMED
        if not is_near_zero and probe._is_split_at_zero():
            return Claim(2, "the main feature is a peak that is split about zero bias")
        kind = "peak" if even > 0.5 else "dip" if even < -0.5 else "Fano line"
        return Claim(2 if is_near_zero else 0, f"the main feature is a {kind} near zero bias")

    def _is_split_at_zero(self) -> bool:
        found = self.closest(self.recordings[0], 1)
        values = found.values[0]
        is_close = np.std(found.residuals) < _CLOSE_SPLIT * found.noise
        return bool(is_close and self._is_split(values) and abs(values["offset"]) < values["splitting"] / 2)

    def _is_split(self, values: Values) -> bool:
        line = self._curve(self.recordings[0], values, np.linspace(0, 2 * values["splitting"], 41)).real
        return bool(line[0] < (1 - _SPLIT_DIP) * line.max() and math.cos(values["fano_phase"]) > 0.5)

    def ranges(self, start: Values) -> dict[str, Range]:
        lowest, highest = self._limits()
        ends = np.concatenate([each.data.bias[[0, -1]] for each in self.recordings])
        size = start["kondo_temperature"]
        return self.step_ranges(start) | {
            "kondo_temperature": Range(lowest, highest, size),
            "g_factor": Range(0.1, 20, 0.2),
            "splitting": Range(0, self.span / 2, _half_width(size), is_natural=True),
            "offset": Range(min(ends.min(), 0), max(ends.max(), 0), _half_width(size)),
        }

    def _limits(self) -> tuple[float, float]:
        """Of T_K: from the tables' last rows to a peak as wide as the data."""
        highest = self.span / _half_width(1.0)
        coldest = [(each.kelvin or 0) / kondo_table.HOTTEST for each in self.recordings]
        weakest = self._strongest * MEV_PER_TESLA / MEV_PER_KELVIN / kondo_field.STRONGEST
        lowest = max(1e-4 * highest, weakest, *coldest)
        return lowest, max(highest, 10 * lowest)

    def columns(self, recording: Recording, values: Values) -> dict[str, np.ndarray]:
        line = self._curve(recording, values, recording.data.bias - values["offset"])
        return {"scale": line} | self.step_columns(recording, values)

    def _measured_width(self, recording: Recording, values: Values) -> float:
        """About the half width in mV, with the splitting and the tip's Fermi edge."""
        own = _half_width(values["kondo_temperature"])
        return math.hypot(own, self._zeeman(recording, values), 2 * recording.tip_temperature)

    def core(self, recording: Recording, values: Values) -> tuple[float, float]:
        reach = _CORE * math.hypot(self._measured_width(recording, values), values["modulation"])
        reach = max(reach, self.step_reach(recording, values))
        return values["offset"] - reach, values["offset"] + reach

    def neighbours(self, values: Values) -> list[dict[str, float]]:
        """A broad line and a bent background can trade places."""
        return [{"kondo_temperature": factor * values["kondo_temperature"]} for factor in (0.2, 5)]

    def _curve(self, recording: Recording, values: Values, bias: np.ndarray) -> np.ndarray:
        energy = values["kondo_temperature"] * MEV_PER_KELVIN
        sample, tip = (
            self._warming * each / energy for each in (recording.temperature, recording.tip_temperature)
        )
        field = self._zeeman(recording, values) / energy
        resonance: Callable[[np.ndarray], np.ndarray]
        resonance = partial(kondo_field.resonance, temperature=sample, field=field, ratio=self._ratio)
        if tip > sample:
            resonance = kondo_table.under_warmer_tip(sample, tip, resonance)
        width = math.hypot(energy, 2 * recording.tip_temperature)
        return lock_in_of(lambda at: resonance(at / energy), bias, values.get("modulation", 0.0), width)

    def starts(self, order: int) -> list[list[dict[str, float]]]:
        """The scan's best, and with steps also the line that was found without the last of them."""
        lines = [self._scanned(order)]
        if self.steps and self._known:
            known = {name: self._known[name] for name in ("kondo_temperature", "g_factor", "splitting")}
            lines.append([values | known for values in lines[0]])
            lines[1][0] |= {name: self._known[name] for name in ("offset", "fano_phase")}
        return [[each | self.with_steps(line[0], order) for each in line] for line in lines]

    def _scanned(self, order: int) -> list[dict[str, float]]:
        """The best of a grid of widths and centres, where the Fano phase and the background are linear."""
        is_split = "splitting" not in self.absent
        if (order, is_split) not in self._scans:
            lowest, highest = self._limits()
            widths = np.geomspace(max(lowest, highest / 500), highest / 4, _SCANNED_WIDTHS).tolist()
            trials = [{"kondo_temperature": kelvin, "splitting": 0.0} for kelvin in widths]
            if is_split:
                trials = [
                    {"kondo_temperature": max(energy / ratio / MEV_PER_KELVIN, lowest), "splitting": energy}
                    for energy in np.geomspace(self.span / 100, self.span / 2.5, _SCANNED_SPLITTINGS).tolist()
                    for ratio in _SPLIT_RATIOS
                ]
            held = {
                name: self.held[name]
                for name in ("kondo_temperature", "splitting", "g_factor")
                if name in self.held
            }
            distinct = {tuple((trial | held).items()) for trial in trials}
            scans = [
                [self._scan(each, dict(trial), order) for each in self.recordings]
                for trial in sorted(distinct)
            ]
            best = min(scans, key=lambda scan: sum(cost for cost, _ in scan))
            self._scans[order, is_split] = [values for _, values in best]
        return self._scans[order, is_split]

    def with_extra(self, extra: tuple[str, ...], values: Values) -> Self | None:
        """A splitting is looked for only where no field is stated, and the whole line misses the data."""
        if extra == _SPLITTING:
            found = Regression(self, self.LOWEST_ORDER).project([values] * len(self.recordings))
            if self._strongest or np.std(found.residuals) < _UNEXPLAINED * found.noise:
                return None
        return super().with_extra(extra, values)

    def shows(self, extra: tuple[str, ...], values: Values, gain: float, explained: float) -> bool:
        if extra == _SPLITTING:
            return self._is_split(values) and gain > _STEP_GAIN
        is_beside = values["step_1"] > 2 * self._measured_width(self.recordings[0], values)
        return is_beside and gain > _STEP_GAIN and self.has_distinct_steps(values)

    def factor_limits(self) -> tuple[float, float]:
        """A Fano phase that varies gives the sign."""
        is_held = "fano_phase" in self.recordings[0].instrument.keys() - self.request.freed
        return EVERYTHING if is_held else (0.0, math.inf)

    def restarts(self, order: int) -> list[list[dict[str, float]]]:
        return self.starts(order)

    def _scan(self, recording: Recording, trial: Values, order: int) -> tuple[float, dict[str, float]]:
        assert isinstance(recording.data, Trace)
        data = recording.data.binned(_SCANNED_POINTS)
        low, high = np.clip(self.request.bounds.get("offset", (-np.inf, np.inf)), *data.bias[[0, -1]])
        count = min(int(2 * (high - low) / _half_width(trial["kondo_temperature"])) + 3, _MOST_CENTRES)
        if reach := trial["splitting"] / 2:  # a split line is told from others by lying at zero bias
            (low, high), count = np.clip([-reach, reach], low, high), _SPLIT_CENTRES
        centres = np.r_[np.linspace(low, high, count)[1:-1], np.clip(0, low, high)]
        if "offset" in recording.instrument and "offset" not in self.request.vary:
            centres = np.array([recording.instrument["offset"]])
        curves = self._curve(recording, trial, data.bias - centres[:, None])
        background = np.linalg.qr(np.vander((data.bias - data.bias.mean()) / data.span, order + 1))[0]
        pairs = np.stack([curves.real, curves.imag], axis=2)
        pairs -= background @ (background.T @ pairs)
        wanted = data.signal - background @ (background.T @ data.signal)
        factors = np.linalg.pinv(pairs) @ wanted
        costs = ((wanted - np.einsum("cpk,ck->cp", pairs, factors)) ** 2).sum(axis=1)
        best = int(costs.argmin())
        phase = math.atan2(factors[best, 1], factors[best, 0])
        values = {**trial, "offset": float(centres[best]), "fano_phase": phase}
        return costs[best] / (white_noise(data.signal) ** 2 or 1), values

    def rival(self) -> Shape | None:
        """A line that splits in a field is no plain one."""
        if self._strongest or "splitting" not in self.absent:
            return None
        rival = Lorentzian(self.recordings, self.request)
        rival.absent, rival.held = self.absent, self.held
        return rival

    def variants(self) -> Sequence[Shape]:
        """Above T_K the width is mostly thermal, and there the table's own smearing counts."""
        shallower, warmer = copy.copy(self), copy.copy(self)
        shallower._ratio, warmer._warming = kondo_table.OTHER_RATIO, FLOOR_WARMING
        return [shallower, warmer]

    def guessed(self) -> tuple[str, ...]:
        return ("g_factor",) if self._strongest and not self.asks_for(["g_factor"]) else ()

    def derived(self, values: Values) -> dict[str, float]:
        kelvin = values["kondo_temperature"]
        return {"wilson_temperature": WILSON_SHARE * kelvin, "intrinsic_half_width": _half_width(kelvin)}

    def further_errors(self, values: Values) -> dict[str, float]:
        shares = _FIELD_TABLE_ERRORS if self._strongest or values["splitting"] else {}
        of_scale = math.hypot(_DISCRETISATION_ERROR, shares.get("kondo_temperature", 0))
        errors = {name: of_scale * values[name] for name in ("kondo_temperature", "wilson_temperature")}
        return errors | {"g_factor": shares.get("g_factor", 0) * values["g_factor"]}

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
            field=float(f"{min(self._zeeman(self.recordings[0], values) / unit, 100):.6g}"),
            energy_unit=unit,
            **TIP,
        )

    def handover(self, values: Values) -> Handover:
        found = super().handover(values)
        remarks = ["The adaptive quality may miss a cold peak's height; the nrg quality does not."]
        remarks += ["The junction has no phonon, so it lacks the steps."] * bool(self.steps)
        return replace(found, remarks=(*found.remarks, *remarks))

    def doubts(self, values: Values) -> Statements:
        kelvin, centre = values["kondo_temperature"], values["offset"]
        width = _half_width(kelvin)
        hottest = max(each.tip_temperature for each in self.recordings)
        if "splitting" not in self.absent and not self.asks_for(_SPLITTING):
            text = (
                f"The peak is split, but no field is stated: {values['splitting'] / MEV_PER_TESLA:.2g} T "
                "would do that at a g-factor of 2, and so would an exchange field. Give the field."
            )
            yield "split", text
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


def _half_width(kelvin: float) -> float:
    """In mV and at T = 0, for this T_K."""
    return kondo_table.half_width() * MEV_PER_KELVIN * kelvin
