"""One check in front of every route, so that no page, file or websocket can be left open by oversight."""

from __future__ import annotations

import hmac
import logging
import secrets
from collections.abc import Callable
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any
from urllib.parse import urlencode, urlsplit

import jinja2
from tornado.httputil import HTTPServerRequest
from tornado.routing import Matcher, Rule
from tornado.web import RequestHandler, decode_signed_value

from dashboards.server.ended_logins import EndedLogins
from dashboards.server.settings import ServerSettings, is_loopback

log = logging.getLogger("amea.server")

PAGE_TEMPLATE = Path(__file__).with_name("login.html")
_PAGE = jinja2.Template(PAGE_TEMPLATE.read_text(encoding="utf-8"))
_PASSWORD_COOKIE = "amea_user"
_LEFT_COOKIE = "amea_logged_out"
_OAUTH_COOKIES = ("user", "id_token", "access_token", "refresh_token", "oauth_expiry")
_PASSWORD_DAYS = 14
_OAUTH_DAYS = 1
_OWN_PART = "\n"  # parts the name in a cookie from what tells two logins of that name apart
_LOGGED_OUT = "You are logged out."


def _host_name(netloc: str) -> str:
    try:
        return urlsplit(f"//{netloc}").hostname or ""
    except ValueError:
        return ""


class Gate:
    """Logouts are stored in `folder`, if the secret outlasts a restart. `on_logout` is called after each."""

    def __init__(self, settings: ServerSettings, cookie_secret: str, folder: Path | None = None) -> None:
        self.settings = settings
        self.cookie_secret = cookie_secret
        self.home = f"{settings.prefix}/"
        self.login_path = f"{settings.prefix}/login"
        self.logout_path = f"{settings.prefix}/logout"
        self.on_logout: Callable[[], object] = lambda: None
        self._cookie_name = _PASSWORD_COOKIE if settings.passwords else "user"
        self._ended = EndedLogins(folder, _PASSWORD_DAYS)

    def rules(self) -> list[Any]:
        """Tornado routes to put before all others. A request that none of them takes may pass."""
        context = {"gate": self}
        rules: list[Any] = [Rule(_When(self.refusal), _Refuse, context)]
        if self.settings.passwords:
            rules.append((self.login_path, _Login, context))
        if self.settings.needs_login:
            rules.append((f"{self.logout_path}/?", _Logout, context))
            rules.append(Rule(_When(self._lacks_login), _AskForLogin, context))
        return rules

    def refusal(self, request: HTTPServerRequest) -> str | None:
        """Why a request comes under a wrong name, from another site, or from an account not let in."""
        host, settings = _host_name(request.host), self.settings
        any_name = not settings.allowed_hosts and not is_loopback(settings.address)
        if not (any_name or is_loopback(host) or self._is_listed(host)):
            return (
                f"This server does not answer to {host[:100]!r}. Its operator can add it to --allowed-hosts."
            )
        origin = request.headers.get("Origin", "").partition("://")[2].lower()
        if "Origin" in request.headers and origin != request.host.lower():
            name = _host_name(origin)
            if not (self._is_listed(name) or (is_loopback(name) and is_loopback(host))):
                return f"Pages from {origin[:100]!r} may not connect. The operator can use --allowed-hosts."
        is_leaving = request.path.rstrip("/") == self.logout_path
        user = self.user(request) if settings.oauth_users and not is_leaving else None
        if user is not None and user.lower() not in settings.oauth_users:
            return f"The account {user!r} has no access to this server."
        return None

    def user(self, request: HTTPServerRequest) -> str | None:
        days = _PASSWORD_DAYS if self.settings.passwords else _OAUTH_DAYS
        value = decode_signed_value(self.cookie_secret, self._cookie_name, self._cookie(request), days)
        return value.decode().partition(_OWN_PART)[0] if value and not self.has_logged_out(request) else None

    def has_logged_out(self, request: HTTPServerRequest) -> bool:
        return self._cookie(request) in self._ended

    def log_out(self, request: HTTPServerRequest) -> None:
        if self.user(request) is not None:
            self._ended.add(self._cookie(request))
            self.on_logout()

    def _cookie(self, request: HTTPServerRequest) -> str:
        cookie = request.cookies.get(self._cookie_name)
        return cookie.value if cookie else ""

    def _is_listed(self, host: str) -> bool:
        return bool(host) and any(fnmatchcase(host, pattern) for pattern in self.settings.allowed_hosts)

    def _lacks_login(self, request: HTTPServerRequest) -> bool:
        return request.path != self.login_path and self.user(request) is None


