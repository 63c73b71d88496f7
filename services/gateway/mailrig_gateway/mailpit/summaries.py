"""A row of a list. It is made from the projections, and no blob is read for it."""

from collections.abc import Iterable, Sequence
from typing import Any

from mailrig_contracts import clock
from mailrig_core.emails.records import Email
from mailrig_core.queries import Queries
from mailrig_core.search.fields import Listing
from mailrig_core.search.lenient import STAND_IN_DOMAIN

_SNIPPET_BYTES = 200
_CONTINUATION_BYTES = bytes(range(0x80, 0xC0))


async def summaries(
    queries: Queries, emails: Sequence[Email], null_if_empty: Sequence[str] = ()
) -> list[dict[str, Any]]:
    """Each of Mailpit's routes has its own idea of which empty lists are null."""
    listings = await queries.emails.listings(emails)
    rows = [_summary(each, listings[each.id]) for each in emails]
    return [row | {name: None for name in null_if_empty if not row[name]} for row in rows]


def _summary(email: Email, listing: Listing) -> dict[str, Any]:
    return {
        "ID": email.id,
        "MessageID": message_id(email),
        "Read": email.read,
        **people(listing.from_, listing.to, listing.cc, listing.bcc, listing.reply_to),
        "Subject": email.heading.subject,
        "Created": clock.to_iso(email.time),
        "Username": email.origin.username or "",
        "Tags": in_order(email.all_tags),
        "Size": email.blob.size,
        "Attachments": listing.attached_count,
        "Snippet": _snippet(listing.opening),
    }


def message_id(email: Email) -> str:
    return (email.heading.message_id or "").strip("<>") or f"{email.id}{STAND_IN_DOMAIN}"


def people(*fields: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """Takes the names and addresses of From, To, Cc, Bcc and Reply-To."""
    authors, *others = ([{"Name": name, "Address": address} for name, address in each] for each in fields)
    author = authors[0] if authors else {"Name": "", "Address": ""}
    return {"From": author, **dict(zip(("To", "Cc", "Bcc", "ReplyTo"), others, strict=True))}


def in_order(tags: Iterable[str]) -> list[str]:
    """Each once, whatever its case."""
    spellings = {tag.lower(): tag for tag in sorted(tags, reverse=True)}
    return [spellings[each] for each in sorted(spellings)]


def _snippet(text: str) -> str:
    if len(encoded := text.encode()) <= _SNIPPET_BYTES:
        return text
    return encoded[:_SNIPPET_BYTES].rstrip(_CONTINUATION_BYTES).decode(errors="ignore") + "..."
