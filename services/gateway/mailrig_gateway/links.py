"""Signed, expiring links to an email's bytes, which need no key."""

from mailrig_contracts import clock
from mailrig_core.emails.records import Email
from mailrig_core.errors import Forbidden
from mailrig_runtime.signing import Signer

RAW_SECONDS = 900
RAW = "raw.eml"
_HOUR = 3600


class Links:
    def __init__(self, signer: Signer) -> None:
        self._signer = signer

    def raw(self, base_url: str, email: Email) -> str:
        return self._link(base_url, email, RAW, clock.now() // 1000 + RAW_SECONDS)

    def attachment(self, base_url: str, email: Email, index: int) -> str:
        """Lasts until the end of the next hour, so that reading an email twice gives the same reply."""
        return self._link(base_url, email, str(index), (clock.now() // 1000 // _HOUR + 2) * _HOUR)

    def check(self, org: str, email_id: str, part: str, expires: str, signature: str) -> None:
        if not self._signer.verify(f"{org}/{email_id}/{part}/{expires}", signature):
            raise Forbidden("signature: does not match this link")
        if int(expires) * 1000 < clock.now():
            raise Forbidden("expires: this link has expired; ask the API for a new one")

    def _link(self, base_url: str, email: Email, part: str, expires: int) -> str:
        path = f"{email.org}/{email.id}/{part}"
        signature = self._signer.sign(f"{path}/{expires}")
        return f"{base_url}/downloads/{path}?expires={expires}&signature={signature}"
