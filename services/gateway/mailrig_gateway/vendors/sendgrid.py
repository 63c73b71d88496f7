"""SendGrid: `POST /v3/mail/send`. Each personalization is a mail."""

import mimetypes
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse
from pydantic import Field, StrictBool
from pydantic_core import to_json

from mailrig_contracts import clock
from mailrig_contracts.limits import MIB
from mailrig_core.capturing.commands import check_batch_size
from mailrig_core.capturing.handovers import Details, Handover, Terms
from mailrig_core.errors import Invalid, quoted
from mailrig_core.sending.drafts import decode_base64
from mailrig_gateway.http.basic_auth import basic_credentials
from mailrig_gateway.http.context import key_in_headers
from mailrig_gateway.vendors.fields import Addresses, Fields, file_of, validated
from mailrig_gateway.vendors.intake import Intake
from mailrig_gateway.vendors.problems import Missing, Problem
from mailrig_mail.headers.addresses import Address
from mailrig_mail.writing.compose import Draft, File

router = APIRouter(prefix="/sendgrid")

_MOST_RECIPIENTS = 1000
_MOST_BYTES_OF_VALUES = 10_000
_HOURS_AHEAD = 72
# The capture refuses those that every message has.
_RESERVED_HEADERS = ("x-sg-id", "x-sg-eid", "received", "dkim-signature", "reply-to")
_BODIES = ("text/plain", "text/html")
Text = Annotated[str, Field(min_length=1)]


class Person(Fields):
    email: str
    name: str = ""


class Shared(Fields):
    """What a personalization may have in place of the request's."""

    subject: str = ""
    headers: dict[str, str] = {}
    custom_args: dict[str, Any] = {}
    send_at: int = Field(0, ge=0)


class Personalization(Shared):
    sender: Person | None = Field(None, alias="from")
    to: list[Person]
    cc: list[Person] = []
    bcc: list[Person] = []
    substitutions: dict[Text, str | None] = {}
    dynamic_template_data: dict[str, Any] = {}


class Content(Fields):
    type: Text
    value: Text


class Attachment(Fields):
    content: Text
    filename: str
    type: str = ""
    disposition: Literal["inline", "attachment"] | None = None
    content_id: str = ""


class Switch(Fields):
    enable: StrictBool = False


class MailSettings(Fields):
    sandbox_mode: Switch = Switch()


class Send(Shared):
    personalizations: list[Personalization] = Field(max_length=1000)
    sender: Person = Field(alias="from")
    reply_to: Person | None = None
    reply_to_list: list[Person] = Field([], max_length=1000)
    content: list[Content] = []
    attachments: list[Attachment] = []
    template_id: str = ""
    categories: list[Annotated[str, Field(max_length=255)]] = Field([], max_length=10)
    mail_settings: MailSettings = MailSettings()


@router.post("/v3/mail/send")
async def send(request: Request) -> Response:
    user, password = basic_credentials(request)
    intake = await Intake.open(request, key_in_headers(request) or password, user)
    given = validated(Send, await intake.json())
    _check(given)
    common, is_sandbox = _common(given), given.mail_settings.sandbox_mode.enable
    check_batch_size(common.size * len(given.personalizations), intake.settings.max_message_bytes)
    terms = Terms("sendgrid", _spell, has_one_id=True, only_checks=is_sandbox, most_bytes=30 * MIB)
    mails = [partial(_mail, intake, given, common, index) for index in range(len(given.personalizations))]
    answers = await intake.catch(mails, terms)
    return Response(status_code=200 if is_sandbox else 202, headers={"X-Message-Id": str(answers[0])})


def _spell(email_id: str) -> str:
    return email_id.replace("-", "")


def _check(given: Send) -> None:
    if sum(len(each.to + each.cc + each.bcc) for each in given.personalizations) > _MOST_RECIPIENTS:
        raise Invalid("personalizations", f"may have at most {_MOST_RECIPIENTS} recipients between them")
    if not given.content and not given.template_id:
        raise Missing("content", "is required, unless there is a template_id")
    if given.reply_to and given.reply_to_list:
        raise Invalid("reply_to_list", "cannot be given together with reply_to")
    if len(set(given.categories)) < len(given.categories):
        raise Invalid("categories", "must each be given once")
    _check_shared("", given)
    for index, each in enumerate(given.personalizations):
        _check_shared(place := f"personalizations.{index}.", each)
        _check_bytes(f"{place}substitutions", each.substitutions)
        if not (each.subject or given.subject or given.template_id):
            raise Missing(
                "subject", "is required, unless there is a template_id or each personalization has one"
            )
        addresses = [person.email.lower() for person in each.to + each.cc + each.bcc]
        if len(set(addresses)) < len(addresses):
            raise Invalid(place[:-1], "must name each address only once in to, cc and bcc")


