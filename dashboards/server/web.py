"""Puts the page, the gate and the health route on Panel's server, and runs it until it is told to stop."""

from __future__ import annotations

import asyncio
import gc
import hashlib
import importlib.util
import json
import logging
import os
import secrets
import signal
import webbrowser
from collections.abc import Callable
from typing import Any

import panel as pn
from bokeh.settings import settings as bokeh_settings
from panel.io.resources import DIST_DIR, LOCAL_DIST
from panel.io.server import get_server
from tornado.web import GZipContentEncoding, StaticFileHandler

from amea.errors import InputError
from amea.jobs import Pool
from dashboards.server.compression import CompressOnce
from dashboards.server.gate import PAGE_TEMPLATE, Gate
from dashboards.server.health import HealthHandler
from dashboards.server.login_state import offer_logout
from dashboards.server.pulse import close_pages, watch_pages
from dashboards.server.quiet import silence_harmless_messages
from dashboards.server.settings import ServerSettings
from dashboards.server.turns import Turns

log = logging.getLogger("amea.server")

_CLOSED_PAGE_MILLISECONDS = 20_000  # A browser that takes longer over its scripts has its page built again.
_TOKEN_SECONDS = 3600  # the most that it may take


def serve(settings: ServerSettings, pool: Pool, show: bool = False) -> None:
    from dashboards.page import build_page

    asyncio.run(run_server(build_page, settings, pool, show))


async def run_server(
    page: Callable[[], Any], settings: ServerSettings, pool: Pool, show: bool = False
) -> None:
    bokeh_settings.resources = "server"
    bokeh_settings.perform_document_validation = False  # A tenth of the time that opening a page takes.
    for name in ("bokeh.server.util", "tornado.access"):  # The gate checks origins, and logs its refusals.
        logging.getLogger(name).setLevel(logging.ERROR)
    logins_last = bool(os.environ.get("PANEL_COOKIE_SECRET"))
    secret = _cookie_secret(settings)
    server = get_server(
        {"/": _with_local_styles(page)},
        title="amea",
        address=settings.address,
        port=settings.port,
        prefix=settings.prefix,
        websocket_origin=["*"],
        use_xheaders=True,
        use_index=False,
        cookie_secret=secret,
        cookie_path=settings.prefix or "/",
        include_cookies=[],  # Bokeh would copy them, and the headers, into the page: the login too.
        include_headers=[],
        session_token_expiration=_TOKEN_SECONDS,
        keep_alive_milliseconds=0,  # `watch_pages` pings.
        check_unused_sessions_milliseconds=2000,
        unused_session_lifetime_milliseconds=_CLOSED_PAGE_MILLISECONDS,
        http_server_kwargs={"max_body_size": 2**20},
        **_oauth_arguments(settings),
    )
    context = {"pool": pool, "count_pages": lambda: len(server.get_sessions())}
    health = [(f"{prefix}/health", HealthHandler, context) for prefix in {settings.prefix, ""}]
    server._tornado.applications["/"].application.add(Turns())
    server._tornado.add_transform(CompressOnce)
    server._tornado.add_transform(GZipContentEncoding)
    icon = (f"{settings.prefix}/(favicon.ico)", StaticFileHandler, {"path": DIST_DIR / "images"})
    folder = pool.store.folder
    gate = Gate(settings, secret, folder / "ended-logins" if folder and logins_last else None)
    gate.on_logout = lambda: close_pages(server, gate.has_logged_out)
    server._tornado.add_handlers(".*", [*health, *gate.rules(), icon])
    offer_logout(gate.logout_path if settings.needs_login else None)

    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    silence_harmless_messages(loop)
    for number in (signal.SIGINT, signal.SIGTERM):
        try:
            loop.add_signal_handler(number, stop.set)
        except NotImplementedError:  # Windows
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
    gc.freeze()  # Bokeh collects garbage after every closed page; spare it the imported modules.
    server.start()
    pulse = loop.create_task(watch_pages(server, gate.on_logout))  # A page may have been connecting.
    url = settings.url(server.port or settings.port)
    print(f"amea is running at {url}", flush=True)
    if show:
        webbrowser.open(url)
    await stop.wait()
    log.info("stopping")
    pulse.cancel()
    server.unlisten()
    pool.close()


def _with_local_styles(page: Callable[[], Any]) -> Callable[[], Any]:
    """Panel says where its style sheets are only as it writes a page's HTML.

    A page that is built again for a late websocket has no HTML, and would ask a CDN.
    """

    def build() -> Any:
        if (document := pn.state.curdoc) is not None:
            document.template_variables["dist_url"] = LOCAL_DIST
        return page()

    return build


def _cookie_secret(settings: ServerSettings) -> str:
    """Logins outlast a restart if PANEL_COOKIE_SECRET is set, and never a change of password."""
    secret = os.environ.get("PANEL_COOKIE_SECRET") or secrets.token_hex(32)
    if settings.passwords:
        secret = hashlib.sha256(json.dumps([secret, settings.passwords]).encode()).hexdigest()
    os.environ["PANEL_COOKIE_SECRET"] = secret  # Panel prefers the variable to an argument.
    return secret


def _oauth_arguments(settings: ServerSettings) -> dict[str, Any]:
    if not settings.oauth_provider:
        return {}
    from panel.auth import AUTH_PROVIDERS

    providers = sorted(set(AUTH_PROVIDERS) - {"pam", "password"})
    if settings.oauth_provider not in providers:
        raise InputError(
            f"--oauth-provider must be {' or '.join(providers)}, got {settings.oauth_provider!r}"
        )
    if key := pn.config.oauth_encryption_key:
        try:
            from cryptography.fernet import Fernet

            pn.state.encryption = Fernet(key)
        except (ImportError, ValueError) as error:
            raise InputError(f"PANEL_OAUTH_ENCRYPTION_KEY cannot be used: {error}") from None
    arguments = {"oauth_provider": settings.oauth_provider, "oauth_error_template": str(PAGE_TEMPLATE)}
    if not importlib.util.find_spec("panel.io.proxy"):  # Older Panel leaves the prefix out of its redirects.
        arguments["root_path"] = f"{settings.prefix}/"
    return arguments
