"""Starts real servers and commands for tests and benchmarks."""

import http.client
import json
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import psutil

ROOT = Path(__file__).parents[1]
AMEA = (sys.executable, "-m", "amea")


def wait_until(condition, seconds=120, interval=0.01):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(interval)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def fetch(url, method="GET", body=None, **headers):
    """One request, with no proxy and no following of redirects. The response gains `.text`."""
    parts = urlsplit(url)
    connection = http.client.HTTPConnection(parts.netloc, timeout=120)
    try:
        target = parts.path + (f"?{parts.query}" if parts.query else "")
        connection.request(method, target, body, {k.replace("_", "-"): v for k, v in headers.items()})
        response = connection.getresponse()
        response.text = "" if response.status == 101 else response.read().decode(errors="replace")
        return response
    finally:
        connection.close()


@contextmanager
def running(command, **options):
    process = subprocess.Popen([str(word) for word in command], **options)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(30)
        finally:
            process.kill()


@dataclass
class Server:
    process: subprocess.Popen
    log_path: Path
    url: str = ""
    checked: int = 0

    def check_log(self):
        """Fails on a traceback that is new since the last check."""
        log = self.log
        new, self.checked = log[self.checked :], len(log)
        start = new.find("Traceback (most recent call last)")
        assert start < 0, f"a traceback in the server's log:\n{new[max(start - 300, 0) :][:8000]}"

    @property
    def log(self):
        return self.log_path.read_text("utf-8", errors="replace")

    @property
    def port(self):
        return urlsplit(self.url).port

    def health(self):
        return json.loads(fetch(self.url + "health").text)

    def log_in(self, password, username=""):
        """The cookie that a login gives, or None."""
        form = urlencode({"username": username, "password": password})
        answer = fetch(self.url + "login", "POST", form, Content_Type="application/x-www-form-urlencoded")
        return answer.getheader("Set-Cookie", "").partition(";")[0] or None

    def wait_for_workers(self):
        def ready():
            workers = self.health()["workers"]
            return 0 < workers["ready"] == workers["total"]

        wait_until(ready, 600, 0.2)

    def workers(self):
        return psutil.Process(self.process.pid).children()


@contextmanager
def watched_server(command, **options):
    """Any server, with its output as its log. A traceback there, even as it stops, fails the test."""
    with tempfile.NamedTemporaryFile(suffix=".log") as log:
        with running(command, stdout=log, stderr=log, **options) as process:
            server = Server(process, Path(log.name))
            try:
                yield server
            except Exception:
                server.check_log()  # It is the likely cause.
                raise
        server.check_log()


@contextmanager
def running_server(*flags, env=None, inherit=True, command=AMEA, cwd=ROOT, **options):
    """`amea serve` on a free port, once it answers. `env` adds to our variables, if they are inherited."""
    environment = {**(os.environ if inherit else {}), "AMEA_PORT": "0"}
    environment |= {name: str(value) for name, value in (env or {}).items()}
    with watched_server([*command, "serve", *flags], env=environment, cwd=cwd, **options) as server:

        def address():
            assert server.process.poll() is None, server.log
            return re.search(r"amea is running at (\S+)\n", server.log)

        server.url = wait_until(address, 300)[1]
        yield server
