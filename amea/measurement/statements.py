"""What a fit says about itself in plain words, by a code whose first word names the kind."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from amea.measurement import uncertainty
from amea.measurement.estimate import Estimate
from amea.measurement.plan import FITTED_PARAMETERS, size
from amea.measurement.trace import white_noise
from amea.model.parameters import JUNCTION_PARAMETERS
from amea.model.phrases import in_laboratory_units
from amea.model.symmetry import has_alike_leads

Statements = Iterator[tuple[str, str]]

_SUSPECT = 0.3  # a default may have caused a misfit if doubling it changes the curve by this share of that
_SHARP = 3.0  # in the smoothing's σ, whose own full width is 2.35
_UNFINISHED = "these are the best values so far, from a rough solve and without uncertainties"
STOPPED = {"stopped": f"The fit was stopped: {_UNFINISHED}."}


def broken_off(cause: str) -> dict[str, str]:
    return {"unconverged": f"The fit broke off, because {cause}: {_UNFINISHED}."}


def adrift(fit: Estimate, valley: Sequence[str], lacks_temperature: bool, smoothing: float) -> dict[str, str]:
    """For a fit that has run out of patience."""
    held = [_default(fit, name) for name in fit.plan.defaults]
    defaults = f" It holds defaults that may be the cause: {', '.join(held)}." if held else ""
    cause = _valley(valley) + defaults
    if _is_sharper(fit, smoothing):
        cause = f"{_smoothed(smoothing)}. Take the vibronic model."
    text = f"The fit does not settle, and was ended: {_UNFINISHED}. {cause}"
    return {"unsettled": text} | dict(_temperature(fit, lacks_temperature))


def without_curve(valley: Sequence[str], seconds: float) -> str:
    return f"the fit cannot settle, and had no curve after {seconds:.0f} s. {_valley(valley)}"


class Doubling(NamedTuple):
    """What twice a held value does: the parameters' `shifts`, and the rms that is `left` in the signal."""

    shifts: np.ndarray
    left: float


@dataclass(frozen=True)
class Doubts:
    """`solver` are the accurate solve's own, and `failures` the causes of the trials that had no curve.

    `valley` is None once the fit has settled. `doubled` has each default that was held, with None where
    twice its value has no curve. `smoothing` is that of the model.
    """

    solver: Sequence[str]
    failures: Sequence[str]
    valley: Sequence[str] | None
    doubled: Mapping[str, Doubling | None]
    lacks_temperature: bool
    smoothing: float


def judge(fit: Estimate, bounds: Mapping[str, tuple[float, float]], doubts: Doubts) -> dict[str, str]:
    found = dict(
        itertools.chain(
            _misfit(fit, doubts),
            _temperature(fit, doubts.lacks_temperature),
            _on_bounds(fit, bounds),
            _undetermined(fit),
            _defaults(fit, doubts),
            _oddities(fit),
        )
    )
    if doubts.valley is not None:
        advice = _valley(doubts.valley) if doubts.valley else "Fit again from here."
        found["unsettled"] = f"The fit has not settled: its last round still moved it. {advice}"
    unit = fit.plan.energy_unit
    if doubts.failures:
        found["unconverged"] = (
            f"The search passed over {len(doubts.failures)} of its trial junctions, and may have missed a "
            f"better one there: {in_laboratory_units(doubts.failures[-1], unit)}."
        )
    return found | {
        f"solver {number}": f"The solver warns: {in_laboratory_units(text, unit)}"
        for number, text in enumerate(doubts.solver, 1)
    }


def _symbol(name: str) -> str:
    return (JUNCTION_PARAMETERS | FITTED_PARAMETERS)[name].symbol


def _default(fit: Estimate, name: str) -> str:
    value = JUNCTION_PARAMETERS[name].shown(getattr(fit.junction, name), fit.plan.energy_unit)
    return f"{_symbol(name)} = {value}"


def _valley(names: Sequence[str]) -> str:
    symbols = [_symbol(name) for name in names]
    if len(symbols) > 1:
        return (
            f"It drifts along a valley in which {', '.join(symbols[:-1])} and {symbols[-1]} make up for each "
            "other. Hold one, or take the kondo or vibronic model."
        )
    if symbols:
        return f"It drifts along {symbols[0]}, which the data hardly fix. Hold it."
    return "It is still far from the data. Start from a fit of the kondo or vibronic model."


def _temperature(fit: Estimate, is_lacking: bool) -> Statements:
    if is_lacking:
        yield (
            "temperature",
            f"The temperature is not known, and {fit.kelvin:.3g} K was assumed. Give it in kelvin.",
        )


def _defaults(fit: Estimate, doubts: Doubts) -> Statements:
    """The instrument's parameters do not count, nor do those that are in doubt already."""
    count = len(fit.plan.junction_names)
    errors = np.hypot(fit.statistical_errors, fit.solver_errors)[:count]
    loose = {name for code, _ in _undetermined(fit) for name in code.split()}
    errors = np.where(np.isin(fit.names[:count], list(loose)), np.inf, errors)
    for name, doubling in doubts.doubled.items():
        if doubling is None:
            effect = "twice that could not be solved, so its effect is not known"
        elif count and (ratios := doubling.shifts[:count] / errors).max() > 1:
            effect = f"twice that would move {_symbol(fit.names[ratios.argmax()])} by more than its error"
        else:
            continue
        yield f"default {name}", f"{_default(fit, name)} is only a default, and {effect}. Give its value."


