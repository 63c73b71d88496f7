"""A message, and what belongs to one."""

import re
from dataclasses import dataclass, field, replace
from datetime import datetime
from html import unescape
from typing import Any, Literal

from mailrig._decoding import called, decode
from mailrig._errors import CodeNotFoundError, LinkNotFoundError

__tracebackhide__ = True

Status = Literal["queued", "sent", "received", "failed"]
_QUOTED_CHARACTERS = 2000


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
    sequence: int | None = field(default=None, repr=False)
    """Its place in the order in which mail was stored."""
    read: bool = field(default=False, repr=False)
    tags: list[str] = field(default_factory=list, repr=False)
    size: int | None = field(default=None, repr=False)
    """In bytes, as it arrived."""


@dataclass(frozen=True, kw_only=True)
class MessagePreview(MessageSummary):
    """A message as an inbox's row shows it. `inline_count` is of the parts that its HTML shows."""

    from_name: str
    snippet: str
    attachment_count: int
    inline_count: int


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
class Address:
    """`name` is empty where the header has none."""

    name: str
    address: str


@dataclass(frozen=True, kw_only=True)
class MessageAddresses:
    """Who a message's headers name."""

    from_: list[Address] = field(default_factory=list)
    to: list[Address] = field(default_factory=list)
    cc: list[Address] = field(default_factory=list)
    bcc: list[Address] = field(default_factory=list)
    reply_to: list[Address] = field(default_factory=list)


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
class Provider:
    """What came with a mail through a vendor's sending API. `id` is the one that its SDK returned."""

    vendor: str
    id: str
    template_id: str | None = None
    template_data: dict[str, Any] | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    scheduled_at: str | None = None
    """In ISO 8601, or else as the request wrote it."""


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
    urls: list[str] = field(default_factory=list, repr=False)
    action_link: str | None = field(default=None, repr=False)
    addresses: MessageAddresses = field(default_factory=MessageAddresses, repr=False)
    provider: Provider | None = field(default=None, repr=False)
    # Tells a mail that has no action link from a server that names none.
    _has_been_judged: bool = field(default=False, repr=False, compare=False)

    @property
    def code(self) -> str:
        """The likeliest one-time code. If there is none, the error shows the mail."""
        if self.codes:
            return self.codes[0]
        about = f"The message {self.subject!r} from {self.from_!r} to {', '.join(self.to)!r}"
        raise CodeNotFoundError(f"{about} has no code. {self._quoted()}")

    def _quoted(self) -> str:
        words = (self.text or "").strip() or unescape(re.sub("<[^>]*>", " ", self.html or "")).strip()
        if not words:
            return "It has no text."
        lines = [" ".join(line.split()) for line in words.splitlines() if line.strip()]
        whole = "\n".join(lines)
        shown = whole[:_QUOTED_CHARACTERS].split("\n") + ["…"] * (len(whole) > _QUOTED_CHARACTERS)
        # As reprs, so that mail's text cannot steer a terminal.
        return "It says:" + "".join(f"\n  {line!r}" for line in shown)

    def link(self, text: str = "") -> str:
        """The action link. With `text`, the first link whose text is that, or contains it, or whose URL does.

        Case and spacing do not count. A server from before action links gives its first link instead.
        """
        if not isinstance(text, str):
            raise TypeError(f"text must be a string, not {type(text).__name__}")
        linked = {each.href for each in self.anchors}
        others = dict.fromkeys(url for url in (*self.links, *self.urls) if url not in linked)
        anchors = [*self.anchors, *(Anchor(href=url, text="") for url in others)]
        if wanted := _plain(text):
            problem = f"has no link {text!r}"
            candidates = [
                *(each.href for each in anchors if wanted == _plain(each.text)),
                *(each.href for each in anchors if wanted in _plain(each.text)),
                *(each.href for each in anchors if wanted in each.href.casefold()),
            ]
        else:
            problem = "has no link that it asks its reader to follow: name one by its text or URL"
            first = [] if self._has_been_judged else self.links[:1]
            candidates = [self.action_link] if self.action_link else first
        if candidates:
            return candidates[0]
        if not anchors:
            raise LinkNotFoundError(f"The message {self.subject!r} has no links.")
        there = "".join(f"\n  {each.text!r} -> {each.href!r}" for each in anchors)
        raise LinkNotFoundError(f"The message {self.subject!r} {problem}.\nIts links:{there}")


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


def read_message(given: Any) -> Message:
    """From its summary's and its content's JSON. What an older server lacks is filled in from the rest."""
    message = replace(decode(Message, given), _has_been_judged="actionLink" in given)
    if "urls" not in given:
        message = replace(message, urls=list(dict.fromkeys(message.links)))
    if "addresses" not in given:
        from_, to, cc = (
            [Address(name="", address=each) for each in bare if each]
            for bare in ([message.from_], message.to, message.cc)
        )
        message = replace(message, addresses=MessageAddresses(from_=from_, to=to, cc=cc))
    return message


def _plain(text: str) -> str:
    return " ".join(text.split()).casefold()
