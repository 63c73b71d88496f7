"""One-click unsubscribing (RFC 8058). The link holds all that it needs, so it outlives its email."""

from dataclasses import dataclass
from functools import cached_property

from mailrig_contracts import ids
from mailrig_contracts.events.outcomes import EmailUnsubscribed, Reply
from mailrig_core.errors import NotFound
from mailrig_core.mailboxes.commands import Mailboxes
from mailrig_core.suppressions.commands import Suppressions
from mailrig_runtime.runtime import Runtime
from mailrig_runtime.signing import Sealer, WrongSecretKey


@dataclass(frozen=True, slots=True)
class Link:
    org: str
    mailbox: str
    email_id: str
    address: str


class Unsubscribes:
    def __init__(self, runtime: Runtime, mailboxes: Mailboxes, suppressions: Suppressions) -> None:
        self._settings = runtime.settings
        self._mailboxes = mailboxes
        self._suppressions = suppressions

    @cached_property
    def _sealer(self) -> Sealer:
        """Encrypted as well as signed, which keeps the address out of the logs of proxies."""
        return Sealer(self._settings.require("secret_key"), "unsubscribes", self._settings.old_secret_keys)

    def headers(
        self, base_url: str, org: str, mailbox: str, email_id: str, address: str
    ) -> list[tuple[str, str]]:
        token = self._sealer.seal(f"{org} {mailbox} {email_id} {address}").rstrip("=")
        return [
            ("List-Unsubscribe", f"<{base_url}/unsubscribe/{token}>"),
            ("List-Unsubscribe-Post", "List-Unsubscribe=One-Click"),
        ]

    def read(self, token: str) -> Link:
        try:
            return Link(*self._sealer.open(f"{token}==").split(" ", 3))
        except WrongSecretKey:
            raise NotFound("Link") from None

    async def unsubscribe(self, link: Link) -> None:
        if await self._suppressions.find(link.org, link.address):
            return
        await self._suppressions.add(ids.new_uuid(), link.org, link.address, "unsubscribe", "one_click")
        unsubscribed = EmailUnsubscribed(
            id=ids.derived_uuid(EmailUnsubscribed.event, link.email_id),
            org=link.org,
            mailbox=link.mailbox,
            email_id=link.email_id,
            recipient=link.address,
            reply=Reply(text="The recipient unsubscribed"),
        )
        await self._mailboxes.append(link.mailbox, unsubscribed)
