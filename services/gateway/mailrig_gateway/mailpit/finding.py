"""Which emails a request means. They are always the received ones of its one mailbox."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated

from fastapi import Depends, Request

from mailrig_core.emails.filters import EmailFilter
from mailrig_core.emails.queries import Place, id_condition
from mailrig_core.emails.records import Email
from mailrig_core.errors import Forbidden, NotFound
from mailrig_core.search.lenient import read_leniently
from mailrig_gateway.http.shared_inbox import Inbox, SharedInbox

LATEST = "latest"
# How a browser says that it asks for a page, or for a script's `fetch` (Fetch Metadata section 2.1).
_ASKED_FOR = frozenset({"document", "iframe", "frame", "empty"})


def matching(inbox: Inbox, query: str) -> EmailFilter:
    zone = inbox.call.request.query_params.get("tz", "")
    return replace(inbox.everything, search=read_leniently(query, zone))


def with_ids(inbox: Inbox, given: Iterable[str]) -> EmailFilter:
    return replace(inbox.everything, ids=[each for each in map(id_condition, given) if isinstance(each, str)])


async def latest(inbox: Inbox) -> Email | None:
    """The newest that matches the parameter `query`, if there is one."""
    wanted = replace(matching(inbox, inbox.call.request.query_params.get("query", "")), limit=1)
    return next(iter((await inbox.call.queries.emails.find(inbox.call.org, wanted)).records), None)


async def email_of(inbox: SharedInbox, email_id: str) -> Email:
    call = inbox.call
    email = await (latest(inbox) if email_id == LATEST else call.queries.emails.get(call.org, email_id))
    if not email or not inbox.holds(email):
        raise NotFound("Email")
    return email


Found = Annotated[Email, Depends(email_of)]


async def mark_read(inbox: Inbox, email: Email) -> None:
    if not email.read:
        place = Place(email.id, email.mailbox, email.sequence)
        await inbox.call.queries.changes.mark(inbox.call.org, [place], read=True)


async def refuse_embedding(request: Request) -> None:
    """For a GET that has an effect. A mail in `/view` could name it as an image, from our own origin."""
    if request.headers.get("sec-fetch-dest", "empty") not in _ASKED_FOR:
        raise Forbidden("Sec-Fetch-Dest: a page may not load this as an image, a style or the like")
