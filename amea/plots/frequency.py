"""The plots of one solve: the functions of ω, and the phonon's states."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from amea import trust
from amea.data.solution import Solution
from amea.model import leads
from amea.model.junction import Junction
from amea.model.symmetry import spins_differ
from amea.plots import captions, quantities
from amea.plots.drawing import Curve, Drawing, Mark
from amea.plots.quantities import Quantity

_TAIL = 0.05
"""The share of a function's weight that may lie beyond either end, before the margin is added."""
_MARGIN = 0.15
_LEAST_WEIGHT = 1e-12  # of a phonon state that is drawn
_FOR_EACH_SPIN = {
    quantities.SPECTRUM.name: lambda result: result.spin_spectral_functions,
    quantities.IM_SELF_ENERGY.name: lambda result: result.spin_self_energies.imag,
    quantities.RE_SELF_ENERGY.name: lambda result: result.spin_self_energies.real,
}


def chemical_potentials(junction: Junction) -> tuple[Mark, ...]:
    if junction.bias == 0:
        return (Mark("μ", 0.0),)
    return Mark("μ_L", junction.mu_left), Mark("μ_R", junction.mu_right)


def expected_reach(junction: Junction) -> float:
    """Half the range of ω that holds the level's peaks, a side band and the bias window."""
    peaks = abs(junction.effective_U) / 2 + abs(junction.detuning) + abs(junction.field) / 2
    side_bands = junction.polaron_shift / 2 + (junction.omega_b if junction.has_phonon else 0.0)
    window = max(abs(junction.mu_left), abs(junction.mu_right))
    return max(peaks + side_bands + 4 * junction.gamma, 1.2 * window)


def drawn_reach(junction: Junction) -> float:
    """How far the curves go, for those who zoom out: beyond the band and all of the above."""
    return max(1.3 * min(junction.half_bandwidth, 30), 2 * expected_reach(junction))


def limits(curves: Sequence[Curve], junction: Junction) -> tuple[float, float]:
    """The range that holds the chemical potentials and most of each curve's ∫|y| dω.

    It moves in steps, so that the axis stands still while a curve sharpens.
    """
    ends = [junction.mu_left, junction.mu_right]
    for curve in curves:
        height = np.nan_to_num(np.abs(curve.y), posinf=0)
        weight = np.cumsum(np.diff(curve.x) * (height[1:] + height[:-1]))
        if weight.size and height.max() > 1e-9:
            ends += np.interp([_TAIL, 1 - _TAIL], weight / weight[-1], curve.x[1:]).tolist()
    if len(ends) == 2:
        ends += [-expected_reach(junction), expected_reach(junction)]
    low, high = min(ends), max(ends)
    margin = _MARGIN * (high - low)
    step = 2.0 ** np.floor(np.log2((high - low) / 8))
    return float(step * np.floor((low - margin) / step)), float(step * np.ceil((high + margin) / step))


def curves(quantity: Quantity, result: Any, label: str, **style: Any) -> tuple[Curve, ...]:
    """One function of an AMEA or an NRG result, and in a field one for each spin. A failed solve has none."""
    if isinstance(result, Solution) and (not result.has_spectra or quantity.level(result) == "failed"):
        return ()
    inside = np.abs(result.omega) <= drawn_reach(result.junction)
    band = getattr(result, f"{quantity.name}_error", None)
    error = None if band is None else band[inside]
    whole = Curve(label, result.omega[inside], quantity.value(result)[inside], error=error, **style)
    if not (spins_differ(result.junction) and quantity.name in _FOR_EACH_SPIN):
        return (whole,)
    up, down = _FOR_EACH_SPIN[quantity.name](result)[:, inside]
    prefix = f"{label}, " if label else "spin "
    bands = getattr(result, f"spin_{quantity.name}_error", None)
    up_error, down_error = (None, None) if bands is None else bands[:, inside]
    return (
        replace(whole, label=prefix + "↑", y=up, error=up_error),
        replace(whole, label=prefix + "↓", y=down, error=down_error, dash="dashed"),
    )


