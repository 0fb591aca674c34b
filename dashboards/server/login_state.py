"""What a page needs to know about the server's login."""

from __future__ import annotations

_logout_path: str | None = None


def offer_logout(path: str | None) -> None:
    global _logout_path
    _logout_path = path


def logout_path() -> str | None:
    """The route that ends a login, or None on a server that asks for none."""
    return _logout_path
