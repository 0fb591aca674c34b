"""The page's measured spectrum: how its file is read, its instrument, what is to be fitted, and the fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from amea import InputError
from amea.io import measured as reader
from amea.io.measured import series
from amea.io.recordings import recording_of
from amea.measurement.fitter import takes_map
from amea.measurement.instrument import BACKGROUND_TERMS, Instrument
from amea.measurement.recording import MOST_FILES, MeasuredMap, Recording
from amea.measurement.request import Request
from amea.measurement.result import Fit
from amea.measurement.solved.plan import SOLVED_MODELS, names_of
from amea.measurement.trace import Trace
from amea.model.junction import ENERGIES
from amea.model.units import Default
from dashboards.state.fit_choices import FitChoices
from dashboards.state.page_state import State
from dashboards.state.setting import Setting

_LOOSEST_TOLERANCE = 0.05
_CURVED = BACKGROUND_TERMS[2:]


@dataclass(frozen=True, eq=False, kw_only=True)
class Measured:
    """`spectrum` is the first file's curve as it was read, and `whole_map` the map that it is a cut of.

    `others` are the further files of a series. `analyses` has one for each file, and none for a saved fit,
    which brings its points alone. `opening` stays the same object until another file is opened.
    `factor` multiplies every bias: the bias scale, with a minus sign if the bias is reversed.
    The `instrument`'s scale is the signal of 2e²/h. `energy_unit` is in meV; while it is only a guess, the
    overlay is drawn with it, and no fit starts from the sliders.
    """

    spectrum: Recording
    whole_map: Recording | None = None
    others: tuple[Recording, ...] = ()
    analyses: tuple[reader.Analysis, ...] = ()
    opening: object = field(default_factory=object)
    factor: float = 1.0
    mirrored: bool = False
    energy_unit: float = 1.0
    unit_is_guessed: bool = True
    instrument: Instrument = field(default_factory=Instrument)
    choices: FitChoices = field(default_factory=FitChoices)
    fit: Fit | None = None

    @classmethod
    def from_analysis(cls, analysis: reader.Analysis) -> Measured:
        return cls(**_read([analysis]), instrument=Instrument(modulation=analysis.conditions.modulation or 0))

    @classmethod
    def from_fit(cls, fit: Fit) -> Measured:
        if fit.plan:
            return cls(
                spectrum=Recording(fit.data, fit.kelvin, tip_kelvin=fit.plan.tip_kelvin),
                energy_unit=fit.plan.energy_unit,
                unit_is_guessed=False,
                instrument=fit.instrument,
                choices=FitChoices(model=fit.model, vary=fit.plan.vary),
                fit=fit,
            )
        first, *others = (part.recording for part in fit.parts)
        return cls(
            spectrum=shown_spectrum(fit),
            whole_map=first if isinstance(first.data, MeasuredMap) else None,
            others=tuple(others),
            instrument=fit.instrument,
            choices=FitChoices(model=fit.model),
            fit=fit,
        )

    def replace(self, **changes: Any) -> Measured:
        return replace(self, **changes)

    def reread(self, *analyses: reader.Analysis) -> Measured:
        """The first files by another choice, or all. The fit was one of the old points, and goes."""
        changed = self.replace(**_read([*analyses, *self.analyses[len(analyses) :]]), fit=None)
        before, now = (each.spectrum.instrument.get("modulation", 0.0) for each in (self, changed))
        if before == now:
            return changed
        return changed.replace(instrument=self.instrument.replace(modulation=now * abs(self.factor)))

    def joined_by(self, analysis: reader.Analysis) -> Measured:
        """With a further file of a series."""
        if self._is_gate_map or (analysis.gate_map and analysis.steps_a_gate):
            raise InputError(f"{analysis.table.name} was left out: a series is made of spectra, not of maps")
        if len(self.analyses) >= MOST_FILES:
            raise InputError(f"{analysis.table.name} was left out: a series has at most {MOST_FILES} files")
        return self.reread(*self.analyses, analysis)

    def reversed(self) -> Measured:
        turned = self.instrument.replace(offset=-self.instrument.offset, slope=-self.instrument.slope)
        return self.replace(factor=-self.factor, mirrored=not self.mirrored, instrument=turned, fit=None)

    def with_bias_scale(self, scale: float) -> Measured:
        factor = -scale if self.mirrored else scale
        if factor == self.factor:
            return self
        modulation = self.instrument.modulation * abs(factor / self.factor)
        instrument = Instrument(modulation=modulation, scale=self.instrument.scale)
        return self.replace(factor=factor, instrument=instrument, fit=None)

    @property
    def analysis(self) -> reader.Analysis | None:
        """The first file's."""
        return self.analyses[0] if self.analyses else None

    @property
    def _is_gate_map(self) -> bool:
        return self.whole_map is not None and (self.analysis is None or self.analysis.steps_a_gate)

    @property
    def trace(self) -> Trace:
        data = self.spectrum.scaled(self.factor).data
        assert isinstance(data, Trace)
        return data

    @property
    def recordings(self) -> list[Recording]:
        """What the chosen model fits, before the `factor`."""
        wanted = takes_map(self.choices.model)
        is_whole = self._is_gate_map if wanted is None else wanted
        return [self.whole_map] if self.whole_map and is_whole else [self.spectrum, *self.others]

    def has_points_of(self, other: Measured) -> bool:
        return (self.spectrum, self.others, self.factor) == (other.spectrum, other.others, other.factor)

    @property
    def lacks_bias_unit(self) -> bool:
        return any(each.choice.bias_unit is None for each in self.analyses)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed in reading the points, and what came from the file's header."""
        names: dict[str, list[str]] = {}
        for each in self.analyses:
            for note in (*each.table.notes, *each.spectrum.notes, *each.conditions.notes):
                names.setdefault(note, []).append(each.table.name)
        return tuple(
            note if len(files) >= len(self.analyses) else f"{', '.join(files)}: {note}"
            for note, files in names.items()
        )

    @property
    def guesses(self) -> list[str]:
        """The notes that say what was only guessed, and a warning if a series is not read alike."""
        guesses = [each.choice.guess for each in self.analyses if each.choice.guess]
        found = [note for note in self.notes if any(guess in note for guess in guesses)]
        disagreement = series.disagreement(self.analyses) if len(self.analyses) > 1 else ""
        return [disagreement, *found] if disagreement else found

    def with_unit(self, energy_unit: float | None, setting: Setting) -> Measured:
        """Without a unit, guess the one that stretches the data over the computed biases."""
        guess = np.abs(self.trace.bias).max() / max(abs(setting.bias_min), abs(setting.bias_max))
        return self.replace(energy_unit=energy_unit or float(f"{guess:.2g}"), unit_is_guessed=not energy_unit)

    def scaled_to(self, height: float) -> Measured:
        """With the scale that makes the largest value this many 2e²/h."""
        trace = self.trace
        signal = trace.signal - self.instrument.baseline(trace.bias)
        scale = float(f"{signal[np.abs(signal).argmax()] / height:.3g}")
        return self.replace(instrument=self.instrument.replace(scale=scale or 1))

    @property
    def absolute_scale(self) -> float | None:
        """The signal of 2e²/h, if the file's unit is a conductance."""
        if not self.analysis or self.lacks_bias_unit:
            return None
        to_quanta = self.analysis.spectrum.to_quanta
        return float(f"{1 / to_quanta:.6g}") if to_quanta else None

    @property
    def starts_from_sliders(self) -> bool:
        return self.choices.model in SOLVED_MODELS and not self.unit_is_guessed

    @property
    def may_fit_g_factor(self) -> bool:
        has_field = self.choices.text("field") or any(each.tesla for each in self.recordings)
        return bool(has_field) and self.choices.model in ("auto", "kondo")

    @property
    def quick_fit(self) -> Fit | None:
        """The fit, if it is one that a junction or tip fit can start from."""
        return self.fit if self.fit and not self.fit.plan else None

    def options(self, state: State) -> Request:
        """Raises `InputError` for a field that cannot be read."""
        if self.lacks_bias_unit:
            name = next(each.table.name for each in self.analyses if each.choice.bias_unit is None)
            raise InputError(f"{name} does not state the unit of its bias; choose it above")
        options = self.choices.options(len(self.recordings))
        options["bias_scale"] = self.factor
        options["tolerance"] = min(state.setting.method.tolerance or Request.tolerance, _LOOSEST_TOLERANCE)
        if self.starts_from_sliders:
            options.update(self._from_sliders(state), held=None)
            return Request.read(**options)
        if self.choices.model in SOLVED_MODELS:
            options |= {"junction": self.quick_fit, "held": None}
        elif self.choices.varies_g_factor and self.may_fit_g_factor:
            options |= {"model": "kondo", "vary": ["g_factor"]}
        stated = self.spectrum.scaled(self.factor).instrument.get("modulation", 0.0)
        if not np.isclose(self.instrument.modulation, stated, rtol=1e-5, atol=0):
            options["instrument"] = {"modulation": self.instrument.modulation}
        return Request.read(**options)

    def _from_sliders(self, state: State) -> dict[str, Any]:
        """The slider's T gives way to the file's, as a default does."""
        junction, model = state.setting.junction, self.choices.model
        assumed = state.defaults if self.spectrum.kelvin is None else (*state.defaults, "temperature")
        energies = {
            name: (Default if name in assumed else float)(getattr(junction, name)) for name in ENERGIES
        }
        instrument = {name: value for name, value in vars(self.instrument).items() if name not in _CURVED}
        if model == "tip":  # whose scale is the signal of the largest conductance that the leads allow
            instrument["scale"] *= junction.coupling_factor
        else:
            instrument["fano_phase"] = 0.0
        vary = [name for name in self.choices.vary if name in names_of(model)]
        if self.choices.background_order == "auto":
            vary += [name for name in _CURVED if getattr(self.instrument, name)]
        start = junction.replace(energy_unit=Default(self.energy_unit), **energies)
        return {"junction": start, "vary": vary, "instrument": instrument}


