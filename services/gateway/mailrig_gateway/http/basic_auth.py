"""HTTP's Basic scheme (RFC 7617), by which the clients of several dialects send a key."""

import base64
from contextlib import suppress

from fastapi import Request

BASIC_CHALLENGE = {"WWW-Authenticate": 'Basic realm="mailrig"'}


def basic_credentials(request: Request) -> tuple[str, str]:
    """The user and the password. Both are empty if the request has none that can be read."""
    scheme, _, encoded = request.headers.get("authorization", "").strip().partition(" ")
    if scheme.lower() == "basic":
        with suppress(ValueError):
            user, _, password = base64.b64decode(encoded).decode(errors="replace").partition(":")
            return user.strip(), password.strip()
    return "", ""
