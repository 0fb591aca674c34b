"""One Coulomb diamond of a gate map, by rate equations. The gate moves the level: δε = −α(V_g − centre)."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from amea.errors import InputError
from amea.measurement.recording import MeasuredMap, Recording
from amea.measurement.shapes import outline
from amea.measurement.shapes.base import EXPLAINED, Range, Shape, Statements, Values, junction_within_limits
from amea.measurement.shapes.rates import Level, states_for
from amea.measurement.shapes.request import EVERYTHING, ShapeRequest
from amea.measurement.trace import Trace
from amea.measurement.uncertainty import beyond
from amea.model import units
from amea.model.junction import Junction

_MILLIVOLTS = {"V": 1e3, "mV": 1.0, "µV": 1e-3, "uV": 1e-3, "meV": 1.0, "eV": 1e3}
_FEWEST_GATES, _FEWEST_BIASES = 6, 12
_MOST_GATES, _MOST_BIASES = 60, 120
_HEATED_GATES = 24  # each point then costs twenty times as much
_RELAXED = 0.99  # a phonon that is damped a hundred times as fast as the electrons hop is in equilibrium
_UNDAMPED = 0.01  # the relaxation that a search starts from
_FAINT = 0.2  # below this Huang-Rhys factor, the spacing of an equilibrium fit is not relied on
_DAMPED = 0.1  # a smaller relaxation is not handed on to a junction
_MARGIN = 0.2  # of a diamond's width, kept on each side of it
_STARTS = 4
_HEIGHTS = (0.4, 0.55, 0.75, 1, 1.4, 2, 3)  # the charging energies to try, over the blocked range of bias
_SPLITS, _ASYMMETRIES = (0.05, 0.3, 0.5, 0.7, 0.95), (0.3, 3)
_RESOLVED = 2.0  # side bands show if ω_b exceeds so many half widths of an edge
_SIDE_BAND_GAIN = 0.3  # and if they remove this share of the squared residuals
_STRONGEST = 0.1  # Γ over the charging energy; beyond it rate equations fail
_COTUNNELLING = {"huang_rhys": 2.5, "charging_energy": 0.35, "lever_arm": 0.35, "bias_split": 0.35}
"""Relative errors in units of Γ/ω_b, as a map by the adaptive solver with Γ/ω_b = 0.07 showed them."""
_NO_PHONON = {"omega_b": 1.0, "huang_rhys": 0.0}


class Diamond(Shape):
    NAME = "diamond"
    DESCRIPTION = "rate equations for one level, with its lifetime and its shift"
    OWN = (
        "charging_energy",
        "lever_arm",
        "bias_split",
        "gamma",
        "asymmetry",
        "centre",
        *_NO_PHONON,
        "relaxation",
    )
    FACTORS = ("scale", "continuum")
    HEADLINE = ("U", "lever_arm", "bias_split", "gamma", "g", "omega_b")
    POSITIVE = ("charging_energy", "lever_arm", "gamma", "omega_b", "huang_rhys")
    ACCURACY = 0.02
    LOWEST_ORDER = HIGHEST_ORDER = 0
    WITHOUT_TEMPERATURE = "so the thermal width counts as lifetime, and Γ is an upper limit"

    def __init__(self, recordings: Sequence[Recording], request: ShapeRequest) -> None:
        if len(recordings) > 1:
            raise InputError("the diamond model fits one map at a time")
        self._approximation: dict[str, Any] = {}
        self._bare: Values | None = None
        self._unheated: Values | None = None
        super().__init__(recordings, request)
        self.absent = tuple(name for name in _NO_PHONON if not self._asks_for_phonon)
        self.held |= {name: _NO_PHONON[name] for name in self.absent} | {"relaxation": 1.0}
        self.absent += ("relaxation",)

    @property
    def _asks_for_phonon(self) -> bool:
        request = self.request
        asked = _NO_PHONON.keys() & {*request.held, *request.vary, *request.bounds}
        return bool(asked) and request.held.get("huang_rhys") != 0

    @property
    def _map(self) -> MeasuredMap:
        data = self.recordings[0].data
        assert isinstance(data, MeasuredMap)
        return data

    def select(self, data: Trace | MeasuredMap) -> MeasuredMap:
        assert isinstance(data, MeasuredMap)
        chosen = _enough(data.within(self.request.bias_range, self.request.gate_range))
        alive = outline.unsaturated_range(data)
        if self.request.bias_range == EVERYTHING and alive != (data.bias[0], data.bias[-1]):
            self.notes.append(
                "Only {:.3g} to {:.3g} mV are fitted, since dI/dV vanishes beyond.".format(*alive)
            )
            chosen = _enough(chosen.within(alive, EVERYTHING))
        self._outlines = outline.diamonds(chosen)
        closed = [
            each for each in self._outlines if chosen.gate[0] <= each.left < each.right <= chosen.gate[-1]
        ]
        if len(closed) > 1:
            middle = chosen.gate[[0, -1]].sum()
            one = min(closed, key=lambda each: abs(each.left + each.right - middle))
            margin = _MARGIN * (one.right - one.left)
            self.notes.append(
                f"The map has {len(closed)} diamonds; this is the one between the gates {one.left:.4g} and "
                f"{one.right:.4g}. A gate range chooses another."
            )
            self._outlines = [one]
            chosen = _enough(chosen.within(EVERYTHING, (one.left - margin, one.right + margin)))
        if chosen.gate_unit not in _MILLIVOLTS:
            self.notes.append("The gate's unit is not known, so the lever arm takes it for volts.")
        return chosen.thinned(_MOST_GATES, _MOST_BIASES)

    @property
    def _millivolts(self) -> float:
        """Of one unit of the gate."""
        return _MILLIVOLTS.get(self._map.gate_unit, 1e3)

    def ranges(self, start: Values) -> dict[str, Range]:
        span, gates, energy = self.span, self._map.gate, start["charging_energy"]
        reach, lever_arm = float(np.ptp(gates)), start["lever_arm"]
        return {
            "charging_energy": Range(span / 200, 20 * span, energy / 10),
            "lever_arm": Range(lever_arm / 20, lever_arm * 20, lever_arm / 10),
            "bias_split": Range(0, 1, 0.1, is_natural=True),
            "gamma": Range(span / 1e4, span, max(start["gamma"], self.recordings[0].temperature / 4)),
            "asymmetry": Range(1e-2, 1e2, start["asymmetry"]),
            "centre": Range(gates[0] - 5 * reach, gates[-1] + 5 * reach, reach / 20),
            "omega_b": Range(span / 200, max(span, 2), start["omega_b"] / 5),
            "huang_rhys": Range(0, 15, 0.3, is_natural=True),
            "relaxation": Range(0, _RELAXED, 0.1, is_natural=True),
            "offset": Range(-span / 10, span / 10, span / 50),
        }

    def detunings(self, values: Values) -> np.ndarray:
        """δε in meV at each of the map's gates."""
        return -values["lever_arm"] * self._millivolts * (self._map.gate - values["centre"])

    def columns(self, recording: Recording, values: Values) -> dict[str, np.ndarray]:
        """Further levels of a real dot conduct everywhere outside the diamond, which is the `continuum`."""
        data, names = (
            self._map,
            (*_NO_PHONON, "relaxation", "charging_energy", "gamma", "asymmetry", "bias_split"),
        )
        own: dict[str, Any] = {name: values[name] for name in names}
        level = Level(temperature=recording.temperature, **own, **self._approximation)
        # A box of this half width has the variance of the data's bins and of the lock-in's semicircle.
        half = max(math.hypot(data.resolution, math.sqrt(1.5) * values["modulation"]), data.span / 1000)
        biases = data.bias - values["offset"] + np.array([-half, half])[:, None, None]
        detunings, known = self.detunings(values)[:, None], np.isfinite(data.signal)
        currents = {"scale": level.current, "continuum": level.island_current}
        return {
            name: np.diff(current(detunings, biases), axis=0)[0][known] / (2 * half)
            for name, current in currents.items()
        }

    def factor_limits(self) -> tuple[float, float]:
        """Both conductances have the sign of the signal."""
        return (0.0, math.inf) if np.nansum(self._map.signal) > 0 else (-math.inf, 0.0)

    def starts(self, order: int) -> list[list[dict[str, float]]]:
        """The best of a grid over each outline's height and skew, or over the phonon of a fitted diamond."""
        if self._unheated:
            return [self._ranked(self._heated_trials(self._unheated))[:1]]
        quiet = [self._trial(each, *outline.quiet_interior(self._map, each)) for each in self._outlines]
        if self._lacks_phonon:
            return [[values] for values in self._ranked([*self._outline_trials(), *quiet])[:_STARTS]]
        bases = self._bare or self._ranked(self._outline_trials())[0], self._ranked(quiet)[0]
        return [
            [values] for base in bases for values in self._ranked(self._phonon_trials(base))[: _STARTS // 2]
        ]

    def _outline_trials(self) -> list[dict[str, float]]:
        grid = itertools.product(self._outlines, _HEIGHTS, _SPLITS, _ASYMMETRIES)
        return [self._trial(each, height * each.gap, split, ratio) for each, height, split, ratio in grid]

    def _trial(
        self, ends: outline.Outline, energy: float, split: float, ratio: float = 1.0
    ) -> dict[str, float]:
        """With edges so wide that they overlap the data's."""
        return _NO_PHONON | {
            "charging_energy": energy,
            "lever_arm": energy / (ends.right - ends.left) / self._millivolts,
            "bias_split": split,
            "gamma": energy / 30,
            "asymmetry": ratio,
            "centre": (ends.left + ends.right) / 2,
            "relaxation": 1.0,
            "offset": 0.0,
            "modulation": 0.0,
        }

    def _phonon_trials(self, bare: Values) -> list[dict[str, float]]:
        trials = []
        for spacing, factor in itertools.product(self._spacings(), (0.3, 1.0, 2.5)):
            # The bare diamond may have put its edges on the strongest side band.
            for inward in {0, int(factor)}:
                if (energy := bare["charging_energy"] - 2 * inward * spacing) > 0:
                    lever_arm = bare["lever_arm"] * energy / bare["charging_energy"]
                    phonon = {
                        "omega_b": spacing,
                        "huang_rhys": factor,
                        "gamma": min(bare["gamma"], spacing / 6),
                    }
                    trials.append({**bare, **phonon, "charging_energy": energy, "lever_arm": lever_arm})
        return trials

    def _heated_trials(self, unheated: Values) -> list[dict[str, float]]:
        """Heating lifts the Franck-Condon blockade, so the equilibrium fit has too small a factor."""
        trials = [
            {**unheated, "relaxation": relaxation, "huang_rhys": factor * unheated["huang_rhys"]}
            for relaxation, factor in ((_UNDAMPED, 1.2), (_UNDAMPED, 1.7), (0.2, 1.2), (0.9, 1))
        ]
        has_lost_phonon = unheated["huang_rhys"] < _FAINT or self.unresolved(unheated)[0]
        for spacing, factor in itertools.product(self._spacings() if has_lost_phonon else (), (0.5, 1.5)):
            trials.append({**unheated, "relaxation": _UNDAMPED, "omega_b": spacing, "huang_rhys": factor})
        return [trial | dict(self.request.held) for trial in trials]

    def _spacings(self) -> list[float]:
        if "omega_b" in self.request.held:
            return [self.request.held["omega_b"]]
        return np.geomspace(self.span / 60, self.span / 3, 20).tolist()

    def refined(self, values: Values) -> Shape | None:
        """With the phonon heated by the current, unless its relaxation is held at 1."""
        if self._lacks_phonon or self.request.held.get("relaxation") == 1 or self._is_island(values):
            return None
        other = copy.copy(self)
        other._unheated, other.absent = values, ()
        other.held = {name: x for name, x in self.held.items() if name != "relaxation"} | dict(
            self.request.held
        )
        quanta = np.abs(self._map.bias).max() / values["omega_b"]
        other._approximation = {"states": states_for(values["huang_rhys"], quanta)}
        other.recordings = [replace(self.recordings[0], data=self._map.thinned(_HEATED_GATES, _MOST_BIASES))]
        return other

    @property
    def _lacks_phonon(self) -> bool:
        return "omega_b" in self.absent

    def _ranked(self, trials: list[dict[str, float]]) -> list[dict[str, float]]:
        recording = self.recordings[0]
        signal = recording.points()[1]

        def cost(values: Values) -> float:
            columns = [*self.columns(recording, values).values(), np.ones(len(signal))]
            return float(np.linalg.norm(beyond(np.column_stack(columns), signal)))

        return sorted(trials, key=cost)

    def with_phonon(self, values: Values) -> Shape | None:
        if not self._lacks_phonon or "huang_rhys" in self.request.held:
            return None
        other = copy.copy(self)
        other._bare, other.absent = values, ("relaxation",)
        other.held = {name: value for name, value in self.held.items() if name not in _NO_PHONON}
        return other

    def _is_island(self, values: Values) -> bool:
        """Whether the continuum carries more of the signal than the one level."""
        columns = self.columns(self.recordings[0], values)
        level, continuum = (np.linalg.norm(values[name] * columns[name]) for name in self.FACTORS)
        return bool(continuum > level)

    def is_rough(self, values: Values) -> bool:
        return self._is_island(values)

    def shows_phonon(self, values: Values, gain: float, explained: float) -> bool:
        """Excited states of an island can pass for side bands."""
        is_clear = gain > _SIDE_BAND_GAIN or explained > EXPLAINED
        return is_clear and not self.unresolved(values)[0] and not self._is_island(values)

    def unresolved(self, values: Values) -> tuple[tuple[str, ...], str]:
        width = Level.widening * values["gamma"] + 1.76 * self.recordings[0].temperature
        if self._lacks_phonon or "omega_b" in self.held or values["omega_b"] > _RESOLVED * width:
            return (), ""
        return ("omega_b", "huang_rhys", "g", "U"), "the side bands are not resolved"

    def variants(self) -> Sequence[Shape]:
        others = [copy.copy(self), copy.copy(self)]
        for other, change in zip(others, ({"widening": 1.25}, {"shifting": 0.5}), strict=True):
            other._approximation = self._approximation | change
        return others

    def derived(self, values: Values) -> dict[str, float]:
        attraction = 2 * values["huang_rhys"] * values["omega_b"]
        coupling = {} if self._lacks_phonon else {"g": values["omega_b"] * math.sqrt(values["huang_rhys"])}
        return {"U": values["charging_energy"] + attraction} | coupling

    def relative_errors(self, values: Values) -> dict[str, float]:
        """Rate equations leave out the cotunnelling that excites and cools the phonon."""
        if self._lacks_phonon:
            return {}
        small = values["gamma"] / values["omega_b"]
        shares = {name: factor * small for name, factor in _COTUNNELLING.items()}
        attraction = 2 * values["huang_rhys"] * values["omega_b"]
        of_U = shares["charging_energy"] * values["charging_energy"] + shares["huang_rhys"] * attraction
        return shares | {"g": shares["huang_rhys"] / 2, "U": of_U / (values["charging_energy"] + attraction)}

    def assumed(self, values: Values) -> list[str]:
        phonon = "no phonon" if "huang_rhys" in self.request.held else "no phonon, since no side bands show"
        return ["one spin-degenerate level", phonon if self._lacks_phonon else "one mode"]

    def out_of_range(self, values: Values) -> Statements:
        share = values["gamma"] / values["charging_energy"]
        if self._is_island(values):
            text = (
                "Many levels conduct, as in a metallic island. U and the lever arms follow from the outline, "
                "but Γ only measures how far the edges are smeared."
            )
            rough = (
                f" At {share:.0%} of U they hardly make a diamond, so U is rough."
                if share > _STRONGEST
                else ""
            )
            yield "range levels", text + rough
        elif share > _STRONGEST:
            text = (
                f"Γ is {share:.0%} of the charging energy, and rate equations hold up to {_STRONGEST:.0%}. "
                "Fit a cut of the map with the junction model."
            )
            yield "range gamma", text
        if np.abs(self.detunings(values)[[0, -1]]).min() < 0.35 * values["charging_energy"] or not (
            self._map.gate[0] < values["centre"] < self._map.gate[-1]
        ):
            yield (
                "range gate",
                "The gates do not span a whole diamond, so U is extrapolated. Widen their range.",
            )

    def junction(self, values: Values) -> Junction:
        """At the centre of the diamond."""
        energies = {"g": 0.0, **self.derived(values), "gamma": values["gamma"]}
        energies |= {"temperature": self.recordings[0].temperature}
        energies |= {} if self._lacks_phonon else {"omega_b": values["omega_b"]}
        if not self._lacks_phonon and (share := values["relaxation"]) > _DAMPED:
            damping = 2 * values["gamma"] * share / max(1 - share, 1 - _RELAXED)
            energies["phonon_damping"] = min(damping, values["omega_b"] / 5)  # more would blur the side bands
        unit = units.pick_unit(energies | {"bias": float(np.abs(self._map.bias).max()) / 2})
        shares = {name: float(f"{values[name]:.4g}") for name in ("asymmetry", "bias_split")}
        return junction_within_limits(energies, unit, **shares)


def _enough(data: MeasuredMap) -> MeasuredMap:
    if len(data.gate) < _FEWEST_GATES or len(data.bias) < _FEWEST_BIASES or len(data) < data.signal.size / 2:
        raise InputError(
            f"too few points: {len(data)} at {len(data.gate)} gates and {len(data.bias)} biases are in "
            f"range, and a diamond needs {_FEWEST_GATES} gates and {_FEWEST_BIASES} biases"
        )
    if not np.ptp(data.signal[np.isfinite(data.signal)]) > 0:
        raise InputError("the map's signal is flat; choose another column or a wider range")
    return data
