"""Signed stand-ins for a key, for a browser. They hold only its digest, and end when it is revoked."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from mailrig_contracts import clock, ids
from mailrig_runtime.signing import Signer

Purpose = Literal["sign-in-link", "session"]
LIFETIMES: dict[Purpose, int] = {"sign-in-link": clock.DAY, "session": 30 * clock.DAY}


@dataclass(frozen=True, slots=True)
class Pass:
    key_digest: str
    nonce: str


class Passes:
    def __init__(self, secret_key: str, purpose: Purpose, old_keys: Sequence[str] = ()) -> None:
        self._signer = Signer(secret_key, purpose, old_keys)
        self._lifetime = LIFETIMES[purpose]

    def issue(self, key_digest: str) -> str:
        signed = f"{key_digest}.{ids.random_token(12)}.{clock.now() + self._lifetime:x}"
        return f"{signed}.{self._signer.sign(signed)}"

    def read(self, token: str) -> Pass | None:
        """None if it is forged or has expired."""
        signed, _, signature = token.rpartition(".")
        if not self._signer.verify(signed, signature):
            return None
        key_digest, nonce, expires_at = signed.split(".")
        return Pass(key_digest, nonce) if int(expires_at, 16) > clock.now() else None
