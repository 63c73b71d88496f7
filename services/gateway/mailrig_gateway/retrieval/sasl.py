"""The mechanisms by which a client hands over its user name and password (RFC 4422)."""

import base64
from collections.abc import Awaitable, Callable

from mailrig_core.errors import Refusal

MECHANISMS = (b"PLAIN", b"LOGIN", b"XOAUTH2")


class Cancelled(Refusal):
    """The client gave up, or its answer cannot be read."""


async def credentials(
    mechanism: bytes, initial: bytes | None, ask: Callable[[bytes], Awaitable[bytes]]
) -> tuple[bytes, bytes]:
    """`ask` sends a challenge and returns the answer. Both are in base64, as is `initial`."""
    if (mechanism := mechanism.upper()) not in MECHANISMS:
        raise Refusal(f"The mechanisms are {b', '.join(MECHANISMS).decode()}")
    prompt = b"Username:" if mechanism == b"LOGIN" else b""
    first = _decoded(await ask(base64.b64encode(prompt)) if initial is None else initial)
    if mechanism == b"LOGIN":
        return first, _decoded(await ask(base64.b64encode(b"Password:")))
    if mechanism == b"XOAUTH2":
        # Google's and Microsoft's `user=…^Aauth=Bearer …^A^A`. The token stands for the password.
        fields = dict(pair.partition(b"=")[::2] for pair in first.split(b"\x01"))
        return fields.get(b"user", b""), fields.get(b"auth", b"").partition(b" ")[2]
    if len(parts := first.split(b"\0")) != 3:
        raise Cancelled("PLAIN needs a user name and a password, each after a NUL (RFC 4616)")
    return parts[1], parts[2]


def _decoded(answer: bytes) -> bytes:
    if answer == b"*":
        raise Cancelled("The login was cancelled")
    try:
        return b"" if answer == b"=" else base64.b64decode(answer, validate=True)
    except ValueError:
        raise Cancelled("The answer is not base64") from None
