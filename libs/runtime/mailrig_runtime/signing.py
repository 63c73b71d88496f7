"""Signatures made with `MAILRIG_SECRET_KEY`."""

import hmac


class Signer:
    """Each purpose has a key of its own, so that a signature for one proves nothing for another."""

    def __init__(self, secret_key: str, purpose: str) -> None:
        self._key = hmac.digest(secret_key.encode(), purpose.encode(), "sha256")

    def sign(self, text: str) -> str:
        return hmac.digest(self._key, text.encode(errors="replace"), "sha256")[:16].hex()

    def verify(self, text: str, signature: str) -> bool:
        return hmac.compare_digest(self.sign(text).encode(), signature.encode(errors="replace"))
