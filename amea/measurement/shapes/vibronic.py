"""A weakly coupled level and its phonon side bands, as a tip sees them.

The lines stand at level ± nω_b, away from zero bias, with Poisson's weights e^(−S) Sⁿ/n! when the phonon is
cold. Every broadening is a factor in time, so the curve is one Fourier transform.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d
from scipy.special import j1

from amea.measurement.handover import TIP, Handover
from amea.measurement.recording import MeasuredMap, Recording
from amea.measurement.request import EVERYTHING, Request
from amea.measurement.shape import Range, Statements, Values
from amea.measurement.shapes.base import (
    NOT_NEGATIVE,
    PHONON,
    Claim,
    LineShape,
    declared,
    junction_within_limits,
)
from amea.measurement.trace import MOST_POINTS, Trace, white_noise
from amea.measurement.uncertainty import beyond
from amea.model import scales, units
from amea.model.junction import Junction
from amea.model.parameters import Parameter
from amea.model.units import Default

_PERIODS = 6  # the transform repeats after so many spans of the data, which leaves flat tails of the copies
_GAUSSIAN_HALF_WIDTH = math.sqrt(2 * math.log(2))
_THERMAL_SIGMA = math.pi / math.sqrt(3)  # of −df/dω, in k_BT
_LARGEST_FACTOR = 20.0
_RESOLVED = 2.5  # side bands show as such if ω_b exceeds so many half widths, or if they are separate peaks
_WEAK = 0.01  # Γ over the level; below it the leads hardly change the weights of the lines
_ALIKE = 0.5  # the correlation beyond which the other sign of the bias shows the same lines
_FEWEST_MIRRORED = 30  # points; fewer reach that correlation by chance
_FAINT_TIP, _DAMPING = 1000.0, 0.1  # γ_L/γ_R and K/Γ, at which the current hardly heats the phonon
_SHARPEST = 0.05  # of a line's half width; the least Γ that is handed to the sliders
_SCANNED_FACTORS = (0.3, 1.0, 2.5, 5.0)
_SCANNED_POINTS, _STARTS = 400, 5  # enough to find the spacing, and few enough to take a second


def ladder(
    bias: np.ndarray, values: Values, temperature: float = 0.0, tip: float | None = None
) -> np.ndarray:
    """The spectrum per mV, of area 1, at the rising `bias`. All values are in meV.

    The `tip` has the sample's `temperature`, unless its own is given.

    It is ∫dt/2π e^(iVt) C(t), where ln C = −i·level·t − Γ|t| − σ²t²/2 − S[(n + 1)(1 − e^(−iω_b t)) +
    n(1 − e^(iω_b t))]. The tip's Fermi edge adds the factor πTt/sinh πTt, and the lock-in 2J₁(at)/at.

    >>> line = {"level": 50, "omega_b": 20, "huang_rhys": 0, "gamma": 0, "broadening": 1, "modulation": 0}
    >>> round(float(ladder(np.linspace(40, 60, 41), line)[20]), 3)
    0.399
    """
    factor, spacing = values["huang_rhys"], math.copysign(values["omega_b"], values["level"])
    span, bose = bias[-1] - bias[0], min(scales.thermal_number(abs(spacing), temperature), 1e3)
    reach = (factor + 4 * math.sqrt(factor * (2 * bose + 1)) + 2) * abs(spacing)
    period = max(_PERIODS * span, 2 * (span + reach + abs(values["level"] - bias[0])))
    count = fft.next_fast_len(4 * _PERIODS * min(max(len(bias), 128), 1000))
    time = 2 * np.pi * np.arange(count // 2 + 1) / period + 1e-12 / period
    decay = values["gamma"] * time + (values["broadening"] * time) ** 2 / 2
    heat = np.pi * (temperature if tip is None else tip) * time + 1e-9
    alive = decay + heat < 40
    time, decay, heat = time[alive], decay[alive], heat[alive]
    turn = np.exp(-1j * spacing * time)
    shake_up = factor * ((bose + 1) * (1 - turn) + bose * (1 - turn.conj()))
    swing = math.sqrt(2) * values["modulation"] * time + 1e-9
    margin = 4  # points on each side, for the spline
    step = period / count
    first = bias[0] - margin * step
    correlator = np.exp(-1j * (values["level"] - first) * time - decay - shake_up)
    spectrum = fft.irfft(correlator * heat / np.sinh(heat) * 2 * j1(swing) / swing, count) / step
    needed = int(span / step) + 2 * margin
    return CubicSpline(first + step * np.arange(needed), spectrum[:needed])(bias)


def half_width(values: Values, temperature: float) -> float:
    """Of one line as it is measured, by Olivero and Longbothum's rule for a Voigt profile."""
    variance = values["broadening"] ** 2 + (_THERMAL_SIGMA * temperature) ** 2 + values["modulation"] ** 2 / 2
    lorentzian = values["gamma"]
    return 0.5346 * lorentzian + math.sqrt(0.2166 * lorentzian**2 + _GAUSSIAN_HALF_WIDTH**2 * variance)


