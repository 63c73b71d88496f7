"""An email as queries return it. Workers import this, so it imports little."""

from typing import Literal

from mailrig_contracts.events.emails import Blob, Envelope, Heading, Origin, Provider, SendReference, Verdicts
from mailrig_core.records import Dated

Status = Literal["queued", "sent", "received", "failed"]


class Email(Dated):
    mailbox: str
    status: Status
    reason: str | None = None
    heading: Heading
    envelope: Envelope
    origin: Origin
    blob: Blob
    subaddresses: tuple[str, ...]
    verdicts: Verdicts | None = None
    send: SendReference | None = None
    provider: Provider | None = None
    read: bool = False
    tags: tuple[str, ...] = ()
    all_tags: tuple[str, ...] = ()
    """Until its tags are set, those of its plus addresses too."""

    @property
    def stored_bytes(self) -> int:
        return self.blob.size + (self.provider.data.size if self.provider and self.provider.data else 0)

    @property
    def subaddress(self) -> str | None:
        return self.subaddresses[0] if self.subaddresses else None

    @property
    def from_address(self) -> str:
        return self.heading.from_address or self.envelope.sender

    @property
    def to(self) -> tuple[str, ...]:
        return self.heading.to or self.envelope.recipients
