"""The tools that make mailboxes, and read and write mail."""

from dataclasses import replace
from typing import Annotated

from pydantic import AliasChoices, Field

from mailrig_contracts.addresses import mailbox_address
from mailrig_core.emails.records import Status
from mailrig_core.errors import Refusal
from mailrig_gateway.http.context import Call
from mailrig_gateway.http.schemas import Body
from mailrig_gateway.mcp import results
from mailrig_gateway.mcp.filters import AgentFilters
from mailrig_gateway.mcp.tools import Tool
from mailrig_gateway.native import explaining, mailboxes, send, uploads


class NothingCame(Refusal):
    status = 408


class NewMailbox(mailboxes.CreatedMailbox):
    example_address: str


class ListMessages(AgentFilters):
    limit: Annotated[int, Field(ge=1, le=100)] = 20
    cursor: str | None = None


class Detail(Body):
    include_html: bool = Field(False, description="Also return the sanitized HTML, which is long.")
    max_chars: Annotated[
        int,
        Field(ge=1, le=results.MOST_CHARACTERS, description="Where a body is cut. The result grows with it."),
    ] = 4000


class EmailId(Body):
    email_id: str


class GetMessage(Detail, EmailId):
    pass


class WaitForMessage(Detail, AgentFilters):
    status: Status | None = "received"
    after: str | None = Field(None, description="An emailId. Only later emails match.")
    wait: Annotated[float, Field(ge=0, description="Seconds to wait.")] = Field(
        30, validation_alias=AliasChoices("wait", "timeout", "timeoutSeconds")
    )


class ReplyToMessage(send.ReplyToEmail, EmailId):
    pass


class ReleaseMessage(uploads.Release, EmailId):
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
    wanted = await given.to_filter(call, limit=1)
    if given.after:
        after = (await call.queries.emails.get(call.org, given.after)).sequence
        wanted = replace(wanted, after_sequence=max(after, wanted.after_sequence or 0))
    if found := (await call.wait(wanted, 1, given.wait)).records:
        return await results.message_of(call, found[0], given.include_html, given.max_chars)
    why = (await explaining.explain(call, wanted, given.wait)).text
    raise NothingCame(
        f"No email matched within {given.wait:g} seconds. {results.UNTRUSTED}\n{why}\n"
        "Loosen the filters, or call this again"
    )


async def list_messages(call: Call, given: ListMessages) -> results.MessageList:
    """Lists or searches emails, newest first, each with a snippet. To await one, use wait_for_message."""
    page = await call.queries.emails.find(call.org, await given.to_filter(call, given.limit, given.cursor))
    previews = await call.queries.emails.previews(page.records)
    return results.list_of(page, previews, is_bounded="limit" not in given.model_fields_set)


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


async def release_message(call: Call, given: ReleaseMessage) -> send.Queued:
    """Sends a copy of a caught email to `to` alone. To any other domain than ours, that is real mail."""
    return await uploads.release(call, given.email_id, given)


TOOLS = (
    Tool(create_mailbox, "adds"),
    Tool(wait_for_message, "reads"),
    Tool(list_messages, "reads"),
    Tool(get_message, "reads"),
    Tool(send_email, "sends"),
    Tool(reply_to_message, "sends"),
    Tool(release_message, "sends"),
)
