"""The checks on a result without error bars: each diagnostic against a threshold.

The thresholds aim to stay silent within 3% and to speak beyond 10%; `benchmarks/scan.py` measures how well
they do. Silence is no proof: the diagnostics see each approximation alone, and not their sum.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import comb, exp, factorial

import numpy as np
from scipy.special import pdtrc

from amea.data.solution import Solution
from amea.model.method import CUTOFF_TOLERANCE
from amea.trust import heating
from amea.trust.finding import ELECTRONS, SOLVED, Finding, Subject
from amea.trust.remedies import adaptive_quality, better_quality, higher_cutoff


def _cutoff_excesses(result: Solution) -> dict[Subject, float]:
    """The top state cannot go higher, so the level misses a scattering rate w(N + 1)g²/(Γ + T + ω_b).

    That rate is measured against the width that each curve resolves.
    """
    junction, weight = result.junction, result.diagnostics.top_phonon_weight
    if result.method.phonon_basis in ("rotation", "polaron"):
        # The first's top amplitude can pass through zero, and the second's leaves out the shake-up. So one
        # electron's Franck-Condon factor is a floor, or the chance that it jumps past the polaron's cutoff.
        mean, top = (junction.g / junction.omega_b) ** 2, result.phonon_cutoff
        shaken = pdtrc(top, mean) if result.method.is_polaron else exp(-mean) * mean**top / factorial(top)
        weight = max(weight, shaken)
    width = junction.gamma + junction.temperature
    rate = weight * (result.phonon_cutoff + 1) * junction.g**2 / (width + junction.omega_b)
    rate *= 2 if result.method.phonon_basis in ("bare", "rotation") else 1  # these converge less evenly
    rate *= 2 if junction.effective_U < -junction.gamma else 1  # bound pairs displace the phonon further
    spectral = rate / (0.05 * junction.gamma)
    return {
        "conductance": rate / (0.05 * width),
        "spectrum": spectral,
        "self_energy": spectral,
        "phonons": weight / 0.03,
    }


def _phonon_doubts(result: Solution) -> Iterator[Finding]:
    diagnostics = result.diagnostics
    if not result.junction.has_phonon:
        return
    weight = diagnostics.top_phonon_weight
    remedy, changes = higher_cutoff(result, weight)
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
    remedy, changes = better_quality(result)
    interacting = junction.is_interacting  # otherwise the curves do not depend on the fit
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
        scales = f", and the Kondo scale is about T_K = {kondo:.2g}" if kondo else ""
        text = (
            f"too cold for this bath: it resolves T = {resolution:.2g}, not T = {junction.temperature:.2g}"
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
    # With free residues, the rates of the stray electrons are put right.
    if not junction.has_phonon or not result.has_spectra or result.method.fit_cost == "residues":
        return
    extra, physical = heating.stray_phonons(result)
    blockaded = abs(result.conductance) < 0.05 * junction.coupling_factor
    electrons = abs(extra) * heating.scattering_per_phonon(result) / (0.05 if blockaded else 0.1)
    phonons = abs(extra) / (0.03 * (1 + physical) ** 2)  # n/(1 + n), the ratio of the rates, is off by 0.03
    if max(electrons, phonons) > 1:
        remedy, changes = better_quality(result)
        text = (
            f"bath fit {'heats' if extra > 0 else 'cools'} the phonon: its stray occupation is worth "
            f"about {abs(extra):.2g} phonons; {remedy}"
        )
        curves: tuple[Subject, ...] = SOLVED if electrons > 1 else ("phonons",)
        yield Finding("heating", "doubtful", text, curves, changes, max(electrons, phonons))


def _truncation_doubts(result: Solution) -> Iterator[Finding]:
    diagnostics = result.diagnostics
    remedy, changes = better_quality(result)
    sites = result.method.bath_sites
    # Smaller spaces than this were often some percent off. The last term counts all the rows that there are.
    enough = min(250 * sites**2, comb(2 * sites + 2, sites) * comb(2 * sites + 2, sites + 1))
    if result.method.is_polaron and result.junction.is_interacting and result.method.kept_rows < enough:
        hint, wanted = adaptive_quality(result)
        text = f"too few electron states: {result.method.kept_rows} rows for {sites} bath sites; {hint}"
        yield Finding("rows", "doubtful", text, SOLVED, wanted)
    if (excess := diagnostics.spin_asymmetry / 0.03) > 1:
        text = f"too few electron states: n↑ and n↓ differ by {diagnostics.spin_asymmetry:.2g}; {remedy}"
        yield Finding("spin", "doubtful", text, SOLVED, changes, excess)
    if (excess := diagnostics.estimator_shift / 0.06) > 1:
        text = (
            f"too few electron states: two routes to A differ by {diagnostics.estimator_shift:.0%}; {remedy}"
        )
        yield Finding("estimator", "doubtful", text, ELECTRONS, changes, excess)


def doubts(result: Solution) -> Iterator[Finding]:
    for check in (_phonon_doubts, _bath_doubts, _heating_doubts, _truncation_doubts):
        yield from check(result)
