"""A fit as HTML: the bar above the plots, and the table beside them."""

from __future__ import annotations

import time
from html import escape

from amea.measurement import report
from amea.measurement.plan import FITTED_PARAMETERS
from amea.measurement.result import Fit
from dashboards.state.measured import Measured
from dashboards.widgets.markup import button, rich
from dashboards.work.fitting import RunningFit


def bar(fit: Fit | None, run: RunningFit | None, measured: Measured | None) -> str:
    """The progress with Stop, or all that the fit says about itself."""
    work, buttons = "idle", ""
    if run:
        work, buttons = "busy", button("Stop", "stop", "Keep the best fit so far.")
        text = (
            f'<p class="row">Fitting: {run.stage}, {time.monotonic() - run.began:.0f} s'
            f'<progress class="grow" value="{run.fraction:.2f}"></progress></p>'
        )
    elif fit:
        buttons = button("Move the sliders", "move", "Set the junction and the instrument to these values.")
        buttons += button("Save…", "save", "Download the fit; the same panel opens it again.")
        text = "".join(
            f'<p class="{"failed" if code == "misfit" else "doubtful"}">▲ {rich(sentence)}</p>'
            for code, sentence in fit.findings.items()
        )
        text = (
            text or '<p class="good">✓ The model describes the data, and they fix every varied parameter.</p>'
        )
    elif measured:
        text = "<p>A fit starts from the sliders, and takes from ten seconds to a few minutes.</p>"
    else:
        text, buttons = (
            "<p>There is no spectrum to fit.</p>",
            button("Choose a file", "choose", "Open Measured."),
        )
    text += "".join(f'<p class="doubtful">▲ {escape(x)}</p>' for x in (measured.guesses if measured else ()))
    return (
        f'<div class="card status row" data-fit="{work}"><div class="grow" role="status" '
        f'style="max-height: 7rem; overflow-y: auto">{text}</div>{buttons}</div>'
    )


def table(fit: Fit | None) -> str:
    if not fit:
        return ""
    heading = '<tr class="muted"><td><td>value<td title="The solver\'s part of the error.">solver'
    rows = "".join(
        f'<tr data-parameter="{name}"><td>{_symbol(name)}<td>{value} {escape(unit)}<td class="muted">{solver}'
        for name, value, unit, solver in report.parameter_rows(fit)
    )
    facts = report.facts(fit)
    shown = "".join(
        f'<p><span class="muted">{name}:</span> {rich(facts.pop(name))}</p>'
        for name in ("half width", "residuals", "solver's error")
        if name in facts
    )
    more = "".join(f'<p><span class="muted">{name}:</span> {rich(text)}</p>' for name, text in facts.items())
    return (
        f'<table style="font-size: 0.95rem">{heading * fit.finished}{rows}</table>{shown}'
        f"{_correlations(fit) * fit.finished}<details><summary>What was fitted</summary>{more}</details>"
    )


def _correlations(fit: Fit) -> str:
    rows = "".join(
        f"<tr><td>{_symbol(name)}<td>{'<td>'.join(numbers)}"
        for name, *numbers in report.correlation_rows(fit, fit.names)[1:]
    )
    heading = "".join(f"<td>{_symbol(name)}" for name in fit.names[:-1])
    return (
        '<details><summary>Correlations</summary><div style="overflow-x: auto; font-size: 0.88rem">'
        f'<table><tr class="muted"><td>{heading}{rows}</table></div></details>'
    )


def _symbol(name: str) -> str:
    return rich(FITTED_PARAMETERS[name].symbol)
