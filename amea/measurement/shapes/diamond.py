"""One Coulomb diamond of a gate map, by rate equations. The gate moves the level: δε = −α(V_g − centre)."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from amea.errors import InputError
from amea.measurement import glitches
from amea.measurement.handover import Handover
from amea.measurement.recording import MeasuredMap, Recording
from amea.measurement.regression import NOTABLE
from amea.measurement.request import EVERYTHING, Request
from amea.measurement.shape import Range, Shape, Statements, Values
from amea.measurement.shapes import outline
from amea.measurement.shapes.base import (
    ABOVE_ZERO,
    EXPLAINED,
    PHONON,
    Claim,
    LineShape,
    declared,
    junction_within_limits,
)
from amea.measurement.shapes.rates import Level, states_for
from amea.measurement.trace import Trace
from amea.measurement.uncertainty import beyond
from amea.model import units
from amea.model.junction import Junction
from amea.model.parameters import Parameter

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
_CLEAR_GAIN = 0.3  # an extra that removes this share of the squared residuals is clearly there
_STRONGEST = 0.1  # Γ over the charging energy; beyond it rate equations fail
_PLACED = 0.03  # the model places an edge to this share of its half width
_COTUNNELLING = {"huang_rhys": 2.5, "charging_energy": 0.35, "lever_arm": 0.35, "bias_split": 0.35}
"""Relative errors in units of Γ/ω_b, as a map by the adaptive solver with Γ/ω_b = 0.07 showed them."""
_NO_PHONON = {"omega_b": 1.0, "huang_rhys": 0.0}
_SECOND_CROSSING = ("charging_energy", "centre")
_IMBALANCE = ("imbalance",)
_OUT_OF_SIGHT = (
    1.5  # times the energies that a map spans; so far away stands a crossing that it does not show
)
_ONE_LEVEL = 0.2  # a continuum below this share of a cut's height is not missed
_GATES = (-1e12, 1e12)


class Diamond(LineShape):
    """A lone charge crossing stands at the gate `crossing`; its `side` is +1 if the diamond lies above."""

    NAME = "diamond"
    DESCRIPTION = "rate equations for one level, with its lifetime and its shift"
    PARAMETERS = declared(
        *(*PHONON, "g", "gamma", "U"),
        Parameter("charging_energy", "charging energy", "U − 2g²/ω_b.", ABOVE_ZERO, unit="meV"),
        Parameter(
            "lever_arm", "gate's lever arm", "The level's fall per gate voltage, in eV/V.", (1e-9, 1e9)
        ),
        Parameter("bias_split", "bias's lever arm s", "μ_R = sV and μ_L = (s − 1)V.", (0, 1)),
        Parameter("asymmetry", "γ_L/γ_R", "The ratio of the couplings.", ABOVE_ZERO),
        Parameter("relaxation", "phonon's relaxation", "K/(K + 2Γ): 0 undamped, 1 in equilibrium.", (0, 1)),
        Parameter("imbalance", "edges' imbalance", "The edges weigh s − b and 1 − s + b.", (-1, 1)),
        Parameter("centre", "centre", "The gate at the middle of the diamond.", _GATES),
        Parameter("crossing", "crossing", "The gate at which the charge changes.", _GATES),
        Parameter("continuum", "continuum", "The conductance through further levels.", (-1e60, 1e60)),
    )
    OWN = (
        "charging_energy",
        "lever_arm",
        "bias_split",
        "gamma",
        "asymmetry",
        "centre",
        "crossing",
        *PHONON,
        "relaxation",
        "imbalance",
    )
    FACTORS = ("scale", "continuum")
    HEADLINE = ("U", "lever_arm", "bias_split", "gamma", "g", "omega_b")
    POSITIVE = ("charging_energy", "lever_arm", *PHONON)
    EXTRAS = (_IMBALANCE, _SECOND_CROSSING, PHONON)
    CARRIED_ON = ("U", "gamma")
    DRIFTING = ("centre", "crossing", "scale", "continuum")
    TAKES_MAP = True
    ACCURACY = 0.02
    LOWEST_ORDER = HIGHEST_ORDER = 0
    WITHOUT_TEMPERATURE = "so the thermal width counts as lifetime, and Γ is an upper limit"

    def __init__(self, recordings: Sequence[Recording], request: Request) -> None:
        if len(recordings) > 1:
            raise InputError("the diamond model fits one map at a time")
        self._approximation: dict[str, Any] = {}
        self._extra: tuple[str, ...] = ()
        self._simpler: Values | None = None
        self._unheated: Values | None = None
        super().__init__(recordings, request)
        is_open = len(self._crossings) == 1 and not self.asks_for(_SECOND_CROSSING)
        if self.asks_for(["crossing"]) and not is_open:
            raise InputError("only a map with one charge crossing has a crossing; a diamond has a centre")
        absent = dict.fromkeys(_SECOND_CROSSING if is_open else ["crossing"], 0.0)
        if not self.asks_for(PHONON) or request.held.get("huang_rhys") == 0:
            absent |= _NO_PHONON
        absent |= {} if self.asks_for(_IMBALANCE) else {"imbalance": 0.0}
        self.held |= absent | {"relaxation": 1.0}
        self.absent = (*absent, "relaxation")

    @classmethod
    def claim(cls, recordings: Sequence[Recording], request: Request) -> Claim:
        return Claim(1, "the data are a map over a gate")

    def unit(self, name: str, data: Trace | MeasuredMap) -> str:
        own = {"lever_arm": "eV/V", "continuum": data.unit}
        own |= dict.fromkeys(("centre", "crossing"), self._map.gate_unit)
        return own.get(name, super().unit(name, data))

    @property
    def _map(self) -> MeasuredMap:
        data = self.recordings[0].data
        assert isinstance(data, MeasuredMap)
        return data

    def select(self, data: Trace | MeasuredMap) -> MeasuredMap:
        assert isinstance(data, MeasuredMap)
        data, note = glitches.of_another_scale(data)
        self.notes += [note] if note else []
        chosen = _enough(data.within(self.request.bias_range, self.request.gate_range))
        alive = outline.unsaturated_range(data)
        if self.request.bias_range == EVERYTHING and alive != (data.bias[0], data.bias[-1]):
            self.notes.append(
                "Only {:.3g} to {:.3g} mV are fitted, since dI/dV vanishes beyond.".format(*alive)
            )
            chosen = _enough(chosen.within(alive, EVERYTHING))
        self._outlines, self._crossings = outline.diamonds(chosen), chosen.gate[outline.crossings(chosen)]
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
        self._gate_span, self._bias_span = float(np.ptp(chosen.gate)), chosen.span
        return chosen.thinned(_MOST_GATES, _MOST_BIASES)

    @property
    def _millivolts(self) -> float:
        """Of one unit of the gate."""
        return _MILLIVOLTS.get(self._map.gate_unit, 1e3)

    @property
    def _is_open(self) -> bool:
        return "centre" in self.absent

    def _completed(self, values: Values) -> Values:
        """A second crossing that the map does not show is put out of its sight."""
        if not self._is_open:
            return values
        return self._closed(values, _OUT_OF_SIGHT * self._spanned(values))

    def _spanned(self, values: Values) -> float:
        """The energy in meV through which the map's gates and biases together move the level."""
        return values["lever_arm"] * self._millivolts * self._gate_span + self._bias_span

    def _closed(self, values: Values, energy: float) -> dict[str, float]:
        """The diamond of this charging energy that has the `crossing` as a corner."""
        half = energy / (2 * values["lever_arm"] * self._millivolts)
        return {**values, "charging_energy": energy, "centre": values["crossing"] + values["side"] * half}

    def ranges(self, start: Values) -> dict[str, Range]:
        span, gates, energy = self._bias_span, self._map.gate, self._completed(start)["charging_energy"]
        reach, lever_arm = self._gate_span, start["lever_arm"]
        place = Range(gates[0] - 5 * reach, gates[-1] + 5 * reach, reach / 20)
        width = max(start["gamma"], self.recordings[0].temperature / 4)
        return {
            "charging_energy": Range(span / 200, 20 * span, energy / 10),
            "lever_arm": Range(lever_arm / 20, lever_arm * 20, lever_arm / 10),
            "bias_split": Range(0, 1, 0.1),
            "gamma": Range(span / 1e4, span, width, is_natural=True),
            "asymmetry": Range(1e-2, 1e2, start["asymmetry"]),
            "imbalance": Range(-1, 1, 0.1),
            "centre": place,
            "crossing": place,
            "omega_b": Range(span / 200, max(span, 2), start["omega_b"] / 5),
            "huang_rhys": Range(0, 15, 0.3, is_natural=True),
            "relaxation": Range(0, _RELAXED, 0.1, is_natural=True),
            "offset": Range(-span / 10, span / 10, span / 50),
        }

    def detunings(self, values: Values) -> np.ndarray:
        """δε in meV at each of the map's gates."""
        return -values["lever_arm"] * self._millivolts * (self._map.gate - self._completed(values)["centre"])

    def columns(self, recording: Recording, values: Values) -> dict[str, np.ndarray]:
        """Further levels of a real dot conduct everywhere outside the diamond, which is the `continuum`."""
        data, whole = self._map, self._completed(values)
        names = (*PHONON, "relaxation", "charging_energy", "gamma", "asymmetry", "bias_split")
        own: dict[str, Any] = {name: whole[name] for name in names}
        level = Level(temperature=recording.temperature, **own, **self._approximation)
        # A box of this half width has the variance of the data's bins and of the lock-in's semicircle.
        half = max(math.hypot(data.resolution, math.sqrt(1.5) * values["modulation"]), self._bias_span / 1000)
        steps, known = np.array([-half, half])[:, None, None], np.isfinite(data.signal)
        biases = data.bias - values["offset"] + steps
        detunings = self.detunings(values)[:, None] + values["imbalance"] * steps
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
        if self._simpler and self._extra == _IMBALANCE:
            bases = [self._simpler, *(self._crossing_trials() if self._is_open else ())]
            return [self._ranked([{**base, "imbalance": x} for base in bases for x in (-0.4, 0, 0.4)])[:1]]
        if self._lacks_phonon or self._extra == _SECOND_CROSSING:
            return [[values] for values in self._ranked(self._bare_trials())[:_STARTS]]
        bases = [self._simpler or self._ranked(self._bare_trials())[0]]
        bases += [] if self._is_open else self._ranked(self._quiet_trials())[:1]
        return [
            [values] for base in bases for values in self._ranked(self._phonon_trials(base))[: _STARTS // 2]
        ]

    def neighbours(self, values: Values) -> list[dict[str, float]]:
        """The lines' heights say which lead is the stronger only through the spin's degeneracy."""
        return [{"asymmetry": 1 / values["asymmetry"], "side": -values["side"]}] if self._is_open else []

    def _bare_trials(self) -> list[dict[str, float]]:
        if self._is_open:
            return self._crossing_trials()
        trials = [*self._outline_trials(), *self._quiet_trials()]
        if self._simpler:
            spanned = self._spanned(self._simpler)
            trials += [self._closed(self._simpler, x * spanned) for x in np.geomspace(0.1, 0.9, 30).tolist()]
        return trials

    def _crossing_trials(self) -> list[dict[str, float]]:
        """The level meets μ_R where the gate has moved by −sV/α, and μ_L where by (1 − s)V/α."""
        near = int(np.abs(self._map.gate - self._crossings[0]).argmin())
        gate, offset, rising, falling = outline.edges(self._map, near)
        ends = outline.Outline(gate, gate + self._bias_span * (rising + falling), self._bias_span)
        found = self._trial(ends, self._bias_span, falling / (rising + falling))
        found |= {"crossing": gate, "offset": offset, "gamma": self._bias_span / 60}
        grid = itertools.product((1.0, -1.0), (0.1, 0.3, 1, 3, 10))
        return [found | {"side": side, "asymmetry": ratio} for side, ratio in grid]

    def _quiet_trials(self) -> list[dict[str, float]]:
        return [self._trial(each, *outline.quiet_interior(self._map, each)) for each in self._outlines]

    def _outline_trials(self) -> list[dict[str, float]]:
        """Each shape once, with its better asymmetry, so that the best few starts are different diamonds."""
        return [
            self._ranked([self._trial(each, height * each.gap, split, ratio) for ratio in _ASYMMETRIES])[0]
            for each, height, split in itertools.product(self._outlines, _HEIGHTS, _SPLITS)
        ]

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
            "imbalance": 0.0,
            "offset": 0.0,
            "modulation": 0.0,
        }

    def _phonon_trials(self, bare: Values) -> list[dict[str, float]]:
        trials, outer = [], self._completed(bare)["charging_energy"]
        for spacing, factor in itertools.product(self._spacings(), (0.3, 1.0, 2.5)):
            # The bare diamond may have put its edges on the strongest side band.
            for inward in {0, 0 if self._is_open else int(factor)}:
                if (energy := outer - 2 * inward * spacing) > 0:
                    lever_arm = bare["lever_arm"] * energy / outer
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
        has_lost_phonon = unheated["huang_rhys"] < _FAINT or self._is_blurred(unheated)
        for spacing, factor in itertools.product(self._spacings() if has_lost_phonon else (), (0.5, 1.5)):
            trials.append({**unheated, "relaxation": _UNDAMPED, "omega_b": spacing, "huang_rhys": factor})
        return [trial | dict(self.request.held) for trial in trials]

    def _spacings(self) -> list[float]:
        if "omega_b" in self.request.held:
            return [self.request.held["omega_b"]]
        return np.geomspace(self.span / 60, self.span / 3, 20).tolist()

    def refined(self, values: Values) -> LineShape | None:
        """With the phonon heated by the current, unless its relaxation is held at 1."""
        if self._lacks_phonon or self.request.held.get("relaxation") == 1 or self._is_island(values):
            return None
        other = copy.copy(self)
        other._unheated, other.absent = values, tuple(name for name in self.absent if name != "relaxation")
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

    def with_extra(self, extra: tuple[str, ...], values: Values) -> Self | None:
        if not (other := super().with_extra(extra, values)):
            return None
        other._extra, other._simpler, other._unheated = extra, values, None
        if extra == _SECOND_CROSSING:
            other.absent, other.held = (*other.absent, "crossing"), other.held | {"crossing": 0.0}
        return other

    def _is_island(self, values: Values) -> bool:
        """Whether the continuum carries more of the signal than the one level."""
        columns = self.columns(self.recordings[0], values)
        level, continuum = (np.linalg.norm(values[name] * columns[name]) for name in self.FACTORS)
        return bool(continuum > level)

    def is_rough(self, values: Values) -> bool:
        return self._is_island(values) or bool(values["imbalance"])

    def shows(self, extra: tuple[str, ...], values: Values, gain: float, explained: float) -> bool:
        """A second crossing needs a line in the map. An island's excited states can pass for side bands."""
        if extra == _IMBALANCE:
            return gain > _CLEAR_GAIN
        if extra == _SECOND_CROSSING:
            return gain > NOTABLE and self._shows_both_crossings(values)
        is_clear = gain > _CLEAR_GAIN or explained > EXPLAINED
        return is_clear and not self._is_blurred(values) and not self._is_island(values)

    def _edge_width(self, values: Values) -> float:
        own = Level.widening * values["gamma"] + 1.76 * self.recordings[0].temperature
        return math.hypot(own, self._map.resolution, values["modulation"])

    def _is_blurred(self, values: Values) -> bool:
        is_known = self._lacks_phonon or "omega_b" in self.held
        return not is_known and values["omega_b"] <= _RESOLVED * self._edge_width(values)

    def _levels(self, values: Values) -> np.ndarray:
        """At the map's corners, how far δε lies above the potential of each lead."""
        potentials = np.outer([values["bias_split"] - 1, values["bias_split"]], self._map.bias[[0, -1]])
        return np.subtract.outer(self.detunings(values)[[0, -1]], potentials)

    def _shows_both_crossings(self, values: Values) -> bool:
        levels = self._levels(values)
        return bool(
            min(levels.max(), -levels.min()) > values["charging_energy"] / 2 + self._edge_width(values)
        )

    def unresolved(self, values: Values) -> Iterator[tuple[tuple[str, ...], str]]:
        if self._is_open:
            yield ("charging_energy", "U", "centre"), "the map shows one charge crossing"
        elif (
            "charging_energy" not in self.held.keys() - self.request.freed
            and not self._shows_both_crossings(values)
        ):
            yield ("charging_energy", "U", "centre"), "the map lacks the lines of a second charge crossing"
        if self._is_blurred(values):
            yield ("omega_b", "huang_rhys", "g", "U"), "the side bands are not resolved"

    def variants(self) -> Sequence[Shape]:
        others = [copy.copy(self), copy.copy(self)]
        for other, change in zip(others, ({"widening": 1.25}, {"shifting": 0.5}), strict=True):
            other._approximation = self._approximation | change
        return others

    def derived(self, values: Values) -> dict[str, float]:
        attraction = 2 * values["huang_rhys"] * values["omega_b"]
        coupling = {} if self._lacks_phonon else {"g": values["omega_b"] * math.sqrt(values["huang_rhys"])}
        return {"U": self._completed(values)["charging_energy"] + attraction} | coupling

    def further_errors(self, values: Values) -> dict[str, float]:
        """No edge has quite the model's form, and no cotunnelling excites or cools its phonon."""
        blur = _PLACED * self._edge_width(values)
        share = blur / min(self._completed(values)["charging_energy"], self._bias_span / 2)
        errors = {"charging_energy": blur, "lever_arm": share * values["lever_arm"], "bias_split": share / 2}
        if self._lacks_phonon:
            return errors | {"U": blur}
        small = values["gamma"] / values["omega_b"]
        for name, factor in _COTUNNELLING.items():
            errors[name] = math.hypot(errors.get(name, 0), factor * small * values[name])
        of_U = errors["charging_energy"] + 2 * errors["huang_rhys"] * values["omega_b"]
        return errors | {
            "g": _COTUNNELLING["huang_rhys"] * small * values["g"] / 2,
            "U": of_U,
            "omega_b": blur / 2,
        }

    def assumed(self, values: Values) -> list[str]:
        phonon = "no phonon" if "huang_rhys" in self.request.held else "no phonon, since no side bands show"
        return ["one spin-degenerate level", phonon if self._lacks_phonon else "one mode"]

    def doubts(self, values: Values) -> Statements:
        energy = self._completed(values)["charging_energy"]
        share = values["gamma"] / energy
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
        if "imbalance" not in self.held:
            text = "The edges' heights are not one level's: U and the lever arms follow from the outline."
            yield "range edges", text
        if self._is_open:
            least = energy / 2 - (values["side"] * self._levels(values)).min()
            yield (
                "range gate",
                f"The gates do not span a diamond: its charging energy exceeds {least:.2g} meV.",
            )
        elif np.abs(self.detunings(values)[[0, -1]]).min() < 0.35 * energy or not (
            self._map.gate[0] < values["centre"] < self._map.gate[-1]
        ):
            yield "range gate", "The gates do not span a whole diamond: U is extrapolated. Widen their range."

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
        junction = junction_within_limits(energies, unit, **shares)
        return junction.replace(U=units.Default(junction.U)) if self._is_open else junction

    def handover(self, values: Values) -> Handover:
        """At the gate nearest the centre whose cut shows the edges; the centre's may be all blocked."""
        data, junction = self._map, self.junction(values)
        columns = self.columns(self.recordings[0], values)
        level, whole = np.zeros((2, *data.signal.shape))
        level[np.isfinite(data.signal)] = columns["scale"]
        whole[np.isfinite(data.signal)] = sum(values[name] * columns[name] for name in self.FACTORS)
        strengths, detunings = np.abs(whole).sum(axis=1), self.detunings(values)
        place = int(np.where(strengths >= 0.5 * strengths.max(), np.abs(detunings), np.inf).argmin())
        gate, scale = float(data.gate[place]), values["scale"]
        remarks = [f"They show the cut at the gate {f'{gate:.4g} {data.gate_unit}'.rstrip()}."]
        if np.abs(whole - scale * level)[place].max() > _ONE_LEVEL * np.abs(whole[place]).max():
            scale = whole[place, np.abs(whole[place]).argmax()] / level[place].max()
            remarks.append(
                "Further levels conduct in the data, and a junction has one: its curve has peaks at the "
                "diamond's edges, where the data have steps. The data are scaled to the peaks' height."
            )
        if not self._lacks_phonon or values["gamma"] > self.recordings[0].temperature:
            remarks.append("The sliders' curve includes cotunnelling, which the fitted rate equations lack.")
        if values["imbalance"]:
            remarks.append("Its edges have the heights of one level, unlike the data's.")
        unit = junction.energy_unit or 1
        scale *= values["gamma"] / (junction.gamma * unit)  # a Γ too small to solve was raised
        detuning = junction_within_limits({"detuning": detunings[place]}, unit).detuning
        return Handover(junction.replace(detuning=detuning), float(scale), tuple(remarks), gate=gate)


def _enough(data: MeasuredMap) -> MeasuredMap:
    if len(data.gate) < _FEWEST_GATES or len(data.bias) < _FEWEST_BIASES or len(data) < data.signal.size / 2:
        raise InputError(
            f"too few points: {len(data)} at {len(data.gate)} gates and {len(data.bias)} biases are in "
            f"range, and a diamond needs {_FEWEST_GATES} gates and {_FEWEST_BIASES} biases"
        )
    if not np.ptp(data.signal[np.isfinite(data.signal)]) > 0:
        raise InputError("the map's signal is flat; choose another column or a wider range")
    return data
