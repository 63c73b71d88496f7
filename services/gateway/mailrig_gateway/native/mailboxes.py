"""`/api/mailboxes`."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from mailrig_contracts import clock, durations, ids
from mailrig_contracts.addresses import mailbox_address
from mailrig_core.emails.filters import EmailFilter
from mailrig_core.errors import Invalid
from mailrig_core.mailboxes.records import Mailbox
from mailrig_core.paging import DEFAULT_PAGE
from mailrig_gateway.http.bodies import read_json
from mailrig_gateway.http.context import Call, Caller, Named
from mailrig_gateway.http.documenting import json_body
from mailrig_gateway.http.schemas import Body, PageSize, omitted_if_none
from mailrig_runtime.jetstream.bus import NoRoom

router = APIRouter(prefix="/api/mailboxes", tags=["mailboxes"])


class CreateMailbox(Body):
    label: Annotated[str, Field(max_length=200)] | None = None


class CreatedMailbox(Body):
    mailbox: str
    address: str


class MailboxInfo(CreatedMailbox):
    domain: str
    label: str | None
    enabled: bool
    scheduled_for_cleanup: bool
    created_at: int
    catch_all: bool
    automatic: bool = Field(description="A send made it, to be from.")
    unread: int | None = omitted_if_none()

    @classmethod
    def of(
        cls, mailbox: Mailbox, domain: str, catch_all: str | None, unread: int | None = None
    ) -> "MailboxInfo":
        return cls(
            mailbox=mailbox.id,
            address=mailbox_address(mailbox.id, domain),
            domain=domain,
            label=mailbox.label,
            enabled=mailbox.enabled,
            scheduled_for_cleanup=mailbox.cleanup_at is not None,
            created_at=mailbox.time,
            catch_all=mailbox.id == catch_all,
            automatic=mailbox.is_automatic,
            unread=unread,
        )


class MailboxList(Body):
    mailboxes: list[MailboxInfo]
    unread: int | None = omitted_if_none()
    next_cursor: str | None = omitted_if_none()


class Success(Body):
    success: bool = True


class Enabled(Success):
    warning: str | None = omitted_if_none()


class ScheduleCleanup(Body):
    duration: str | None = None


class CleanupScheduled(Success):
    duration: str


@router.post("", openapi_extra=json_body(CreateMailbox, required=False))
async def create_mailbox(call: Caller) -> CreatedMailbox:
    """Makes a mailbox, which takes mail from the moment its id is returned."""
    return await create(call, await read_json(call.request, CreateMailbox))


async def create(call: Call, body: CreateMailbox) -> CreatedMailbox:
    mailbox = ids.new_mailbox_id()
    await call.commands.mailboxes.create(call.org, mailbox, body.label)
    return CreatedMailbox(mailbox=mailbox, address=mailbox_address(mailbox, call.settings.domain))


@router.get("")
async def list_mailboxes(
    call: Caller,
    limit: PageSize = DEFAULT_PAGE,
    cursor: str = "",
    automatic: Annotated[
        bool | None, Query(description="Only those that a send made, or only the others.")
    ] = None,
    include: Annotated[str, Query(description="`unread` counts the unread emails of each, and of all.")] = "",
) -> MailboxList:
    """The org's mailboxes, newest first."""
    page = await call.queries.mailboxes.of_org(call.org, limit, cursor or None, automatic)
    catch_all, domain = await call.commands.catch_alls.find(call.org), call.settings.domain
    unread = await call.queries.emails.unread(call.org) if include == "unread" else None
    mailboxes = [
        MailboxInfo.of(each, domain, catch_all, None if unread is None else unread.get(each.id, 0))
        for each in page.records
    ]
    total = None if unread is None else sum(unread.values())
    return MailboxList(mailboxes=mailboxes, unread=total, next_cursor=page.next_cursor)


@router.get("/{mailbox}")
async def get_mailbox(call: Caller, mailbox: Named) -> MailboxInfo:
    """A mailbox's state."""
    found = await call.queries.mailboxes.get(call.org, mailbox)
    return MailboxInfo.of(found, call.settings.domain, await call.commands.catch_alls.find(call.org))


@router.delete("/{mailbox}", operation_id="delete_mailbox")
@router.post("/{mailbox}/disable")
async def disable_mailbox(call: Caller, mailbox: Named) -> Success:
    """Refuses new mail at once. The mail that is there stays."""
    await call.commands.mailboxes.set_enabled(call.org, mailbox, False)
    return Success()


@router.post("/{mailbox}/enable")
async def enable_mailbox(call: Caller, mailbox: Named) -> Enabled:
    """Takes mail again. A cleanup that is scheduled stays so."""
    state = await call.commands.mailboxes.set_enabled(call.org, mailbox, True)
    if state.cleanup_at is None:
        return Enabled()
    return Enabled(warning="Mailbox enabled, but this mailbox is scheduled for removal")


@router.post("/{mailbox}/safe-cleanup", openapi_extra=json_body(ScheduleCleanup, required=False))
async def schedule_cleanup(call: Caller, mailbox: Named) -> CleanupScheduled:
    """Erases the mailbox and its mail after a grace period, in place of any earlier schedule."""
    given = (await read_json(call.request, ScheduleCleanup, strict=True)).duration
    duration = call.settings.cleanup_sleep_duration if given is None else given
    try:
        at = clock.now() + durations.to_millis(duration)
    except ValueError as error:
        raise Invalid("duration", str(error)) from None
    try:
        await call.commands.mailboxes.schedule_cleanup(call.org, mailbox, at)
    except NoRoom:
        if at > clock.now():
            raise
        emails = await call.queries.emails.places(call.org, EmailFilter(mailbox=mailbox))
        await call.queries.changes.erase(call.org, emails)
        await call.commands.mailboxes.schedule_cleanup(call.org, mailbox, at)
    return CleanupScheduled(duration=duration)


@router.post("/{mailbox}/cancel-cleanup")
async def cancel_cleanup(call: Caller, mailbox: Named) -> Success:
    """Once this has answered 200, nothing is erased."""
    await call.commands.mailboxes.cancel_cleanup(call.org, mailbox)
    return Success()
