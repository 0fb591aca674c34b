"""The strip above the plots: the verdict with its remedy, the progress, and the stop button."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from html import escape

from amea import Method
from amea.model.method import is_hopeless
from amea.trust import Finding, Verdict
from dashboards.canvas.plot import SIGNS
from dashboards.state.setting import PHONON_FIELDS, Setting, describe, with_symbols
from dashboards.widgets.markup import Markup, button, rich
from dashboards.work.batch import Batch
from dashboards.work.cost import check_seconds, curve_seconds
from dashboards.work.session import Session

TICK_SECONDS = 1.0
BRIEF_SECONDS = 3.0
"""Longer work states its cost before it starts."""


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(1, round(seconds))} s"
    return f"{round(seconds / 60)} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def with_cost(label: str, seconds: float) -> str:
    return f"{label} (≈ {duration(seconds)})" if seconds > BRIEF_SECONDS else label


def _remedy_label(setting: Setting, changes: Mapping[str, object]) -> str:
    """Changes that add up to another quality are called by its name."""
    method = setting.changed(**changes).method
    if method.quality not in ("custom", setting.method.quality) and changes.keys() - PHONON_FIELDS:
        usual = vars(Method.preset(method.quality))
        rest = [describe(name, value) for name, value in changes.items() if value != usual[name]]
        return ", ".join([f"Use {method.quality} quality", *rest])
    return f"Use {', '.join(describe(name, value) for name, value in changes.items())}"


class StatusBar:
    """Follows `batch`. `changed` is called after the user stops or resumes it, to draw again.

    `cost` gives the seconds that the view would need for a setting, if that is not one dI/dV curve.
    """

    def __init__(
        self,
        session: Session,
        batch: Batch,
        changed: Callable[[], object] = lambda: None,
        *,
        resume: Callable[[], object] | None = None,
        offers_check: bool = False,
        cost: Callable[[Setting], float] | None = None,
    ) -> None:
        self.layout = Markup(self._act, css_classes=["status-bar"])
        self._session, self._batch, self._changed = session, batch, changed
        self._resume, self._offers_check = resume or batch.resume, offers_check
        self._cost = cost or (lambda setting: curve_seconds(session, setting))
        self._verdicts: Mapping[str, Verdict | None] = {}
        self._sentence, self._sketching, self._ticking = "", False, False
        self._remedies: dict[str, Mapping[str, object]] = {}

    def show(
        self, verdicts: Mapping[str, Verdict | None], sentence: str = "", *, sketching: bool = False
    ) -> None:
        """`verdicts` are by the curve's name. Beside a warning, the `sentence` is cut at its colon."""
        self._verdicts, self._sentence, self._sketching = verdicts, sentence, sketching
        self._render()

    def _act(self, action: str, _value: str) -> None:
        with self._session.together():
            if action in self._remedies:
                self._session.change(**self._remedies[action])
            elif action == "check":
                self._session.state.checking = not self._session.state.checking
            elif action in ("stop", "resume"):
                self._batch.stop() if action == "stop" else self._resume()
                self._changed()
                self._render()

    def _render(self) -> None:
        self._remedies = {}
        curves: dict[Finding, list[str]] = {}
        for name, verdict in self._verdicts.items():
            for finding in verdict.findings if verdict else ():
                same = next((seen for seen in curves if seen.text == finding.text), finding)
                curves.setdefault(same, []).append(name)
        findings = sorted(curves, key=lambda finding: finding.level != "failed")
        lines = [self._line(finding, curves[finding]) for finding in findings]
        lead = lines[0] if lines else self._calm_sentence()
        if lines and self._sentence:
            brief = rich(self._sentence.partition(":")[0].rstrip("."))
            lead = f'<span class="muted" title="{escape(self._sentence)}">{brief}.</span>{lead}'
        more = ""
        if lines:
            listed = "".join(f'<p class="row">{line}</p>' for line in lines)
            kind, summary = ("", f"{len(lines) - 1} more") if len(lines) > 1 else ("single", "details")
            more = (
                f'<details class="{kind}"><summary>{summary}</summary>'
                f'<div class="all card">{listed}</div></details>'
            )
        self.layout.html = (
            f'<div class="status card row"><span class="row grow" role="status">{lead}</span>'
            f"<span>{more}</span>{self._work()}<span>{self._check_button()}</span></div>"
        )
        if self._batch.busy and not self._ticking:
            self._ticking = True
            self._session.soon(self._tick, TICK_SECONDS)

    def _tick(self) -> None:
        self._ticking = False
        self._render()

    def _calm_sentence(self) -> str:
        if self._sentence or not any(self._verdicts.values()):
            return f'<span class="sentence muted">{rich(self._sentence)}</span>'
        name, first = next((name, verdict) for name, verdict in self._verdicts.items() if verdict)
        text = f"{name} {first.text}." if ":" in first.text else "No warning on any curve."
        return f'<b class="good">{SIGNS["good"]}</b><span class="sentence">{rich(text)}</span>'

    def _line(self, finding: Finding, curves: list[str]) -> str:
        remedy = ""
        if finding.changes:
            label = _remedy_label(self._session.state.setting, dict(finding.changes))
            self._remedies[label] = dict(finding.changes)
            seconds = self._cost(self._session.state.setting.changed(**dict(finding.changes)))
            remedy = button(with_cost(label, seconds), label, "Apply this remedy and solve again.")
        headline, colon, rest = with_symbols(finding.text).partition(":")
        headline = re.sub(r"^[a-z]{2,}\b", lambda word: word[0].capitalize(), headline)  # Never a symbol.
        names = ", ".join(dict.fromkeys(curves))
        return (
            f'<b class="{finding.level}">{SIGNS[finding.level]}</b><span class="sentence">'
            f'<b>{rich(headline)}</b><span class="detail">{colon}{rich(rest)}</span> '
            f'<span class="muted">({rich(names)})</span>'
            f"</span>{remedy}"
        )

    def _work(self) -> str:
        batch = self._batch
        done = f"{len(batch.results)} of {len(batch.wanted)}"
        if self._sketching:
            state, words, act = "sketching", "", ""
        elif batch.busy:
            words, left = done, batch.time_left()
            if left and left.is_crowded:
                words += f" · the server is busy · {duration(left.seconds)} or more left"
            elif left:
                words += f" · {duration(left.seconds)} left"
            if not batch.results and self._session.pool.status().state == "starting":
                words = "the solver is starting"
            state, act = "busy", button("Stop", "stop", "Stop solving, and keep what has arrived.")
            words = f'{words}<progress value="{batch.fraction:.3f}"></progress>'
        elif batch.missing or batch.errors:
            words = f"{len(batch.errors)} refused or lost" if batch.errors else f"stopped at {done}"
            state, act = "stopped", button("Resume", "resume", "Solve what is still missing.")
        else:
            state, words, act = "idle", "", ""
        return f'<span class="row" data-work="{state}"><span class="work">{words}</span>{act}</span>'

    def _check_button(self) -> str:
        setting = self._session.state.setting
        if not self._offers_check or is_hopeless(setting.junction, setting.method):
            return ""
        checking = self._session.state.checking
        label = with_cost("Check convergence", 0 if checking else check_seconds(self._session))
        help = "Solve again with a finer method, and draw the difference as a band. (C)"
        return button(label, "check", help, pressed=checking)