def _check_shared(place: str, given: Shared) -> None:
    _check_bytes(f"{place}custom_args", given.custom_args)
    if given.send_at > clock.now() // clock.SECOND + _HOURS_AHEAD * 3600:
        raise Invalid(
            f"{place}send_at", f"must be a Unix time in seconds, at most {_HOURS_AHEAD} hours ahead"
        )
    for name in given.headers:
        if name.lower() in _RESERVED_HEADERS:
            raise Invalid(f"{place}headers", f"{quoted(name)} cannot be set as a custom header")


def _check_bytes(field: str, values: Mapping[str, Any]) -> None:
    texts = (
        each if isinstance(each, str) else to_json(each).decode() for pair in values.items() for each in pair
    )
    if sum(len(each.encode()) for each in texts) > _MOST_BYTES_OF_VALUES:
        raise Invalid(field, f"may have at most {_MOST_BYTES_OF_VALUES} bytes")


def _common(given: Send) -> Draft:
    """The bodies and files. A dynamic template takes the place of all content."""
    bodies, files = dict[str, str](), list[File]()
    for index, each in enumerate(() if given.template_id.startswith("d-") else given.content):
        if (kind := each.type.partition(";")[0].strip().lower()) in _BODIES and kind not in bodies:
            bodies[kind] = each.value
        else:
            name = f"content{mimetypes.guess_extension(kind) or ''}"
            files.append(file_of(f"content.{index}", name, each.type, each.value.encode()))
    for index, file in enumerate(given.attachments):
        data = decode_base64(f"attachments.{index}.content", file.content)
        content_id = "" if file.disposition == "attachment" else file.content_id
        files.append(file_of(f"attachments.{index}", file.filename, file.type, data, content_id))
    return Draft((), "", text=bodies.get("text/plain"), html=bodies.get("text/html"), files=files)


async def _mail(intake: Intake, given: Send, common: Draft, index: int) -> Handover:
    own, read, place = given.personalizations[index], intake.addresses, f"personalizations.{index}"
    replies = [given.reply_to] if given.reply_to else given.reply_to_list
    texts = [own.subject or given.subject, common.text or "", common.html or ""]
    texts += [text for each in replies for text in (each.name, each.email)]
    if own.substitutions:
        tags = "|".join(map(re.escape, sorted(own.substitutions, key=len, reverse=True)))
        texts = (await intake.fill(texts, f"({tags})", own.substitutions)).texts
    subject, text, html, *replying = texts
    headers = {name.lower(): (name, value) for name, value in (*given.headers.items(), *own.headers.items())}
    draft = replace(
        common,
        to=_people(read, f"{place}.to", own.to),
        cc=_people(read, f"{place}.cc", own.cc),
        bcc=_people(read, f"{place}.bcc", own.bcc),
        reply_to=[read.named("reply_to", *each) for each in zip(replying[::2], replying[1::2], strict=True)],
        subject=subject,
        text=text or None,
        html=html or None,
        headers=list(headers.values()),
    )
    send_at, sender = own.send_at or given.send_at, own.sender or given.sender
    details = Details(
        template_id=given.template_id or None,
        template_data=(own.dynamic_template_data or own.substitutions) or ({} if given.template_id else None),
        metadata=given.custom_args | own.custom_args,
        scheduled_at=clock.to_iso(send_at * clock.SECOND) if send_at else None,
    )
    author = read.named("from.email", sender.name, sender.email)
    return Handover(author, read.finished(draft), given.categories, details)


def _people(read: Addresses, field: str, people: list[Person]) -> list[Address]:
    return [read.named(f"{field}.{index}.email", each.name, each.email) for index, each in enumerate(people)]


def error_reply(problem: Problem) -> Response:
    field = re.sub(r"\[(\d+)\]", r".\1", problem.error.field) if isinstance(problem.error, Invalid) else None
    errors = [{"message": problem.text, "field": field, "help": None}]
    return JSONResponse({"errors": errors}, problem.status, problem.headers)
