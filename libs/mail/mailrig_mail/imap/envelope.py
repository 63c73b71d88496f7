"""ENVELOPE (RFC 3501 §7.4.2)."""

from mailrig_contracts.limits import StructureLimits
from mailrig_mail.imap.addresses import read_addresses
from mailrig_mail.imap.entities import bare_entity
from mailrig_mail.imap.fields import Fields
from mailrig_mail.imap.strings import NIL, parenthesized, string


def read_envelope(raw: bytes, limits: StructureLimits) -> bytes:
    return envelope_of(bare_entity(raw, 0, len(raw)).fields(raw, limits))


def envelope_of(fields: Fields) -> bytes:
    authors, sender, reply_to, *recipients = (
        _addresses(fields, name) for name in (b"from", b"sender", b"reply-to", b"to", b"cc", b"bcc")
    )
    return parenthesized(
        [
            string(fields.first(b"date")),
            string(fields.first(b"subject")),
            authors,
            *(authors if each == NIL else each for each in (sender, reply_to)),
            *recipients,
            string(fields.first(b"in-reply-to")),
            string(fields.first(b"message-id")),
        ]
    )


def _addresses(fields: Fields, name: bytes) -> bytes:
    found = (address for value in fields.every(name) for address in read_addresses(value))
    return parenthesized((parenthesized(map(string, each)) for each in found), separator=b"")
