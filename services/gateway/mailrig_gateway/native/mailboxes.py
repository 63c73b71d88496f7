"""`/api/mailboxes`."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from mailrig_contracts import ids
from mailrig_contracts.addresses import mailbox_address
from mailrig_core.mailboxes.records import Mailbox
from mailrig_core.paging import DEFAULT_PAGE, LARGEST_PAGE
from mailrig_gateway.http.bodies import read_json
from mailrig_gateway.http.context import Caller
from mailrig_gateway.http.schemas import Body, omitted_if_none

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

    @classmethod
    def of(cls, mailbox: Mailbox, domain: str) -> "MailboxInfo":
        return cls(
            mailbox=mailbox.id,
            address=mailbox_address(mailbox.id, domain),
            domain=domain,
            label=mailbox.label,
            enabled=mailbox.enabled,
            scheduled_for_cleanup=mailbox.cleanup_at is not None,
            created_at=mailbox.time,
        )


class MailboxList(Body):
    mailboxes: list[MailboxInfo]
    next_cursor: str | None = omitted_if_none()


class Success(Body):
    success: bool = True


@router.post("")
async def create_mailbox(call: Caller) -> CreatedMailbox:
    """Makes a mailbox, which takes mail from the moment its id is returned."""
    label = (await read_json(call.request, CreateMailbox)).label
    mailbox = ids.new_mailbox_id()
    await call.commands.mailboxes.create(call.org, mailbox, label)
    return CreatedMailbox(mailbox=mailbox, address=mailbox_address(mailbox, call.settings.domain))


@router.get("")
async def list_mailboxes(
    call: Caller, limit: Annotated[int, Query(ge=1, le=LARGEST_PAGE)] = DEFAULT_PAGE, cursor: str = ""
) -> MailboxList:
    """The org's mailboxes, newest first."""
    page = await call.queries.mailboxes.of_org(call.org, limit, cursor or None)
    mailboxes = [MailboxInfo.of(mailbox, call.settings.domain) for mailbox in page.records]
    return MailboxList(mailboxes=mailboxes, next_cursor=page.next_cursor)


@router.get("/{mailbox}")
async def get_mailbox(call: Caller, mailbox: str) -> MailboxInfo:
    """A mailbox's state."""
    return MailboxInfo.of(await call.queries.mailboxes.get(call.org, mailbox), call.settings.domain)


@router.delete("/{mailbox}", operation_id="delete_mailbox")
@router.post("/{mailbox}/disable")
async def disable_mailbox(call: Caller, mailbox: str) -> Success:
    """Refuses new mail at once. The mail that is there stays."""
    await call.commands.mailboxes.set_enabled(call.org, mailbox, False)
    return Success()


@router.post("/{mailbox}/enable")
async def enable_mailbox(call: Caller, mailbox: str) -> Success:
    """Takes mail again."""
    await call.commands.mailboxes.set_enabled(call.org, mailbox, True)
    return Success()
