"""What a reply needs to know of the message that it answers (RFC 5322 §3.6.2 and §3.6.4)."""

from dataclasses import dataclass

from mailrig_contracts.patterns import regex
from mailrig_mail.headers.addresses import Address, parse_addresses
from mailrig_mail.headers.text import header_text, legacy_codec
from mailrig_mail.mime.parts import top_headers

_MESSAGE_ID = regex(rb"<[!-;=?-~]{1,900}+>")
_KEPT_REFERENCES = 20


@dataclass(frozen=True, slots=True)
class Thread:
    reply_to: list[Address]
    headers: list[tuple[str, str]]
    """In-Reply-To and References, if the message has an id."""


def thread_of(raw: bytes) -> Thread:
    block = top_headers(raw)

    def ids(name: bytes) -> list[str]:
        return [each.decode() for each in _MESSAGE_ID.findall(block.get(name) or b"")]

    own, earlier = ids(b"message-id")[:1], ids(b"references") or ids(b"in-reply-to")[:1]
    # The first stays, because it names the thread.
    references = [*earlier[:1], *earlier[1:][-_KEPT_REFERENCES:], *own]
    headers = [("In-Reply-To", own), ("References", references)]
    return Thread(
        parse_addresses(header_text(block.get(b"reply-to") or b"", legacy_codec(block))),
        [(name, " ".join(values)) for name, values in headers if values],
    )
