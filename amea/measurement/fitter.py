"""A fit as it was asked for, checked and ready to run, whichever model it takes."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from amea.errors import InputError
from amea.measurement import conditions, verdict
from amea.measurement.assessment import Assessment
from amea.measurement.instrument import BACKGROUND_TERMS
from amea.measurement.recording import Recording
from amea.measurement.regression import Solution
from amea.measurement.request import EVERYTHING, Request
from amea.measurement.result import Fit
from amea.measurement.shapes import catalogue
from amea.measurement.shapes.base import LineShape
from amea.measurement.shapes.search import search
from amea.measurement.solved.plan import JUNCTION_NAMES, SOLVED_MODELS, Plan
from amea.measurement.solved.rounds import Rounds
from amea.measurement.solved.solves import Solver
from amea.measurement.trace import Trace
from amea.model.junction import Junction
from amea.model.parameters import ENERGY_UNIT, Parameter
from amea.model.units import MEV_PER_KELVIN, MEV_PER_TESLA, millielectronvolts
from amea.solvers.machine import one_blas_thread

MODEL = Parameter(
    "model",
    "model",
    "A line shape that finds its own start, such as a Kondo peak, inelastic steps, a vibronic ladder or a "
    "Coulomb diamond; "
    "or a solved junction, as a whole or as a tip sees it. 'auto' picks among the line shapes.",
    choices=("auto", *catalogue.SHAPES, *SOLVED_MODELS),
)

Progress = Callable[[str, float], None]

_USUAL_CURVES = 1000  # the progress bar is at 63% after so many
_OF_ANOTHER_KIND = {"misfit", "background", "lorentzian"}  # findings after which the next shape is tried
_HARMLESS = {"temperature", "range mirror", "ambiguous", "split"}  # and those that it may have itself


class Fitter:
    """Checks the `request`, and raises `InputError` for what cannot be fitted.

    `plan` is None unless the fit needs solves. `notes` say how the data were read.
    """

    def __init__(self, recordings: Sequence[Recording], request: Request) -> None:
        if not isinstance(request.junction, Junction | Mapping | Fit | None):
            raise InputError(f"junction must be an amea.Junction, got {type(request.junction).__name__}")
        self._request, self.model = request, MODEL.check(request.model)
        self._given = request.junction_values()
        self._from_files = any(recording.notes for recording in recordings)
        recordings = conditions.with_conditions(
            recordings, self._kelvin(), request.instrument, request.bias_scale, self._field()
        )
        self.recordings = conditions.with_tip(*self._sample_and_tip(recordings))
        self.notes = [note for recording in self.recordings for note in recording.notes]
        self.plan: Plan | None = None
        if self.model in SOLVED_MODELS:
            self.plan = self._plan()
            self.plan.select(self._trace)
        elif isinstance(request.junction, Fit):
            raise InputError(
                "a result can start a junction or tip fit; the other models find their own start"
            )
        else:
            self._shapes = catalogue.candidates(self.recordings, request)

    @one_blas_thread()
    def run(
        self, solver: Solver, progress: Progress | None = None, improved: Callable[[Fit], None] | None = None
    ) -> Fit:
        """`progress(stage, fraction)` is called often, and may raise `Stopped`.

        `improved` gets each better fit of a search that solves.
        """
        began = time.perf_counter()
        if self.plan:
            fit = Rounds(
                self.plan,
                replace(self.recordings[0], data=self.plan.select(self._trace), notes=tuple(self.notes)),
                self._request,
                solver,
                progress,
                improved,
                lacks_temperature=self._from_files and "temperature" in self.plan.defaults,
                evident_valley=self._evident_valley,
            ).run()
        else:
            fit = _best_shape(self._shapes, progress)
        return replace(fit, seconds=time.perf_counter() - began)

    def _quick_fit(self, **arguments: Any) -> Fit:
        """Of the spectrum that a junction or tip fit is asked for."""
        recording = self.recordings[0]
        lock_in = {name: value for name, value in recording.instrument.items() if name == "modulation"}
        spectrum = replace(recording, data=self._trace, instrument=lock_in)
        request = Request(bias_range=self._request.bias_range, **arguments)
        return _best_shape(catalogue.candidates([spectrum], request))

    def _evident_valley(self) -> tuple[str, ...]:
        """A lone Kondo resonance has one scale, which U and Γ set together."""
        assert self.plan
        if not {"U", "gamma"} <= set(self.plan.vary):
            return ()
        try:
            quick = self._quick_fit(model="kondo")
        except InputError:
            return ()
        return ("U", "gamma") if quick.findings.keys() <= {"temperature"} else ()

    @property
    def _trace(self) -> Trace:
        data = self.recordings[0].data
        if len(self.recordings) > 1 or not isinstance(data, Trace):
            raise InputError(f"the {self.model} model fits one spectrum; take auto for a series or a map")
        return data

    def _kelvin(self) -> Any:
        """A junction's own temperature overrules the file's, and `kelvin` overrules both."""
        given, kelvin = self._given, self._request.kelvin
        if kelvin is not None or "temperature" not in given:
            return kelvin
        if millielectronvolts(given["temperature"]) is not None:
            return given["temperature"]
        return f"{given['temperature'] * given.get('energy_unit', 0)} meV"

    def _field(self) -> Any:
        """A junction's own field overrules the file's, and `field` overrules both. Its 0 says nothing."""
        if self._request.field is not None or not self._given.get("field"):
            return self._request.field
        if millielectronvolts(self._given["field"]) is not None:
            return self._given["field"]
        return (
            f"{self._given['field'] * self._given['energy_unit']} meV"
            if "energy_unit" in self._given
            else None
        )

    def _sample_and_tip(self, recordings: list[Recording]) -> tuple[list[Recording], Any]:
        """A junction's ΔT makes the tip warmer. A given T is then the mean, and a file's the sample's."""
        request = self._request
        if self.model == "junction" or not self._given.get("temperature_difference"):
            return recordings, request.tip_kelvin
        if request.tip_kelvin is not None:
            raise InputError("give either the tip's temperature or a temperature difference, not both")
        if any(recording.kelvin is None for recording in recordings):
            raise InputError("a temperature difference needs the temperature too; give that in kelvin")
        difference = request.junction_in_laboratory_units()["temperature_difference"] / MEV_PER_KELVIN
        below = 0 if self._kelvin() is None else difference / 2
        samples = [round((recording.kelvin or 0) - below, 9) for recording in recordings]
        if min(samples) < 0:
            raise InputError(f"a temperature difference of {difference:.4g} K puts the sample below 0 K")
        cooled = [replace(each, kelvin=kelvin) for each, kelvin in zip(recordings, samples, strict=True)]
        return cooled, [kelvin + difference for kelvin in samples]

    def _plan(self) -> Plan:
        request, recording = self._request, self.recordings[0]
        if request.held or request.gate_range != EVERYTHING:
            raise InputError(f"the {self.model} model holds what its junction gives, and takes no gate range")
        instrument, vary = dict(recording.instrument), list(request.vary)
        junction = self._start()
        if isinstance(junction, Fit):
            self.notes.append(f"The fit starts from that of the {junction.model} model.")
            start = junction.instrument
            if "vary" not in request.stated:
                vary = list(junction.carried_on)
            vary += [name for name in BACKGROUND_TERMS[2:] if getattr(start, name) and name not in instrument]
            if "offset" not in instrument:
                instrument["offset"] = start.offset
                vary += ["offset"] if start.offset else []
            instrument.setdefault("modulation", start.modulation)
            junction = junction.junction.replace(
                energy_unit=junction.junction.energy_unit or junction.energy_unit
            )
        elif "vary" not in request.stated and (junction.energy_unit or request.energy_unit):
            raise InputError("--vary must name the parameters to fit, such as --vary U,gamma")
        if isinstance(order := request.background_order, int):
            vary += [name for name in BACKGROUND_TERMS[: order + 1] if name not in instrument]
            instrument = dict.fromkeys(BACKGROUND_TERMS[order + 1 :], 0.0) | instrument
        has_own_temperature = request.kelvin is None and "temperature" in self._given
        if recording.tip_kelvin is not None and self.model == "tip":
            junction, has_own_temperature = junction.replace(temperature_difference=0), False
        if recording.tesla is not None and (request.field is not None or not self._given.get("field")):
            unit = junction.energy_unit or ENERGY_UNIT.check(request.energy_unit)
            junction = junction.replace(field=recording.tesla * MEV_PER_TESLA / unit) if unit else junction
        return Plan.create(
            junction,
            vary=vary,
            model=self.model,
            kelvin=None if has_own_temperature else recording.kelvin,
            tip_kelvin=recording.tip_kelvin,
            instrument=instrument,
            **{
                name: getattr(request, name)
                for name in ("energy_unit", "bounds", "bias_range", "tolerance", "spectrum")
            },
        )

    def _start(self) -> Junction | Fit:
        """The user's junction. With a model named but no energy, it is the result of a quick fit."""
        request, given = self._request, dict(self._given)
        if isinstance(request.junction, Fit):
            return request.junction
        energies = {*JUNCTION_NAMES, "energy_unit"} - {"temperature", "field"}
        if "model" in request.stated and not any(given.get(name) for name in energies):
            return self._quick_fit(junction={name: given[name] for name in given.keys() & {"g"}})
        if self.model == "tip":  # the recordings have it
            given.pop("temperature_difference", None)
        return request.junction if isinstance(request.junction, Junction) else Junction(**given)


