"""Each approximation of the adaptive quality, with what it measures of its own error, and its remedies.

A doubt is an array over the observables, under the name of its factor in `factors.FACTORS`.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from amea.model.junction import Junction
from amea.model.observables import AVERAGES, WITH_ERRORS
from amea.model.scales import cold_error, cold_spin_error, error_scales, spin_slowness
from amea.solvers.polaron import precision
from amea.solvers.polaron.budget import CUTOFFS, MOST_SITES, Size
from amea.solvers.polaron.evaluation import Evaluation
from amea.solvers.polaron.factors import FACTORS
from amea.solvers.polaron.layout import ROW_GROWTH, WHOLE_RUNG, Layout
from amea.solvers.polaron.trials import Trials

BETTER_BATH = 1.8  # times less misfit. One more site may not give that, since symmetric leads use pairs.
_WORTH_REPEATING, _AIM = 0.5, 6  # a remedy that repeats every solve is for a large part, and cuts it well
_MAINLY = 0.7  # of an error: such a part is half of its square
BLOCKADE = 12  # the magnification above which small solves can agree on a wrong value
_STRONG_COUPLING = 12  # Γ/T, above which they can too, on a Kondo peak that they do not yet have
_STRONGEST_SIDE_BANDS = 2  # g/ω_b; a larger one counts no more
_COUPLED = 10  # from g = ω_b/10 on, the top phonon states count in full
_DEEP_RUNG = 4  # from there on the closure is far better, also for a Kondo peak
_NOISE_STEP = 0.44  # of the step before the last; from the thermal noise of `benchmarks/counting.py`
_PLATEAU = 0.5  # of I/φ: where dI/dV is less than that, a share of the transmission refers to it
_BIAS_PER_TEMPERATURE = 8  # a bias weakens the Kondo peak about as a temperature of φ/8 does


def is_blockaded(trials: Trials, size: Size) -> bool:
    return not trials[size].magnification <= BLOCKADE


def _is_cold(junction: Junction) -> bool:
    """Beside Γ, where a bias acts as a temperature."""
    warmth = max(junction.temperature, abs(junction.bias) / _BIAS_PER_TEMPERATURE)
    return junction.is_interacting and junction.gamma > _STRONG_COUPLING * warmth


def may_stall(trials: Trials, size: Size) -> bool:
    """Whether solves with less than the whole of tier 3 can agree on a wrong value."""
    junction = trials.junction
    return _is_cold(junction) or (junction.has_phonon and is_blockaded(trials, size))


def better_bath(trials: Trials, sites: int) -> int | None:
    wanted = trials.misfit(sites) / BETTER_BATH
    more = range(sites + trials.site_step, MOST_SITES + 1, trials.site_step)
    return next((each for each in more if trials.misfit(each) < wanted), None)


def cutoff_above(trials: Trials, cutoff: int) -> int | None:
    """The next of the usual cutoffs. A cutoff of the user's own takes the place of its neighbours."""
    own = trials.request.cutoff
    cutoffs = CUTOFFS if own is None else sorted({own, *(each for each in CUTOFFS if abs(each - own) > 1)})
    return next((each for each in cutoffs if each > cutoff), None)