class _When(Matcher):
    def __init__(self, condition: Callable[[HTTPServerRequest], object]) -> None:
        self._condition = condition

    def match(self, request: HTTPServerRequest) -> dict[str, Any] | None:
        return {} if self._condition(request) else None


class _GateHandler(RequestHandler):
    def initialize(self, gate: Gate) -> None:
        self.gate = gate
        self.set_header("Cache-Control", "no-store")

    def say(self, status: int, text: str) -> None:
        self.set_status(status)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(text + "\n")

    def offer_login(self, status: int, text: str, link: str = "") -> None:
        self.set_status(status)
        self.finish(_PAGE.render(form=False, error_msg=text, link=link or self.gate.login_path))


class _Refuse(_GateHandler):
    def prepare(self) -> None:
        reason = self.gate.refusal(self.request) or "Refused."
        log.warning("refused %s: %s", self.request.remote_ip, reason)
        self.say(403, reason)


class _AskForLogin(_GateHandler):
    def prepare(self) -> None:
        if self.request.method in ("GET", "HEAD") and self.request.path.rstrip("/") + "/" == self.gate.home:
            target = self.gate.home + (f"?{self.request.query}" if self.request.query else "")
            login = f"{self.gate.login_path}?{urlencode({'next': target})}"
            from_provider = {"code", "error"} & self.request.query_arguments.keys()
            if self.gate.settings.oauth_provider and self.get_cookie(_LEFT_COOKIE) and not from_provider:
                self.offer_login(200, _LOGGED_OUT, login)  # The provider would log a reload in unasked.
            else:
                self.redirect(login)
        elif "text/html" in self.request.headers.get("Accept", ""):
            self.offer_login(403, "Log in first.")
        else:
            self.say(403, "Log in first.")


class _Login(_GateHandler):
    def get(self, error: str = "") -> None:
        if not error and self.gate.has_logged_out(self.request):
            error = _LOGGED_OUT
        if not error and self.get_cookie(_PASSWORD_COOKIE) and self.gate.user(self.request) is None:
            error = "Your login has ended, most likely because the server was restarted. Log in to continue."
        self.finish(_PAGE.render(form=True, named=set(self.gate.settings.passwords) != {""}, error_msg=error))

    def post(self) -> None:
        passwords = self.gate.settings.passwords
        name = "" if set(passwords) == {""} else self.get_body_argument("username", "")
        typed, expected = self.get_body_argument("password", ""), passwords.get(name, "").strip()
        if not (hmac.compare_digest(typed.encode(), expected.encode()) and expected):
            log.warning("failed login from %s", self.request.remote_ip)
            self.set_status(403)
            self.get("Wrong name or password." if name else "Wrong password.")
            return
        # A browser has one login, so that Log out reaches all its pages.
        if self.gate.user(self.request) != (name or "shared"):
            self.gate.log_out(self.request)
            self._begin(name or "shared")
        # Only the link's settings are taken from `next`, so a login never leads to another site.
        query = self.get_query_argument("next", "").partition("?")[2]
        self.redirect(self.gate.home + (f"?{query}" if query and query.isprintable() else ""), status=303)

    def _begin(self, name: str) -> None:
        self.set_signed_cookie(
            _PASSWORD_COOKIE,
            name + _OWN_PART + secrets.token_hex(16),
            expires_days=_PASSWORD_DAYS,
            path=self.gate.settings.prefix or "/",
            httponly=True,
            samesite="Lax",
            secure=self.request.protocol == "https",
        )


class _Logout(_GateHandler):
    def get(self) -> None:
        self.gate.log_out(self.request)
        path = self.gate.settings.prefix or "/"
        for name in (_PASSWORD_COOKIE, *_OAUTH_COOKIES):
            self.clear_cookie(name, path=path)
        if self.gate.settings.oauth_provider:
            self.set_cookie(_LEFT_COOKIE, "1", path=path, httponly=True, samesite="Lax")
        self.offer_login(200, _LOGGED_OUT)
