"""A message, and what belongs to one."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from mailrig._decoding import called
from mailrig._errors import LinkNotFoundError

__tracebackhide__ = True

Status = Literal["queued", "sent", "received", "failed"]


@dataclass(frozen=True, kw_only=True)
class MessageSummary:
    """A message as a list shows it."""

    id: str = called("emailId")
    status: Status
    mailbox: str
    from_: str
    to: list[str]
    subject: str
    time: datetime
    subaddress: str | None = None


@dataclass(frozen=True, kw_only=True)
class _Checked(MessageSummary):
    spf_result: str | None = field(default=None, repr=False)
    dkim_result: str | None = field(default=None, repr=False)
    dmarc_result: str | None = field(default=None, repr=False)


@dataclass(frozen=True, kw_only=True)
class MessageStatus(_Checked):
    """Where a message stands. `reason` says why it failed, and `message_id` is its Message-ID header."""

    message_id: str | None = None
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class Envelope:
    from_: str
    to: list[str]


@dataclass(frozen=True, kw_only=True)
class Anchor:
    href: str
    text: str


@dataclass(frozen=True, kw_only=True)
class Attachment:
    """A part that is not a body. `client.download` gets its bytes."""

    filename: str | None
    content_type: str
    size: int
    content_id: str | None
    inline: bool
    url: str = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Message(_Checked):
    """A parsed message. `codes` has the likeliest first, and the names in `headers` are in lower case."""

    cc: list[str] = field(repr=False)
    envelope: Envelope = field(repr=False)
    text: str | None = field(repr=False)
    html: str | None = field(repr=False)
    links: list[str] = field(repr=False)
    anchors: list[Anchor] = field(repr=False)
    codes: list[str]
    attachments: list[Attachment] = field(repr=False)
    headers: dict[str, str] = field(repr=False)
    warnings: list[str] = field(repr=False)

    def link(self, text: str = "") -> str:
        """The URL of the first link whose text is `text`, or else contains it, or else whose URL does.

        Case and spacing do not count. Without `text`, the first link.
        """
        anchors = self.anchors or [Anchor(href=link, text="") for link in self.links]
        wanted = _plain(text)
        candidates = [
            *(each for each in anchors if wanted and wanted == _plain(each.text)),
            *(each for each in anchors if wanted in _plain(each.text)),
            *(each for each in anchors if wanted in each.href.casefold()),
        ]
        if candidates:
            return candidates[0].href
        if not anchors:
            raise LinkNotFoundError(f"The message {self.subject!r} has no links.")
        there = "".join(f"\n  {each.text!r} -> {each.href!r}" for each in anchors)
        raise LinkNotFoundError(f"The message {self.subject!r} has no link {text!r}.\nIts links:{there}")


@dataclass(frozen=True, kw_only=True)
class HistoryEvent:
    """One step of a message's history. Which fields are set depends on `event`."""

    event: str
    occurred_at: datetime
    mailbox: str
    channel: str | None = None
    ip: str | None = None
    helo: str | None = None
    tls: bool | None = None
    size: int | None = None
    recipient: str | None = None
    smtp_code: int | None = None
    host: str | None = None
    detail: str | None = None
    attempt: int | None = None
    next_attempt_at: datetime | None = None
    hard: bool | None = None


def _plain(text: str) -> str:
    return " ".join(text.split()).casefold()