def takes_map(model: str) -> bool | None:
    """Whether the model fits a file's whole map, and not one cut of it. None: only if a gate is stepped."""
    return None if model == "auto" else model in catalogue.SHAPES and catalogue.SHAPES[model].TAKES_MAP


def _best_shape(candidates: Sequence[tuple[LineShape, str]], progress: Progress | None = None) -> Fit:
    """The first one, unless the data seem to be of another kind, and another is sound and closer to them."""
    curves = 0

    def tick() -> None:
        nonlocal curves
        curves += 1
        if progress:
            progress("searching", 1 - math.exp(-curves / _USUAL_CURVES))

    def judged(best: Solution, others: Sequence[Solution], reason: str) -> Fit:
        return replace(verdict.judged(Assessment(best), [each.reported() for each in others]), reason=reason)

    (shape, reason), *others = candidates
    fit = judged(*search(shape, tick), reason)
    for shape, reason in others:
        if fit.findings.keys() & _OF_ANOTHER_KIND and _is_closer((found := search(shape, tick))[0], fit):
            second = judged(*found, reason)
            fit = second if second.findings.keys() <= _HARMLESS else fit
    return fit


def _is_closer(second: Solution, first: Fit) -> bool:
    """To the points of the first file that it has fitted."""
    data = second.shape.recordings[0].data
    is_fitted = np.isin(first.data.bias, data.bias)
    return bool(np.std(data.signal - second.curves[0]) < np.std(first.parts[0].residuals[is_fitted]))
