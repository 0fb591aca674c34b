"""The checks on a result without error bars: each diagnostic against a threshold.

The thresholds aim to stay silent within 3% and to speak beyond 10%; `benchmarks/scan.py` measures how well
they do. Silence is no proof: the diagnostics see each approximation alone, and not their sum.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import exp, factorial

import numpy as np

from amea.parameters import PARAMETERS
from amea.records import Solution
from amea.trust import heating
from amea.trust.finding import ELECTRONS, SOLVED, Changes, Curve, Finding, Level

CUTOFF_TOLERANCE = 0.01


def _better_quality(result: Solution) -> tuple[str, Changes]:
    method, refined = result.method, result.method.refined()
    changes = tuple((name, value) for name, value in vars(refined).items() if value != getattr(method, name))
    if not changes:
        return "no finer method is available", ()
    if refined.quality == "standard":
        return "try the standard quality", changes
    return "try " + " and ".join(f"{name} {value}" for name, value in changes), changes


def _more_sites(result: Solution) -> tuple[str, Changes]:
    sites = result.method.bath_sites
    if sites < 6 or sites == 8:
        return _better_quality(result)
    return f"try {sites + 1} bath sites", (("bath_sites", sites + 1),)


def _higher_cutoff(result: Solution, weight: float) -> tuple[str, Changes]:
    """Extrapolate the tail of the distribution to where 0.5% is left."""
    if result.method.phonon_basis != "offset":
        return "try the offset basis", (("phonon_basis", "offset"),)
    cutoff, limits = result.phonon_cutoff, PARAMETERS["phonon_cutoff"].limits or (0, 0)
    decay = np.clip(weight / max(result.phonon_distribution[max(cutoff - 1, 0)], 1e-9), 0.3, 0.75)
    steps = np.clip(np.ceil(np.log(0.005 / max(weight, 1e-9)) / np.log(decay)), 2, 6)
    wanted = int(min(cutoff + steps, limits[1]))
    return f"try {wanted}", (("phonon_cutoff", wanted),)


def _failures(result: Solution) -> Iterator[Finding]:
    diagnostics, method = result.diagnostics, result.method
    remedy, changes = _better_quality(result)
    if method.phonon_basis != "offset" and result.junction.has_phonon:
        remedy, changes = "try the offset basis", (("phonon_basis", "offset"),)
    if not diagnostics.converged:
        detail = (
            f"the steady state stopped at a residual of {diagnostics.residual:.1g}"
            if diagnostics.residual > 2e-4
            else f"the Green's function still moved by {min(diagnostics.lanczos_error, 1):.1%}"
        )
        yield Finding("unconverged", "failed", f"not converged: {detail}; {remedy}", SOLVED, changes, np.inf)
        return
    single = result.occupation - 2 * result.double_occupancy
    probabilities = [result.double_occupancy, single / 2, 1 - single - result.double_occupancy]
    lowest = min(*probabilities, *result.phonon_distribution)
    for code, excess, failing, detail in [
        ("probability", -lowest / 0.01, 5, f"a probability is {lowest:.2g}"),
        ("causality", diagnostics.causality_violation / 0.01, 10, "Im Σ turns positive"),
        (
            "sum_rule",
            diagnostics.sum_rule_error / 0.02,
            10,
            f"∫A misses 1 by {diagnostics.sum_rule_error:.2g}",
        ),
    ]:
        if excess > 1:
            level: Level = "failed" if excess > failing else "doubtful"
            yield Finding(code, level, f"unphysical result: {detail}; {remedy}", SOLVED, changes, excess)


def _cutoff_excesses(result: Solution) -> dict[Curve, float]:
    """The top state cannot go higher, so the level misses a scattering rate w(N + 1)g²/(Γ + T + ω_b).

    That rate is measured against the width that each curve resolves.
    """
    junction, weight = result.junction, result.diagnostics.top_phonon_weight
    if result.method.phonon_basis == "rotation":
        # Its top amplitude can pass through zero, so one electron's Franck-Condon factor is a floor.
        mean = (junction.g / junction.omega_b) ** 2
        weight = max(weight, exp(-mean) * mean**result.phonon_cutoff / factorial(result.phonon_cutoff))
    width = junction.gamma + junction.temperature
    rate = weight * (result.phonon_cutoff + 1) * junction.g**2 / (width + junction.omega_b)
    rate *= 1 if result.method.phonon_basis == "offset" else 2  # the others converge less evenly
    rate *= 2 if junction.effective_U < -junction.gamma else 1  # bound pairs displace the phonon further
    spectral = rate / (0.05 * junction.gamma)
    return {
        "conductance": rate / (0.05 * width), "spectrum": spectral, "self_energy": spectral,
        "phonons": weight / 0.03,
    }  # fmt: skip


def _phonon_doubts(result: Solution) -> Iterator[Finding]:
    diagnostics = result.diagnostics
    if not result.junction.has_phonon:
        return
    weight = diagnostics.top_phonon_weight
    remedy, changes = _higher_cutoff(result, weight)
    excesses = _cutoff_excesses(result)
    if curves := tuple(curve for curve, excess in excesses.items() if excess > 1):
        share = f"{min(weight, 1):.{0 if weight > 0.01 else 1}%}"
        harm = ", which spoils only the phonon's own statistics" if curves == ("phonons",) else ""
        text = f"phonon cutoff too low: {share} of the weight is on the top state{harm}; {remedy}"
        yield Finding("cutoff", "doubtful", text, curves, changes, max(excesses.values()))
    if "conductance" not in curves and diagnostics.cutoff_change > CUTOFF_TOLERANCE:
        text = (
            f"cutoff has not settled: the answer still moved by {min(diagnostics.cutoff_change, 1):.0%} "
            f"at {result.phonon_cutoff}, the highest that ran; allow more memory or use fewer bath sites"
        )
        yield Finding(
            "auto_cutoff", "doubtful", text, SOLVED, (), diagnostics.cutoff_change / CUTOFF_TOLERANCE
        )


def _bath_doubts(result: Solution) -> Iterator[Finding]:
    junction, diagnostics = result.junction, result.diagnostics
    remedy, changes = _more_sites(result)
    interacting = junction.U != 0 or junction.has_phonon  # otherwise the curves do not depend on the fit
    if (excess := diagnostics.fit_error / 0.09) > 1:
        text = f"bath fit is coarse: off by {diagnostics.fit_error:.0%} of Γ at the Fermi edges; {remedy}"
        yield Finding("fit", "doubtful", text, ("fit", *SOLVED) if interacting else ("fit",), changes, excess)
    if not interacting:
        return
    # Where I(φ) flattens, its slope is a small difference and magnifies the fit's error.
    slope = max(abs(result.conductance), 0.01 * junction.coupling_factor)
    chord = abs(result.current / junction.bias) if junction.bias else 0.0
    if excess <= 1 < (magnified := excess * np.sqrt(chord / (2 * slope))):
        text = f"bath fit is too coarse for dI/dV: I(φ) is flat here, so its slope is delicate; {remedy}"
        yield Finding("slope", "doubtful", text, ("conductance",), changes, magnified)
    resolution, kondo = diagnostics.bath_resolution, diagnostics.kondo_temperature
    scale = np.hypot(junction.temperature, junction.bias / 4)
    if (excess := (resolution - junction.temperature) / (0.3 * max(scale, kondo / 5, 1e-9))) > 1:
        scales = f", and the Kondo scale is about {kondo:.2g}" if kondo else ""
        text = (
            f"too cold for this bath: it resolves T = {resolution:.2g}, not {junction.temperature:.2g}"
            f"{scales}; raise T or {remedy}"
        )
        yield Finding("resolution", "doubtful", text, ELECTRONS, changes, excess)
    # A lead is sharp enough to show the inelastic step, and the point lies on it.
    on_step = abs(abs(junction.bias) - junction.omega_b) < 0.3 * junction.omega_b
    sharp = junction.temperature < junction.omega_b / 10 and junction.g > 0.3 * junction.omega_b
    if result.method.bath_sites < 6 and on_step and sharp:
        text = (
            f"phonon step unresolved: {result.method.bath_sites} bath sites are too coarse for the feature "
            f"at φ = ω_b; {remedy}"
        )
        yield Finding("phonon_step", "doubtful", text, ("conductance",), changes)


def _heating_doubts(result: Solution) -> Iterator[Finding]:
    junction = result.junction
    if not junction.has_phonon:
        return
    extra, physical = heating.stray_phonons(result)
    blockaded = abs(result.conductance) < 0.05 * junction.coupling_factor
    electrons = abs(extra) * heating.scattering_per_phonon(result) / (0.05 if blockaded else 0.1)
    phonons = abs(extra) / (0.03 * (1 + physical) ** 2)  # n/(1 + n), the ratio of the rates, is off by 0.03
    if max(electrons, phonons) > 1:
        remedy, changes = _more_sites(result)
        text = (
            f"bath fit {'heats' if extra > 0 else 'cools'} the phonon: its stray occupation is worth "
            f"about {abs(extra):.2g} phonons; {remedy}"
        )
        curves: tuple[Curve, ...] = SOLVED if electrons > 1 else ("phonons",)
        yield Finding("heating", "doubtful", text, curves, changes, max(electrons, phonons))


def _truncation_doubts(result: Solution) -> Iterator[Finding]:
    diagnostics = result.diagnostics
    remedy, changes = _better_quality(result)
    if (excess := diagnostics.spin_asymmetry / 0.03) > 1:
        text = f"CI truncation shows: n↑ and n↓ differ by {diagnostics.spin_asymmetry:.2g}; {remedy}"
        yield Finding("spin", "doubtful", text, SOLVED, changes, excess)
    if (excess := diagnostics.estimator_shift / 0.06) > 1:
        text = (
            f"CI truncation shows: two estimates of G differ by {diagnostics.estimator_shift:.0%}; {remedy}"
        )
        yield Finding("estimator", "doubtful", text, ELECTRONS, changes, excess)


def doubts(result: Solution) -> Iterator[Finding]:
    yield from _failures(result)
    for check in (
        (_phonon_doubts, _bath_doubts, _heating_doubts, _truncation_doubts) if result.converged else ()
    ):
        yield from check(result)
