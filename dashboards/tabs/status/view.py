"""The status tab: the server's workers, queue, cache and limits, as they are now."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from html import escape

import panel as pn
from panel.io.callbacks import PeriodicCallback

from amea.jobs import Pool
from amea.jobs.options import show_size
from amea.jobs.status import PoolStatus, WorkerStatus
from dashboards.widgets.markup import Markup
from dashboards.widgets.view import View
from dashboards.work.session import Session

_REFRESH_MILLISECONDS = 1000


class StatusView(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._text = Markup()
        self._timer: PeriodicCallback | None = None
        self.layout = pn.Column(self._text, sizing_mode="stretch_both", margin=0, scroll="y-auto")

    def refresh(self) -> None:
        self._draw()
        if self._timer is None:
            self._timer = pn.state.add_periodic_callback(self._draw, _REFRESH_MILLISECONDS)

    def hide(self) -> None:
        if self._timer is not None:
            self._timer.stop()
            self._timer = None

    def _draw(self) -> None:
        self._text.html = render(self.session.pool, self.session.owner, self.session.worded)


def render(pool: Pool, owner: str | None = None, worded: Callable[[str], str] = str) -> str:
    """Only the jobs of this `owner` are named, as `worded` has them."""
    status, settings = pool.status(), pool.settings
    cache = status.cache
    jobs = {
        "running": status.running,
        "queued": status.queued,
        "pages waiting": status.owners,
        "done since the start": status.completed,
        "cancelled": status.cancelled,
        "failed": status.failed,
        "workers replaced": status.replaced,
    }
    stored = {
        "entries": cache.entries,
        "size": f"{show_size(cache.bytes)} of {show_size(cache.size_limit)}",
        "results read since the start": cache.hits,
    }
    limits = {
        "memory of one job": show_size(pool.memory_limit),
        "unfinished jobs of one page": settings.page_jobs,
        "points in a sweep or map": settings.sweep_points,
    }
    level, sentence = _headline(status)
    rows = (_worker_row(worker, owner, worded) for worker in status.workers)
    workers = _table(rows, ("worker", "state", "memory", "job"))
    cards = [
        _card("Jobs", _table(jobs.items())),
        _card(
            "Cache", _table(stored.items()) if cache.folder else "<p>Off: results are not kept on disk.</p>"
        ),
        _card("Limits", _table(limits.items())),
    ]
    return (
        '<div data-status style="display: grid; gap: 0.6rem">'
        + _card("Server", f'<p class="{level}">{escape(sentence)}</p>{workers}')
        + f'<div style="display: flex; flex-wrap: wrap; gap: 0.6rem">{"".join(cards)}</div></div>'
    )


def _headline(status: PoolStatus) -> tuple[str, str]:
    return {
        "ok": ("good", f"{status.ready} of {len(status.workers)} workers are ready."),
        "starting": ("doubtful", "Waiting for workers. After an installation they compile the kernels once."),
        "degraded": ("doubtful", f"Jobs run, but {status.cache.problem}."),
        "failing": ("failed", f"Jobs cannot run: {status.problem}."),
    }[status.state]


def _worker_row(worker: WorkerStatus, owner: str | None, worded: Callable[[str], str]) -> tuple[str, ...]:
    other = "another page's job" if worker.owners else "a cancelled job"
    name = worded(worker.job or "") if owner in worker.owners else other
    job = f"{name}: {worker.fraction:.0%} after {worker.seconds:.0f} s" if worker.job else ""
    return worker.name, worker.state, show_size(worker.resident_bytes) if worker.pid else "", job


def _table(rows: Iterable[Iterable[object]], headings: tuple[str, ...] = ()) -> str:
    head = "".join(f'<td class="muted" style="min-width: 6rem">{name}</td>' for name in headings)
    body = ("".join(f"<td>{escape(str(cell))}</td>" for cell in row) for row in rows)
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in (head, *body) if row) + "</table>"


def _card(title: str, content: str) -> str:
    style = "flex: 1 1 15rem; padding: 0.6rem 0.9rem"
    return f'<section class="card" style="{style}"><h2>{title}</h2>{content}</section>'
