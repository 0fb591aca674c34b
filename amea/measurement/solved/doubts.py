"""What a junction or tip fit says beside the verdict of every fit: on its solves, defaults and valleys."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from amea.measurement.result import Fit
from amea.measurement.shape import Statements
from amea.measurement.solved.plan import Plan, size
from amea.measurement.trace import white_noise
from amea.model.parameters import JUNCTION_PARAMETERS
from amea.model.phrases import in_laboratory_units
from amea.model.symmetry import has_alike_leads

_SUSPECT = 0.3  # a default may have caused a misfit if doubling it changes the curve by this share of that
_SHARP = 3.0  # in the smoothing's σ, whose own full width is 2.35
_UNFINISHED = "these are the best values so far, from a rough solve and without uncertainties"
STOPPED = {"stopped": f"The fit was stopped: {_UNFINISHED}."}


def broken_off(cause: str) -> dict[str, str]:
    return {"unconverged": f"The fit broke off, because {cause}: {_UNFINISHED}."}


def without_curve(valley: Sequence[str], seconds: float) -> str:
    return f"the fit cannot settle, and had no curve after {seconds:.0f} s. {_valley(valley)}"


class Doubling(NamedTuple):
    """What twice a held value does: the parameters' `shifts`, and the rms that is `left` in the signal."""

    shifts: Mapping[str, float]
    left: float


