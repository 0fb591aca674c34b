"""A fit as HTML: the bar above the plots, and the answer beside them."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping
from html import escape

from amea.measurement.result import Fit, Row, headline
from dashboards.state.measured import Measured
from dashboards.widgets.markup import button, rich
from dashboards.work.fitting import RunningFit

_BESIDE_THE_ANSWER = ("model", "chosen", "held", "temperature", "residuals")
_OUTDATED = '<p class="doubtful">▲ This result is out of date: it is not the fit that is asked for now.</p>'


def bar(fit: Fit | None, run: RunningFit | None, measured: Measured | None, is_outdated: bool = False) -> str:
    """The progress with Stop, or all that the fit says about itself."""
    work, buttons, details = "idle", "", ""
    if run:
        work, buttons = "busy", button("Stop", "stop", "Keep the best fit so far.")
        text = (
            f'<p class="row">Fitting: {run.stage}, {time.monotonic() - run.began:.0f} s'
            f'<progress class="grow" value="{run.fraction:.2f}"></progress></p>'
        )
    elif fit:
        buttons = button("Move the sliders", "move", "Set the junction and the instrument to these values.")
        buttons += button("Save…", "save", "Download the fit; the same panel opens it again.")
        text, details = _warnings(fit.findings)
        text = (_OUTDATED if is_outdated else "") + text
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
        f'<div class="card status row" data-fit="{work}"><div class="grow" role="status">{text}</div>'
        f"{details}{buttons}</div>"
    )


def _warnings(findings: Mapping[str, str]) -> tuple[str, str]:
    """The bar's text, and a list that unfolds. Of several, the bar has room for the headlines alone."""
    levels = ["failed" if code == "misfit" else "doubtful" for code in findings]
    pairs = list(zip(levels, findings.values(), strict=True))
    whole = "".join(f'<p class="{level}">▲ {rich(text)}</p>' for level, text in pairs)
    if len(findings) < 2:
        return whole, ""
    headlines = " ".join(
        f'<span class="{level}">▲&nbsp;{rich(headline(text))}.</span>' for level, text in pairs
    )
    return (
        f"<p>{headlines}</p>",
        f'<details><summary>details</summary><div class="all card">{whole}</div></details>',
    )


def answer(fit: Fit | None, is_outdated: bool = False) -> str:
    """What a paper would quote and what it rests on. The rest is folded."""
    if not fit:
        return ""
    rows, facts = fit.rows(), fit.facts()
    beside = _facts((name, facts.pop(name)) for name in _BESIDE_THE_ANSWER if name in facts)
    notes = "".join(f'<p class="muted">{escape(note)}</p>' for note in fit.notes)
    return (
        f'<table class="answer" style="opacity: {0.45 if is_outdated else 1}">'
        f"{_rows(row for row in rows if row.is_headline)}</table>{beside}"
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
