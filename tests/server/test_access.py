"""Who is served what: by default, with passwords and with OAuth."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlencode, urljoin, urlsplit

import psutil
import pytest
from bokeh.util.token import get_token_payload
from tornado.web import create_signed_value

from tests.serving import fetch, is_alive, running_server, wait_until

WEBSOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}
ROUTES = (
    "metadata",
    "autoload.js?bokeh-autoload-element=x",
    "favicon.ico",
    "static/js/bokeh.min.js",
    "static/extensions/panel/panel.min.js",
    "components/panel.layout/Card/_stylesheets/x.css",
    "login/../metadata",
    "health/more",
)


def handshake(server, **headers):
    return fetch(server.url + "ws", **WEBSOCKET, **headers).status


def assert_closed(server, **headers):
    assert fetch(server.url, **headers).status == 302
    assert {fetch(server.url + route, **headers).status for route in ROUTES} == {403}
    assert handshake(server, **headers) == 403


def assert_carries_nothing_private(page):
    """A page can be saved and passed on. Its token is only encoded, so anyone can read it."""
    payload = get_token_payload(re.search(r'"token": ?"([^"]+)"', page.text)[1])
    assert not payload.pop("cookies") and not payload.pop("headers")
    assert set(payload) <= {"session_expiry", "arguments", "app_path"}


def test_by_default_only_this_machine_is_served_and_sigterm_stops_everything(tmp_path):
    (tmp_path / "file").touch()
    with running_server("--workers", "1", "--cache-dir", tmp_path / "file" / "store") as server:
        server.wait_for_workers()
        workers = server.workers()
        sockets = [
            each for one in (psutil.Process(server.process.pid), *workers) for each in one.net_connections()
        ]
        assert {each.laddr for each in sockets if each.status == "LISTEN"} == {("127.0.0.1", server.port)}
        assert fetch(server.url, Host="localhost:8000").status == 200  # Through an SSH tunnel.
        assert fetch(server.url, Host="lab.example").status == 403
        assert handshake(server, Origin="http://lab.example") == 403

        script = server.url + "static/js/bokeh.min.js"
        assert fetch(script, Accept_Encoding="gzip").getheader("Content-Encoding") == "gzip"

        health = server.health()
        assert health["workers"] == {"total": len(workers), "ready": 2, "replaced": 0}
        assert health["status"] == "degraded" and not health["cache"]["writable"]
        assert "the cache cannot be written" in server.log and str(tmp_path) not in json.dumps(health)

        server.process.terminate()
        assert server.process.wait(60) == 0
        assert not any(map(is_alive, workers)) and "Traceback" not in server.log


def test_without_a_password_only_health_and_the_login_page_are_served(tmp_path):
    (tmp_path / "users.json").write_text(json.dumps({"ada": "pässword", "bo": "other"}), encoding="utf-8")
    variables = {"AMEA_PASSWORD_FILE": tmp_path / "users.json", "AMEA_PREFIX": "lab/amea/", "AMEA_WORKERS": 1}
    with running_server("--address", "0.0.0.0", "--allowed-hosts", "*.lab.example", env=variables) as server:
        assert server.url.endswith("/lab/amea/")
        assert_closed(server)
        assert_closed(server, Cookie="amea_user=ada; user=ada")
        assert_closed(server, Cookie="amea_user=" + create_signed_value("guess", "amea_user", "ada").decode())
        assert server.health()["pages"] == 0
        assert fetch(urljoin(server.url, "/health")).status == 200
        login = fetch(server.url + "login")
        assert login.status == 200 and "//" not in login.text and "restarted" not in login.text
        earlier = create_signed_value("the last run's secret", "amea_user", "ada").decode()
        assert "server was restarted" in fetch(server.url + "login", Cookie=f"amea_user={earlier}").text

        for name, password in [("ada", "other"), ("ada", ""), ("eve", ""), ("", "pässword")]:
            assert server.log_in(password, name) is None
        cookie = server.log_in("pässword", "ada")
        assert fetch(server.url, Cookie=cookie, Host="a.lab.example").status == 200
        assert_carries_nothing_private(fetch(server.url, Cookie=cookie, Authorization="Basic cHJveHk="))
        assert "restarted" not in fetch(server.url + "login", Cookie=cookie).text
        assert fetch(server.url + "favicon.ico", Cookie=cookie).status == 200
        assert fetch(server.url, Cookie=cookie, Host="other.example").status == 403
        assert handshake(server, Cookie=cookie, Origin="http://other.example") == 403
        assert "pässword" not in server.log

        form = {"Content_Type": "application/x-www-form-urlencoded"}
        away = fetch(
            server.url + "login?next=//other.example/?U=3", "POST", "username=bo&password=other", **form
        )
        assert away.getheader("Location") == "/lab/amea/?U=3"
        assert 'amea_user=""' in fetch(server.url + "logout", Cookie=cookie).getheader("Set-Cookie")


def test_a_logout_ends_that_login_alone_and_outlasts_a_restart(tmp_path):
    variables = {"AMEA_PASSWORD": "shared", "PANEL_COOKIE_SECRET": "lasting", "AMEA_WORKERS": 1}
    with running_server("--cache-dir", tmp_path, env=variables) as server:
        leaving, staying = server.log_in("shared"), server.log_in("shared")
        form = {"Content_Type": "application/x-www-form-urlencoded"}
        again = fetch(server.url + "login", "POST", "password=shared", Cookie=leaving, **form)
        assert again.status == 303 and not again.getheader("Set-Cookie")
        for route, headers in [("logout", {"Cookie": leaving})] * 2 + [("logout", {}), ("logout/", {})]:
            page = fetch(server.url + route, **headers)
            assert page.status == 200 and '<a href="/login">' in page.text
        assert '<a href="/login">' in fetch(server.url + "elsewhere", Accept="text/html").text
        assert_closed(server, Cookie=leaving)
        assert "You are logged out" in fetch(server.url + "login", Cookie=leaving).text
    with running_server("--cache-dir", tmp_path, env=variables) as server:
        assert_closed(server, Cookie=leaving)
        assert fetch(server.url + "favicon.ico", Cookie=staying).status == 200


class Provider(BaseHTTPRequestHandler):
    """An OAuth provider whose code and token are the account's name."""

    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        tokens = {"access_token": form["code"][0], "refresh_token": "lasting", "expires_in": 3600}
        self.answer(tokens if form["client_secret"] == ["secret"] else {})

    def do_GET(self):
        self.answer({"email": self.headers["Authorization"].split()[1]})

    def answer(self, fields):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(fields).encode())


