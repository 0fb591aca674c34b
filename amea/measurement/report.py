"""A fit in words and tables, for the command, the page and a printed `Fit`."""

from __future__ import annotations

import math
from collections.abc import Sequence

from amea.measurement.estimate import Estimate
from amea.measurement.plan import FITTED_PARAMETERS, names_of


def with_error(value: float, error: float) -> str:
    """Such as "6.03 ± 0.12": two digits of the error, and the value to the same place."""
    if not 0 < error < math.inf:
        return f"{value:.4g}"
    if error > 100 * abs(value) > 0 or not value:
        return f"{value:.3g} ± {error:.2g}"
    place, lead = (math.floor(math.log10(x)) for x in (error, max(abs(value), error)))
    power = 0 if -4 < lead < 5 else lead
    digits = min(max(power - place + 1, 0), 8)
    text = f"{value / 10**power:.{digits}f} ± {error / 10**power:.{digits}f}"
    return f"({text})e{power}" if power else text


def parameter_rows(fit: Estimate) -> list[tuple[str, str, str, str]]:
    """Each varied parameter's name, value with error, unit, and the solver's part of the error."""
    values, errors, solver = fit.parameters, fit.errors, fit.reported(fit.solver_errors)
    return [
        (name, with_error(values[name], errors[name]), fit.unit(name), f"{solver[name]:.2g}" * fit.finished)
        for name in fit.names
    ]


def correlation_rows(fit: Estimate, names: Sequence[str]) -> list[list[str]]:
    """The lower triangle among `names`, each row led by its name."""
    places = [fit.names.index(name) for name in names]
    return [
        [name, *(f"{fit.correlations[places[row], column]:+.2f}" for column in places[:row])]
        for row, name in enumerate(names)
    ]


def facts(fit: Estimate) -> dict[str, str]:
    """What was fitted, and how well."""
    data, plan = fit.data, fit.plan
    solver = "NRG" if plan.uses_nrg else f"adaptive to {100 * plan.tolerance:.3g}%"
    found = {
        "model": f"{plan.model} ({solver}), with an energy unit of {plan.energy_unit:g} meV",
        "data": f"{data.name}, {len(data)} points from {data.bias[0]:.4g} to {data.bias[-1]:.4g} mV",
        "held": held(fit),
        "temperature": f"{fit.kelvin:.4g} K",
        "residuals": f"rms {fit.residual_rms:.3g}, beside a noise of {fit.noise:.3g}",
    }
    if fit.finished:
        found["solver's error"] = f"at most {fit.curve_error.max():.2g} in the signal"
    if plan.model == "tip" and all(map(math.isfinite, widths := fit.half_widths)):
        found["half width"] = "{:.3g} mV fitted, {:.3g} mV read off the data".format(*widths)
    return found


def held(fit: Estimate) -> str:
    """The parameters that did not vary, but for those that play no part."""
    idle = {"temperature", *(() if fit.junction.g else ("omega_b",))}
    return ", ".join(
        f"{FITTED_PARAMETERS[name].symbol} = {fit.shown(name, fit.value(name))}"
        for name in names_of(fit.plan.model)
        if name not in fit.names and name not in idle and (fit.value(name) or name in ("U", "g", "detuning"))
    )


def lines(fit: Estimate) -> list[str]:
    tables: list[Sequence[Sequence[str]]] = [
        list(facts(fit).items()),
        [("parameter", "value", "unit", "solver's part of the error" * fit.finished), *parameter_rows(fit)],
    ]
    if fit.finished and len(fit.names) > 1:
        tables.append([["correlations", *fit.names[:-1]], *correlation_rows(fit, fit.names)[1:]])
    return [line for table in tables for line in ("", *_aligned(table))][1:]


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(len(row[i]) for row in rows if i < len(row)) for i in range(len(rows[0]))]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
