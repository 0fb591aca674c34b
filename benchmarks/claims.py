"""The paper's claims beside the figures that the shipped gallery data gives: python -m benchmarks.claims"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from amea import trust
from amea.gallery import data
from amea.gallery.data import FigureData
from amea.gallery.figures import Series
from amea.gallery.plots import TOLERANCE, equilibrium_limit


def table(claim: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n### {claim}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(row), "|")


def conductance(found: FigureData, series: Series) -> np.ndarray:
    """NaN where a solve did not converge."""
    return np.array([result.conductance if result.converged else np.nan for result in found.along(series)])


def doubts(found: FigureData, series: Series) -> str:
    levels = [trust.verdict([result]).level for result in found.along(series)]
    return f"{levels.count('doubtful')} / {levels.count('failed')} of {len(levels)}"


def against_nrg(claim: str, found: FigureData) -> None:
    assert found.nrg
    reference, rows = found.nrg, []
    omega = np.linspace(-8, 8, 801)
    sigma = np.interp(omega, reference.omega, reference.im_self_energy)
    temperatures = np.array(found.figure.featured.values)
    exact = np.interp(temperatures, reference.curve.temperature, reference.curve.conductance)
    for series in (s for panel in found.figure.panels if panel.shows == "thermal" for s in panel.series):
        deviation = conductance(found, series) / exact - 1
        held = np.logical_and.accumulate(np.abs(deviation[::-1]) <= TOLERANCE)[::-1]
        result = found.along(series)[series.values.index(series.junction.temperature)]
        misfit = np.abs(np.interp(omega, result.omega, result.im_self_energy) - sigma).max() / -sigma.min()
        rows.append(
            [
                f"{series.method.phonon_basis}, cutoff {series.method.phonon_cutoff}",
                *("failed" if np.isnan(value) else f"{value:+.1%}" for value in deviation),
                f"{temperatures[held].min():g}" if held.any() else "none",
                f"{np.abs(deviation[temperatures >= 0.05]).mean():.1%}",
                f"{misfit:.1%}",
            ]
        )
    columns = [f"T = {value:g}" for value in temperatures]
    table(
        claim,
        ["G against NRG", *columns, "within 3% down to", "mean, T ≥ 0.05", "Im Σ, of its maximum"],
        rows,
    )


def phonon_feature(bias: np.ndarray, values: np.ndarray, omega_b: float) -> list[str]:
    """Where dI/dV turns upward, the first peak of d²I/dV² after that, and the rise across ω_b."""
    slope, middle = np.diff(values) / np.diff(bias), (bias[1:] + bias[:-1]) / 2
    dips = [i for i in range(1, len(bias) - 1) if values[i - 1] > values[i] < values[i + 1]]
    peaks = [
        i for i in range(1, len(slope) - 1) if slope[i - 1] < slope[i] > slope[i + 1] and middle[i] > 0.5
    ]
    before, after = np.interp([omega_b - 0.25, omega_b + 0.25], bias, values)
    return [
        f"{bias[dips[0]]:g}" if dips else "none",
        f"{middle[peaks[0]]:.2f}" if peaks else "none",
        f"{after / before - 1:+.1%}",
    ]


_FEATURE = ["minimum of dI/dV at φ", "first peak of d²I/dV² at φ", "change from ω_b − 0.25 to ω_b + 0.25"]


def hubbard_peak(bias: np.ndarray, values: np.ndarray) -> str:
    """The vertex of the parabola through the highest point beyond the zero-bias peak and its neighbours."""
    top = int(np.nanargmax(np.where(bias >= 2, values, -np.inf)))
    if top == len(bias) - 1:
        return f"above {bias[top]:g}"
    if not (values[top - 1] < values[top] >= values[top + 1]):
        return "none"
    curvature, slope, _ = np.polyfit(bias[top - 1 : top + 2], values[top - 1 : top + 2], 2)
    return f"{-slope / (2 * curvature):.2f}"


def bias_cutoff(found: FigureData) -> None:
    rows = []
    for panel in found.figure.panels:
        best, *lower = panel.series
        values = conductance(found, best)
        changes = ", ".join(
            f"{s.method.phonon_cutoff}: {np.nanmax(np.abs(conductance(found, s) / values - 1)):.0%}"
            for s in lower
        )
        feature = phonon_feature(np.array(best.values), values, best.junction.omega_b)
        rows.append([f"{panel.title}, {best.label}", *feature, changes, doubts(found, best)])
    header = ["ω_b = 1.5", *_FEATURE, "largest change at each lower cutoff", "doubtful / failed"]
    table(
        "A feature at ω_b appears at weak coupling, and offset converges faster than rotation", header, rows
    )


def phonon_frequency(found: FigureData) -> None:
    rows = []
    for series in found.figure.panels[0].series:
        bias, values = np.array(series.values), conductance(found, series)
        feature = phonon_feature(bias, values, series.junction.omega_b)
        repulsion = f"{series.junction.effective_U:.2f}"
        rows.append([series.label, *feature, hubbard_peak(bias, values), repulsion, doubts(found, series)])
    header = ["Γ = 0.49", *_FEATURE, "Hubbard peak at φ", "U − 2g²/ω_b", "doubtful / failed"]
    table("The feature and the Hubbard peak move up with ω_b", header, rows)


def asymmetry(found: FigureData) -> None:
    panel, rows = found.figure.panels[0], []
    for series in panel.series:
        limit = equilibrium_limit(found, panel, np.array(series.values))
        deviation = np.abs(conductance(found, series) / series.junction.coupling_factor / limit - 1)
        largest = f"{np.nanmax(deviation):.1%} at φ = {series.values[np.nanargmax(deviation)]:g}"
        rows.append([series.label, f"{np.nanmean(deviation):.1%}", largest, doubts(found, series)])
    header = ["dI/dV against the equilibrium limit", "mean", "largest", "doubtful / failed"]
    table("Asymmetry 19 is close to the equilibrium approximation", header, rows)


def main() -> None:
    claims = {
        "bases": lambda found: against_nrg("3% down to T = 0.05; offset ≥ rotation > bare", found),
        "equilibrium-cutoff": lambda found: against_nrg("The offset basis converges faster", found),
        "bias-cutoff": bias_cutoff,
        "phonon-frequency": phonon_frequency,
        "asymmetry": asymmetry,
    }
    for name, report in claims.items():
        try:
            found = data.load(name)
        except data.Unavailable as reason:
            print(f"\n{name}: {reason}")
            continue
        report(found)


if __name__ == "__main__":
    main()
