"""The life of an email. Events hold what lists and filters need; the bytes are in the blob store."""

from typing import Literal

from mailrig_contracts.events.base import MailboxEvent, Value
from mailrig_contracts.ids import KEY_PREFIX, MailboxId, Uuid

Channel = Literal["smtp", "api", "upload", "raw", "submission", "imap"]
_LONGEST_USERNAME = 255


class Heading(Value):
    """The decoded headers that identify an email. A missing one is empty."""

    from_address: str
    to: tuple[str, ...]
    cc: tuple[str, ...] = ()
    subject: str
    message_id: str | None = None
    tags: tuple[str, ...] = ()
    """Those of `X-Tags`."""


class Envelope(Value):
    """Who sent an email and to whom. A mailbox's copy names that mailbox's recipients alone."""

    sender: str
    recipients: tuple[str, ...]


class Origin(Value):
    """How an email entered mailrig."""

    channel: Channel
    ip: str | None = None
    helo: str | None = None
    tls: bool = False
    username: str | None = None
    """That with which the client logged in, whether or not mailrig knows it."""

    @property
    def is_file(self) -> bool:
        """The blob is a file as someone saved it, and not yet a message fit for the wire."""
        return self.channel == "upload"

    @property
    def is_verbatim(self) -> bool:
        """Its sender wrote every byte, and may have signed them."""
        return self.channel in ("raw", "submission")


def storable_username(given: str) -> str:
    """Empty for one that may hold an API key."""
    return "" if KEY_PREFIX in given else given[:_LONGEST_USERNAME]


class Verdicts(Value):
    """The results of SPF, DKIM and DMARC, in the words of RFC 8601 section 2.7."""

    spf: str
    dkim: str
    dmarc: str


class Blob(Value):
    key: str
    size: int


class Provider(Value):
    """What the request to a vendor's sending API said beside the message. Every field is short."""

    vendor: str
    id: str
    """As the reply gave it."""
    template_id: str | None = None
    scheduled_at: str | None = None
    warnings: tuple[str, ...] = ()
    codes: tuple[str, ...] | None = None
    """Those in a stored template's data. They take the place of those in the body."""
    data: Blob | None = None
    """The template's data and the metadata, which may be large: two lines, each of them JSON."""


class EmailEvent(MailboxEvent):
    email_id: Uuid


class EmailStored(EmailEvent):
    """An event that holds all there is to know of an email, so that it needs no earlier one."""

    heading: Heading
    envelope: Envelope
    origin: Origin
    blob: Blob
    subaddresses: tuple[str, ...] = ()

    @property
    def blob_keys(self) -> tuple[str, ...]:
        """Of all that is erased with it."""
        return (self.blob.key,)


class Reservation(Value):
    """The `usage.reserved` that pays for a send's outside recipients."""

    id: Uuid
    day: str


class EmailQueued(EmailStored):
    """A send was accepted from this mailbox."""

    event = "email.queued"

    account_id: int = 0
    from_name: str = ""
    reply_to: str | None = None
    body_size: int | None = None
    signing_domain: str | None = None
    """The org's verified domain that it is from. Other mail is signed for the mail domain."""
    outside: tuple[str, ...] = ()
    """The recipients on other domains."""
    reservation: Reservation | None = None
    simulated: bool = False
    """Every recipient is a reserved address, and stands for an outcome."""


class EmailRefused(EmailStored):
    """A send was turned away. It is kept so that the webhook which names it can be looked up."""

    event = "email.refused"

    reason: str
    cause: Literal["suppression", "trap"] = "suppression"


class SendReference(Value):
    """The `email.queued` that a received email came from."""

    mailbox: MailboxId
    email_id: Uuid
    sequence: int


class EmailReceived(EmailStored):
    """An email landed in this mailbox. If it has the id of its `send`, that send has moved here."""

    event = "email.received"

    send: SendReference | None = None
    verdicts: Verdicts | None = None
    """Only for mail that came over SMTP."""
    served_apart: tuple[str, ...] = ()
    """The addresses in To and Cc, in lower case, whose copy is in another mailbox of this org."""
    provider: Provider | None = None

    @property
    def moved_send(self) -> SendReference | None:
        """Its send, if that has moved here. A copy under an id of its own has none."""
        return self.send if self.send and self.send.email_id == self.email_id else None

    @property
    def blob_keys(self) -> tuple[str, ...]:
        data = self.provider.data if self.provider else None
        return (self.blob.key, data.key) if data else (self.blob.key,)


class EmailsErased(MailboxEvent):
    """The tombstone of emails that were erased from a mailbox which lives on."""

    event = "emails.erased"

    email_ids: tuple[Uuid, ...]
    sequences: tuple[int, ...] = ()
    """Where their events stand in the log. Cleanup takes those out, with all else of these emails.

    Zero stands for an email whose own event is gone already, and which has left traces.
    """
    is_expiry: bool = False
    """Nobody asked: they were too old, or too many."""
    left_to_clear: int | None = None
    """If all of the inbox is being erased: how many of its emails follow in later events."""
