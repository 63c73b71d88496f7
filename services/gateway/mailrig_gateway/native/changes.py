"""Marking, tagging and erasing emails: one by its id, or all that match."""

from dataclasses import replace

from fastapi import APIRouter
from pydantic import ConfigDict, StrictBool

from mailrig_core.emails.filters import EmailFilter
from mailrig_core.emails.queries import Place
from mailrig_core.emails.tags import checked_tags
from mailrig_core.errors import Invalid, Refusal
from mailrig_gateway.http import documenting
from mailrig_gateway.http.bodies import read_json, read_query
from mailrig_gateway.http.context import Call, Caller
from mailrig_gateway.http.parameters import Parameters
from mailrig_gateway.http.schemas import Body
from mailrig_gateway.native.filters import Filters
from mailrig_gateway.native.messages import EmailSummary, summary_fields

router = APIRouter(prefix="/api/messages", tags=["messages"])
_PARAMETERS = Parameters(Filters, since="receivedAfter", state="status", search="q")


class EmailMarks(Body):
    model_config = ConfigDict(extra="forbid")

    read: StrictBool | None = None
    tags: list[str] | None = None


class ReadMark(Body):
    model_config = ConfigDict(extra="forbid")

    read: StrictBool


class Nothing(Body):
    model_config = ConfigDict(extra="forbid")


class Deleted(Body):
    deleted: int


class Updated(Body):
    updated: int


@router.patch("/{email_id}", openapi_extra=documenting.json_body(EmailMarks))
async def mark_message(call: Caller, email_id: str) -> EmailSummary:
    """Marks an email as read or unread, or replaces its tags."""
    return await mark(call, email_id, await read_json(call.request, EmailMarks))


@router.patch("", openapi_extra=documenting.query(Filters) | documenting.json_body(ReadMark))
async def mark_messages(call: Caller) -> Updated:
    """Marks all the emails that match as read or unread."""
    wanted = await _filter(call)
    return await mark_all(call, wanted, (await read_json(call.request, ReadMark)).read)


@router.delete("/{email_id}")
async def delete_message(call: Caller, email_id: str) -> Deleted:
    """Erases an email for good."""
    email = await call.queries.emails.get(call.org, email_id)
    await call.queries.changes.erase(call.org, [Place(email.id, email.mailbox, email.sequence)])
    return Deleted(deleted=1)


@router.delete("", openapi_extra=documenting.query(Filters))
async def delete_messages(call: Caller) -> Deleted:
    """Erases all the emails that match now. Mail that comes later stays."""
    wanted = await _filter(call)
    try:
        await read_json(call.request, Nothing)
    except Refusal:
        # As from `curl -d` without `-G`, or from a client that names its emails there.
        raise Invalid("body", "must be empty: the filters go in the query") from None
    return await delete_all(call, wanted)


async def mark(call: Call, email_id: str, marks: EmailMarks) -> EmailSummary:
    if marks.read is None and marks.tags is None:
        raise Invalid("body", "must have read, tags or both")
    tags = None if marks.tags is None else checked_tags(marks.tags)
    email = await call.queries.emails.get(call.org, email_id)
    if marks.read is not None and marks.read != email.read:
        await call.queries.changes.mark(
            call.org, [Place(email.id, email.mailbox, email.sequence)], marks.read
        )
    if tags is not None and tags != email.tags:
        await call.queries.changes.tag(email, tags)
    return EmailSummary(**summary_fields(await call.queries.emails.get(call.org, email.id)))


async def mark_all(call: Call, wanted: EmailFilter, read: bool) -> Updated:
    places = await call.queries.emails.places(call.org, replace(wanted, read=not read))
    await call.queries.changes.mark(call.org, places, read)
    return Updated(updated=len(places))


async def delete_all(call: Call, wanted: EmailFilter) -> Deleted:
    places = await call.queries.emails.places(call.org, wanted)
    await call.queries.changes.erase(call.org, places)
    return Deleted(deleted=len(places))


async def _filter(call: Call) -> EmailFilter:
    """An ignored parameter would widen what is changed, so none is ignored."""
    _PARAMETERS.check(call.request.query_params, is_strict=True)
    return await read_query(call.request, Filters).to_filter(call)
