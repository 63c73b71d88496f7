"""What is handed in over HTTP, in no API's own terms."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mailrig_mail.headers.addresses import Address
from mailrig_mail.writing.compose import Draft


@dataclass(frozen=True, slots=True)
class Details:
    """What a request to a vendor says of a mail that the message itself does not show."""

    template_id: str | None = None
    """Of a stored template. The body then lists it and its data."""
    template_data: Mapping[str, Any] | None = None
    metadata: Mapping[str, Any] = field(default_factory=dict)
    scheduled_at: str | None = None
    warnings: Sequence[str] = ()


@dataclass(frozen=True, slots=True)
class Handover:
    """A mail in parts. Its addresses and files have been checked."""

    sender: Address
    draft: Draft
    """It may have any header that its other fields do not give, Date and Message-ID among them."""
    tags: Sequence[str] = ()
    details: Details = Details()


@dataclass(frozen=True, slots=True)
class Verbatim:
    """A finished message, which loses only its Bcc. Its headers give what the envelope lacks."""

    message: bytes
    sender: Address | None = None
    recipients: Sequence[Address] = ()
    tags: Sequence[str] = ()
    details: Details = Details()


Maker = Callable[[], Awaitable[Handover | Verbatim]]
"""Makes one mail of a request, or refuses it. A batch is too large to hold, so it may be called twice."""


@dataclass(frozen=True, slots=True)
class Terms:
    """How an API treats a request."""

    vendor: str | None = None
    spell: Callable[[str], str] = str
    """Makes the reply's id of an email's. One in angle brackets is the Message-ID too."""
    has_one_id: bool = False
    """All the mails of a batch go by the id of the first."""
    answers_each: bool = False
    """A mail that is refused does not stop the others of its batch."""
    only_checks: bool = False
    most_recipients: int | None = None
    most_bytes: int | None = None
    """Of a message as it is encoded."""
