"""`amea cache`: what the store holds, and emptying it."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from amea.cli import flags, report
from amea.jobs import Store
from amea.jobs.options import show_size
from amea.jobs.settings import CACHE_OPTIONS


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("action", nargs="?", choices=("show", "clear"), default="show", help="Default: show.")
    parser.add_argument("--json", action="store_true", help="Print one JSON object instead of a table.")
    flags.add_options(parser, "cache", CACHE_OPTIONS)


def run(arguments: Namespace) -> None:
    settings = flags.read_pool_settings(arguments)
    store = Store(settings.cache_dir, settings.cache_size)
    removed = store.clear() if arguments.action == "clear" else 0
    if removed is None:
        raise OSError(f"the cache in {store.folder} cannot be written, so it was not cleared")
    status, kinds = store.status(), store.kinds()
    store.close()
    if arguments.json:
        fields = {name: value for name, value in asdict(status).items() if name != "hits"}
        report.print_json(fields | {"kinds": kinds, "removed": removed})
        return
    detail = ", ".join(f"{count} {kind}" for kind, count in kinds.most_common(6))
    rows = [
        ("folder", status.folder),
        ("entries", f"{status.entries} ({detail})" if detail else "0"),
        ("size", f"{show_size(status.bytes)} of {show_size(status.size_limit)}"),
    ]
    report.print_rows([("removed", removed), *rows] if arguments.action == "clear" else rows)
