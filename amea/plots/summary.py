"""The plots that stand for a result or a sweep in a figure file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from amea import trust
from amea.junction import Junction
from amea.parameters import PARAMETERS
from amea.plots.drawing import PALETTE, Curve, Drawing, Image, Mark
from amea.results import Result, Sweep

AXIS_LABELS = {
    "bias": "bias φ = eV",
    "conductance": "dI/dV (2e²/h)",
    "current": "I (2e/h × energy)",
    "occupation": "⟨n⟩",
}
_TITLES = {"conductance": "Differential conductance", "current": "Current", "occupation": "Occupation"}


def symbol(name: str) -> str:
    return PARAMETERS[name].symbol if name in PARAMETERS else name


def setting_label(name: str, value: Any) -> str:
    return value if isinstance(value, str) else f"{symbol(name)} = {value:g}"


def scalar_curve(
    label: str, x: Any, results: Sequence[Result], name: str = "conductance", **style: Any
) -> Curve:
    """One scalar of each result against `x`, in rising order, with each point's verdict."""
    order = np.argsort(x)
    ordered = [results[index] for index in order]
    y = np.array([getattr(result, name) for result in ordered])
    levels = tuple(trust.verdict([result], "conductance").level for result in ordered)
    return replace(Curve(label, np.asarray(x, float)[order], y, style="both", levels=levels), **style)


def frequency_limits(junction: Junction) -> tuple[float, float]:
    edge = max(junction.half_bandwidth, abs(junction.U) / 2 + abs(junction.detuning) + abs(junction.bias) / 2)
    return -1.3 * edge, 1.3 * edge


def result_plots(result: Result) -> list[Drawing]:
    junction, omega = result.junction, result.omega
    marks = (Mark("μ_L", junction.mu_left), Mark("μ_R", junction.mu_right)) if junction.bias else ()

    def drawing(title: str, y_label: str, judged: trust.Curve, *curves: Curve) -> Drawing:
        return Drawing(
            title, "ω", y_label, curves,
            marks=marks if judged == "fit" else (Mark("ω_b", junction.omega_b),),
            x_limits=frequency_limits(junction),
            quality=result.method.label,
            verdict=trust.verdict([result], judged),
        )  # fmt: skip

    def fit(physical: np.ndarray, fitted: np.ndarray) -> tuple[Curve, Curve]:
        return Curve("physical", omega, physical, "ink"), Curve("fitted", omega, fitted, 1, "dashed")

    return [
        drawing("Spectral function", "A(ω)", "spectrum", Curve("", omega, result.spectral_function)),
        drawing("Self-energy", "Im Σ^R", "self_energy", Curve("", omega, result.im_self_energy)),
        drawing(
            "Retarded hybridization", "Im Δ^R", "fit",
            *fit(result.hybridization.imag, result.fitted_im_hybridization),
        ),
        drawing(
            "Keldysh hybridization", "Im Δ^K", "fit",
            *fit(result.im_keldysh_hybridization, result.fitted_im_keldysh_hybridization),
        ),
    ]  # fmt: skip


def sweep_plots(sweep: Sweep) -> list[Drawing]:
    """Curves along the longer axis, one for each value of the other; a map if those would be too many."""
    biased = any(result.junction.bias for result in sweep.results)
    return [_sweep_plot(sweep, name) for name in ("conductance", "current" if biased else "occupation")]


def _sweep_plot(sweep: Sweep, quantity: str) -> Drawing:
    numeric = {name: values.dtype.kind in "iuf" for name, values in sweep.axes.items()}
    along = max(sweep.axes, key=lambda name: (numeric[name], len(sweep.axes[name]), name == "bias"))
    across = next((name for name in sweep.axes if name != along), None)
    x = sweep.axes[along] if numeric[along] else np.arange(len(sweep.axes[along]))
    grid = np.array(sweep.results, object).reshape(sweep.shape)
    rows = np.moveaxis(grid, list(sweep.axes).index(along), -1).reshape(-1, len(x))
    labels = {result.method.label for result in sweep.results}
    drawing = Drawing(
        _TITLES[quantity],
        AXIS_LABELS.get(along, symbol(along))
        if numeric[along]
        else ", ".join(f"{i}: {v}" for i, v in enumerate(sweep.axes[along])),
        AXIS_LABELS[quantity],
        marks=(Mark("ω_b", sweep.junction.omega_b),) if along == "bias" and across != "omega_b" else (),
        x_log=along in PARAMETERS and PARAMETERS[along].logarithmic and bool(x.min() > 0),
        quality=labels.pop() if len(labels) == 1 else sweep.method.quality,
        verdict=trust.verdict(sweep.results, "conductance"),
    )
    if across and numeric[across] and len(rows) > len(PALETTE):
        y = sweep.axes[across]
        values = np.array([[getattr(r, quantity) if r.converged else np.nan for r in row] for row in rows]).T
        image = Image(AXIS_LABELS[quantity], np.sort(x), np.sort(y), values[np.ix_(x.argsort(), y.argsort())])
        return replace(drawing, y_label=symbol(across), image=image, marks=())
    names = [setting_label(across, value) for value in sweep.axes[across]] if across else [""]
    curves = (scalar_curve(names[i], x, list(row), quantity, colour=i) for i, row in enumerate(rows))
    return replace(drawing, curves=tuple(curves))
