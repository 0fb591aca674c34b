"""Keeps two harmless messages of Bokeh and Panel out of the log, and nothing else."""

from __future__ import annotations

import asyncio
import warnings
from typing import Any

from bokeh.util.warnings import BokehUserWarning
from tornado.websocket import WebSocketClosedError


def silence_harmless_messages(loop: asyncio.AbstractEventLoop) -> None:
    # The browser sends back in full a model that it has just been sent (bokeh#12915).
    warnings.filterwarnings("ignore", "reference already known '", BokehUserWarning)
    loop.set_exception_handler(_report)


def _report(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """Panel does not await its writes to a page that was left in the middle of an update."""
    unawaited = context["message"].endswith("exception was never retrieved")
    if not (unawaited and isinstance(context.get("exception"), WebSocketClosedError)):
        loop.default_exception_handler(context)
