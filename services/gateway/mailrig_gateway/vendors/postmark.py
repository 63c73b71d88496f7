"""Postmark: `POST /email`, with or without a template, alone or in a batch."""

from dataclasses import replace
from functools import cache, partial
from typing import Annotated, Any
from uuid import UUID

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse
from pydantic import ConfigDict, Field
from pydantic.alias_generators import to_pascal

from mailrig_contracts import clock
from mailrig_contracts.limits import MIB
from mailrig_core.capturing.handovers import Details, Handover, Terms
from mailrig_core.errors import Invalid, RecipientRefused, Refusal
from mailrig_core.sending.drafts import decode_base64
from mailrig_gateway.vendors.fields import Fields, file_of, validated
from mailrig_gateway.vendors.intake import Intake
from mailrig_gateway.vendors.problems import BadAddress, Coded, Kind, Missing, Problem
from mailrig_mail.writing.compose import Draft, File

router = APIRouter(prefix="/postmark")

_TERMS = Terms("postmark", most_recipients=50, most_bytes=10 * MIB)
_MOST_IN_A_BATCH = 500
_CODES = {
    Kind.CREDENTIALS: 10,
    Kind.MALFORMED: 402,
    Kind.MISSING: 300,
    Kind.INVALID: 300,
    Kind.TOO_LARGE: 300,
}


class AnyCase(Fields):
    """Postmark reads a field's name in any letter case."""

    model_config = ConfigDict(alias_generator=to_pascal)

    @classmethod
    def own_name(cls, name: str) -> str:
        return _names(cls).get(name.lower(), name)


@cache
def _names(model: type[AnyCase]) -> dict[str, str]:
    return {str(field.alias).lower(): str(field.alias) for field in model.model_fields.values()}


class Header(AnyCase):
    name: str
    value: str = ""


class Attachment(AnyCase):
    name: str
    content: str
    content_type: str = ""
    content_id: str = ""


class Email(AnyCase):
    sender: str = Field(alias="From")
    to: str = ""
    cc: str = ""
    bcc: str = ""
    reply_to: str = ""
    subject: str = ""
    html_body: str = ""
    text_body: str = ""
    tag: str = ""
    headers: list[Header] = []
    attachments: list[Attachment] = []
    metadata: Annotated[dict[str, Any], Field(max_length=10)] = {}
    template_id: str = ""
    template_alias: str = ""
    template_model: dict[str, Any] = {}


class TemplateBatch(AnyCase):
    messages: list[Any]


@router.post("/email")
async def send(request: Request) -> dict[str, Any]:
    return await _send(request, is_templated=False)


@router.post("/email/withTemplate")
async def send_with_template(request: Request) -> dict[str, Any]:
    return await _send(request, is_templated=True)


@router.post("/email/batch")
async def send_batch(request: Request) -> list[dict[str, Any]]:
    intake = await _open(request)
    if not isinstance(given := await intake.json(), list):
        raise Coded(422, "403", "body: must be a list of emails")
    return await _send_each(intake, given, is_templated=False)


@router.post("/email/batchWithTemplates")
async def send_batch_with_templates(request: Request) -> list[dict[str, Any]]:
    intake = await _open(request)
    return await _send_each(intake, validated(TemplateBatch, await intake.json()).messages, is_templated=True)


async def _open(request: Request) -> Intake:
    return await Intake.open(request, request.headers.get("x-postmark-server-token", "").strip())


async def _send(request: Request, is_templated: bool) -> dict[str, Any]:
    intake = await _open(request)
    given = await intake.json()
    return _result(given, await intake.catch_one(partial(_mail, intake, given, is_templated), _TERMS))


async def _send_each(intake: Intake, given: list[Any], is_templated: bool) -> list[dict[str, Any]]:
    if len(given) > _MOST_IN_A_BATCH:
        raise Coded(422, "410", f"A batch may have at most {_MOST_IN_A_BATCH} messages")
    mails = [partial(_mail, intake, each, is_templated) for each in given]
    return list(map(_result, given, await intake.catch(mails, replace(_TERMS, answers_each=True))))


def _result(given: Any, answer: str | Refusal) -> dict[str, Any]:
    """Postmark's Python SDK needs every field, also for a message that was refused."""
    fields = given.items() if isinstance(given, dict) else ()
    to = next((value for name, value in fields if name.lower() == "to" and isinstance(value, str)), "")
    result = {"To": to, "SubmittedAt": clock.to_iso(clock.now())}
    if isinstance(answer, str):
        return result | {"MessageID": answer, "ErrorCode": 0, "Message": "OK"}
    return result | {"MessageID": str(UUID(int=0)), **_error(Problem.of_item(answer))}


async def _mail(intake: Intake, given: object, is_templated: bool) -> Handover:
    email, read = validated(Email, given), intake.addresses
    # Typed SDKs write 0 for an id that was not set.
    template = (email.template_id.lstrip("0") or email.template_alias) if is_templated else None
    if template == "":
        raise Coded(422, "1101", "TemplateId or TemplateAlias is required")
    if not (template or email.text_body or email.html_body):
        raise Missing("TextBody", "is required, unless there is an HtmlBody")
    if any(len(name) > 20 or len(str(value)) > 80 for name, value in email.metadata.items()):
        raise Invalid("Metadata", "a name may have at most 20 characters, and a value 80")
    draft = Draft(
        to=read.listed("To", email.to),
        cc=read.listed("Cc", email.cc),
        bcc=read.listed("Bcc", email.bcc),
        reply_to=read.listed("ReplyTo", email.reply_to),
        subject=email.subject,
        text=email.text_body or None,
        html=email.html_body or None,
        files=[_file(f"Attachments[{index}]", each) for index, each in enumerate(email.attachments)],
        headers=[(each.name, each.value) for each in email.headers],
    )
    details = Details(template, email.template_model if template else None, email.metadata)
    return Handover(read.one("From", email.sender), read.finished(draft), [email.tag], details)


def _file(field: str, given: Attachment) -> File:
    data = decode_base64(f"{field}.Content", given.content)
    return file_of(field, given.name, given.content_type, data, given.content_id)


def _error(problem: Problem) -> dict[str, Any]:
    """Clients find the addresses in these two messages by the words around them."""
    code, text = _CODES.get(problem.kind, problem.status), problem.text
    if isinstance(error := problem.error, Coded):
        code = int(error.code)
    elif isinstance(error, BadAddress):
        text = f"Error parsing '{error.field}': Illegal email address {error.given}."
    elif isinstance(error, RecipientRefused) and problem.kind is Kind.REJECTED:
        # Anymail raises only if every recipient is named, and none of them got the mail.
        code, named = 406, ", ".join(error.recipients)
        text = f"{error}. Found inactive addresses: {named}. Inactive recipients get no mail."
    return {"ErrorCode": code, "Message": text}


def error_reply(problem: Problem) -> Response:
    return JSONResponse(_error(problem), 422 if problem.status == 400 else problem.status, problem.headers)