@pytest.fixture
def provider():
    with HTTPServer(("127.0.0.1", 0), Provider) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


def browse_through_oauth(url, provider, account, cookies=None):
    """Follow the redirects as a browser would. Gives the last address and its response."""
    cookies = {} if cookies is None else cookies
    for _ in range(10):
        response = fetch(url, Cookie="; ".join(cookies.values()))
        for header in response.headers.get_all("Set-Cookie", ()):
            cookies[header.partition("=")[0]] = header.partition(";")[0]
        if response.status != 302:
            return url, response
        url = urljoin(url, response.getheader("Location"))
        if url.startswith(provider):
            query = parse_qs(urlsplit(url).query)
            url = f"{query['redirect_uri'][0]}?{urlencode({'code': account, 'state': query['state'][0]})}"
    pytest.fail("the redirects never end")


def test_oauth_lets_in_the_listed_accounts(provider):
    variables = {f"PANEL_OAUTH_{name}_URL": provider for name in ("AUTHORIZE", "TOKEN", "USER")}
    variables |= {"PANEL_OAUTH_KEY": "amea", "PANEL_OAUTH_SECRET": "secret", "AMEA_WORKERS": 1}
    flags = ("--oauth-provider", "generic", "--oauth-users", "ada@lab", "--prefix", "/amea")
    with running_server(*flags, env=variables) as server:
        assert_closed(server)
        cookies = {}
        url, page = browse_through_oauth(server.url + "?U=3", provider, "ada@lab", cookies)
        assert (url, page.status) == (server.url + "?U=3", 200) and "bokeh" in page.text
        assert_carries_nothing_private(page)
        _, page = browse_through_oauth(server.url, provider, "eve@lab")
        assert page.status == 403 and "eve@lab" in page.text
        failed = fetch(server.url + "login?error=denied")
        assert failed.status == 401 and "//" not in failed.text

        copied = "; ".join(cookies.values())
        browse_through_oauth(server.url + "logout", provider, "ada@lab", cookies)
        assert_closed(server, Cookie=copied)
        _, page = browse_through_oauth(server.url + "?U=4", provider, "ada@lab", cookies)
        assert "You are logged out" in page.text  # and not logged in again by a reload
        link = urljoin(server.url, re.search('<a href="(.*?)"', page.text)[1])
        # Panel's cookies of one account are alike within one second.
        wait_until(
            lambda: "bokeh" in browse_through_oauth(link, provider, "ada@lab", cookies)[1].text, 30, 0.5
        )
