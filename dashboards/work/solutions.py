"""The solves behind the present setting, its family and the pins: previews first, then the rest."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass

from amea import Result
from amea._moved import released_attribute
from amea.curves.convergence import finer_methods
from amea.curves.stages import Stages
from amea.jobs import Priority, SolveTask
from dashboards.state import comparison
from dashboards.state.comparison import Entry
from dashboards.state.setting import Setting
from dashboards.work.refiner import Refiner, WishList
from dashboards.work.session import Session
from dashboards.work.setting_work import SettingWork

HEAD_START_SECONDS = 0.15
"""The browser may share the workers' cores, so the long solves wait until it has drawn the preview."""


@dataclass(frozen=True)
class SettingTrace:
    """What has arrived for one setting.

    `point` is the result at the junction's bias, a preview or a first look until `final`. `zero_bias` is the
    best result for the equilibrium approximation, and `sweep` the best at each bias, in rising order.
    `complete` says that the sweep will neither gain points nor sharpen. `nrg_conductance` stands beside a
    point at zero bias that has missed its tolerance.
    """

    entry: Entry
    point: Result | None
    final: bool
    zero_bias: Result | None
    sweep: tuple[Result, ...]
    complete: bool = True
    nrg_conductance: float | None = None

    def is_sharpening(self, sweep: bool) -> bool:
        """Whether the adaptive quality has yet to finish the sweep, or else the point."""
        return self.entry.setting.method.is_adaptive and not (self.complete if sweep else self.final)


@dataclass(frozen=True)
class Check:
    """The present results beside those of a finer method, as (present, finer) pairs."""

    label: str
    point: tuple[Result, Result] | None
    sweep: tuple[tuple[Result, Result], ...]


class Solutions:
    """Shared by the tabs that draw the sliders' junction. It works only while one of them follows it."""

    def __init__(self, session: Session) -> None:
        self._refiner = Refiner(session, self._plan, self._arrived)
        self.batch = self._refiner.batch
        self._session = session
        self._follower: Callable[[], None] | None = None
        self._entries: list[Entry] = []
        self._work: dict[Setting, SettingWork] = {}
        self._finer: dict[Result, dict[str, Stages]] = {}
        self._asked: object = None
        self._solves: object = None
        self._previewing = self._over_detuning = False

    def follow(self, draw: Callable[[], None], *, over_detuning: bool = False) -> None:
        """Bring the work in line with the state, and call `draw` now and after each arrival.

        With `over_detuning`, the thermopower's points are solved too.
        """
        state = self._session.state
        self._follower, self._over_detuning = draw, over_detuning
        asked = (state.setting, state.pins, state.family, state.checking, state.energy_unit, over_detuning)
        if asked != self._asked:
            before, self._asked = self._asked, asked
            self._entries = comparison.entries(state.setting, state.pins, state.family, state.energy_unit)
            earlier = self._work
            self._work = {
                entry.setting: earlier.get(entry.setting) or SettingWork(entry.setting, earlier.values())
                for entry in self._entries
            }
            # A pin, or another unit, asks for nothing new, and so leaves stopped work stopped.
            solves, self._solves = self._solves, (state.setting, state.checking, over_detuning)
            is_new = before is None or solves != self._solves or self._work.keys() - earlier.keys()
            if is_new or not self.batch.stopped:
                self._previewing = True
                self._refiner.start()
                if not self._awaits_preview():
                    self._previewing = False
                    self._refiner.revise()
        draw()

    def leave(self, draw: Callable[[], None]) -> None:
        if self._follower == draw:
            self._follower = None
            if not self.batch.stopped:  # what the user stopped stays so
                self._asked = None
                self.batch.stop()

    def resume(self) -> None:
        self._previewing = False
        self._refiner.resume()

    @property
    def previewing(self) -> bool:
        return self._previewing and not self.batch.stopped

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

    def _trace(self, entry: Entry) -> SettingTrace:
        work = self._work[entry.setting]
        point, zero_bias = map(self.batch.results.get, work.previews)
        sweep = work.curve.results
        if work.method.is_adaptive and len(sweep) >= len(work.curve.given):
            zero_bias = None  # The preview's own error would pass for an effect of the bias.
        return SettingTrace(
            entry,
            point=work.point.result or point,
            final=work.point.final,
            zero_bias=work.at_zero.result or zero_bias,
            sweep=sweep,
            complete=work.curve.complete,
            nrg_conductance=work.nrg_mark.conductance(self.batch.results),
        )

    def _plan(self) -> WishList:
        """Each curve is whole before any is sharpened, and the present one goes first both times."""
        for work in self._work.values():
            work.advance(self._refiner)
        present, *others = self._work.values()
        plan = WishList()
        plan.add(present.useful_previews, Priority.PREVIEW)
        # The final spectra take as long as several bars of the curve, so they come after those.
        if present.point.result is None:
            plan.add_stages([present.point], Priority.POINT, Priority.BACKGROUND)
        adaptive = present.method.is_adaptive
        early = {*present.previews, *plan.first_looks}
        other_points = [work.point for work in others]
        plan.add_stages(() if adaptive else other_points, Priority.POINT, Priority.BACKGROUND)
        for work in self._work.values() if self._over_detuning else ():
            for stages in work.over_detuning:
                stages.advance(self._refiner.find)
            plan.add_stages(work.over_detuning, Priority.SWEEP, Priority.BACKGROUND)
        given = [stages for stages in present.along_curve if stages.junction.bias in present.curve.given]
        plan.add_stages(given, Priority.SWEEP, Priority.BACKGROUND)
        plan.add_stages([present.point], Priority.POINT, Priority.BACKGROUND)
        if adaptive and any(stages.missing == stages.first for stages in given if stages.missing):
            plan.held.add(SolveTask(*present.point.last))  # or it would overtake the last bars
        plan.add_stages(present.along_curve, Priority.BACKGROUND, Priority.BACKGROUND)
        plan.add(present.nrg_mark.tasks, Priority.BACKGROUND)
        plan.add_stages(other_points, Priority.SWEEP, Priority.BACKGROUND)
        plan.add_stages(self._checking(present), Priority.BACKGROUND, Priority.BACKGROUND)
        for stages in _interleaved([work.along_curve for work in others]):
            quick = stages.first or stages.method.is_first_look
            plan.add_stages([stages], Priority.SWEEP if quick else Priority.BACKGROUND, Priority.BACKGROUND)
        if self._previewing:
            plan.held |= plan.wanted.keys() - early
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

    def _awaits_preview(self) -> bool:
        return any(self.batch.wanted[task] is Priority.PREVIEW for task in self.batch.missing)

    def _arrived(self) -> None:
        if self._previewing and not self._awaits_preview():
            asked = self._asked
            self._session.soon(lambda: self._after_preview(asked), HEAD_START_SECONDS)
        if self._follower:
            self._follower()

    def _after_preview(self, asked: object) -> None:
        if asked is self._asked and self.previewing and self._follower:
            self._previewing = False
            self._refiner.revise()
            self._follower()


def _finer_stages(result: Result) -> dict[str, Stages]:
    methods = finer_methods(result).items()
    return {label: Stages(result.junction, method, first_look=False) for label, method in methods}


def _interleaved(lists: list[list[Stages]]) -> list[Stages]:
    """The first of each, then the second of each, so that all curves refine together."""
    return list(filter(None, itertools.chain(*itertools.zip_longest(*lists))))


def __getattr__(name: str) -> object:
    """The released name of `SettingTrace`."""
    return released_attribute(__name__, name)
