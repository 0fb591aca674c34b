"""What stops the server from starting. None of these gets as far as a worker."""

import socket

import pytest

from amea.cli import main
from dashboards.server.settings import ServerSettings


@pytest.fixture
def refusal(capsys, monkeypatch):
    def refuse(*flags):
        assert main(["serve", *map(str, flags)]) == 2
        (line,) = capsys.readouterr().err.splitlines()
        return line

    monkeypatch.setattr("amea.cli.serve.configure_shared_pool", lambda settings: pytest.fail("it started"))
    return refuse


@pytest.mark.parametrize("address", ["0.0.0.0", "::", "[::]", "0"])
def test_an_address_beyond_loopback_needs_a_login_or_the_flag(refusal, monkeypatch, address):
    assert "--open-access" in refusal("--address", address)
    monkeypatch.setenv("AMEA_ADDRESS", address)
    monkeypatch.setenv("AMEA_PASSWORD", " ")
    monkeypatch.setenv("AMEA_OPEN_ACCESS", "false")
    assert "--open-access" in refusal()
    assert not ServerSettings.read({"open_access": "1"}).needs_login


def test_a_missing_password_file_stops_the_start(refusal, tmp_path, monkeypatch):
    monkeypatch.setenv("AMEA_PASSWORD", "another")
    for path in (tmp_path / "missing", tmp_path, ""):
        assert "--password-file must be a file that exists" in refusal("--password-file", path)
    monkeypatch.setenv("AMEA_PASSWORD_FILE", str(tmp_path / "missing"))
    assert "AMEA_PASSWORD_FILE" in refusal()


@pytest.mark.parametrize(
    "content",
    [b"", b" \n", b"{}", b'{"ada": ""}', b'{"ada": 7}', b'{"ada": "x"', b"[]", b"a\nb", b"\xff\xfe"],
)
def test_an_unusable_password_file_stops_the_start(refusal, tmp_path, content):
    (tmp_path / "passwords").write_bytes(content)
    assert "the password file" in refusal("--password-file", tmp_path / "passwords")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--port 70000", "--port must be a whole number from 0 to 65535"),
        ("--workers 0", "--workers must be"),
        ("--job-memory 4", "--job-memory must be a size"),
        ("--prefix /a/../b", "--prefix must be"),
        ("--allowed-hosts https://lab/", "--allowed-hosts must be"),
        ("--oauth-provider gitlab", "PANEL_OAUTH_KEY"),
        ("--oauth-provider gitlab --open-access", "only one"),
        ("--oauth-users ada", "needs --oauth-provider"),
    ],
)
def test_bad_flags_are_named(refusal, flags, cause):
    assert cause in refusal(*flags.split())


def test_a_port_in_use_is_named(refusal):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port}: address already in use" in refusal("--port", port)


def test_a_password_meant_for_panel_serve_is_not_silently_ignored(refusal, monkeypatch):
    monkeypatch.setenv("PANEL_BASIC_AUTH", "secret")
    assert "PANEL_BASIC_AUTH" in refusal()
