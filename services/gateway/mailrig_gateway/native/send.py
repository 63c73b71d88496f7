"""`POST /api/send`, and replies."""

from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter
from pydantic import BeforeValidator, Field

from mailrig_contracts.events.emails import EmailQueued
from mailrig_core.errors import Invalid
from mailrig_core.sending import drafts, replies
from mailrig_core.sending.addresses import read_recipients, split_name
from mailrig_gateway.http.bodies import read_json, send_limit
from mailrig_gateway.http.context import Call, Caller
from mailrig_gateway.http.documenting import json_body
from mailrig_gateway.http.schemas import Body, omitted_if_none
from mailrig_gateway.native.ignored import ignored_in_json
from mailrig_mail.writing.compose import Draft, File
from mailrig_mail.writing.threads import thread_of

router = APIRouter(prefix="/api", tags=["sending"])


def _as_list(given: object) -> object:
    if not isinstance(given, str | list):
        raise ValueError("must be an address or a list of addresses")
    return [given] if isinstance(given, str) else given


Addresses = Annotated[list[str], BeforeValidator(_as_list, json_schema_input_type=str | list[str])]


class SendAttachment(Body):
    name: str
    content_type: str | None = None
    content: str | None = None
    attachment_id: str | None = None
    content_id: str | None = Field(None, description='Makes it inline: "logo" for <img src="cid:logo">.')


class Letter(Body):
    text: str | None = None
    html: str | None = None
    cc: Addresses | None = None
    bcc: Addresses | None = None
    # In snake case, `Body` would take `reply_to` too. That is Mailforge's name, and gets a warning here.
    replyTo: Addresses | None = None
    attachments: list[SendAttachment] | None = None
    headers: dict[str, str] | None = Field(None, description="Only X-* headers.")


class SendEmail(Letter):
    from_: str | None = Field(
        None, description="An address of a mailbox. Any other sender gets a new mailbox."
    )
    to: Addresses
    subject: str


class ReplyToEmail(Letter):
    from_: str | None = Field(None, description="By default, the address that got the email.")
    to: Addresses | None = Field(None, description="By default, the email's Reply-To or From.")
    subject: str | None = Field(None, description='By default, "Re: " and the email\'s.')
    reply_all: bool = False


class Queued(Body):
    email_id: str
    mailbox: str
    from_: str
    warnings: list[str] | None = omitted_if_none()

    @classmethod
    def of(cls, send: EmailQueued, warnings: list[str] | None) -> "Queued":
        return cls(
            email_id=send.email_id, mailbox=send.mailbox, from_=send.envelope.sender, warnings=warnings
        )


@router.post("/send", openapi_extra=json_body(SendEmail))
async def send_email(call: Caller) -> Queued:
    """Composes an email and queues it."""
    body = await read_json(call.request, SendEmail, send_limit(call.settings), keep_unknown=True)
    return await send(call, body)


@router.post("/messages/{email_id}/reply", openapi_extra=json_body(ReplyToEmail))
async def reply_to_email(call: Caller, email_id: str) -> Queued:
    """Answers an email in its thread, and queues that like any other send."""
    body = await read_json(call.request, ReplyToEmail, send_limit(call.settings), keep_unknown=True)
    return await reply(call, email_id, body)


async def send(call: Call, body: SendEmail) -> Queued:
    named, draft = split_name("from", body.from_ or ""), await _draft(call, body)
    return Queued.of(
        await call.commands.sends.send(call.submitter("api"), named, draft), ignored_in_json(body)
    )


async def reply(call: Call, email_id: str, body: ReplyToEmail) -> Queued:
    email, domain = await call.queries.emails.get(call.org, email_id), call.settings.domain
    if body.text is None and body.html is None and not body.attachments:
        raise Invalid("text", "is required, unless html or attachments are given")
    thread = thread_of(await call.queries.reader.message(email))
    draft = replies.reply_draft(email, thread, await _draft(call, body), body.reply_all, domain)
    named = split_name("from", body.from_ or replies.reply_sender(email, domain))
    return Queued.of(
        await call.commands.sends.send(call.submitter("api"), named, draft), ignored_in_json(body)
    )


async def _draft(call: Call, body: SendEmail | ReplyToEmail) -> Draft:
    domain = call.settings.domain
    return Draft(
        to=read_recipients("to", body.to, domain),
        cc=read_recipients("cc", body.cc, domain),
        bcc=read_recipients("bcc", body.bcc, domain),
        reply_to=read_recipients("replyTo", body.replyTo, domain),
        subject=body.subject or "",
        text=body.text,
        html=body.html,
        files=await _files(call, body.attachments or []),
        headers=drafts.custom_headers("headers", body.headers),
    )


async def _files(call: Call, attachments: list[SendAttachment]) -> list[File]:
    """Stops at the limit, since one staged file can be named a thousand times."""
    files, size, content_ids = [], 0, set[str]()
    for number, attachment in enumerate(attachments):
        file = await _file(call, field := f"attachments[{number}]", attachment)
        if attachment.content_id is not None:
            content_id = drafts.checked_content_id(f"{field}.contentId", attachment.content_id, content_ids)
            content_ids.add(content_id)
            file = replace(file, content_id=content_id)
        files.append(file)
        size += len(file.data)
        drafts.check_size("attachments", size, call.settings.max_message_bytes)
    return files


async def _file(call: Call, field: str, given: SendAttachment) -> File:
    if given.attachment_id is None:
        if given.content is None:
            raise Invalid(f"{field}.content", "is required, unless attachmentId is given")
        data = drafts.decode_inline(
            f"{field}.content", given.content, call.settings.max_inline_attachment_bytes
        )
        return drafts.checked_file(field, given.name, given.content_type, data)
    if given.content:
        raise Invalid(field, "takes content or attachmentId, not both")
    staged = await call.commands.attachments.find(call.org, given.attachment_id)
    if staged is None:
        raise Invalid(f"{field}.attachmentId", "is unknown or has expired; upload the file again")
    return drafts.checked_file(field, given.name, given.content_type or staged.content_type, staged.data)
