"""A fit in words and tables, for the command, the page and a printed `Fit`."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from amea.measurement.estimate import Estimate
from amea.measurement.outcome import aligned, with_error
from amea.measurement.plan import FITTED_PARAMETERS, names_of
from amea.model.units import MEV_PER_KELVIN


def parameter_rows(fit: Estimate) -> list[tuple[str, str, str, str]]:
    """Each varied parameter's name, value with error, unit, and the solver's part of the error."""
    values, errors, solver = fit.parameters, fit.errors, fit.reported(fit.solver_errors)
    parts = {name: f"{solver[name]:.2g}" if fit.finished else "" for name in fit.names}
    return [(name, with_error(values[name], errors[name]), fit.unit(name), parts[name]) for name in fit.names]


def correlation_rows(names: Sequence[str], correlations: np.ndarray) -> list[list[str]]:
    """The lower triangle, each row led by its name."""
    return [[name, *(f"{x:+.2f}" for x in correlations[row, :row])] for row, name in enumerate(names)]


def facts(fit: Estimate) -> dict[str, str]:
    """What was fitted, and how well."""
    data, plan = fit.data, fit.plan
    solver = "NRG" if plan.uses_nrg else f"adaptive to {100 * plan.tolerance:.3g}%"
    found = {
        "model": f"{plan.model} ({solver}), with an energy unit of {plan.energy_unit:g} meV",
        "data": f"{data.name}, {len(data)} points from {data.bias[0]:.4g} to {data.bias[-1]:.4g} mV",
        "held": held(fit),
        "temperature": f"{fit.kelvin:.4g} K" + (" (default)" if "temperature" in plan.defaults else ""),
        "residuals": f"rms {fit.residual_rms:.3g}, beside a noise of {fit.noise:.3g}",
    }
    if difference := fit.junction.temperature_difference * plan.energy_unit / MEV_PER_KELVIN:
        found["temperature"] += f", and ΔT = {difference:.4g} K"
    if plan.tip_kelvin is not None:
        found["temperature"] += f", and the tip at {plan.tip_kelvin:.4g} K"
    if fit.finished:
        found["solver's error"] = f"at most {fit.curve_error.max():.2g} in the signal"
    if plan.model == "tip" and all(map(math.isfinite, widths := fit.half_widths)):
        found["half width"] = "{:.3g} mV fitted, {:.3g} mV read off the data".format(*widths)
    return found


def held(fit: Estimate) -> str:
    """The parameters that did not vary, but for those that play no part. Defaults are marked."""
    idle = {"temperature", *(() if fit.junction.g else ("omega_b",))}
    values = {
        name: f"{FITTED_PARAMETERS[name].symbol} = {fit.shown(name, fit.value(name))}"
        for name in names_of(fit.plan.model)
        if name not in fit.names and name not in idle and (fit.value(name) or name in ("U", "g", "detuning"))
    }
    values["half_bandwidth"] = f"D = {fit.junction.half_bandwidth * fit.plan.energy_unit:.4g} meV"
    return ", ".join(
        f"{text} (default)" if name in fit.plan.defaults else text for name, text in values.items()
    )


def lines(fit: Estimate) -> list[str]:
    tables: list[Sequence[Sequence[str]]] = [
        list(facts(fit).items()),
        [
            ("parameter", "value", "unit", "solver's part of the error" if fit.finished else ""),
            *parameter_rows(fit),
        ],
    ]
    if fit.finished and len(fit.names) > 1:
        tables.append([["correlations", *fit.names[:-1]], *correlation_rows(fit.names, fit.correlations)[1:]])
    return [line for table in tables for line in ("", *aligned(table))][1:]
