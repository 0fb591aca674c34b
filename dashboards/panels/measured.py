"""The side panel that lays a measured dI/dV over the computed one, and sets the unit of energy."""

from __future__ import annotations

from dataclasses import dataclass, replace
from html import escape

import numpy as np
import panel as pn

from amea import InputError
from amea.io import Table, measured
from amea.parameters import Parameter
from amea.plots.drawing import Curve
from dashboards.widgets.markup import Markup, button, rich
from dashboards.widgets.upload import Upload
from dashboards.widgets.view import View
from dashboards.work.session import Session

MOST_POINTS = 1500
_ENERGY_UNIT = Parameter(
    "the energy unit",
    "Energy unit (meV)",
    "What an energy of 1 on the sliders is, in meV.",
    limits=(1e-9, 1e9),
)
_SCALE = Parameter(
    "the vertical scale", "Vertical scale", "Multiplies the signal, to give 2e²/h.", limits=(-1e40, 1e40)
)


@dataclass(frozen=True)
class _Measurement:
    table: Table
    choice: measured.Choice
    scale: float = 1.0
    mirrored: bool = False

    def points(self) -> tuple[np.ndarray, np.ndarray]:
        """Bias in mV and unscaled signal. A long sweep is averaged in bins, to keep the page quick."""
        bias, signal = measured.conductance_curve(self.table, self.choice)
        if len(bias) > MOST_POINTS:
            bins = np.arange(len(bias)) * MOST_POINTS // len(bias)
            bias, signal = (np.bincount(bins, values) / np.bincount(bins) for values in (bias, signal))
        return (-bias[::-1], signal[::-1]) if self.mirrored else (bias, signal)


