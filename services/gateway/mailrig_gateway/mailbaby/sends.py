"""`/mail/send`, `/mail/advsend` and `/mail/rawsend`."""

import re
from dataclasses import replace
from typing import Annotated, Any

from fastapi import APIRouter
from pydantic import BaseModel, BeforeValidator, Field

from mailrig_contracts import ids
from mailrig_contracts.events.emails import Channel, EmailQueued
from mailrig_contracts.patterns import regex
from mailrig_core.errors import Invalid
from mailrig_core.sending import drafts
from mailrig_core.sending.addresses import check_address, read_recipients, single_line
from mailrig_core.sending.admission import Submitter
from mailrig_gateway.http.context import Call, KeyHolder
from mailrig_gateway.mailbaby.bodies import ok, read_body
from mailrig_mail.headers.addresses import Address
from mailrig_mail.writing.compose import Draft, File

router = APIRouter(prefix="/mail")
# Not `<jo@example.com>` or `<https://example.com>`, which plain text has too.
_HTML_TAG = regex(r"</?[a-z][a-z0-9-]*+(?:\s[^<>]*+|/)?>|<!doctype|<!--", re.IGNORECASE)


def _listed(given: object) -> list[Any]:
    return given if isinstance(given, list) else [] if given in (None, "") else [given]


class Contact(BaseModel):
    email: str
    name: Annotated[str, Field(max_length=1000)] | None = None


Contacts = Annotated[
    list[
        Annotated[Contact, BeforeValidator(lambda each: {"email": each} if isinstance(each, str) else each)]
    ],
    BeforeValidator(_listed),
]


class Attachment(BaseModel):
    filename: str | None = None
    data: str


class ThroughOrder(BaseModel):
    id: int | None = None


class Send(ThroughOrder):
    from_: Contacts = Field(alias="from")
    to: Contacts
    subject: str
    body: str


class AdvancedSend(Send):
    replyto: Contacts = Field(default_factory=list)
    cc: Contacts = Field(default_factory=list)
    bcc: Contacts = Field(default_factory=list)
    attachments: Annotated[list[Attachment], BeforeValidator(_listed)] = Field(default_factory=list)


class RawSend(ThroughOrder):
    raw_email: bytes


@router.post("/send")
async def send(call: KeyHolder) -> dict[str, str]:
    body = await read_body(call, Send)
    return await _send(call, body, replace(_draft(call, body), reply_to=_addresses(call, "from", body.from_)))


@router.post("/advsend")
async def send_advanced(call: KeyHolder) -> dict[str, str]:
    body = await read_body(call, AdvancedSend)
    draft = replace(
        _draft(call, body),
        reply_to=_addresses(call, "replyto", body.replyto),
        cc=_addresses(call, "cc", body.cc),
        bcc=_addresses(call, "bcc", body.bcc),
        files=[_file(f"attachments[{number}]", each) for number, each in enumerate(body.attachments)],
    )
    return await _send(call, body, draft)


@router.post("/rawsend")
async def send_raw(call: KeyHolder) -> dict[str, str]:
    body = await read_body(call, RawSend)
    by = await _submitter(call, body, "raw")
    try:
        return _accepted(await call.commands.sends.verbatim(by, body.raw_email))
    except Invalid as error:
        raise Invalid("raw_email", error.problem if error.field == "message" else str(error)) from None


async def _send(call: Call, body: Send, draft: Draft) -> dict[str, str]:
    if len(senders := _addresses(call, "from", body.from_)) != 1:
        raise Invalid("from", "must be one address")
    return _accepted(await call.commands.sends.send(await _submitter(call, body, "api"), senders[0], draft))


async def _submitter(call: Call, body: ThroughOrder, channel: Channel) -> Submitter:
    account = await call.commands.accounts.active(call.org, body.id)
    return replace(call.submitter(channel), account=account, keeps_sender=True)


def _accepted(queued: EmailQueued) -> dict[str, str]:
    return ok(ids.short_email_id(queued.email_id))


def _draft(call: Call, body: Send) -> Draft:
    text, html = (None, body.body) if _HTML_TAG.search(body.body) else (body.body, None)
    return Draft(to=_addresses(call, "to", body.to), subject=body.subject, text=text, html=html)


def _addresses(call: Call, field: str, contacts: list[Contact]) -> list[Address]:
    domain, addresses = call.settings.domain, []
    for each in contacts:
        if each.name:
            addresses.append(
                Address(
                    single_line(field, each.name).strip(), check_address(field, each.email.strip(), domain)
                )
            )
        else:
            addresses += read_recipients(field, each.email, domain)
    return addresses


def _file(field: str, attachment: Attachment) -> File:
    # In a form, a + that was not encoded arrives as a space.
    data = attachment.data if "\n" in attachment.data else attachment.data.replace(" ", "+")
    return drafts.checked_file(
        field, attachment.filename or "attachment", None, drafts.decode_base64(f"{field}.data", data)
    )
