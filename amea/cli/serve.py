"""`amea serve`: the dashboard. This is the one place where `amea` reaches into `dashboards`."""

from __future__ import annotations

import logging
import signal
import sys
from argparse import ArgumentParser, Namespace

from amea.cli import flags
from amea.jobs import configure_shared_pool
from amea.jobs.settings import PAGE_OPTIONS
from dashboards.server.settings import ACCESS_OPTIONS, NETWORK_OPTIONS, ServerSettings


def configure(parser: ArgumentParser) -> None:
    group = flags.add_options(parser, "network", NETWORK_OPTIONS)
    group.add_argument("--show", action="store_true", help="Open the dashboard in a browser.")
    flags.add_options(parser, "access", ACCESS_OPTIONS)
    flags.add_options(parser, "limits on a page", PAGE_OPTIONS)
    flags.add_pool_flags(parser)


def run(arguments: Namespace) -> None:
    settings = ServerSettings.read(vars(arguments))
    pool_settings = flags.read_pool_settings(arguments)
    settings.check_port()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # A container's first process has no default.
    logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s: %(message)s", level=logging.WARNING)
    logging.getLogger("amea").setLevel(settings.log_level.upper())
    with configure_shared_pool(pool_settings) as pool:  # The workers start while Panel is imported.
        from dashboards.server.web import serve

        serve(settings, pool, show=arguments.show)