@dataclass(frozen=True)
class Doubts:
    """`smoothing` is the model's, and `valley` is None once the fit has settled.

    `solver` are the accurate solve's own doubts, and `failures` the causes of the trials that had no curve.
    `doubled` has each default that was held, with None where twice its value has no curve.
    """

    plan: Plan
    lacks_temperature: bool
    smoothing: float
    valley: Sequence[str] | None
    doubled: Mapping[str, Doubling | None]
    solver: Sequence[str] = ()
    failures: Sequence[str] = ()

    def adrift(self, fit: Fit) -> dict[str, str]:
        """The findings of a fit that has run out of patience."""
        held = [self._default(name) for name in self.plan.defaults]
        defaults = f" It holds defaults that may be the cause: {', '.join(held)}." if held else ""
        cause = _valley(self.valley or ()) + defaults
        if self._is_sharper(fit):
            cause = f"{self._smoothed}. Take the vibronic model."
        text = f"The fit does not settle, and was ended: {_UNFINISHED}. {cause}"
        return {"unsettled": text} | dict(self._temperature(fit))

    def misfit_cause(self, fit: Fit) -> str:
        """The model takes the blame only if neither the solver's smoothing nor a default may be the cause."""
        excess = math.sqrt(max(fit.residual_rms**2 - fit.noise**2, 0))
        suspects = [
            self._default(name)
            for name, doubling in self.doubled.items()
            if not doubling
            or doubling.left > _SUSPECT * excess
            or (name == "temperature" and self.lacks_temperature)
        ]
        size = "{size}, so do not trust the values"
        if self._is_sharper(fit):
            return f"{self._smoothed}: {size}. Take the vibronic model."
        if suspects:
            cause = f"perhaps through a default ({', '.join(suspects)})"
            return f"The curve misses the data, {cause}: {size}. Give it."
        return ""

    def findings(self, fit: Fit) -> dict[str, str]:
        """All of the `fit`. What is named as inseparable is not also called loose."""
        tied = dict(self._inseparable(fit))
        named = {f"undetermined {name}" for code in tied for name in code.split()[1:]}
        found = {code: text for code, text in fit.findings.items() if code not in named} | tied
        loose = {
            name
            for code in found
            if code.startswith(("undetermined", "inseparable"))
            for name in code.split()
        }
        own = self._temperature(fit), self._defaults(fit, loose), self._oddities(fit), self._of_solves()
        return found | dict(itertools.chain(*own))

    def _of_solves(self) -> Statements:
        unit = self.plan.energy_unit
        if self.valley is not None:
            advice = _valley(self.valley) if self.valley else "Fit again from here."
            yield "unsettled", f"The fit has not settled: its last round still moved it. {advice}"
        if self.failures:
            text = (
                f"The search passed over {len(self.failures)} of its trial junctions, and may have missed a "
                f"better one there: {in_laboratory_units(self.failures[-1], unit)}."
            )
            yield "unconverged", text
        for number, text in enumerate(self.solver, 1):
            yield f"solver {number}", f"The solver warns: {in_laboratory_units(text, unit)}"

    def _default(self, name: str) -> str:
        parameter = JUNCTION_PARAMETERS[name]
        value = parameter.shown(getattr(self.plan.junction, name), self.plan.energy_unit)
        return f"{parameter.symbol} = {value}"

    def _temperature(self, fit: Fit) -> Statements:
        if self.lacks_temperature:
            yield (
                "temperature",
                f"The temperature is not known: {fit.kelvin:.3g} K was assumed. Give it in kelvin.",
            )

    def _defaults(self, fit: Fit, loose: set[str]) -> Statements:
        """The instrument's parameters do not count, nor do those that are in doubt already."""
        errors = {name: fit.errors[name] for name in self.plan.junction_names if name not in loose}
        for name, doubling in self.doubled.items():
            ratios = (
                {each: doubling.shifts[each] / error for each, error in errors.items()} if doubling else {}
            )
            if doubling is None:
                effect = "twice that could not be solved, so its effect is not known"
            elif max(ratios.values(), default=0) > 1:
                symbol = fit.symbol(max(ratios, key=ratios.__getitem__))
                effect = f"twice that would move {symbol} by more than its error"
            else:
                continue
            yield f"default {name}", f"{self._default(name)} is only a default: {effect}. Give its value."

    @property
    def _smoothed(self) -> str:
        return f"NRG smooths what lies at a bias V over {self.smoothing:.0%} of V, and the data are sharper"

    def _is_sharper(self, fit: Fit) -> bool:
        """Whether the data have a clear peak that is hardly wider than the solver's smoothing at its bias."""
        from scipy.signal import find_peaks, peak_widths  # slow to import

        bias, signal = fit.data.bias - fit.instrument.offset, fit.data.signal * np.sign(fit.instrument.scale)
        peaks, _ = find_peaks(signal, prominence=max(8 * white_noise(signal), 0.1 * np.ptp(signal)))
        left, right = (np.interp(end, np.arange(len(bias)), bias) for end in peak_widths(signal, peaks)[2:])
        return bool(np.any(right - left < _SHARP * self.smoothing * np.abs(bias[peaks])))

    def _inseparable(self, fit: Fit) -> Statements:
        """A valley bends, and derivatives do not. That is harmless while the errors are small."""
        own = self.plan.junction_names
        shares = {name: fit.errors[name] / fit.factor(name) / size(fit.junction, name) for name in own}
        closeness = np.abs(fit.correlations) - np.eye(len(fit.names))
        loose = np.array([shares.get(name, 0) > 0.1 for name in fit.names])
        tied = ((closeness > 0.9) & loose) | ((closeness > 0.995) & np.isin(fit.names, own))
        count, groups = connected_components(tied, directed=False)
        for members in (np.flatnonzero(groups == group) for group in range(count)):
            if len(members) > 1:
                names = [fit.names[member] for member in members]
                text = (
                    f"The data cannot tell {_listed(list(map(fit.symbol, names)))} apart: their correlation "
                    f"reaches {closeness[members].max():.3f}, and each may lie well outside its error. Hold "
                    "one, or widen the bias range."
                )
                yield f"inseparable {' '.join(names)}", text

    def _oddities(self, fit: Fit) -> Statements:
        junction, plan = fit.junction, self.plan
        if fit.instrument.scale < 0 and "scale" in plan.vary:
            yield "inverted", "The scale is negative: the fit has turned the model upside down."
        share = 1 if plan.model == "tip" else max(junction.bias_split, 1 - junction.bias_split)
        edge = junction.half_bandwidth * plan.energy_unit
        if junction.band == "flat" and share * np.abs(fit.data.bias).max() > 0.8 * edge:
            text = f"The bias reaches the leads' band edge at {edge:.4g} meV. Raise D or the energy unit."
            yield "band", text
        mirrored = plan.model == "junction" and has_alike_leads(junction)
        if mirrored and "detuning" in plan.vary and junction.detuning:
            yield "sign detuning", "With equal leads the data cannot tell the sign of δε."


def _listed(symbols: Sequence[str]) -> str:
    return f"{', '.join(symbols[:-1])} and {symbols[-1]}"


def _valley(names: Sequence[str]) -> str:
    symbols = [JUNCTION_PARAMETERS[name].symbol for name in names]
    if len(symbols) > 1:
        return (
            f"It drifts along a valley in which {_listed(symbols)} make up for each other. Hold one, or take "
            "the kondo or vibronic model."
        )
    if symbols:
        return f"It drifts along {symbols[0]}, which the data hardly fix. Hold it."
    return "It is still far from the data. Start from a fit of the kondo or vibronic model."
