"""Drawings of what one solve gives: the bath fit, Σ, A and the distributions."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from amea import Junction, Result, leads, trust
from amea.plots.drawing import Curve, Drawing, Mark
from dashboards.work import convergence
from dashboards.work.solutions import Check, Trace

FREQUENCY = "ω"


def chemical_potentials(junction: Junction) -> tuple[Mark, ...]:
    if junction.bias == 0:
        return (Mark("μ", 0.0),)
    return Mark("μ_L", junction.mu_left), Mark("μ_R", junction.mu_right)


def window(junction: Junction) -> float:
    """Half the range of ω that holds the band, the Hubbard peaks and the bias window."""
    peaks = abs(junction.U) / 2 + abs(junction.detuning) + junction.polaron_shift + 2 * junction.gamma
    return max(1.3 * min(junction.half_bandwidth, 30), peaks, 1.2 * abs(junction.bias))


def quality(result: Result | None) -> str:
    """The method's label, with the cutoff that `auto` arrived at."""
    if result is None:
        return ""
    return result.method.label.replace("cutoff auto", f"cutoff {result.phonon_cutoff} (auto)")


def fit(trace: Trace, *, keldysh: bool) -> Drawing:
    """The physical hybridization needs no solver, so it is there before any result."""
    junction, result = trace.entry.setting.junction, trace.point
    reach = max(1.3 * junction.half_bandwidth, 1.2 * abs(junction.bias))
    inside = np.abs(result.omega) <= reach if result else slice(None)
    omega = result.omega[inside] if result else np.linspace(-reach, reach, 1001)
    physical = (
        leads.im_keldysh_hybridization(junction, omega)
        if keldysh
        else -junction.gamma * leads.band_shape(junction, omega)
    )
    drawing = Drawing(
        "Keldysh fit" if keldysh else "Retarded fit",
        FREQUENCY,
        "Im Δ^K" if keldysh else "Im Δ^R",
        (Curve("physical", omega, physical, "ink", width=1.2),),
        marks=chemical_potentials(junction),
        x_limits=(-reach, reach),
    )
    if result is None:
        return drawing
    fitted = (result.fitted_im_keldysh_hybridization if keldysh else result.fitted_im_hybridization)[inside]
    return dataclasses.replace(
        drawing,
        curves=(
            *drawing.curves,
            Curve("fitted", omega, fitted, 0),
            Curve("residual", omega, fitted - physical, 1, width=1.2),
        ),
        quality=f"{result.method.quality}, {result.method.bath_sites} sites",
        note=f"χ = {result.diagnostics.fit_chi:.3g}",
        verdict=trust.verdict([result], "fit"),
    )


def self_energy(traces: Sequence[Trace], checks: Sequence[Check]) -> Drawing:
    return _function("Self-energy", "Im Σ^R", lambda r: r.im_self_energy, "self_energy", traces, checks)


def spectrum(traces: Sequence[Trace], checks: Sequence[Check]) -> Drawing:
    drawing = _function("Spectrum", "A(ω)", lambda r: r.spectral_function, "spectrum", traces, checks)
    result = traces[0].point
    note = f"n = {result.occupation:.3f}" if result and result.converged else ""
    return dataclasses.replace(drawing, y_limits=(0, None), note=note)


def distribution(traces: Sequence[Trace]) -> Drawing:
    drawing = _function("Occupation", "f(ω)", lambda r: r.distribution, "spectrum", traces, ())
    junction = traces[0].entry.setting.junction
    reach = max(abs(junction.mu_left), abs(junction.mu_right)) + 2 * junction.omega_b
    reach += 4 * junction.temperature
    omega = np.linspace(-reach, reach, 801)
    supply = Curve("leads' mean", omega, leads.mean_occupation(junction, omega), "ink", width=1.2)
    return dataclasses.replace(
        drawing, curves=(supply, *drawing.curves), x_limits=(-reach, reach), y_limits=(-0.05, 1.05)
    )


def phonon_distribution(traces: Sequence[Trace]) -> Drawing:
    present = traces[0].point
    curves = []
    for trace in traces:
        if (result := trace.point) and result.converged:
            weights = np.asarray(result.phonon_distribution, float)
            level = trust.verdict([result], "phonons").level
            curve = line(trace, "P(n)", np.arange(len(weights)), np.where(weights > 1e-12, weights, np.nan))
            curves.append(dataclasses.replace(curve, style="both", levels=(level,) * len(weights)))
    return Drawing(
        "Phonon states",
        f"n, in the {present.method.phonon_basis} basis" if present else "n",
        "P(n)",
        tuple(curves),
        y_log=True,
        x_limits=(-0.3, max([2, *(len(curve.x) - 1 for curve in curves)]) + 0.3),
        quality=quality(present),
        verdict=convergence.verdict(traces, "phonons", sweep=False),
    )


def line(trace: Trace, name: str, x: np.ndarray, y: np.ndarray) -> Curve:
    """A trace's curve, called `name` when it is the only one."""
    entry = trace.entry
    dash = "dotted" if entry.role == "pin" else "solid"
    return Curve(entry.label or name, x, y, entry.colour, dash)  # type: ignore[arg-type]


def _function(
    title: str,
    symbol: str,
    values: Callable[[Result], np.ndarray],
    kind: trust.Curve,
    traces: Sequence[Trace],
    checks: Sequence[Check],
) -> Drawing:
    """One function of ω for every trace. A solve that did not converge draws nothing."""
    junction = traces[0].entry.setting.junction
    reach = max(window(trace.entry.setting.junction) for trace in traces)
    curves, bands, changes = [], [], {}
    for trace in traces:
        if (result := trace.point) and result.converged:
            inside = np.abs(result.omega) <= reach
            name = f"at φ = {result.junction.bias:.4g}".replace("-", "−")
            curves.append(line(trace, name, result.omega[inside], values(result)[inside]))
    for check in checks:
        if check.point and all(result.converged for result in check.point):
            present, finer = check.point
            inside = np.abs(present.omega) <= reach
            omega, own = present.omega[inside], values(present)[inside]
            other = np.interp(omega, finer.omega, values(finer))
            bands.append(convergence.band(check.label, omega, own, other))
            changes[check.label] = convergence.change(own, other)
    return Drawing(
        title,
        FREQUENCY,
        symbol,
        tuple(curves),
        tuple(bands),
        (*chemical_potentials(junction), Mark("ω_b", junction.omega_b), Mark("", -junction.omega_b)),
        x_limits=(-reach, reach),
        quality=quality(traces[0].point),
        verdict=convergence.verdict(traces, kind, changes, sweep=False, partly=len(changes) < len(checks)),
    )