def plot(quantity: Quantity, junction: Junction, drawn: Sequence[Curve], **fields: Any) -> Drawing:
    """The frame of every function of ω. `junction` places the marks."""
    frame: dict[str, Any] = {
        "marks": chemical_potentials(junction),
        "parameters": captions.parameters([junction]),
    }
    if junction.has_phonon:
        frame["marks"] += (Mark("ω_b", junction.omega_b), Mark("", -junction.omega_b))
    if quantity == quantities.DISTRIBUTION:
        reach = max(abs(junction.mu_left), abs(junction.mu_right)) + 2 * junction.omega_b
        reach += 4 * junction.temperature
        omega = np.linspace(-reach, reach, 801)
        drawn = (
            Curve("leads' mean", omega, leads.mean_occupation(junction, omega), "ink", width=1.2),
            *drawn,
        )
        frame |= {"x_limits": (-reach, reach), "y_limits": (-0.05, 1.05)}
    elif "x_limits" not in fields:
        # Re Σ has no weight: it tends to a constant.
        frame["x_limits"] = limits(() if quantity == quantities.RE_SELF_ENERGY else drawn, junction)
    if quantity == quantities.SPECTRUM:
        frame["y_limits"] = (0, None)
    elif quantity == quantities.IM_SELF_ENERGY and drawn and all(np.all(curve.y < 0) for curve in drawn):
        frame["y_limits"] = (None, 0)
    return Drawing.of(quantities.FREQUENCY, quantity, *drawn, **(frame | fields))


def function(quantity: Quantity, result: Solution, label: str = "") -> Drawing:
    return plot(quantity, result.junction, curves(quantity, result, label), **judgement(quantity, result))


def judgement(quantity: Quantity, result: Solution) -> dict[str, Any]:
    """The fields of a drawing that say how `result` was solved and how far to trust it."""
    return {"quality": captions.quality([result]), "verdict": trust.verdict([result], quantity.subject)}


def filling(result: Solution) -> str:
    """The note under A(ω)."""
    polarised = (
        f", n↑ − n↓ = {result.magnetisation:.3f}".replace("-", "−") if spins_differ(result.junction) else ""
    )
    return f"n = {result.occupation:.3f}{polarised}" if result.converged else ""


def _resolved(weights: np.ndarray) -> np.ndarray:
    """The states around the likeliest one, up to the first whose weight is lost in the solver's error."""
    lost, likeliest = np.flatnonzero(weights <= _LEAST_WEIGHT), weights.argmax()
    first = lost[lost < likeliest].max(initial=-1) + 1
    beyond = lost[lost > likeliest].min(initial=len(weights))
    return np.isin(np.arange(len(weights)), np.arange(first, beyond))


def phonon_curves(result: Solution, label: str, **style: Any) -> tuple[Curve, ...]:
    if not result.converged:
        return ()
    weights = np.asarray(result.phonon_distribution, float)
    levels = (quantities.PHONON_DISTRIBUTION.level(result),) * len(weights)
    visible = np.where(_resolved(weights), weights, np.nan)
    return (Curve(label, np.arange(len(weights)), visible, style="both", levels=levels, **style),)


def phonon_plot(result: Solution | None, drawn: Sequence[Curve], **fields: Any) -> Drawing:
    """P(n), where n counts from the vacuum of `result`'s basis."""
    states = quantities.PHONON_STATE
    if result:
        states = replace(states, symbol=f"n, in the {result.method.phonon_basis} basis")
        hidden = np.abs(result.phonon_distribution[~_resolved(result.phonon_distribution)])
        if hidden.size and result.converged:
            fields.setdefault(
                "note", f"the other states are unresolved, at {max(hidden.max(), _LEAST_WEIGHT):.0e} or less"
            )
    highest = max([2, *(len(curve.x) - 1 for curve in drawn)])
    return Drawing.of(
        states, quantities.PHONON_DISTRIBUTION, *drawn, y_log=True, x_limits=(-0.3, highest + 0.3), **fields
    )
