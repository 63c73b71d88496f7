"""Signing and encrypting with `MAILRIG_SECRET_KEY`."""

import base64
import hmac
import os

_NONCE_BYTES = 12


class Signer:
    """Each purpose has a key of its own, so that a signature for one proves nothing for another."""

    def __init__(self, secret_key: str, purpose: str) -> None:
        self._key = hmac.digest(secret_key.encode(), purpose.encode(), "sha256")

    def sign(self, text: str) -> str:
        return hmac.digest(self._key, text.encode(errors="replace"), "sha256")[:16].hex()

    def verify(self, text: str, signature: str) -> bool:
        return hmac.compare_digest(self.sign(text).encode(), signature.encode(errors="replace"))


class WrongSecretKey(Exception):
    def __init__(self) -> None:
        super().__init__("MAILRIG_SECRET_KEY is not the one that this instance's secrets were stored with")


class Sealer:
    """Encrypts the secrets that must be read back, with AES-256-GCM."""

    def __init__(self, secret_key: str, purpose: str = "sealing") -> None:
        # Imported here, because most runs never store a secret and start sooner without it.
        from cryptography.hazmat.primitives.ciphers.aead import AESGCM

        self._cipher = AESGCM(hmac.digest(secret_key.encode(), purpose.encode(), "sha256"))

    def seal(self, secret: str) -> str:
        nonce = os.urandom(_NONCE_BYTES)
        return base64.urlsafe_b64encode(nonce + self._cipher.encrypt(nonce, secret.encode(), None)).decode()

    def open(self, sealed: str) -> str:
        from cryptography.exceptions import InvalidTag

        try:
            data = base64.urlsafe_b64decode(sealed)
            return self._cipher.decrypt(data[:_NONCE_BYTES], data[_NONCE_BYTES:], None).decode()
        except (InvalidTag, ValueError):
            raise WrongSecretKey from None
