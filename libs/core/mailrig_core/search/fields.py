"""What the `search` collection adds to an email, from its bytes. Workers import this."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

import idna

from mailrig_contracts.events.base import Value
from mailrig_contracts.limits import StructureLimits
from mailrig_contracts.patterns import regex
from mailrig_core.emails.delivered import addresses_as_delivered, addresses_as_written
from mailrig_core.emails.records import Email
from mailrig_core.search.folding import BEFORE_THE_BODY, fold
from mailrig_mail.headers.addresses import Address
from mailrig_mail.headers.recipients import Addresses
from mailrig_mail.imap.envelope import read_envelope
from mailrig_mail.mime.saved import unwrap_saved
from mailrig_mail.reading.digest import SEARCHED_CHARACTERS, Digest, read_digest
from mailrig_runtime.documents import Document

_SNIPPET_CHARACTERS = 200
_NAME_CHARACTERS = 200
_ADDRESS_CHARACTERS = 320
_MOST_LISTED = 1000
_UNSEEN_CHARACTERS = 20_000
_ENVELOPE_BYTES = 8000
# Folding makes real text a little longer, but can turn one character into eighteen.
_FOLDED_CHARACTERS = 2 * SEARCHED_CHARACTERS
_URL = regex(r"[<(\[]?\bhttps?://\S+")
Pairs = tuple[tuple[str, str], ...]


class Preview(Value):
    from_name: str
    snippet: str
    attachment_count: int
    inline_count: int


class Listing(Value):
    """What a row of Mailpit's lists needs from the blob. An address is a name and the address itself."""

    from_: Pairs
    to: Pairs
    cc: Pairs
    bcc: Pairs
    reply_to: Pairs
    is_blind: bool
    """No header names a recipient, so those of the envelope are in `bcc`."""
    opening: str
    attached_count: int
    inline_count: int


def fields_of_each(emails: Iterable[tuple[bytes, Document]], limits: StructureLimits) -> list[Document]:
    return [fields_of(raw, Email.model_validate(document), limits) for raw, document in emails]


def fields_of(raw: bytes, email: Email, limits: StructureLimits) -> Document:
    digest = read_digest(unwrap_saved(raw) if raw and email.origin.is_file else raw, limits)
    named = addresses_as_delivered(digest.addresses, digest.has_to_header, email)
    fields = {
        "subject": fold(email.heading.subject),
        "from": _folded(named.from_),
        "to": _folded(named.to),
        "cc": _folded(named.cc),
        "bcc": _folded(named.bcc),
        "reply-to": _folded(named.reply_to),
    }
    shown, plain = (fold(each)[:_FOLDED_CHARACTERS] for each in (digest.visible_text, digest.text))
    filenames = "\n".join(map(fold, digest.filenames))[:SEARCHED_CHARACTERS]
    # Lines apart, since a phrase has no line break, and so cannot run from one into the next.
    body = filter(None, [filenames, shown, "" if plain in shown else plain])
    everything = "\n".join(filter(None, fields.values())) + BEFORE_THE_BODY + "\n".join(body)
    start = _URL.sub("", (digest.visible_text or digest.text)[: 10 * _SNIPPET_CHARACTERS])
    preview = Preview(
        from_name=named.from_[0].name[:_NAME_CHARACTERS] if named.from_ else "",
        snippet=" ".join(start.split())[:_SNIPPET_CHARACTERS],
        attachment_count=digest.attachment_count,
        inline_count=digest.inline_count,
    )
    unseen = "\n".join(fold(each[:_UNSEEN_CHARACTERS]) for each in (email.envelope.sender, *digest.unseen))
    envelope = read_envelope(raw, limits)
    return {
        "search": fields | {"text": everything, "unseen": unseen[:_UNSEEN_CHARACTERS]},
        "preview": dict(preview),
        "listing": dict(_listing(digest, named, email)),
        "imap_envelope": envelope if len(envelope) <= _ENVELOPE_BYTES else None,
    }


def _listing(digest: Digest, named: Addresses, email: Email) -> Listing:
    strictly = addresses_as_written(digest.addresses, email)
    return Listing(
        from_=_pairs(strictly.from_[:1]),
        to=_pairs(strictly.to),
        cc=_pairs(strictly.cc),
        bcc=_pairs(strictly.bcc),
        reply_to=_pairs(strictly.reply_to),
        is_blind=strictly.to != named.to,
        opening=digest.opening,
        attached_count=digest.declared_counts[0],
        inline_count=digest.declared_counts[1],
    )


def _pairs(addresses: Sequence[Address]) -> Pairs:
    return tuple(
        (each.name[:_NAME_CHARACTERS], each.address[:_ADDRESS_CHARACTERS])
        for each in addresses[:_MOST_LISTED]
    )


def _folded(addresses: Iterable[Address]) -> str:
    """An international domain stands there in both of its spellings."""
    lines = []
    for each in addresses:
        lines.append(fold(f"{each.name} <{each.address}>"))
        local, _, domain = each.address.lower().rpartition("@")
        if "xn--" in domain or not domain.isascii():
            with suppress(idna.IDNAError):
                other = idna.decode(domain) if domain.isascii() else idna.encode(domain, uts46=True).decode()
                lines.append(fold(f"{local}@{other}"))
    return "\n".join(lines)[:SEARCHED_CHARACTERS]
