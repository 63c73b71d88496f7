"""Signing and encrypting with `MAILRIG_SECRET_KEY`. The old keys only verify and open."""

import base64
import hmac
import os
from collections.abc import Sequence
from contextlib import suppress

_NONCE_BYTES = 12


def _derive(secret_keys: Sequence[str], purpose: str) -> list[bytes]:
    """Each purpose has keys of its own, so that a signature for one proves nothing for another."""
    return [hmac.digest(each.encode(), purpose.encode(), "sha256") for each in secret_keys]


def _signature(key: bytes, text: str) -> str:
    return hmac.digest(key, text.encode(errors="replace"), "sha256")[:16].hex()


class Signer:
    def __init__(self, secret_key: str, purpose: str, old_keys: Sequence[str] = ()) -> None:
        self._keys = _derive([secret_key, *old_keys], purpose)

    def sign(self, text: str) -> str:
        return _signature(self._keys[0], text)

    def signatures(self, text: str) -> tuple[str, ...]:
        """One by each key, the current key's first."""
        return tuple(_signature(key, text) for key in self._keys)

    def verify(self, text: str, signature: str) -> bool:
        given = signature.encode(errors="replace")
        return any(hmac.compare_digest(each.encode(), given) for each in self.signatures(text))


class WrongSecretKey(Exception):
    def __init__(self) -> None:
        super().__init__("MAILRIG_SECRET_KEY is not the one that this instance's secrets were stored with")


class Sealer:
    """Encrypts the secrets that must be read back, with AES-256-GCM."""

    def __init__(self, secret_key: str, purpose: str = "sealing", old_keys: Sequence[str] = ()) -> None:
        # Imported here, because most runs never store a secret and start sooner without it.
        from cryptography.hazmat.primitives.ciphers.aead import AESGCM

        self._ciphers = [AESGCM(key) for key in _derive([secret_key, *old_keys], purpose)]

    def seal(self, secret: str) -> str:
        nonce = os.urandom(_NONCE_BYTES)
        encrypted = self._ciphers[0].encrypt(nonce, secret.encode(), None)
        return base64.urlsafe_b64encode(nonce + encrypted).decode()

    def open(self, sealed: str) -> str:
        return self._open(sealed)[1]

    def key_of(self, sealed: str) -> int | None:
        """Which key opens it: 0 is the current one, 1 the first old one, and None is none of them."""
        with suppress(WrongSecretKey):
            return self._open(sealed)[0]
        return None

    def reseal(self, sealed: str) -> str | None:
        """The same secret under the current key, or None unless it takes an old key to open it."""
        return self.seal(self.open(sealed)) if self.key_of(sealed) else None

    def _open(self, sealed: str) -> tuple[int, str]:
        from cryptography.exceptions import InvalidTag

        # Nothing in a sealed text names its key, but only the right one passes the tag.
        for place, cipher in enumerate(self._ciphers):
            with suppress(InvalidTag, ValueError):
                data = base64.urlsafe_b64decode(sealed)
                return place, cipher.decrypt(data[:_NONCE_BYTES], data[_NONCE_BYTES:], None).decode()
        raise WrongSecretKey
