"""What a fit says about itself in plain words, by a code whose first word names the kind."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from amea.measurement.estimate import Estimate
from amea.measurement.plan import FITTED_PARAMETERS, size
from amea.model.symmetry import has_alike_leads

Statements = Iterator[tuple[str, str]]

_UNFINISHED = "these are the best values so far, from a rough solve and without uncertainties"
STOPPED = {"stopped": f"The fit was stopped: {_UNFINISHED}."}


def broken_off(cause: str) -> dict[str, str]:
    return {"unconverged": f"The fit broke off, because {cause}: {_UNFINISHED}."}


def judge(
    fit: Estimate, bounds: Mapping[str, tuple[float, float]], settled: bool, doubts: Sequence[str],
    failures: Sequence[str],
) -> dict[str, str]:  # fmt: skip
    """`doubts` are the accurate solve's own, and `failures` the causes of the trials that had no curve."""
    found = dict(itertools.chain(_misfit(fit), _on_bounds(fit, bounds), _undetermined(fit), _oddities(fit)))
    if not settled:
        found["unsettled"] = "The fit has not settled: its last round still moved it. Fit again from here."
    if failures:
        found["unconverged"] = (
            f"The search passed over {len(failures)} of its trial junctions, and may have missed a better "
            f"one there: {failures[-1]}."
        )
    return found | {f"solver {number}": f"The solver warns: {text}" for number, text in enumerate(doubts, 1)}


def _symbol(name: str) -> str:
    return FITTED_PARAMETERS[name].symbol


def _misfit(fit: Estimate) -> Statements:
    """The two variances come from the same points, and their ratio scatters by about 1.4/√n."""
    allowed = (1.2 + 5 / math.sqrt(len(fit.data))) * fit.noise**2 + 2 * fit.solver_residual**2
    if fit.residual_rms**2 > max(allowed, (1e-3 * np.ptp(fit.data.signal)) ** 2):
        text = (
            f"The model does not describe the data: the residuals are {fit.residual_rms / fit.noise:.1f} "
            "times the noise, so do not trust the values or their errors. Try another start, other "
            "parameters or a narrower bias range."
        )
        yield "misfit", text


def _on_bounds(fit: Estimate, bounds: Mapping[str, tuple[float, float]]) -> Statements:
    for name, error in zip(fit.names, fit.statistical_errors, strict=True):
        if name not in bounds:
            continue
        low, high = bounds[name]
        scale = size(fit.junction, name) if name in fit.plan.junction_names else (high - low) / 2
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