def _misfit(fit: Estimate, doubts: Doubts) -> Statements:
    """The model takes the blame only if neither the solver's smoothing nor a default can have caused it."""
    allowed = uncertainty.allowed_variance(fit.noise, len(fit.data)) + 2 * fit.solver_residual**2
    if fit.residual_rms**2 <= max(allowed, (1e-3 * np.ptp(fit.data.signal)) ** 2):
        return
    size = f"the residuals are {fit.residual_rms / fit.noise:.1f} times the noise, so do not trust the values"
    excess = math.sqrt(fit.residual_rms**2 - fit.noise**2)
    suspects = [
        _default(fit, name)
        for name, doubling in doubts.doubled.items()
        if not doubling
        or doubling.left > _SUSPECT * excess
        or (name == "temperature" and doubts.lacks_temperature)
    ]
    if _is_sharper(fit, doubts.smoothing):
        text = f"{_smoothed(doubts.smoothing)}: {size}. Take the vibronic model."
    elif suspects:
        text = (
            f"The curve misses the data, perhaps through a default ({', '.join(suspects)}): {size}. Give it."
        )
    else:
        text = (
            f"The model does not describe the data: {size} or their errors. Try another start, other "
            "parameters or a narrower bias range."
        )
    yield "misfit", text


def _smoothed(smoothing: float) -> str:
    return f"NRG smooths what lies at a bias V over {smoothing:.0%} of V, and the data are sharper"


def _is_sharper(fit: Estimate, smoothing: float) -> bool:
    """Whether the data have a clear peak that is hardly wider than the solver's smoothing at its bias."""
    from scipy.signal import find_peaks, peak_widths  # slow to import

    bias, signal = fit.data.bias - fit.instrument.offset, fit.data.signal * np.sign(fit.instrument.scale)
    peaks, _ = find_peaks(signal, prominence=max(8 * white_noise(signal), 0.1 * np.ptp(signal)))
    left, right = (np.interp(end, np.arange(len(bias)), bias) for end in peak_widths(signal, peaks)[2:])
    return bool(np.any(right - left < _SHARP * smoothing * np.abs(bias[peaks])))


def _on_bounds(fit: Estimate, bounds: Mapping[str, tuple[float, float]]) -> Statements:
    for name, error in zip(fit.names, fit.statistical_errors, strict=True):
        if name not in bounds:
            continue
        low, high = bounds[name]
        scale = size(fit.junction, name) if name in fit.plan.junction_names else (high - low) / 2
        scale = scale if math.isfinite(scale) else abs(fit.value(name))
        for side, bound in (("lower", low), ("upper", high)):
            if abs(fit.value(name) - bound) <= np.clip(error, 0.003 * scale, 0.1 * scale):
                text = (
                    f"{_symbol(name)} sits on its {side} bound, {fit.shown(name, bound)}: the best value may "
                    "lie beyond it, and its error does not hold."
                )
                yield f"bound {name}", text


def _undetermined(fit: Estimate) -> Statements:
    """A fairly close correlation is harmless while the errors are small."""
    errors = dict(zip(fit.names, np.hypot(fit.statistical_errors, fit.solver_errors), strict=True))
    shares = {name: errors[name] / size(fit.junction, name) for name in fit.plan.junction_names}
    closeness = np.abs(fit.correlations) - np.eye(len(fit.names))
    loose = np.array([shares.get(name, 0) > 0.1 for name in fit.names])
    ours = np.array([name in shares for name in fit.names])
    tied = ((closeness > 0.9) & loose) | ((closeness > 0.995) & ours)
    count, groups = connected_components(tied, directed=False)
    named: set[str] = set()
    for members in (np.flatnonzero(groups == group) for group in range(count)):
        if len(members) > 1:
            names = [fit.names[member] for member in members]
            named.update(names)
            text = (
                f"The data cannot tell {', '.join(map(_symbol, names[:-1]))} and {_symbol(names[-1])} apart: "
                f"their correlation reaches {closeness[members].max():.3f}, and each may lie well outside "
                "its error. Hold one, or widen the bias range."
            )
            yield f"inseparable {' '.join(names)}", text
    for name, share in shares.items():
        if share > 0.3 and name not in named:
            yield f"undetermined {name}", f"The data hardly fix {_symbol(name)}. Hold it at a known value."


def _oddities(fit: Estimate) -> Statements:
    junction, plan = fit.junction, fit.plan
    if fit.instrument.scale < 0 and "scale" in plan.vary:
        yield "inverted", "The scale is negative, so the fit has turned the model upside down."
    share = 1 if plan.model == "tip" else max(junction.bias_split, 1 - junction.bias_split)
    edge = junction.half_bandwidth * plan.energy_unit
    if junction.band == "flat" and share * np.abs(fit.data.bias).max() > 0.8 * edge:
        text = f"The bias reaches the edge of the leads' band, at {edge:.4g} meV. Raise D or the energy unit."
        yield "band", text
    mirrored = plan.model == "junction" and has_alike_leads(junction)
    if mirrored and "detuning" in plan.vary and junction.detuning:
        yield "sign detuning", "With equal leads the data cannot tell the sign of δε."
