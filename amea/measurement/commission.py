"""A fit as it was asked for, checked and ready to run, whichever model it takes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from amea.errors import InputError
from amea.measurement import reading
from amea.measurement.arguments import checked_instrument, interval, parameter_names
from amea.measurement.instrument import BACKGROUND_TERMS
from amea.measurement.plan import JUNCTION_NAMES, SOLVED_MODELS, Plan
from amea.measurement.recording import Recording
from amea.measurement.result import Fit
from amea.measurement.rounds import PATIENCE, USUAL_PATIENCE, Fitter
from amea.measurement.shapes.fitter import ShapeFitter
from amea.measurement.shapes.request import BACKGROUND_ORDER, PARAMETERS, SHAPES, ShapeRequest
from amea.measurement.shapes.result import ShapeFit
from amea.measurement.solves import Solver
from amea.measurement.trace import Trace
from amea.model.junction import ENERGIES, Junction, refuse_bare_energies
from amea.model.parameters import ENERGY_UNIT, JUNCTION_PARAMETERS, Parameter
from amea.model.units import MEV_PER_KELVIN, Default, millielectronvolts
from amea.solvers.machine import one_blas_thread

MODEL = Parameter(
    "model",
    "model",
    "A Kondo resonance, a vibronic ladder or a Coulomb diamond, which find their own start; or a solved "
    "junction, as a whole or as a tip sees it. 'auto' picks among the first three.",
    choices=("auto", *SHAPES, *SOLVED_MODELS),
)

Progress = Callable[[str, float], None]


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `amea.fit` that say what to fit. `junction` may also be the arguments of one."""

    junction: Junction | ShapeFit | Mapping[str, Any] | None = None
    model: str | None = None
    vary: str | Iterable[str] | None = None
    energy_unit: float | str | None = None
    kelvin: Any = None
    tip_kelvin: Any = None
    instrument: Any = None
    held: Mapping[str, Any] | None = None
    bounds: Mapping[str, Any] | None = None
    bias_range: Any = (None, None)
    gate_range: Any = (None, None)
    bias_scale: float = 1.0
    background_order: int | str = "auto"
    choice: Mapping[str, Any] = field(default_factory=dict)
    tolerance: float = 0.02
    spectrum: str = "auto"
    patience: float = USUAL_PATIENCE


