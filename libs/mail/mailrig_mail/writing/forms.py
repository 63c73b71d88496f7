"""The forms in which SMTP carries a message, and which of them a message needs."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

from mailrig_contracts.limits import StructureLimits
from mailrig_mail.defects import Defects
from mailrig_mail.mime.parts import Part, parse_message

# RFC 1847 §2.1: the signature covers the first part as it is written.
SIGNED = "multipart/signed"


class Form(IntEnum):
    """A server that takes one takes those before it too (RFC 6531 §3.1)."""

    SEVEN_BIT = 0
    EIGHT_BIT = 1
    """In bodies: the extension 8BITMIME (RFC 6152)."""
    UTF8 = 2
    """In addresses and headers, those of parts too: the extension SMTPUTF8 (RFC 6531, RFC 6532)."""


@dataclass(frozen=True, slots=True)
class Need:
    form: Form = Form.SEVEN_BIT
    cause: str = ""
    """What in the message needs it, such as "the From header"."""


def need_of(message: bytes, limits: StructureLimits) -> Need:
    if message.isascii():
        return Need()
    parts = list(_walk(parse_message(message, limits, Defects()).root))
    for part in parts:
        if not part.headers.raw.isascii():
            names = (field.name for field in part.headers.fields() if not field.raw.isascii())
            return Need(Form.UTF8, f"the {next(names, 'first')[:80]} header")
    is_signed = any(part.media_type == SIGNED and not part.body.isascii() for part in parts)
    return Need(Form.EIGHT_BIT, "a signed part" if is_signed else "the body")


def _walk(root: Part) -> Iterator[Part]:
    """Without the parts of a multipart that is encoded as a whole, which the wire does not show."""
    pending = [root]
    while pending:
        yield (part := pending.pop())
        pending += (child for child in reversed(part.children) if child.source is root.source)
