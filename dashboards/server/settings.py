"""Where the server listens and who may use it. Importing this does not import Panel."""

from __future__ import annotations

import ipaddress
import json
import os
import re
import socket
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from amea.errors import InputError
from amea.jobs.options import Option, read_options, readable_file, switch, whole_number

_LOG_LEVELS = ("debug", "info", "warning", "error")


def _address(text: str) -> str:
    if not re.fullmatch(r"\[?[\w.:%-]+\]?", text):
        raise ValueError("an IP address or a host name")
    return text.strip("[]")


def _prefix(text: str) -> str:
    parts = [part for part in text.split("/") if part]
    if not all(re.fullmatch(r"[\w~-][\w.~-]*", part, re.ASCII) for part in parts):
        raise ValueError("a path of letters, digits, dots and dashes, such as /amea")
    return "".join(f"/{part}" for part in parts)


def _names(text: str) -> tuple[str, ...]:
    if not (names := tuple(filter(None, (name.strip().lower() for name in text.split(","))))):
        raise ValueError("one name or several with commas between them")
    return names


def _hosts(text: str) -> tuple[str, ...]:
    matches = [re.fullmatch(r"([\w.*-]+|\[[\da-f:]+\])(:\d+)?", name) for name in _names(text)]
    if not all(matches):
        raise ValueError("host names with commas between them, such as lab.example.org")
    return tuple(match[1].strip("[]") for match in matches if match)


def _log_level(text: str) -> str:
    if text.lower() not in _LOG_LEVELS:
        raise ValueError(" or ".join(_LOG_LEVELS))
    return text.lower()


NETWORK_OPTIONS = (
    Option("address", _address, "ADDRESS", "Address to listen on (default: 127.0.0.1, this machine only)."),
    Option("port", whole_number(0, 65535), "N", "Port to listen on; 0 takes a free one (default: 5006)."),
    Option("prefix", _prefix, "PATH", "Serve under this path, such as /amea."),
    Option("allowed_hosts", _hosts, "NAMES", "Host names that browsers may use, separated by commas."),
    Option("log_level", _log_level, "LEVEL", "debug, info, warning or error (default: info)."),
)
ACCESS_OPTIONS = (
    Option("password_file", readable_file, "FILE", "One shared password, or JSON of names and passwords."),
    Option("oauth_provider", str, "NAME", "Log in through Panel's OAuth, such as gitlab or generic."),
    Option("oauth_users", _names, "NAMES", "The only OAuth accounts let in, separated by commas."),
    Option("open_access", switch, "", "Let anyone who can reach the address use it, without a login."),
)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _read_passwords(path: Path) -> dict[str, str]:
    """Passwords by user name. A shared password has the empty name."""
    try:
        text = path.read_text(encoding="utf-8-sig").strip()
        passwords = json.loads(text) if text.startswith(("{", "[")) else {"": text}
    except (OSError, ValueError) as error:
        cause = "it is not UTF-8" if isinstance(error, UnicodeError) else error
        raise InputError(f"the password file {path} cannot be read: {cause}") from None
    values = list(passwords.values()) if isinstance(passwords, dict) else []
    if not values or not all(
        isinstance(each, str) and len(each.strip().splitlines()) == 1 for each in values
    ):
        raise InputError(f'the password file {path} must hold one password, or {{"name": "password", ...}}')
    return passwords


@dataclass(frozen=True, kw_only=True)
class ServerSettings:
    address: str = "127.0.0.1"
    port: int = 5006
    prefix: str = ""
    allowed_hosts: tuple[str, ...] = ()
    log_level: str = "info"
    passwords: Mapping[str, str] = field(default_factory=dict, repr=False)
    oauth_provider: str | None = None
    oauth_users: tuple[str, ...] = ()
    open_access: bool = False

    def __post_init__(self) -> None:
        if sum(map(bool, (self.passwords, self.oauth_provider, self.open_access))) > 1:
            raise InputError("choose only one of a password, --oauth-provider and --open-access")
        if not (is_loopback(self.address) or self.needs_login or self.open_access):
            raise InputError(
                f"other machines can reach the address {self.address}: give --password-file, "
                "AMEA_PASSWORD or --oauth-provider, or say --open-access"
            )
        if self.oauth_users and not self.oauth_provider:
            raise InputError("--oauth-users needs --oauth-provider")
        for variable in ("PANEL_OAUTH_KEY", "PANEL_OAUTH_SECRET") if self.oauth_provider else ():
            if not os.environ.get(variable):
                raise InputError(f"--oauth-provider needs the environment variable {variable}")
        for variable in ("PANEL_BASIC_AUTH", "PANEL_OAUTH_PROVIDER"):
            if os.environ.get(variable) and not self.needs_login:
                raise InputError(f"{variable} is not used here: give --password-file or --oauth-provider")

    @classmethod
    def read(cls, flags: Mapping[str, Any]) -> ServerSettings:
        values = read_options(NETWORK_OPTIONS + ACCESS_OPTIONS, flags)
        if path := values.pop("password_file", None):
            values["passwords"] = _read_passwords(path)
        elif password := os.environ.get("AMEA_PASSWORD", "").strip():  # A flag would show in `ps`.
            values["passwords"] = {"": password}
        return cls(**values)

    @property
    def needs_login(self) -> bool:
        return bool(self.passwords or self.oauth_provider)

    def url(self, port: int) -> str:
        host = "localhost" if self.address in ("0.0.0.0", "::") else self.address
        return f"http://{f'[{host}]' if ':' in host else host}:{port}{self.prefix}/"

    def check_port(self) -> None:
        """Fail before any worker starts if the server could not listen."""
        try:
            family, *_, place = socket.getaddrinfo(self.address, self.port, type=socket.SOCK_STREAM)[0]
            socket.create_server(place, family=family).close()
        except (OSError, UnicodeError) as error:
            cause = str(getattr(error, "strerror", error)).partition(" (")[0].lower()
            raise InputError(f"cannot listen on {self.address} port {self.port}: {cause}") from None