class Vibronic(LineShape):
    NAME = "vibronic"
    DESCRIPTION = "a level with Franck-Condon side bands, seen by a tip"
    PARAMETERS = declared(
        Parameter("level", "level", "The line without phonons.", (-1e6, 1e6), unit="meV"),
        *(*PHONON, "g", "gamma"),
        Parameter(
            "broadening", "Gaussian σ", "The standard deviation of each line.", NOT_NEGATIVE, unit="meV"
        ),
    )
    OWN = ("level", "omega_b", "huang_rhys", "gamma", "broadening")
    HEADLINE = OWN
    POSITIVE = PHONON
    EXTRAS = (PHONON,)
    CARRIED_ON = ("detuning", "gamma", "g", "omega_b")
    HIGHEST_ORDER = 2
    WITHOUT_TEMPERATURE = "so the widths include the thermal one"

    def __init__(self, recordings: Sequence[Recording], request: Request) -> None:
        assert isinstance(recordings[0].data, Trace)
        self._side, self._whole = 0.0, recordings[0].data
        super().__init__(recordings, request)
        self.held["offset"] = 0.0  # it would only move the level
        if not self.asks_for(PHONON) or request.held.get("huang_rhys") == 0:
            self.absent = PHONON
            self.held |= {"omega_b": self.span, "huang_rhys": 0.0}

    @classmethod
    def claim(cls, recordings: Sequence[Recording], request: Request) -> Claim:
        bias = recordings[0].within(*request.bias_range).data.bias
        if bias[0] < 0 < bias[-1]:
            return Claim(1, "the main feature lies away from zero bias")
        return Claim(1, "the data lie on one side of zero bias")

    def select(self, data: Trace | MeasuredMap) -> Trace | MeasuredMap:
        """Where both signs of the bias show a resonance, they are two levels, and the stronger is fitted."""
        chosen = super().select(data)
        assert isinstance(chosen, Trace)
        if self.request.bias_range != EVERYTHING or not chosen.bias[0] < 0 < chosen.bias[-1]:
            return chosen
        heights = _smoothed(chosen) - np.interp(0, chosen.bias, _smoothed(chosen))
        self._side = self._side or self.held.get("level") or chosen.bias[np.abs(heights).argmax()]
        other = chosen.bias * self._side < 0
        faint = max(5 * white_noise(chosen.signal), 0.1 * np.abs(heights).max())
        if not other.any() or np.abs(heights[other]).max() < faint or other.mean() > 0.9:
            return chosen
        sign = "positive" if self._side > 0 else "negative"
        self.notes.append(f"Only the {sign} biases are fitted; a bias range chooses the other resonance.")
        return super().select(chosen.within(*((0, math.inf) if self._side > 0 else (-math.inf, 0))))

    def ranges(self, start: Values) -> dict[str, Range]:
        span, data = self.span, self.recordings[0].data
        width = max(half_width({"modulation": 0, **start}, self.recordings[0].tip_temperature), span / 1000)
        low, high = data.bias[0] - span / 2, data.bias[-1] + span / 2
        low, high = (max(low, 0), high) if start["level"] >= 0 else (low, min(high, -1e-9))
        return {
            "level": Range(low, high, width),
            "omega_b": Range(span / 500, span, width / 2),
            "huang_rhys": Range(0, _LARGEST_FACTOR, 0.3, is_natural=True),
            "gamma": Range(0, span, width / 2, is_natural=True),
            "broadening": Range(0, span, width / 2, squared=True, is_natural=True),
            "offset": Range(-span, span, width),
        }

    def columns(self, recording: Recording, values: Values) -> dict[str, np.ndarray]:
        """As πΓA with the whole half width for Γ, so that the scale is about the height of a lone line."""
        spectrum = _seen(recording, recording.data.bias, values)
        return {"scale": np.pi * max(half_width(values, recording.tip_temperature), 1e-9) * spectrum}

    def core(self, recording: Recording, values: Values) -> tuple[float, float]:
        """The lines that carry most of the weight, and four half widths beyond them."""
        factor, margin = values["huang_rhys"], 4 * half_width(values, recording.tip_temperature)
        reach = 0 if self.absent else (factor + 2 * math.sqrt(factor) + 1) * values["omega_b"]
        first = values["level"] + values["offset"]
        low, high = sorted((first, first + math.copysign(reach, values["level"])))
        return low - margin, high + margin

    def starts(self, order: int) -> list[list[dict[str, float]]]:
        """The best of many ladders that have a line on the highest point, each with another spacing."""
        assert isinstance(self.recordings[0].data, Trace)
        data = self.recordings[0].data.binned(_SCANNED_POINTS)
        top, width, distances = _peaks(data)
        background = np.vander((data.bias - data.bias.mean()) / data.span, min(order, 1) + 1)
        wanted = beyond(background, data.signal)
        ranked = []
        spacings = [*distances, *np.geomspace(width / 2, data.span / 2, 12).tolist()]
        for spacing in [self.held["omega_b"]] if "omega_b" in self.held else spacings:
            line = min(width, spacing / 2.2)
            widths = {"gamma": line / 3, "broadening": line * 2 / 3, "modulation": 0.0, "offset": 0.0}
            trials = []
            for factor in [self.held["huang_rhys"]] if "huang_rhys" in self.held else _SCANNED_FACTORS:
                for below in {math.floor(factor), max(math.ceil(factor) - 2, 0), round(factor * 0.8)}:
                    level = math.copysign(max(abs(top) - below * spacing, 1e-9), top)
                    values = {"level": level, "omega_b": spacing, "huang_rhys": factor} | widths
                    curve = beyond(background, ladder(data.bias, values))
                    trials.append((-((curve @ wanted) ** 2) / (curve @ curve + 1e-300), values))
            ranked += sorted(trials, key=lambda trial: trial[0])[:2]
        best = [values for _, values in sorted(ranked, key=lambda trial: trial[0])[:_STARTS]]
        return [[values] * len(self.recordings) for values in best]

    def neighbours(self, values: Values) -> list[dict[str, float]]:
        """A faint first line is easily missed or invented. One more line below needs about 1 more of S."""
        if self.absent or "level" in self.held:
            return []
        spacing, factor = math.copysign(values["omega_b"], values["level"]), values["huang_rhys"]
        return [
            {"level": values["level"] - lines * spacing, "huang_rhys": factor + lines}
            for lines in (1, -1)
            if factor + lines > 0 and (values["level"] - lines * spacing) * spacing > 0
        ]

    def derived(self, values: Values) -> dict[str, float]:
        return {} if self.absent else {"g": values["omega_b"] * math.sqrt(values["huang_rhys"])}

    def assumed(self, values: Values) -> list[str]:
        found = ["one mode in equilibrium", "the whole bias drops at the tip"]
        share = values["gamma"] / max(abs(values["level"]), values["gamma"], 1e-9)
        if share > _WEAK and not self.absent:
            found.append(f"a weak coupling, so the Huang-Rhys factor may be off by Γ/level = {share:.0%}")
        return found

    def unresolved(self, values: Values) -> Iterator[tuple[tuple[str, ...], str]]:
        if self.absent:
            if "huang_rhys" not in self.request.held:
                yield self.absent, "no side band shows"
            return
        coldest = min(self.recordings, key=lambda each: each.temperature)
        curve = _seen(coldest, coldest.data.bias, values)
        is_resolved = values["omega_b"] > _RESOLVED * half_width(values, coldest.tip_temperature)
        if is_resolved or _count_peaks(curve) > 1 or "omega_b" in self.held.keys() - set(self.request.vary):
            return
        top = coldest.data.bias[curve.argmax()]
        cause = f"the resonance at {top:.4g} mV has no resolved side bands, and its outline fits many ladders"
        yield ("omega_b", "huang_rhys", "g", "level", "gamma", "broadening"), cause

    def doubts(self, values: Values) -> Statements:
        recording, level = self.recordings[0], values["level"]
        if abs(level) < 3 * (values["gamma"] + recording.temperature):
            text = (
                f"The level at {level:.3g} meV is within its own width of the Fermi energy, so it is partly "
                "filled, and the side bands lie on both sides. Use the tip model."
            )
            yield "range level", text
        if self._is_mirrored(values) and abs(self.request.bias_scale) == 1:
            text = (
                "Like lines stand at the other sign of the bias. If they are the same level's, the bias does "
                "not all drop at one contact, and the energies are too large: give the share that does as "
                "the bias scale, 0.5 for a symmetric junction."
            )
            yield "range mirror", text
        if not recording.data.bias[0] <= level + values["offset"] <= recording.data.bias[-1]:
            yield "range first line", "The ladder's first line lies outside the data. Widen the bias range."
        if values["scale"] * recording.data.signal.mean() < 0:
            yield "inverted", "The lines point against the signal's sign: the fit has turned them into dips."

    def _is_mirrored(self, values: Values) -> bool:
        """Whether the file shows the fitted lines at the opposite biases too, in or out of the range."""
        whole = self._whole.binned(MOST_POINTS)
        other = whole.bias * values["level"] < 0
        if other.sum() < _FEWEST_MIRRORED:
            return False
        bias, signal = -whole.bias[other][::-1], whole.signal[other][::-1]
        background = np.vander((bias - bias.mean()) / whole.span, 3)
        lines, rest = (beyond(background, each) for each in (_seen(self.recordings[0], bias, values), signal))
        is_covered = bias[0] < values["level"] < bias[-1]
        return bool(is_covered and lines @ rest > _ALIKE * np.linalg.norm(lines) * np.linalg.norm(rest))

    def junction(self, values: Values) -> Junction:
        """A junction has no Gaussian broadening, so Γ takes the whole width. The level is empty or full."""
        level, spacing = values["level"], values["omega_b"]
        g, repulsion = spacing * math.sqrt(values["huang_rhys"]), abs(level)
        width = half_width({**values, "modulation": 0}, 0)
        reach = float(np.abs(self.recordings[0].data.bias).max())
        energies = {
            "U": repulsion + 2 * g**2 / spacing,
            "g": g,
            "omega_b": spacing,
            "gamma": width,
            "detuning": level + math.copysign(repulsion / 2, level),
            "temperature": self.recordings[0].temperature,
        }
        junction = junction_within_limits(energies, units.pick_unit(energies | {"bias": reach}), **TIP)
        return junction.replace(U=Default(junction.U))

    def handover(self, values: Values) -> Handover:
        """With the fitted Γ. The tip's Fermi edge takes the Gaussian's place, at the same height and area."""
        junction, recording = self.junction(values), self.recordings[0]
        width, unit = half_width(values, recording.tip_temperature), junction.energy_unit or 1
        gamma = max(values["gamma"], _SHARPEST * width)
        tip = math.hypot(recording.tip_temperature, values["broadening"] * math.sqrt(2 * math.pi) / 4)
        sample, energies = recording.temperature, {"gamma": gamma}
        remarks = [f"Γ is raised to {gamma:.3g} meV, so that it can be solved."] * (gamma > values["gamma"])
        if tip > sample + _SHARPEST * width:
            energies |= {"temperature": (tip + sample) / 2, "temperature_difference": 0.9999 * (tip - sample)}
            remarks.append(
                f"A tip at {tip / units.MEV_PER_KELVIN:.3g} K stands for the lines' Gaussian width, and "
                "gives them slightly longer tails."
            )
        if not self.absent:
            energies["phonon_damping"] = _DAMPING * gamma
            remarks.append("A slight damping keeps the phonon in equilibrium.")
        within = junction_within_limits(energies, unit)
        junction = junction.replace(**{name: getattr(within, name) for name in energies})
        found = Handover.of_tip(
            junction, values["scale"] * width / (junction.gamma * unit), asymmetry=_FAINT_TIP
        )
        return replace(found, remarks=(*found.remarks, *remarks))