def _read(analyses: Sequence[reader.Analysis]) -> dict[str, Any]:
    parts = [(each.table, each.spectrum, each.conditions) for each in analyses]
    first, *others = (recording_of(*each) for each in parts)
    if caution := series.disagreement(analyses):
        first = replace(first, notes=(*first.notes, caution), cautions=(*first.cautions, caution))
    gate_map = None if others else analyses[0].gate_map
    whole_map = recording_of(*parts[0], gate_map) if gate_map else None
    return {"spectrum": first, "others": tuple(others), "whole_map": whole_map, "analyses": tuple(analyses)}


def shown_spectrum(fit: Fit) -> Recording:
    """The first file's, or the cut of a map that the sliders take."""
    first = fit.parts[0].recording
    if isinstance(first.data, MeasuredMap):
        return replace(
            first, data=first.data.cut(np.nan_to_num(fit.handover.gate, nan=first.data.gate.mean()))
        )
    return first


def bias_range(biases: np.ndarray, instrument: Instrument, energy_unit: float) -> dict[str, float]:
    """The setting's range of φ that covers these biases. A nearly symmetric one becomes so, and holds 0."""
    low, high = (biases[[0, -1]] - instrument.offset) / energy_unit
    if abs(low + high) < 0.1 * (high - low):
        low, high = min(low, -high), max(-low, high)
    return {"bias_min": float(f"{low:.3g}"), "bias_max": float(f"{high:.3g}")}


def set_unit(state: State, energy_unit: float | None) -> None:
    """Say what the sliders' 1 is. The page then shows laboratory units, unless they were switched off."""
    converting = state.energy_unit or not state.known_unit
    state.param.update(
        energy_unit=energy_unit if converting else None,
        hidden_unit=None if converting else energy_unit,
        measured=state.measured and state.measured.with_unit(energy_unit, state.setting),
    )
