"""What a list of mail shows of a message, read from its top header block."""

from dataclasses import dataclass

from mailrig_contracts.patterns import regex
from mailrig_mail.defects import Defects
from mailrig_mail.headers.addresses import parse_addresses
from mailrig_mail.headers.block import HeaderBlock
from mailrig_mail.headers.encoded_words import decode_words
from mailrig_mail.headers.text import header_text, legacy_codec
from mailrig_mail.mime.parts import top_headers

_MESSAGE_ID = regex(r"<[^<>]*+>")  # RFC 5322 §3.6.4


@dataclass(frozen=True, slots=True)
class Summary:
    subject: str
    from_address: str | None
    from_name: str | None
    to: tuple[str, ...]
    cc: tuple[str, ...]
    bcc: tuple[str, ...]
    message_id: str | None
    reply_to: str | None = None
    body_size: int = 0
    tags: str = ""
    """Those of `X-Tags`, as written: separated by commas."""


def summarize(raw: bytes) -> Summary:
    """Never raises. Of a repeated field the first counts, but recipients add up (RFC 5322 §4.5.3)."""
    block = top_headers(raw)
    codec = legacy_codec(block)
    authors = parse_addresses(header_text(block.get(b"from") or b"", codec))
    message_id = header_text(block.get(b"message-id") or b"", codec)
    bracketed = _MESSAGE_ID.search(message_id)
    return Summary(
        subject=decode_words(header_text(block.get(b"subject") or b"", codec), Defects()),
        from_address=authors[0].address if authors else None,
        from_name=(authors[0].name or None) if authors else None,
        to=_recipients(block, b"to", codec),
        cc=_recipients(block, b"cc", codec),
        bcc=_recipients(block, b"bcc", codec),
        message_id=bracketed[0] if bracketed else message_id or None,
        reply_to=next(iter(_recipients(block, b"reply-to", codec)), None),
        body_size=len(raw) - block.body_start,
        tags=",".join(decode_words(header_text(each, codec), Defects()) for each in block.get_all(b"x-tags")),
    )


def _recipients(block: HeaderBlock, name: bytes, codec: str | None) -> tuple[str, ...]:
    addresses: list[str] = []
    for value in block.get_all(name):
        addresses += [mailbox.address for mailbox in parse_addresses(header_text(value, codec))]
    return tuple(addresses)


def authors_of(raw: bytes) -> tuple[str, ...]:
    """Every address in every From field. A reader may show any of them."""
    block = top_headers(raw)
    return _recipients(block, b"from", legacy_codec(block))
