"""The tools that make mailboxes, and read and write mail."""

from dataclasses import replace
from typing import Annotated

from pydantic import AliasChoices, Field

from mailrig_contracts.addresses import find_mailbox, mailbox_address
from mailrig_core.emails.filters import EmailFilter
from mailrig_core.emails.records import Status
from mailrig_core.errors import Refusal
from mailrig_gateway.http.context import Call
from mailrig_gateway.http.schemas import Body
from mailrig_gateway.mcp import results
from mailrig_gateway.mcp.tools import Tool
from mailrig_gateway.native import mailboxes, send
from mailrig_gateway.native.filters import Filters


class NothingCame(Refusal):
    status = 408


class NewMailbox(mailboxes.CreatedMailbox):
    example_address: str


class ListMessages(Filters):
    limit: Annotated[int, Field(ge=1, le=100)] = 20
    cursor: str | None = None


class Detail(Body):
    include_html: bool = Field(False, description="Also return the sanitized HTML, which is long.")
    max_chars: Annotated[int, Field(ge=1, le=200_000, description="Where a body is cut.")] = 4000


class EmailId(Body):
    email_id: str


class GetMessage(Detail, EmailId):
    pass


class WaitForMessage(Detail, Filters):
    status: Status | None = "received"
    after: str | None = Field(None, description="An emailId. Only later emails match.")
    wait: Annotated[float, Field(ge=0, description="Seconds to wait.")] = Field(
        30, validation_alias=AliasChoices("wait", "timeout", "timeoutSeconds")
    )


class ReplyToMessage(send.ReplyToEmail, EmailId):
    pass


async def create_mailbox(call: Call, given: mailboxes.CreateMailbox) -> NewMailbox:
    """Makes a mailbox that takes mail at once, at `address` and at any name+<mailbox>@ that domain."""
    created = await mailboxes.create(call, given)
    return NewMailbox(
        **dict(created), example_address=mailbox_address(created.mailbox, call.settings.domain, "signup")
    )


async def wait_for_message(call: Call, given: WaitForMessage) -> results.Message:
    """Returns the newest email that matches, waiting for one if need be, with its one-time `codes` (likeliest
    first) and `links`. `mailbox` may be the address that the app was given. To wait for a later email than
    one you have seen, pass its id as `after`."""
    wanted = await _filter(call, given, limit=1)
    if given.after:
        wanted = replace(
            wanted, after_sequence=(await call.queries.emails.get(call.org, given.after)).sequence
        )
    if found := (await call.wait(wanted, 1, given.wait)).records:
        return await results.message_of(call, found[0], given.include_html, given.max_chars)
    others = (await call.queries.emails.find(call.org, EmailFilter(wanted.mailbox, limit=1))).records
    address = wanted.to or mailbox_address(str(wanted.mailbox).lower(), call.settings.domain)
    step = (
        "list_messages shows what else came; loosen the filters"
        if others
        else f"check that the app writes to {address}"
    )
    state = "Other mail is there" if others else "The mailbox is empty"
    raise NothingCame(f"No email matched within {given.wait:g} seconds. {state}: {step}, or call this again")


async def list_messages(call: Call, given: ListMessages) -> results.MessageList:
    """A mailbox's emails, newest first, without their bodies. To await one, use wait_for_message instead."""
    page = await call.queries.emails.find(call.org, await _filter(call, given, given.limit, given.cursor))
    return results.MessageList(
        messages=[results.summary_of(each) for each in page.records], next_cursor=page.next_cursor
    )


async def get_message(call: Call, given: GetMessage) -> results.Message:
    """One email, parsed: its status, text, codes, links, attachments, headers and authentication results."""
    email = await call.queries.emails.get(call.org, given.email_id)
    return await results.message_of(call, email, given.include_html, given.max_chars)


async def send_email(call: Call, given: send.SendEmail) -> send.Queued:
    """Queues an email. One to a mailbox is free and stays here; one to any other domain is real mail.
    get_message shows what became of it."""
    return await send.send(call, given)


async def reply_to_message(call: Call, given: ReplyToMessage) -> send.Queued:
    """Answers an email in its thread, from the address that got it. `emailId` and `text` are enough."""
    return await send.reply(call, given.email_id, given)


async def _filter(call: Call, given: Filters, limit: int, cursor: str | None = None) -> EmailFilter:
    """An agent often has the address to hand, and not the id. It then wants that address's mail alone."""
    wanted, address = await given.to_filter(call, limit, cursor), given.mailbox.strip()
    named = find_mailbox(address, call.settings.domain)
    if named and (not named.is_bare or await call.commands.mailboxes.find_own(call.org, named.mailbox)):
        return replace(wanted, mailbox=named.mailbox, to=wanted.to or (address if named.subaddress else None))
    if "@" in address and call.settings.catch_all:
        return replace(wanted, mailbox=call.settings.catch_all, to=wanted.to or address)
    return wanted


TOOLS = (
    Tool(create_mailbox, "adds"),
    Tool(wait_for_message, "reads"),
    Tool(list_messages, "reads"),
    Tool(get_message, "reads"),
    Tool(send_email, "sends"),
    Tool(reply_to_message, "sends"),
)
