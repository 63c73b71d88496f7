"""`/api/v1/send`, which catches a mail, and `/release`, which sends a caught one on."""

import asyncio
from contextlib import suppress

from fastapi import APIRouter, Response
from pydantic import Field

from mailrig_contracts.events.emails import storable_username
from mailrig_core.capturing.commands import Handover, capture
from mailrig_core.emails.records import Email
from mailrig_core.errors import Invalid, NotFound, Refusal
from mailrig_core.sending import drafts
from mailrig_core.sending.addresses import check_address, single_line, split_name
from mailrig_gateway.http.basic_auth import basic_credentials
from mailrig_gateway.http.bodies import send_limit
from mailrig_gateway.http.context import Call, origin_of
from mailrig_gateway.http.shared_inbox import SharedInbox
from mailrig_gateway.mailpit.finding import Found
from mailrig_gateway.mailpit.tags import usable_tags
from mailrig_gateway.mailpit.wire import Given, as_json, ok, read_given
from mailrig_gateway.native import uploads
from mailrig_mail.headers.addresses import Address
from mailrig_mail.writing.compose import Draft, File

router = APIRouter()
PATH = "/api/v1/send"
_RELEASE_SECONDS = 10


class Person(Given):
    email: str = ""
    name: str = Field("", max_length=1000)


class Attachment(Given):
    content: str = ""
    filename: str = ""
    content_type: str = ""
    content_id: str = ""


class Mail(Given):
    from_: Person = Person()
    to: tuple[Person, ...] = ()
    cc: tuple[Person, ...] = ()
    bcc: tuple[str, ...] = ()
    reply_to: tuple[Person, ...] = ()
    subject: str = ""
    text: str = ""
    html: str = ""
    attachments: tuple[Attachment, ...] = ()
    tags: tuple[str, ...] = ()
    headers: dict[str, str] = Field(default_factory=dict)


class Release(Given):
    to: tuple[str, ...] = ()


@router.post(PATH)
async def send_message(inbox: SharedInbox) -> Response:
    call = inbox.call
    mail = await read_given(call.request, Mail, send_limit(call.settings))
    headers = list(mail.headers.items())
    if tags := usable_tags(mail.tags):
        if any(name.lower() == "x-tags" for name in mail.headers):
            raise Invalid("Headers", "cannot have X-Tags beside Tags")
        headers.append(("X-Tags", ", ".join(tags)))
    draft = Draft(
        to=[_address("To", each) for each in mail.to],
        cc=[_address("Cc", each) for each in mail.cc],
        bcc=[_address("Bcc", Person(Email=each)) for each in mail.bcc],
        reply_to=[_address("ReplyTo", each) for each in mail.reply_to],
        subject=mail.subject,
        text=mail.text or (None if mail.html else ""),
        html=mail.html or None,
        files=[_file(f"Attachments[{index}]", each) for index, each in enumerate(mail.attachments)],
        headers=headers,
        keeps_line_ends=True,
    )
    user, _ = basic_credentials(call.request)
    origin = origin_of(call.request, "api").model_copy(update={"username": storable_username(user) or None})
    handover = Handover(_address("From", mail.from_), draft)
    return as_json({"ID": await capture(call.commands, handover, origin, inbox.confinement)})


def _address(field: str, person: Person) -> Address:
    """A domain needs no dot, since the mail goes nowhere."""
    written = split_name(field, person.email).address
    address = check_address(field, written, own_domain=written.rpartition("@")[2].lower() or "localhost")
    return Address(single_line(f"{field}.Name", person.name), address)


def _file(field: str, given: Attachment) -> File:
    # It may be a data: URL.
    data = drafts.decode_base64(f"{field}.Content", given.content.rpartition(",")[2])
    name = given.filename or given.content_id or "attachment"
    file = drafts.checked_file(field, name, given.content_type, data)
    content_id = given.content_id and drafts.checked_content_id(f"{field}.ContentID", given.content_id, ())
    return File(file.name, file.content_type, data, content_id or None)


@router.post("/api/v1/message/{email_id}/release")
async def release_message(inbox: SharedInbox, email: Found) -> Response:
    given = await read_given(inbox.call.request, Release)
    queued = await uploads.release(inbox.call, email.id, uploads.Release(to=list(given.to)))
    send = await _settled(inbox.call, queued.email_id)
    if send and send.status == "failed":
        raise Refusal(f"The email was not released: {send.reason}")
    return ok()


async def _settled(call: Call, email_id: str) -> Email | None:
    """Mailpit answers once its relay has. None if that takes long: the send then stays queued."""
    tail = call.queries.tail
    with tail.watching(call.org) as changed, suppress(TimeoutError, NotFound):
        async with asyncio.timeout(_RELEASE_SECONDS):
            while not tail.closing:
                changed.clear()
                await tail.note_head()
                if (send := await call.queries.emails.get(call.org, email_id)).status != "queued":
                    return send
                await changed.wait()
    return None
