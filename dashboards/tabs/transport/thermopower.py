"""The thermopower over the detuning, with a curve for each setting on the page."""

from __future__ import annotations

from collections.abc import Sequence

from amea import Junction
from amea.plots import captions, scalars
from amea.plots.drawing import Curve, Drawing, Mark
from amea.plots.quantities import DETUNING, THERMOPOWER
from dashboards.canvas.sketched import SKETCH
from dashboards.tabs.bias_plots import sketched
from dashboards.tabs.frequency_plots import look
from dashboards.work import convergence
from dashboards.work.export import Export
from dashboards.work.setting_work import detunings
from dashboards.work.solutions import SettingTrace


def plot(traces: Sequence[SettingTrace]) -> Drawing:
    """`traces` are those over the detuning."""
    present, settings = traces[0], [trace.entry.setting for trace in traces]
    junction, count = settings[0].junction, len(detunings(settings[0]))
    reach = 1.025 * max(detunings(setting)[-1] for setting in settings)
    quality = captions.quality(present.sweep) or (SKETCH if present.sketch else "")
    if 0 < len(present.sweep) < count:
        quality += f" · {len(present.sweep)} of {count}"
    return scalars.plot(
        THERMOPOWER,
        DETUNING,
        [_curve(trace) for trace in traces if trace.sweep] + sketched(THERMOPOWER, present),
        marks=tuple(mark for mark in _marks(junction) if abs(mark.x) < reach),
        x_limits=(-reach, reach),
        quality=quality,
        note="at φ = ΔT = 0",
        parameters=captions.parameters(result.junction for trace in traces for result in trace.sweep),
        verdict=convergence.verdict(traces, THERMOPOWER.subject, sweep=True),
    )


def _marks(junction: Junction) -> list[Mark]:
    """The slider, and the first side bands: there the level is one phonon from the Fermi energy."""
    side_band = junction.effective_U / 2 + junction.omega_b
    signs = (-1, 1) if junction.has_phonon and side_band > 0 else ()
    return [Mark("δε", junction.detuning), *(Mark("ω_b", sign * side_band) for sign in signs)]


def _curve(trace: SettingTrace) -> Curve:
    """The points are joined once all are there: a line across a gap would hide side bands."""
    places = [result.junction.detuning for result in trace.sweep]
    style = "both" if len(places) == len(detunings(trace.entry.setting)) else "points"
    label = trace.entry.label or "linear response"
    return scalars.curve(THERMOPOWER, label, places, trace.sweep, style=style, **look(trace))


def exports(traces: Sequence[SettingTrace]) -> dict[str, Export]:
    """Each curve's sweep, by a label that tells it from the sweep over the bias."""
    found = {}
    for trace in traces:
        setting = trace.entry.setting
        if setting.method.is_polaron:
            found[", ".join(filter(None, ("thermopower", trace.entry.label)))] = Export(
                results=trace.sweep,
                junction=setting.junction.replace(bias=0, temperature_difference=0),
                method=setting.method,
                over={"detuning": detunings(setting)},
            )
    return found