def cutoff_below(cutoff: int) -> int:
    """The next of the usual cutoffs, and below those half as many."""
    return max((each for each in CUTOFFS if each < cutoff), default=cutoff // 2)


def _effect_of_top_states(junction: Junction, solve: Evaluation) -> float:
    """Their weight, times the (g/ω_b)² phonon states that one jump spans."""
    ratio = junction.g / junction.omega_b
    return min(solve.tail, 1) * min(_COUPLED * ratio, 1) * max(ratio, 1) ** 2


def _with_larger_probe(layout: Layout) -> Layout | None:
    """First the best bath, and then more rows, up to those of the top solve."""
    if layout.probe_sites != layout.sites:
        return replace(layout, probe_sites=layout.sites)
    return replace(layout, probe_rung=layout.probe_rung + 1) if layout.probe_rung < layout.rung else None


Doubts = dict[str, np.ndarray]


class Comparison:
    """The solves of one layout. Values and scales are arrays over the observables with a bar, `names`.

    `scale` is what the tolerance refers to. A share of the transmission refers to `flow`, which is zero for
    the averages of the state. `plateau` is the same, but where I is flat, dI/dV is a remainder of terms like
    I/φ.
    """

    def __init__(self, trials: Trials, layout: Layout) -> None:
        self.trials, self.layout, self.junction, self.top = (
            trials,
            layout,
            trials.junction,
            trials[layout.top],
        )
        self.names = tuple(name for name in WITH_ERRORS if name in self.top.values)
        self.scale = self.array(error_scales(self.junction, self.top.values))
        self.flow = self.scale * [name not in AVERAGES for name in self.names]
        chord = abs(self.top["current"] / self.junction.drive) if self.junction.drive else 0.0
        self.plateau = np.maximum(self.flow, self.array({"conductance": _PLATEAU * chord}))

    def array(self, by_name: Mapping[str, float]) -> np.ndarray:
        return np.array([by_name.get(name, 0.0) for name in self.names])

    def has(self, *sizes: Size) -> bool:
        """Whether these were solved already, and are fit for a comparison."""
        return all(size in self.trials.done and self.trials[size].is_physical for size in sizes)

    def values(self, size: Size) -> np.ndarray:
        """NaN if the solve did not converge."""
        return np.array([self.trials[size][name] for name in self.names])

    def change(self, one: Size, other: Size) -> np.ndarray:
        return np.abs(self.values(one) - self.values(other))


class Limit(ABC):
    """One approximation. `diagnostic` is the field that reports its error."""

    diagnostic: ClassVar[str]

    def __init__(self, solves: Comparison) -> None:
        self.solves, self.trials, self.layout = solves, solves.trials, solves.layout
        self.doubts = self._doubts()

    @abstractmethod
    def _doubts(self) -> Doubts: ...

    @abstractmethod
    def remedies(self, name: str, excess: float) -> Iterator[Layout]:
        """Larger layouts, the best first, for an error that is `excess` times all that is allowed."""

    def errors(self, *kinds: str) -> np.ndarray:
        """From these of its doubts, or from all. NaN if a solve that it needs did not converge."""
        chosen = (
            FACTORS.get(kind, 1) * doubt for kind, doubt in self.doubts.items() if kind in kinds or not kinds
        )
        return np.sqrt(sum(map(np.square, chosen), 0 * self.solves.scale))


class Rows(Limit):
    """The rows that are left out."""

    diagnostic = "rows_error"

    def _earlier_step(self) -> np.ndarray:
        """The one before the last, in the best bath that has it. An unphysical solve counts too."""
        layout, trials = self.layout, self.trials
        for sites in reversed(layout.baths):
            pair = [layout.size(sites, layout.rung - down) for down in (2, 1)]
            if all(size in trials.done and trials[size].converged for size in pair):
                return self.solves.change(*pair)
        return 0 * self.solves.scale

    def _stray_flips(self) -> np.ndarray:
        """Without tier 4 a slow spin is too warm, by the same amount for many numbers of rows.

        An unsure moment m changes the share of cotunnelling that flips it, by up to 2m² δm. With an
        attractive U, the charge takes the place of the spin, and the detuning that of the field.
        """
        solves, junction = self.solves, self.solves.junction
        if junction.effective_U < 0:
            name, moment, splitting = "occupation", solves.top["occupation"] - 1, 2 * junction.detuning
        else:
            name, moment, splitting = "magnetisation", solves.top["magnetisation"], junction.field
        more_rows = ROW_GROWTH ** max(self.layout.rung - WHOLE_RUNG, 0)
        unsure = min(spin_slowness(junction, splitting) / 100 / more_rows**2 * abs(moment), 1)
        free = math.tanh(splitting / max(2 * junction.temperature, abs(junction.drive), 1e-300))
        return unsure * (2 * free**2 * solves.flow + solves.array({name: 1}))

    def _doubts(self) -> Doubts:
        solves, layout = self.solves, self.layout
        doubts = {"few_rows" if layout.rung < WHOLE_RUNG else "last_rows": solves.change(*layout.row_ladder)}
        # A result can rest on a false plateau, but there it leans on the closure.
        is_deep = layout.rung >= _DEEP_RUNG
        doubts["deep_closure" if is_deep else "closure"] = solves.top.closure_share * solves.flow
        if "noise" in solves.names and layout.rung <= _DEEP_RUNG:  # it needs more tiers, and stalls longer
            doubts["noise_rows"] = self._earlier_step() * solves.array({"noise": _NOISE_STEP})
        if not is_deep and _is_cold(solves.junction):  # G swings about its limit there
            doubts["earlier_rows"] = self._earlier_step()
        if solves.junction.is_interacting:
            doubts["slow_spin"] = self._stray_flips()
        if layout.rung < WHOLE_RUNG:
            # Where I is flat, the rest of tier 3 moves dI/dV by a share of I/φ that no fewer rows foretell.
            doubts["flat_current"] = (solves.plateau - solves.flow) / 100
            if may_stall(self.trials, layout.top):
                doubts["unknown"] = solves.flow
        return doubts

    def remedies(self, name: str, excess: float) -> Iterator[Layout]:
        yield replace(self.layout, rung=self.layout.rung + 1)


class Bath(Limit):
    """The misfit between the leads and their poles."""

    diagnostic = "bath_error"
    _STRAY = 2  # times the misfit: more negative probability than that may be the rows' doing
    _SETTLED = 0.2  # it is not, if the last rows changed it by less than this share

    def _magnified(self, sites: int) -> float:
        """The share by which the misfit of that bath can change a current."""
        return self.trials.misfit(sites) * np.sqrt(self.solves.top.magnification)

    def _last_step(self) -> np.ndarray:
        """From the bath before. An earlier round may have solved that with more rows, which counts too."""
        layout = self.layout
        rungs = range(layout.bath_rung + 1, layout.rung + 1)
        pairs = ([layout.size(sites, rung) for sites in layout.baths[-2:]] for rung in rungs)
        known = [pair for pair in pairs if self.solves.has(*pair)]
        return np.max([self.solves.change(*pair) for pair in (layout.bath_ladder[-2:], *known)], axis=0)

    def _doubts(self) -> Doubts:
        solves, trials, layout, junction = self.solves, self.trials, self.layout, self.solves.junction
        ladder, misfit = layout.bath_ladder, trials.misfit(layout.sites)
        cold_spin = solves.array({"magnetisation": cold_spin_error(junction, layout.sites)})
        doubts = {
            "last_bath": self._last_step(),
            "negative": solves.top.negative_weight * solves.plateau,
            "too_warm": cold_error(junction, layout.sites) * solves.plateau + cold_spin,
        }
        older = [layout.size(sites, layout.bath_rung) for sites in layout.baths[:-2]]
        if known := [size for size in older if solves.has(size)]:
            per_misfit = [solves.change(size, ladder[-1]) / trials.misfit(size.sites) for size in known]
            doubts["older_baths"] = misfit * np.max(per_misfit, axis=0)
        return doubts | self._shared_faults()

    def _shared_faults(self) -> Doubts:
        """Where similar baths err alike, no step between them shows it, and the misfit itself counts."""
        solves, trials, layout, junction = self.solves, self.trials, self.layout, self.solves.junction
        doubts, magnified = {}, self._magnified(layout.sites)
        # A narrow peak sees only the Fermi edge, and a jagged band is missed by all baths.
        is_no_better = trials.misfit(layout.baths[-2]) < BETTER_BATH * trials.misfit(layout.sites)
        if _is_cold(junction) or (is_no_better and junction.is_interacting):
            doubts["misfit"] = magnified * solves.plateau
        # Under bias and in blockade, rare processes set the phonon's state or the charge.
        if junction.drive or (junction.effective_U < 0 and not layout.held):
            coupling = min(junction.g / junction.omega_b, _STRONGEST_SIDE_BANDS)
            doubts["side_bands"] = coupling * magnified * solves.plateau
        # At any g, since the misfit's heating and the leads' cooling both go as g².
        if is_blockaded(trials, layout.top) and not layout.held:
            doubts["stray_phonons"] = solves.array({"phonon_number": magnified})
        return doubts

    def _is_step_explained(self) -> np.ndarray:
        """Whether the misfit of the bath before can account for the last step."""
        return self.doubts["last_bath"] <= self._magnified(self.layout.baths[-2]) * self.solves.plateau

    def is_too_coarse(self) -> bool:
        """Whether the misfit by itself, and not the rows, makes a refined observable miss the tolerance."""
        solves = self.solves
        if not solves.has(*self.layout.bath_ladder[-2:]):
            return False
        errors = self.errors("last_bath", "older_baths", "misfit", "side_bands")
        # On a Kondo peak the rows' error grows with the sites, and can make the whole step.
        from_rows = solves.top.closure_share * solves.flow if _is_cold(solves.junction) else 0
        allowed = np.maximum(self.trials.tolerance * solves.scale, from_rows)
        misses = self._is_step_explained() & (errors > allowed)
        return bool(misses[np.isin(solves.names, self.trials.refined)].any())

    def _stray_from_rows(self) -> float:
        """The negative probability, if more rows can be expected to remove it."""
        before, now = (self.trials[size].negative_weight for size in self.layout.row_ladder)
        is_large = now > self._STRAY * self.trials.misfit(self.layout.sites)
        return now if is_large and abs(now - before) > self._SETTLED * now else 0.0

    def remedies(self, name: str, excess: float) -> Iterator[Layout]:
        solves, layout, place = self.solves, self.layout, self.solves.names.index(name)
        error = self.errors()[place]
        if self._stray_from_rows() * solves.plateau[place] >= _MAINLY * error:
            yield replace(layout, rung=layout.rung + 1, bath_rung=layout.bath_rung + 1)
        # Two baths also differ in their rows' error, and more sites would add to that.
        rows_error = (solves.change(layout.bath_ladder[-1], layout.top) + Rows(solves).errors())[place]
        is_unexplained = layout.bath_rung < WHOLE_RUNG and not self._is_step_explained()[place]
        is_from_rows = rows_error > error or is_unexplained
        if is_from_rows and self.errors("last_bath", "older_baths")[place] >= _MAINLY * error:
            yield replace(layout, bath_rung=layout.bath_rung + 1, rung=max(layout.rung, layout.bath_rung + 1))
        if sites := better_bath(self.trials, layout.sites):
            yield replace(layout, baths=(*layout.baths, sites))


class Cutoff(Limit):
    """The phonon states above the highest cutoff that was probed."""

    diagnostic = "cutoff_error"
    _LEAST_DECAY, _MOST_DECAY = 0.07, 0.9
    _HEATED = 2  # times the top solve's weight there

    def _decay(self) -> float:
        """Of the error, from one cutoff to the next.

        The error at cutoff N falls as the weight on the top states, but if hot only as N·[n/(n + 1)]^N.
        """
        low, high = self.layout.lower, self.layout.highest
        lower, highest = (self.trials[self.layout.probe(cutoff)] for cutoff in (low, high))
        weights = np.abs(highest.phonon_distribution)
        mean = weights @ np.arange(len(weights)) / weights.sum()
        hot = (mean / (mean + 1)) ** (high - low) * (high + 1) / (low + 1)
        decay = max(highest.tail / (lower.tail + 1e-300), hot)
        return float(np.clip(decay, self._LEAST_DECAY, self._MOST_DECAY))

    def _doubts(self) -> Doubts:
        solves, layout, junction = self.solves, self.layout, self.solves.junction
        if not junction.has_phonon:
            return {}
        decay, highest = self._decay(), self.trials[layout.probe(layout.highest)]
        step = solves.change(layout.probe(layout.highest), layout.probe(layout.lower))
        # The current through the top states changes from one side band to the next.
        size = np.maximum(
            solves.flow, solves.array({"conductance": abs(highest["current"]) / junction.omega_b})
        )
        return {
            "last_cutoff": decay / (1 - decay) * step,  # all higher cutoffs add up as a geometric series
            "top_states": _effect_of_top_states(junction, highest) * size,  # two cutoffs can agree by chance
            "lost_phonons": solves.array(
                {"phonon_number": layout.highest * abs(highest.phonon_distribution[-1])}
            ),
        }

    def remedies(self, name: str, excess: float) -> Iterator[Layout]:
        layout, trials = self.layout, self.trials
        # Where the probe heats the phonon by itself, no cutoff would be high enough for it.
        is_heated = trials[layout.probe(layout.working)].tail > self._HEATED * trials[layout.top].tail
        if is_heated and (larger := _with_larger_probe(layout)):
            yield larger
        if highest := cutoff_above(self.trials, layout.highest):
            shown = highest if self.trials.request.cutoff is None else layout.shown
            yield replace(layout, lower=layout.highest, highest=highest, shown=shown)


class OwnCutoff(Limit):
    """What a cutoff of the user's own leaves out. Nothing refines it."""

    diagnostic = "cutoff_error"

    def _doubts(self) -> Doubts:
        layout = self.layout
        return {"own_cutoff": self.solves.change(layout.probe(layout.highest), layout.probe(layout.shown))}

    def remedies(self, name: str, excess: float) -> Iterator[Layout]:
        return iter(())


class Probe(Limit):
    """That the correction to the shown cutoff comes from a small space."""

    diagnostic = "cutoff_error"
    _SURE_CURE = 2.5  # a higher working cutoff is worth so many times the cost of a larger probe

    def _correction(self, rungs_down: int = 0) -> np.ndarray:
        layout = self.layout
        low, high = (
            self.solves.values(layout.probe(each, rungs_down)) for each in (layout.working, layout.shown)
        )
        return high - low

    def _doubts(self) -> Doubts:
        solves, layout, trials = self.solves, self.layout, self.trials
        if layout.shown == layout.working:
            return {}
        correction = self._correction()
        measured = {}
        if solves.has(*(layout.probe(cutoff, 1) for cutoff in (layout.working, layout.shown))):
            measured["last_probe"] = np.abs(correction - self._correction(1))
        elif may_stall(trials, layout.top):
            measured["last_probe"] = np.abs(correction)
        probe = layout.probe(layout.working)
        # If it leans on the closure, even its correction's sign may be wrong.
        if layout.probe_rung < WHOLE_RUNG:
            measured["probe_closure"] = trials[probe].closure_share * min(trials[probe].tail, 1) * solves.flow
        # It corrects for its own weight on the top states, which need not be that of the large solve.
        seen, present = (_effect_of_top_states(solves.junction, trials[size]) for size in (probe, layout.top))
        measured["probe_weight"] = abs(present - seen) * solves.scale
        off = solves.change(probe, layout.top) / solves.scale
        # The two can agree at the working cutoff, although the coarser bath spoils the correction.
        coarser = trials.misfit(layout.probe_sites) - trials.misfit(layout.sites)
        mismatch = min(max(*off[[name in precision.TRANSPORT for name in solves.names]], coarser), 1)
        return measured | {"probe_mismatch": mismatch * np.abs(correction)}

    def remedies(self, name: str, excess: float) -> Iterator[Layout]:
        layout = self.layout
        larger = _with_larger_probe(layout)
        choices = [(self.trials.cost(larger.sizes), larger)] if larger else []
        if (working := cutoff_above(self.trials, layout.working)) and working <= layout.shown:
            higher = replace(layout, working=working)
            choices.append((self.trials.cost(higher.sizes) / self._SURE_CURE, higher))
        yield from (choice for _, choice in sorted(choices, key=lambda pair: pair[0]))


class WindowFit(Limit):
    """The poles that stand for the bias window. All solves share them, so no difference shows this."""

    diagnostic = "window_error"

    def _doubts(self) -> Doubts:
        errors = [precision.window_error(self.trials, self.layout.top, name) for name in self.solves.names]
        return {"window": np.array(errors)}

    def remedies(self, name: str, excess: float) -> Iterator[Layout]:
        if excess > _WORTH_REPEATING and (poles := precision.more_poles(self.layout.poles, _AIM * excess)):
            yield replace(self.layout, poles=poles)


class Iteration(Limit):
    """The residual at which the linear solves stop."""

    diagnostic = "iteration_error"

    def _doubts(self) -> Doubts:
        layout = self.layout
        # The probe's correction errs too: its second solve starts from the first, and so stops elsewhere.
        sizes = [layout.top] if layout.shown == layout.working else [layout.top, layout.probe(layout.shown)]
        errors = [self.solves.array(self.trials[size].iteration_errors) for size in sizes]
        return {"iteration": np.linalg.norm(errors, axis=0)}

    def remedies(self, name: str, excess: float) -> Iterator[Layout]:
        if excess > _WORTH_REPEATING and (goal := precision.lower_goal(self.layout.goal, _AIM * excess)):
            yield replace(self.layout, goal=goal)


class StandInRates(Limit):
    """The thermostat of a slow phonon, and the rates that relax a level outside the band."""

    diagnostic = "rows_error"  # without the thermostat, more rows do the same

    def _doubts(self) -> Doubts:
        return {"pushed": self.solves.change(self.layout.pushed, self.layout.probe(self.layout.working))}

    def remedies(self, name: str, excess: float) -> Iterator[Layout]:
        if excess > _WORTH_REPEATING and self.layout.held:
            yield replace(self.layout, held=False)


REFINED = (WindowFit, Iteration, StandInRates, Bath, Rows, Cutoff, Probe)
"""Their errors are independent, and add in quadrature. A remedy voids the solves of those after it."""
