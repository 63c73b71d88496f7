"""`/api/v1/messages` and `/api/v1/search`: listing, marking and deleting."""

import asyncio
import re
from dataclasses import replace
from typing import NamedTuple

from fastapi import APIRouter, Request, Response

from mailrig_core.emails.filters import EmailFilter
from mailrig_core.emails.records import Email
from mailrig_core.emails.tallies import Tally
from mailrig_core.errors import Invalid
from mailrig_core.paging import LARGEST_PAGE
from mailrig_core.search.lenient import read_moment
from mailrig_gateway.http.shared_inbox import Inbox, SharedInbox
from mailrig_gateway.mailpit.finding import matching, with_ids
from mailrig_gateway.mailpit.summaries import in_order, summaries
from mailrig_gateway.mailpit.wire import READ, Given, as_json, ok, read_given
from mailrig_gateway.native import changes

router = APIRouter(prefix="/api/v1")
_DEFAULT_LIMIT = 50


class Chosen(Given):
    ids: tuple[str, ...] = ()


class Marking(Chosen):
    read: bool = False
    search: str = ""


class _Window(NamedTuple):
    start: int
    limit: int
    until: int | None

    @classmethod
    def of(cls, request: Request) -> "_Window":
        """What cannot be read counts as not given."""
        start, limit, before = (request.query_params.get(name, "") for name in ("start", "limit", "before"))
        moment = read_moment(before[:100]) if before else None
        return cls(
            _number(start, 0), min(_number(limit, _DEFAULT_LIMIT), LARGEST_PAGE), moment and moment - 1
        )


def _number(text: str, default: int) -> int:
    return int(text) if re.fullmatch(r"\+?[0-9]{1,18}", text) else default


@router.api_route("/messages", methods=READ)
async def list_messages(inbox: SharedInbox) -> Response:
    call, window = inbox.call, _Window.of(inbox.call.request)
    # Before the page, so that a client which has waited for a count finds as many rows.
    tally = await call.queries.tallies.of(inbox.mailbox)
    # Here a limit of 0 asks for all, and in a search for none.
    skip, limit = (window.start, window.limit) if window.limit else (0, LARGEST_PAGE)
    wanted = replace(inbox.everything, skip=skip, limit=limit, received_until=window.until)
    page = await call.queries.emails.find(call.org, wanted)
    if not (skip or page.next_cursor or window.until):
        tally = replace(tally, total=len(page.records), unread=_unread(page.records))
    rows = await summaries(call.queries, page.records, null_if_empty=("To", "Cc", "Bcc"))
    return _listed(tally, tally.total, tally.unread, window.start, rows)


@router.api_route("/search", methods=READ)
async def search_messages(inbox: SharedInbox) -> Response:
    call, window, emails = inbox.call, _Window.of(inbox.call.request), inbox.call.queries.emails
    wanted = replace(_searched(inbox), received_until=window.until)
    paged = replace(wanted, skip=window.start, limit=max(window.limit, _DEFAULT_LIMIT))
    page = await emails.find(call.org, paged)
    # Each count goes through all of the mailbox's texts again, and most searches find less than a page.
    count, unread = len(page.records), _unread(page.records)
    if window.start or page.next_cursor:
        count, unread = await asyncio.gather(
            emails.count(call.org, wanted), emails.count(call.org, replace(wanted, read=False))
        )
    rows = await summaries(call.queries, page.records[: window.limit], ("To", "Cc", "Bcc", "ReplyTo"))
    return _listed(await call.queries.tallies.of(inbox.mailbox), count, unread, window.start, rows)


@router.put("/messages")
async def mark_messages(inbox: SharedInbox) -> Response:
    call, given = inbox.call, await read_given(inbox.call.request, Marking)
    if given.ids and given.search:
        raise Invalid("body", "may have IDs or Search, but not both")
    wanted = with_ids(inbox, given.ids) if given.ids else matching(inbox, given.search)
    await changes.mark_all(call, wanted, given.read)
    return ok()


@router.delete("/messages")
async def delete_messages(inbox: SharedInbox) -> Response:
    call, given = inbox.call, await read_given(inbox.call.request, Chosen, is_optional=True)
    if given.ids:
        await changes.delete_all(call, with_ids(inbox, given.ids))
    else:
        places = await call.queries.emails.places(call.org, inbox.everything)
        await call.queries.changes.clear(call.org, inbox.mailbox, places)
    # MailHog has this route too, and answers with nothing. Its npm client fails on a body that is not JSON,
    # and is told from Mailpit's clients by how little it says of itself.
    is_mailhogs = not given.ids and not {"user-agent", "accept"} & set(call.request.headers)
    return Response() if is_mailhogs else ok()


@router.delete("/search")
async def delete_matches(inbox: SharedInbox) -> Response:
    await changes.delete_all(inbox.call, _searched(inbox))
    return ok()


def _searched(inbox: Inbox) -> EmailFilter:
    if not (query := inbox.call.request.query_params.get("query", "").strip()):
        raise Invalid("query", "is required")
    return matching(inbox, query)


def _unread(emails: list[Email]) -> int:
    return sum(not each.read for each in emails)


def _listed(tally: Tally, count: int, unread: int, start: int, rows: list[dict[str, object]]) -> Response:
    return as_json(
        {
            "total": tally.total,
            "unread": tally.unread,
            "count": len(rows),
            "messages_count": count,
            "messages_unread": unread,
            "start": start,
            "tags": in_order(tally.tags),
            "messages": rows,
        }
    )
