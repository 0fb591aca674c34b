"""An energy diagram of the junction, to scale: the leads' filling, the two levels and the phonon."""

from __future__ import annotations

import math

from amea import Junction, Result
from amea.plots.quantities import CURRENT
from dashboards.widgets.markup import Markup
from dashboards.widgets.theme import Theme

_MIDDLE, _HALF_HEIGHT = 100, 78
_NO_CURRENT = 1e-9  # what rounding leaves where none flows


class Diagram:
    def __init__(self) -> None:
        self.layout = Markup(
            sizing_mode="stretch_both", styles={"position": "relative", "min-height": "14rem"}
        )

    def draw(
        self, junction: Junction, result: Result | None, theme: Theme, energy_unit: float | None = None
    ) -> None:
        measured = "&nbsp;"
        if result and result.converged:
            shown, factor = CURRENT.in_real_units(energy_unit)
            current = factor * result.current if junction.drive and abs(result.current) >= _NO_CURRENT else 0
            unit = f" {shown.unit.name}" if energy_unit else ""
            measured = f"I = {current:.4g}{unit} · n = {result.occupation:.3f}"
            measured += f" · ⟨b†b⟩ = {result.phonon_number:.3f} ({result.method.quality})"
        self.layout.html = (
            f'<div class="diagram card"><h2>The junction</h2>{diagram(junction, theme)}'
            f'<span class="muted" style="font-size: 0.88rem">{measured.replace("-", "−")}</span></div>'
        )


def diagram(junction: Junction, theme: Theme) -> str:
    """The levels are those dressed by the phonon: ε̃ = ε − g²/ω_b, and ε̃ + Ũ with Ũ = U − 2g²/ω_b."""
    first = junction.detuning - junction.effective_U / 2
    second = first + junction.effective_U
    potentials = (junction.mu_left, junction.mu_right)
    reach = 1.15 * max(abs(first), abs(second), *map(abs, potentials), 1.5 * junction.omega_b, 3)

    def height(energy: float) -> float:
        return round(_MIDDLE - _HALF_HEIGHT * energy / reach, 1)

    def text(x: float, y: float, symbol: str, index: str = "", colour: str = theme.ink) -> str:
        lowered = f'<tspan dy="3" font-size="9">{index}</tspan>' if index else ""
        return f'<text x="{x}" y="{y}" fill="{colour}" text-anchor="middle">{symbol}{lowered}</text>'

    def stroke(path: str, colour: str, width: float, extra: str = "") -> str:
        return f'<path d="{path}" stroke="{colour}" stroke-width="{width:.1f}" fill="none" {extra}/>'

    lead, level, phonon = theme.colour(0), theme.ink, theme.colour(1)
    parts = []
    for x, side, mu, weight, gap in (
        (4, "L", junction.mu_left, junction.left_weight, 70),
        (234, "R", junction.mu_right, 1 - junction.left_weight, 204),
    ):
        y = height(mu)
        parts += [
            f'<rect x="{x}" y="{y}" width="62" height="{190 - y}" fill="{lead}" opacity="0.25"/>',
            stroke(f"M{x} {y}h62", lead, 2),
            text(x + 31, y - 7, "μ", side),
            stroke(f"M{gap} {_MIDDLE}h26", theme.grey, min(14, 0.5 + 9 * weight * junction.gamma**0.5)),
            text(gap + 13, _MIDDLE + 22, "γ", side),
        ]
    if difference := junction.temperature_difference:
        left, right = ("colder", "warmer") if difference > 0 else ("warmer", "colder")
        parts += [text(35, 185, left), text(265, 185, right)]
    for energy, label in ((first, "ε̃"), (second, "ε̃ + Ũ")):
        above = energy > min(first, second) or (label == "ε̃ + Ũ" and first == second)
        parts += [stroke(f"M102 {height(energy)}h44", level, 2.5)]
        parts += [text(124, height(energy) + (-7 if above else 16), label)]
    rungs = [height((n - 1) * junction.omega_b) for n in range(3)]
    bottom, top = height(-1.5 * junction.omega_b), height(1.5 * junction.omega_b)
    parts += [stroke(f"M156 {top}Q176 {2 * bottom - top} 196 {top}", phonon, 1.5)]
    for n, y in enumerate(rungs):
        half = 20 * math.sqrt((n + 0.5) / 3)
        parts += [stroke(f"M{176 - half:.1f} {y}h{2 * half:.1f}", phonon, 1.2)]
    parts += [text(176, top - 7, "ω", "b", phonon)]
    if junction.g:
        parts += [stroke(f"M124 {_MIDDLE}h6l3 -4l5 8l5 -8l5 8l3 -4h8", phonon, min(3, 0.5 + junction.g))]
    return (
        '<svg viewBox="0 0 300 194" font-size="13" role="img" aria-label="Energy diagram of the junction">'
        "<title>To scale: ε̃ = ε − g²/ω_b and Ũ = U − 2g²/ω_b. Thicker links are stronger couplings.</title>"
        f"{''.join(parts)}</svg>"
    )
