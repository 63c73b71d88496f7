"""`/api/v1/tags`. A tag exists for as long as an email of the mailbox has it."""

from collections.abc import AsyncIterator, Iterable
from dataclasses import replace
from functools import partial

from fastapi import APIRouter, Response

from mailrig_core.emails.filters import EmailFilter
from mailrig_core.emails.records import Email
from mailrig_core.emails.tags import LONGEST_TAG, checked_tags
from mailrig_core.errors import Invalid, quoted
from mailrig_core.search.lenient import tagged
from mailrig_gateway.http.shared_inbox import Inbox, SharedInbox
from mailrig_gateway.mailpit.finding import with_ids
from mailrig_gateway.mailpit.summaries import in_order
from mailrig_gateway.mailpit.wire import READ, Given, as_json, ok, read_given
from mailrig_runtime.process.tasks import each_of

router = APIRouter(prefix="/api/v1/tags")


class Tagging(Given):
    ids: tuple[str, ...] = ()
    tags: tuple[str, ...] = ()


class Renaming(Given):
    name: str = ""


def usable_tags(given: Iterable[str]) -> tuple[str, ...]:
    """Mailpit mends a tag that it cannot take, and passes over an empty one."""
    spaced = ("".join(c if c.isprintable() and c != "," else " " for c in tag[:LONGEST_TAG]) for tag in given)
    return checked_tags(tag for tag in spaced if tag.strip())


@router.api_route("", methods=READ)
async def list_tags(inbox: SharedInbox) -> Response:
    return as_json(in_order((await inbox.call.queries.tallies.of(inbox.mailbox)).tags))


@router.put("")
async def set_tags(inbox: SharedInbox) -> Response:
    given = await read_given(inbox.call.request, Tagging)
    tag = partial(inbox.call.queries.changes.tag, tags=usable_tags(given.tags))
    async for emails in _pages(inbox, with_ids(inbox, given.ids)):
        await each_of(emails, tag)
    return ok()


@router.put("/{tag:path}")
async def rename_tag(inbox: SharedInbox, tag: str) -> Response:
    if not (new := usable_tags([(await read_given(inbox.call.request, Renaming)).name])):
        raise Invalid("Name", "is required")
    if new[0].lower() != tag.lower() and await _is_in_use(inbox, new[0]):
        raise Invalid("Name", f"there is a tag {quoted(new[0])} already")
    if new[0] != tag:
        await _replace(inbox, tag, new)
    return ok()


@router.delete("/{tag:path}")
async def delete_tag(inbox: SharedInbox, tag: str) -> Response:
    await _replace(inbox, tag, ())
    return ok()


async def _replace(inbox: Inbox, old: str, new: tuple[str, ...]) -> None:
    async def change(email: Email) -> None:
        others = (each for each in email.all_tags if each.lower() != old.lower())
        await inbox.call.queries.changes.tag(email, checked_tags([*others, *new]))

    if not await _is_in_use(inbox, old):
        raise Invalid("tag", f"no email has {quoted(old)}")
    async for emails in _pages(inbox, replace(inbox.everything, search=tagged(old))):
        await each_of(emails, change)


async def _is_in_use(inbox: Inbox, tag: str) -> bool:
    return tag.lower() in map(str.lower, (await inbox.call.queries.tallies.of(inbox.mailbox)).tags)


async def _pages(inbox: Inbox, wanted: EmailFilter) -> AsyncIterator[list[Email]]:
    while True:
        page = await inbox.call.queries.emails.find(inbox.call.org, wanted)
        yield page.records
        if not page.next_cursor:
            return
        wanted = replace(wanted, cursor=page.next_cursor)
