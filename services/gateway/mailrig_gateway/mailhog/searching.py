"""MailHog's three kinds of search."""

from contextlib import suppress
from dataclasses import replace

from mailrig_core.emails.reading import within_page
from mailrig_core.errors import Invalid, NotFound
from mailrig_core.search.folding import fold
from mailrig_core.search.language import LONGEST_SEARCH, Search
from mailrig_gateway.http.shared_inbox import Inbox
from mailrig_runtime.documents import Document
from mailrig_runtime.projections.matching import containing

_MOST_SOURCES = 1000
_ENVELOPE = {"from": "envelope.sender", "to": "envelope.recipients"}


async def read_search(inbox: Inbox, kind: str, query: str) -> Search:
    if kind not in (*_ENVELOPE, "containing"):
        raise Invalid("kind", "must be from, to or containing")
    if not 0 < len(query) <= LONGEST_SEARCH:
        raise Invalid("query", f"must have 1 to {LONGEST_SEARCH:,} characters")
    choices: list[Document] = []
    if kind in _ENVELOPE:
        choices.append({_ENVELOPE[kind]: containing(query) | {"$options": "i"}})
    else:
        choices.append({"_id": {"$in": await _with_source_containing(inbox, query)}})
    if folded := fold(query):
        choices.append({f"search.{kind if kind in _ENVELOPE else 'text'}": containing(folded)})
    return Search(({"$or": choices},), needs_text=True, is_about_marks=False)


async def _with_source_containing(inbox: Inbox, query: str) -> list[str]:
    """MailHog also looks in headers and in markup. Our search has neither, so the newest mail is read."""
    queries, needle, found = inbox.call.queries, query.encode(errors="replace").lower(), []
    newest = await queries.emails.find(inbox.call.org, replace(inbox.everything, limit=_MOST_SOURCES))
    for email in within_page(newest.records):
        with suppress(NotFound):
            if needle in (await queries.reader.message(email)).lower():
                found.append(email.id)
    return found
