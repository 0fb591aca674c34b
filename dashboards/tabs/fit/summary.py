"""A fit as HTML: the bar above the plots, and the answer beside them."""

from __future__ import annotations

import time
from collections.abc import Iterable
from html import escape

from amea.measurement.result import Fit, Row
from dashboards.state.measured import Measured
from dashboards.widgets.markup import button, rich
from dashboards.work.fitting import RunningFit

_BESIDE_THE_ANSWER = ("model", "chosen", "held", "temperature", "residuals")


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
        text = text or '<p class="good">✓ The model describes the data, and they fix its parameters.</p>'
    elif measured:
        text = "<p>Press Fit. The model is chosen from the data, unless you name one under Options.</p>"
    else:
        text = "<p>Choose a measured dI/dV: one spectrum, a series in temperature, or a gate map.</p>"
    doubts = measured.guesses if measured else []
    if doubts:
        buttons = button("Check", "measured", "See or change how the file is read.") + buttons
    text += "".join(f'<p class="doubtful">▲ {escape(doubt)}</p>' for doubt in doubts)
    return (
        f'<div class="card status row" data-fit="{work}"><div class="grow" role="status" '
        f'style="max-height: 8rem; overflow-y: auto">{text}</div>{buttons}</div>'
    )


def answer(fit: Fit | None) -> str:
    """What a paper would quote and what it rests on. The rest is folded."""
    if not fit:
        return ""
    rows, facts = fit.rows(), fit.facts()
    beside = _facts((name, facts.pop(name)) for name in _BESIDE_THE_ANSWER if name in facts)
    notes = "".join(f'<p class="muted">{escape(note)}</p>' for note in fit.notes)
    return (
        f'<table class="answer">{_rows(row for row in rows if row.is_headline)}</table>{beside}'
        '<details class="section"><summary>Details</summary>'
        f"<table>{_rows(row for row in rows if not row.is_headline)}</table>"
        f"{_facts(facts.items())}{notes}{_correlations(fit, rows) if fit.finished else ''}</details>"
    )


def _rows(rows: Iterable[Row]) -> str:
    return "".join(
        f'<tr data-parameter="{escape(row.name)}" title="{escape(row.help)}">'
        f"<td>{rich(row.symbol)}<td>{escape(row.value.replace('-', '−'))} {escape(row.unit)}"
        for row in rows
    )


def _facts(facts: Iterable[tuple[str, str]]) -> str:
    return "".join(f'<p class="fact"><span class="muted">{name}:</span> {rich(x)}</p>' for name, x in facts)


def _correlations(fit: Fit, rows: list[Row]) -> str:
    symbols = {row.name: rich(row.symbol) for row in rows}
    body = "".join(
        f"<tr><td>{symbols[name]}<td>{'<td>'.join(numbers)}" for name, *numbers in fit.correlation_rows()
    )
    heading = "".join(f"<td>{symbols[name]}" for name in fit.names[:-1])
    return (
        '<details><summary>Correlations</summary><div style="overflow-x: auto; font-size: 0.88rem">'
        f'<table><tr class="muted"><td>{heading}{body}</table></div></details>'
    )