class Overlay(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._measurement: _Measurement | None = None
        self._millielectronvolts: float | None = session.state.energy_unit
        self._error = ""
        self._controls = Markup(self._act)
        self._upload = Upload(
            session, "measured", "Choose a measured dI/dV", self._accept,
            help="A Nanonis .dat file or plain columns; at most 20 MB.",
        )  # fmt: skip
        self.layout = pn.Column(self._upload, self._controls, sizing_mode="stretch_width", margin=(8, 0))

    def refresh(self) -> None:
        self._controls.html = (
            f'<div style="margin-top: 0.8rem">{self._file_controls()}</div><div>{self._unit_controls()}</div>'
            f'<p class="doubtful">{rich(self._missing())}</p>'
            f'<p class="failed" role="alert">{escape(self._error)}</p>'
        )

    def _accept(self, table: Table) -> str:
        measurement = _Measurement(table, measured.guess_columns(table))
        self._matched(measurement)  # raises for an unusable file, while nothing has changed yet
        self.session.state.tab, self._error = "overview", ""
        self._apply(self._matched(measurement))
        self.refresh()
        return "; ".join([f"{table.name}: {table.kind}, {len(table.values)} rows", *table.notes])

    def _matched(self, measurement: _Measurement) -> _Measurement:
        """Scaled so that its largest value is that of the computed dI/dV."""
        bias_unit = measurement.choice.bias_unit or "mV"
        signal = replace(measurement, choice=replace(measurement.choice, bias_unit=bias_unit)).points()[1]
        export = self.session.view.export() if self.session.view else None
        results = [*export.results, export.point] if export else []
        height = max((result.conductance for result in results if result and result.converged), default=0.3)
        extreme = signal[np.abs(signal).argmax()]
        return replace(measurement, scale=float(f"{height / extreme:.3g}") if extreme else 1.0)

    def _apply(self, measurement: _Measurement | None) -> None:
        """Raises `InputError` before anything is changed."""
        curves: tuple[Curve, ...] = ()
        if measurement and measurement.choice.bias_unit:
            bias, signal = measurement.points()
            if self._millielectronvolts:
                label = f"{measurement.table.name[:40]} × {measurement.scale:.3g}"
                phi = bias / self._millielectronvolts
                curves = (Curve(label, phi, signal * measurement.scale, "ink", width=1.2),)
        self._measurement, self.session.state.overlays = measurement, curves

    def _act(self, action: str, value: str) -> None:
        self._error = ""
        with self.session.together():
            try:
                if action in ("unit", "axes"):
                    self._set_unit(action, value)
                elif self._measurement:
                    self._apply(self._changed(self._measurement, action, value))
            except InputError as error:
                self._error = str(error)
            self.refresh()

    def _set_unit(self, action: str, text: str) -> None:
        state = self.session.state
        if action == "unit":
            converting = state.energy_unit or not self._millielectronvolts
            self._millielectronvolts = _ENERGY_UNIT.parse(text) if text.strip() else None
            self._apply(self._measurement)
        elif self._millielectronvolts:
            converting = not state.energy_unit
        else:
            raise InputError("type the energy unit first")
        state.energy_unit = self._millielectronvolts if converting else None

    def _changed(self, old: _Measurement, action: str, value: str) -> _Measurement | None:
        choice, columns = old.choice, [str(index) for index in range(len(old.table.columns))]
        if action == "remove":
            self._upload.clear()
            return None
        if action == "scale":
            return replace(old, scale=_SCALE.parse(value))
        if action == "mirror":
            return replace(old, mirrored=not old.mirrored)
        if action == "range":
            self._show_range(old)
            return old
        if action == "bias" and value in columns:
            # Choosing the signal's column as the bias swaps the two.
            signal = choice.bias_column if int(value) == choice.signal_column else choice.signal_column
            unit = measured.bias_unit(old.table, int(value))
            choice = replace(choice, bias_column=int(value), signal_column=signal, bias_unit=unit)
        elif action == "signal" and value in columns:
            choice = replace(choice, signal_column=int(value))
        elif action == "bias-unit" and value in measured.MILLIVOLTS:
            choice = replace(choice, bias_unit=value)
        elif action == "meaning":
            choice = replace(choice, differentiate=value == "current")
        return self._matched(replace(old, choice=choice))

    def _show_range(self, measurement: _Measurement) -> None:
        if not self._millielectronvolts:
            raise InputError("type the energy unit first")
        ends = measurement.points()[0][[0, -1]] / self._millielectronvolts
        low, high = (float(f"{end:.3g}") for end in ends)
        self.session.choose(self.session.state.setting.changed(bias_min=low, bias_max=high))

    def _missing(self) -> str:
        if not self._measurement or self.session.state.overlays:
            return ""
        if not self._measurement.choice.bias_unit:
            return "▲ The file does not state the unit of its bias. Choose it, to see the curve."
        return "▲ Type the energy unit in meV, to see the curve."

    def _file_controls(self) -> str:
        if not (measurement := self._measurement):
            return ""
        choice = measurement.choice
        columns = {str(index): column.label[:40] for index, column in enumerate(measurement.table.columns)}
        units = ({} if choice.bias_unit else {"": "choose…"}) | {unit: unit for unit in measured.MILLIVOLTS}
        meanings = {"conductance": "dI/dV", "current": "a current, to differentiate"}
        meaning = "current" if choice.differentiate else "conductance"
        buttons = (
            button("Match height", "match", "Scale the largest value to that of the computed curve."),
            button("Match range", "range", "Compute dI/dV over the measured range of bias."),
            button("Reverse", "mirror", "Reverse the sign of the bias.", pressed=measurement.mirrored),
            button("Remove", "remove", "Take the measured curve off the plot."),
        )
        return (
            _select("bias", "Bias column", "The column with the voltage.", columns, str(choice.bias_column))
            + _select("bias-unit", "Bias unit", "The unit of that column.", units, choice.bias_unit or "")
            + _select("signal", "Signal column", "The column to draw.", columns, str(choice.signal_column))
            + _select("meaning", "The signal is", "Without a lock-in, use the current.", meanings, meaning)
            + _field("scale", _SCALE, measurement.scale)
            + f'<p class="row wrap" style="margin-bottom: 1rem">{"".join(buttons)}</p>'
        )

    def _unit_controls(self) -> str:
        converting = bool(self.session.state.energy_unit)
        axes = button("Axes in mV and K", "axes", "Label all plots in real units.", pressed=converting)
        return _field("unit", _ENERGY_UNIT, self._millielectronvolts) + f"<p>{axes}</p>"


def _control(action: str, label: str, help: str, widget: str) -> str:
    caption = f'<label for="measured-{action}">{label}</label>'
    return f'<div class="control" title="{escape(help)}">{caption}{widget}</div>'


def _select(action: str, label: str, help: str, options: dict[str, str], chosen: str) -> str:
    items = "".join(
        f'<option value="{key}"{" selected" * (key == chosen)}>{escape(text)}</option>'
        for key, text in options.items()
    )
    widget = f'<select id="measured-{action}" data-action="{action}" style="width: 14rem">{items}</select>'
    return _control(action, label, help, widget)


def _field(action: str, parameter: Parameter, value: float | None) -> str:
    text = "" if value is None else f"{value:.10g}"
    attributes = f'id="measured-{action}" data-action="{action}" value="{text}"'
    widget = f'<input type="text" {attributes} style="width: 7rem">'
    return _control(action, parameter.symbol, parameter.help, widget)