def _seen(recording: Recording, bias: np.ndarray, values: Values) -> np.ndarray:
    return ladder(bias - values["offset"], values, recording.temperature, recording.tip_temperature)


def _count_peaks(curve: np.ndarray) -> int:
    from scipy.signal import find_peaks  # slow to import

    return len(find_peaks(curve, prominence=0.02 * curve.max())[0])


def _smoothed(data: Trace) -> np.ndarray:
    return gaussian_filter1d(data.signal, max(len(data) / 400, 0.7), mode="nearest")


def _peaks(data: Trace) -> tuple[float, float, list[float]]:
    """The highest point's bias, its peak's half width, and its distances from the next clearest peaks."""
    from scipy.signal import find_peaks, peak_widths  # slow to import

    height = _smoothed(data)
    height = height - np.median(height)
    height *= np.sign(height[np.abs(height).argmax()]) if data.signal.mean() < 0 else 1
    places, found = find_peaks(height, prominence=0)
    if not len(places):
        return float(data.bias[height.argmax()]), data.span / 10, []
    clearest = places[np.argsort(-found["prominences"])[:4]]
    left, right = (
        np.interp(end[0], np.arange(len(data)), data.bias) for end in peak_widths(height, clearest[:1])[2:]
    )
    top = float(data.bias[clearest[0]])
    distances = [abs(float(data.bias[place]) - top) for place in clearest[1:]]
    return top, max(min(top - left, right - top), data.span / 1000), [x for x in distances if x > 0]
