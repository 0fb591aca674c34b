"""The solves behind the present setting, its family and the pins: sketches first, then the rest."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, get_args

from amea import Result
from amea._moved import released_attribute
from amea.curves.convergence import finer_methods
from amea.curves.stages import Stages
from amea.jobs import Priority
from amea.sketches.curves import CurveSketch
from dashboards.state import comparison
from dashboards.state.comparison import Entry
from dashboards.state.setting import Setting
from dashboards.work.refiner import Refiner, WishList
from dashboards.work.session import Session
from dashboards.work.setting_work import SettingWork
from dashboards.work.sketches import Axis, Sketcher, sketch_task


@dataclass(frozen=True)
class SettingTrace:
    """What has arrived for one setting.

    `point` is the result at the junction's bias, which may be from a looser tolerance until `final`.
    `zero_bias` is the result for the equilibrium approximation, and `sweep` the best at each bias, in rising
    order. `complete` says that the sweep will neither gain points nor sharpen. `nrg_conductance` stands
    beside a point at zero bias that has missed its tolerance.

    Only what `Solutions.shown` gives holds sketches: a `sketch` of the sweep, or a `point` that `is_sketch`.
    """

    entry: Entry
    point: Result | None
    final: bool
    zero_bias: Result | None
    sweep: tuple[Result, ...]
    complete: bool = True
    nrg_conductance: float | None = None
    sketch: CurveSketch | None = None
    is_sketch: bool = False

    def is_sharpening(self, sweep: bool) -> bool:
        """Whether the adaptive quality has yet to finish the sweep, or else the point."""
        return self.entry.setting.method.is_adaptive and not (self.complete if sweep else self.final)


@dataclass(frozen=True)
class Check:
    """The present results beside those of a finer method, as (present, finer) pairs."""

    label: str
    point: tuple[Result, Result] | None
    sweep: tuple[tuple[Result, Result], ...]


class Shown(NamedTuple):
    """What the plots along one axis show. `is_moving` while a slider is held, or its sketch is due."""

    traces: list[SettingTrace]
    is_moving: bool = False
    is_outdated: bool = False


class Solutions:
    """Shared by the tabs that draw the sliders' junction. It works only while one of them follows it.

    `hand` is the setting under a slider that is being dragged. It gets sketches, and the state gets solves.
    """

    def __init__(self, session: Session) -> None:
        self._refiner = Refiner(session, self._plan, self._draw)
        self.batch = self._refiner.batch
        self.hand: Setting | None = None
        self._session = session
        self._sketchers = {axis: Sketcher(session, axis, self._draw) for axis in get_args(Axis)}
        self._follower: Callable[[], None] | None = None
        self._entries: list[Entry] = []
        self._work: dict[Setting, SettingWork] = {}
        self._finer: dict[Result, dict[str, Stages]] = {}
        self._asked: object = None
        self._solves: object = None
        self._over_detuning = self._has_left = False

    def follow(self, draw: Callable[[], None], *, over_detuning: bool = False, noise: bool = False) -> None:
        """Bring the work in line with the state, and call `draw` now and after each arrival.

        With `over_detuning`, the thermopower's points are solved too. With `noise`, the curves get that.
        """
        state = self._session.state
        self._follower, self._over_detuning = draw, over_detuning
        asked = (
            state.setting,
            state.pins,
            state.family,
            state.checking,
            state.energy_unit,
            over_detuning,
            noise,
        )
        if asked != self._asked:
            before, self._asked = self._asked, asked
            for sketcher in () if self.hand else self._sketchers.values():
                sketcher.jump(state.setting)
            self.hand, self._has_left = None, False
            self._entries = [
                replace(entry, setting=entry.setting.with_noise(noise))
                for entry in comparison.entries(state.setting, state.pins, state.family, state.energy_unit)
            ]
            earlier = self._work
            self._work = {
                entry.setting: earlier.get(entry.setting) or SettingWork(entry.setting, earlier.values())
                for entry in self._entries
            }
            # A pin, or another unit, asks for nothing new, and so leaves stopped work stopped.
            solves, self._solves = self._solves, (state.setting, state.checking, over_detuning, noise)
            is_new = before is None or solves != self._solves or self._work.keys() - earlier.keys()
            if is_new or not self.batch.stopped:
                self._refiner.start()
        draw()

    def drag(self, hand: Setting | None) -> None:
        """None says that the slider was let go. The solves pause while the hand is on another curve."""
        if hand == self.hand or not self._follower:
            return
        before, had_left = self._reached, self._has_left
        was_held, self.hand = self.hand is not None, hand
        self._has_left = hand is not None and self._differs(hand, "bias")
        if self._has_left != had_left:
            self._refiner.revise()
        self._ask_for_sketches()
        if self._reached != before or was_held != (hand is not None):
            self._draw()

    def leave(self, draw: Callable[[], None]) -> None:
        if self._follower == draw:
            self._follower = self.hand = None
            for sketcher in self._sketchers.values():
                sketcher.rest()
            if not self.batch.stopped:  # what the user stopped stays so
                self._asked = None
                self.batch.stop()

    def resume(self) -> None:
        self._refiner.resume()

    def shown(self, axis: Axis) -> Shown:
        """The results, with a sketch where they are missing; or the sketch of the hand's latest position."""
        traces = self.traces_over_detuning if axis == "detuning" else self.traces
        sketcher, state = self._sketchers[axis], self._session.state
        is_held = self.hand is not None and self._differs(self.hand, axis)
        if sketcher.is_late or sketcher.reached is None:
            # A first few points that overtake their sketch would pull the axes about, so they wait for it.
            return Shown(traces, is_held, is_outdated=sketcher.is_late if is_held else sketcher.is_behind)
        is_moving = is_held or sketcher.is_behind
        if is_moving:  # A family would have moved too, so only the pins stay.
            entries = comparison.entries(sketcher.reached.setting, state.pins, None, state.energy_unit)
            pins = zip(traces[len(traces) - len(state.pins) :], entries[1:], strict=True)
            traces = [SettingTrace(entries[0], None, False, None, (), complete=False)]
            traces += [replace(pin, entry=replace(pin.entry, label=entry.label)) for pin, entry in pins]
        if sketcher.sketch and axis == "frequency":
            traces[0] = replace(traces[0], point=sketcher.sketch, is_sketch=True)
        elif sketcher.sketch:
            traces[0] = replace(traces[0], sketch=sketcher.sketch)
        return Shown(traces, is_moving, is_outdated=is_moving and not sketcher.sketch)

    @property
    def traces(self) -> list[SettingTrace]:
        """The present setting comes first."""
        return [self._trace(entry) for entry in self._entries]

    @property
    def traces_over_detuning(self) -> list[SettingTrace]:
        """The same settings at zero bias and ΔT, each with a `sweep` over the detuning."""
        traces = []
        for entry in self._entries:
            points = self._work[entry.setting].over_detuning
            sweep = tuple(stages.result for stages in points if stages.result)
            traces.append(
                SettingTrace(entry, None, True, None, sweep, all(stages.final for stages in points))
            )
        return traces

    @property
    def checks(self) -> list[Check]:
        present = self._present
        if not (self._session.state.checking and present.point.final and present.point.result):
            return []

        def pair(own: Result | None, label: str) -> tuple[Result, Result] | None:
            finer = self._finer.get(own, {}).get(label) if own else None
            return (own, finer.result) if own and finer and finer.result else None

        sweep = present.curve.results
        labels = dict.fromkeys(label for finer in self._finer.values() for label in finer)
        return [
            Check(
                label, pair(present.point.result, label), tuple(filter(None, (pair(r, label) for r in sweep)))
            )
            for label in labels
        ]

    @property
    def _present(self) -> SettingWork:
        return self._work[self._entries[0].setting]

    @property
    def _reached(self) -> list[object]:
        return [(sketcher.reached, sketcher.is_late) for sketcher in self._sketchers.values()]

    def _differs(self, hand: Setting, axis: Axis) -> bool:
        """Whether the results along this axis would be others, and not merely finer or coarser."""
        chosen = self._entries[0].setting
        method = chosen.method
        is_same_method = replace(hand.method, tolerance=method.tolerance, noise=method.noise) == method
        return not is_same_method or sketch_task(hand, axis) != sketch_task(chosen, axis)

    def _trace(self, entry: Entry) -> SettingTrace:
        work = self._work[entry.setting]
        return SettingTrace(
            entry,
            point=work.point.result,
            final=work.point.final,
            zero_bias=work.at_zero.result,
            sweep=work.curve.results,
            complete=work.curve.complete,
            nrg_conductance=work.nrg_mark.conductance(self.batch.results),
        )

    def _ask_for_sketches(self) -> None:
        """For the hand, and for the state while any of its points has no result at all."""
        present = self._present
        points: dict[Axis, list[Stages]] = {"bias": present.given, "frequency": [present.point]}
        if self._over_detuning and present.method.is_polaron:
            points["detuning"] = present.over_detuning
        for axis, sketcher in self._sketchers.items():
            if axis in points and self.hand and self._differs(self.hand, axis):
                sketcher.want(self.hand, paced=axis == "frequency" and self._has_left)
            elif not all(stages.result for stages in points.get(axis, ())):
                sketcher.want(self._entries[0].setting)
            else:
                sketcher.rest()

    def _plan(self) -> WishList:
        """All of the page's work for the junction: the sketches, then the present curve, then the rest."""
        for work in self._work.values():
            work.advance(self._refiner)
            for stages in work.over_detuning if self._over_detuning else ():
                stages.advance(self._refiner.find)
        self._ask_for_sketches()
        plan = WishList()
        if self._has_left:
            return plan
        present, *others = self._work.values()
        spectra = self._sketchers["frequency"]
        # The adaptive spectra take as long as several points of the curve, so they wait if anything is drawn.
        if not present.method.is_adaptive or not (
            present.point.result or spectra.sketch or spectra.is_behind
        ):
            plan.add_stages([present.point], Priority.POINT)
        plan.add_stages((work.point for work in others if not work.method.is_adaptive), Priority.POINT)
        for work in self._work.values() if self._over_detuning else ():
            plan.add_stages(work.over_detuning, Priority.SWEEP)
        plan.add_stages(present.given, Priority.SWEEP)
        plan.add_stages([present.point, *present.curve.stages.values()], Priority.BACKGROUND)
        plan.add(present.nrg_mark.tasks, Priority.BACKGROUND)
        plan.add_stages([*(work.point for work in others), *self._checking(present)], Priority.BACKGROUND)
        plan.add_stages(
            _interleaved([list(work.curve.stages.values()) for work in others]), Priority.BACKGROUND
        )
        return plan

    def _checking(self, present: SettingWork) -> list[Stages]:
        """These wait for the result they check, because the cutoff that `auto` chose is known only then."""
        points = [present.point, *(present.curve.stages[bias] for bias in present.curve.given)]
        checked = [stages.result for stages in points if stages.final and self._session.state.checking]
        self._finer = {
            result: self._finer.get(result) or _finer_stages(result) for result in checked if result
        }
        finer = [stages for by_label in self._finer.values() for stages in by_label.values()]
        for stages in finer:
            stages.advance(self._refiner.stored)
        return finer

    def _draw(self) -> None:
        if self._follower:
            self._follower()


def _finer_stages(result: Result) -> dict[str, Stages]:
    methods = finer_methods(result).items()
    return {label: Stages(result.junction, method) for label, method in methods}


def _interleaved(lists: list[list[Stages]]) -> list[Stages]:
    """The first of each, then the second of each, so that all curves refine together."""
    return list(filter(None, itertools.chain(*itertools.zip_longest(*lists))))


def __getattr__(name: str) -> object:
    """The released name of `SettingTrace`."""
    return released_attribute(__name__, name)