class Commission:
    """Reads the `data` and checks the `options`, and raises `InputError` for what cannot be fitted.

    `plan` is None unless the fit needs solves. `notes` say how the data were read.
    """

    def __init__(self, data: Any, options: Options) -> None:
        self._options, self._patience = options, PATIENCE.check(options.patience)
        self.model = MODEL.check(options.model or ("auto" if options.vary is None else "junction"))
        recordings = reading.read_all(
            data, options.choice, None if self.model == "auto" else self.model == "diamond"
        )
        self._from_files = any(recording.notes for recording in recordings)
        self._instrument = checked_instrument(options.instrument)
        recordings = reading.with_conditions(recordings, self._kelvin(), self._instrument, options.bias_scale)
        self.recordings = reading.with_tip(*self._sample_and_tip(recordings))
        self.notes = [note for recording in self.recordings for note in recording.notes]
        self.plan: Plan | None = None
        if self.model in SOLVED_MODELS:
            self.plan = self._plan()
            self.plan.select(self._trace)
        else:
            self._fitter = ShapeFitter(self.recordings, self._shape_request())

    @one_blas_thread()
    def run(
        self, solver: Solver, progress: Progress | None = None, improved: Callable[[Fit], None] | None = None
    ) -> Fit | ShapeFit:
        if not self.plan:
            return self._fitter.run(progress)
        lacks_temperature = self._from_files and "temperature" in self.plan.defaults
        fitter = Fitter(
            self.plan,
            self._trace,
            solver,
            progress,
            improved,
            self._patience,
            lacks_temperature,
            self._evident_valley,
        )
        return replace(fitter.run(), notes=tuple(self.notes))

    def _evident_valley(self) -> tuple[str, ...]:
        """A lone Kondo resonance has one scale, which U and Γ set together."""
        assert self.plan
        if not {"U", "gamma"} <= set(self.plan.vary):
            return ()
        spectrum = replace(self.recordings[0], instrument=_lock_in(self.recordings))
        request = ShapeRequest(model="kondo", bias_range=self.plan.bias_range)
        try:
            quick = ShapeFitter([spectrum], request).run()
        except InputError:
            return ()
        return ("U", "gamma") if quick.findings.keys() <= {"temperature"} else ()

    @property
    def _trace(self) -> Trace:
        data = self.recordings[0].data
        if len(self.recordings) > 1 or not isinstance(data, Trace):
            raise InputError(f"the {self.model} model fits one spectrum; take auto for a series or a map")
        return data

    def _given(self) -> dict[str, Any]:
        """What the user said of the junction, with the unit that bare energies count in, if there is one."""
        junction = self._options.junction
        if isinstance(junction, Junction):
            usual = Junction()
            values = {
                name: value
                for name, value in vars(junction).items()
                if not isinstance(value, Default)
                and (name in usual.defaults or value != getattr(usual, name))
            }
            values["energy_unit"] = junction.energy_unit
        elif junction is None or isinstance(junction, Mapping | ShapeFit):
            values = dict(junction) if isinstance(junction, Mapping) else {}
        else:
            raise InputError(f"junction must be an amea.Junction, got {type(junction).__name__}")
        values["energy_unit"] = values.get("energy_unit") or ENERGY_UNIT.check(self._options.energy_unit)
        return {name: value for name, value in values.items() if value is not None}

    def _in_laboratory_units(self) -> dict[str, Any]:
        """`_given`, with the energies in meV."""
        values = self._given()
        if not (unit := values.pop("energy_unit", None)):
            refuse_bare_energies(values)
        for name in values.keys() & set(ENERGIES):
            energy = millielectronvolts(values[name])
            values[name] = values[name] * (unit or 0) if energy is None else energy
        return values

    def _kelvin(self) -> Any:
        """A junction's own temperature overrules the file's, and `kelvin` overrules both."""
        given, kelvin = self._given(), self._options.kelvin
        if kelvin is not None or "temperature" not in given:
            return kelvin
        if millielectronvolts(given["temperature"]) is not None:
            return given["temperature"]
        return f"{given['temperature'] * given.get('energy_unit', 0)} meV"

    def _sample_and_tip(self, recordings: list[Recording]) -> tuple[list[Recording], Any]:
        """A junction's ΔT makes the tip warmer. A given T is then the mean, and a file's the sample's."""
        if self.model == "junction" or "temperature_difference" not in self._given():
            return recordings, self._options.tip_kelvin
        if self._options.tip_kelvin is not None:
            raise InputError("give either the tip's temperature or a temperature difference, not both")
        if any(recording.kelvin is None for recording in recordings):
            raise InputError("a temperature difference needs the temperature too; give that in kelvin")
        difference = self._in_laboratory_units()["temperature_difference"] / MEV_PER_KELVIN
        below = 0 if self._kelvin() is None else difference / 2
        samples = [round((recording.kelvin or 0) - below, 9) for recording in recordings]
        if min(samples) < 0:
            raise InputError(f"a temperature difference of {difference:.4g} K puts the sample below 0 K")
        cooled = [replace(each, kelvin=kelvin) for each, kelvin in zip(recordings, samples, strict=True)]
        return cooled, [kelvin + difference for kelvin in samples]

    def _shape_request(self) -> ShapeRequest:
        options = self._options
        if isinstance(options.junction, ShapeFit):
            raise InputError(
                "a result can start a junction or tip fit; the other models find their own start"
            )
        values = self._in_laboratory_units()
        values = {name: value for name, value in values.items() if not name.startswith("temperature")}
        held = {_key(name): _parameter(name).check(value) for name, value in (options.held or {}).items()}
        bounds = {
            _key(name): interval(f"the bounds of {name}", pair, _parameter(name))
            for name, pair in (options.bounds or {}).items()
        }
        return ShapeRequest(
            model=self.model,
            junction=values,
            held=held,
            vary=parameter_names(options.vary or ()),
            bounds=bounds,
            bias_range=interval("the bias range", options.bias_range, PARAMETERS["offset"]),
            is_bias_scaled=abs(options.bias_scale) != 1,
            gate_range=interval("the gate range", options.gate_range),
            background_order=BACKGROUND_ORDER.check(options.background_order),
        )

    def _plan(self) -> Plan:
        options, recording = self._options, self.recordings[0]
        if options.held or tuple(options.gate_range) != (None, None):
            raise InputError(f"the {self.model} model holds what its junction gives, and takes no gate range")
        instrument, vary = dict(recording.instrument), list(parameter_names(options.vary or ()))
        junction = self._start()
        if isinstance(junction, ShapeFit):
            self.notes.append(f"The fit starts from that of the {junction.model} model.")
            start = junction.instrument
            if options.vary is None:
                vary = list(junction.carried_on)
            vary += [name for name in BACKGROUND_TERMS[2:] if getattr(start, name) and name not in instrument]
            if "offset" not in instrument:
                instrument["offset"] = start.offset
                vary += ["offset"] if start.offset else []
            instrument.setdefault("modulation", start.modulation)
            junction = junction.junction
        elif options.vary is None and (junction.energy_unit or options.energy_unit):
            raise InputError("--vary must name the parameters to fit, such as --vary U,gamma")
        if (order := BACKGROUND_ORDER.check(options.background_order)) != "auto":
            vary += [name for name in BACKGROUND_TERMS[: order + 1] if name not in instrument]
            instrument = dict.fromkeys(BACKGROUND_TERMS[order + 1 :], 0.0) | instrument
        has_own_temperature = options.kelvin is None and "temperature" in self._given()
        if recording.tip_kelvin is not None and self.model == "tip":
            junction, has_own_temperature = junction.replace(temperature_difference=0), False
        return Plan.create(
            junction,
            vary=vary,
            model=self.model,
            energy_unit=options.energy_unit,
            kelvin=None if has_own_temperature else recording.kelvin,
            tip_kelvin=recording.tip_kelvin,
            instrument=instrument,
            bounds=options.bounds or {},
            bias_range=options.bias_range,
            tolerance=options.tolerance,
            spectrum=options.spectrum,
        )

    def _start(self) -> Junction | ShapeFit:
        """The user's junction. With a model named but no energy, it is the result of a quick fit."""
        options, given = self._options, self._given()
        if isinstance(options.junction, ShapeFit):
            return options.junction
        if options.model and not any(
            given.get(name) for name in {*JUNCTION_NAMES, "energy_unit"} - {"temperature"}
        ):
            values = self._in_laboratory_units()
            bias_range = interval("the bias range", options.bias_range, PARAMETERS["offset"])
            spectrum = replace(self.recordings[0], data=self._trace, instrument=_lock_in(self.recordings))
            request = ShapeRequest(
                junction={name: values[name] for name in values.keys() & {"g"}}, bias_range=bias_range
            )
            return ShapeFitter([spectrum], request).run()
        if self.model == "tip":  # the recordings have it
            given.pop("temperature_difference", None)
        return options.junction if isinstance(options.junction, Junction) else Junction(**given)


def _lock_in(recordings: Sequence[Recording]) -> dict[str, float]:
    return {name: value for name, value in recordings[0].instrument.items() if name == "modulation"}


def _key(name: Any) -> str:
    return str(name).strip().replace("-", "_")


def _parameter(name: Any) -> Parameter:
    if _key(name) not in PARAMETERS:
        hint = "; it belongs to the junction and tip models" if _key(name) in JUNCTION_PARAMETERS else ""
        raise InputError(f"this fit has no parameter {name!r:.40}{hint}")
    return PARAMETERS[_key(name)]
