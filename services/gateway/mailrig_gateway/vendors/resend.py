"""Resend: `POST /emails` and `/emails/batch`."""

from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse
from pydantic import Field, PlainValidator

from mailrig_contracts import clock
from mailrig_contracts.limits import MIB
from mailrig_core.capturing.commands import Repeatable
from mailrig_core.capturing.handovers import Details, Handover, Terms
from mailrig_core.errors import Invalid, KeyReused
from mailrig_core.sending.drafts import decode_base64
from mailrig_gateway.http.context import key_in_headers
from mailrig_gateway.vendors.credentials import NoCredentials
from mailrig_gateway.vendors.fields import Fields, Tag, as_tags, file_of, read_tags, validated
from mailrig_gateway.vendors.intake import Intake
from mailrig_gateway.vendors.problems import Coded, Kind, Missing, Problem
from mailrig_mail.defects import quote
from mailrig_mail.writing.compose import Draft, File

router = APIRouter(prefix="/resend")

_MOST_TO = 50
_MOST_IN_A_BATCH = 100
_LONGEST_KEY = 256
_LARGEST = 40 * MIB
_UNKNOWN_SENDER = "template@resend.invalid"
_ERRORS = {
    Kind.MALFORMED: (400, "validation_error"),
    Kind.MISSING: (422, "missing_required_field"),
    Kind.NOT_SERVED: (404, "not_found"),
    Kind.THROTTLED: (429, "rate_limit_exceeded"),
}


def _as_list(given: Any) -> list[str]:
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, list) or not all(isinstance(each, str) for each in texts):
        raise ValueError("must be a string or a list of strings")
    return list(filter(None, texts))


def _as_content(given: Any) -> str | bytes:
    """Base64, a list of byte values, or a Buffer as Node writes one in JSON."""
    given = given.get("data") if isinstance(given, dict) else given
    with suppress(TypeError, ValueError):
        if isinstance(given, str | list):
            return given if isinstance(given, str) else bytes(given)
    raise ValueError("must be base64 or a list of byte values")


Texts = Annotated[list[str], PlainValidator(_as_list)]


class Attachment(Fields):
    content: Annotated[str | bytes | None, PlainValidator(_as_content)] = None
    path: str = ""
    filename: str | bool = ""
    content_type: str = ""
    content_id: str = ""


class Template(Fields):
    id: str = Field(min_length=1)
    variables: dict[str, Any] = {}


class Email(Fields):
    sender: str = Field("", alias="from")
    to: Texts
    cc: Texts = []
    bcc: Texts = []
    reply_to: Texts = []
    subject: str | None = None
    html: str | None = None
    text: str | None = None
    template: Template | None = None
    headers: dict[str, str] = {}
    attachments: list[Attachment] = []
    tags: list[Tag] = []
    scheduled_at: str | None = None


@router.post("/emails")
async def send(request: Request) -> dict[str, str]:
    intake = await Intake.open(request, key_in_headers(request))
    given, terms = await intake.json(), Terms("resend", most_bytes=_LARGEST)
    return {"id": await intake.catch_one(partial(_mail, intake, given), terms, await _once(intake, given))}


@router.post("/emails/batch")
async def send_batch(request: Request) -> dict[str, Any]:
    intake = await Intake.open(request, key_in_headers(request))
    given = await intake.json()
    if not isinstance(given, list) or not 0 < len(given) <= _MOST_IN_A_BATCH:
        raise Invalid("body", f"must be a list of 1 to {_MOST_IN_A_BATCH} emails")
    is_permissive = request.headers.get("x-batch-validation") == "permissive"
    answers = await intake.catch(
        [partial(_mail, intake, each, is_in_batch=True) for each in given],
        Terms("resend", answers_each=is_permissive, most_bytes=_LARGEST),
        await _once(intake, [given, is_permissive]),
    )
    errors = [
        {"index": index, "message": Problem.of_item(each).text}
        for index, each in enumerate(answers)
        if not isinstance(each, str)
    ]
    data = [{"id": each} for each in answers if isinstance(each, str)]
    return {"data": data, "errors": errors} if is_permissive else {"data": data}


async def _once(intake: Intake, asked: object) -> Repeatable | None:
    if (key := intake.request.headers.get("idempotency-key")) is None:
        return None
    if not 0 < len(key) <= _LONGEST_KEY:
        raise Coded(
            400, "invalid_idempotency_key", f"Idempotency-Key: must have 1 to {_LONGEST_KEY} characters"
        )
    return await intake.repeatable(key, asked)


async def _mail(intake: Intake, given: object, is_in_batch: bool = False) -> Handover:
    email, read, warnings = validated(Email, given), intake.addresses, []
    _check(email)
    if not email.sender:
        warnings.append("The sender is the stored template's, which only Resend knows.")
    if is_in_batch and email.attachments:
        warnings.append("The attachments were left out, since Resend supports none in a batch.")
        email.attachments = []
    warnings += [
        f"The attachment at {quote(each.path, 200)} was not fetched: mailrig fetches no URL."
        for each in email.attachments
        if each.content is None and each.path
    ]
    draft = Draft(
        to=read.each("to", email.to),
        cc=read.each("cc", email.cc),
        bcc=read.each("bcc", email.bcc),
        reply_to=read.each("reply_to", email.reply_to),
        subject=email.subject or "",
        text=email.text or None,
        html=email.html or None,
        files=[file for index, each in enumerate(email.attachments) if (file := _file(index, each))],
        headers=list(email.headers.items()),
    )
    tags, template = read_tags("tags", email.tags), email.template
    details = Details(
        template_id=template.id if template else None,
        template_data=template.variables if template else None,
        metadata=tags,
        scheduled_at=_time(email.scheduled_at),
        warnings=warnings,
    )
    sender = read.one("from", email.sender or _UNKNOWN_SENDER)
    return Handover(sender, read.finished(draft), as_tags(tags), details)


def _check(email: Email) -> None:
    """A stored template may have a sender and a subject."""
    if not email.to:
        raise Missing("to")
    if len(email.to) > _MOST_TO:
        raise Invalid("to", f"may have at most {_MOST_TO} addresses")
    if email.template:
        if email.html or email.text:
            raise Invalid("template", "cannot be given together with html or text")
    elif not email.sender or email.subject is None:
        raise Missing("subject" if email.sender else "from")
    elif not email.html and not email.text:
        raise Missing("html", "is required, unless there is text or a template")


def _file(index: int, given: Attachment) -> File | None:
    field = f"attachments[{index}]"
    if given.content is None:
        if not given.path:
            raise Coded(422, "invalid_attachment", f"{field}: needs content or a path")
        return None
    data = (
        decode_base64(f"{field}.content", given.content) if isinstance(given.content, str) else given.content
    )
    name = given.filename if isinstance(given.filename, str) else ""
    return file_of(field, name or "attachment", given.content_type, data, given.content_id)


def _time(given: str | None) -> str | None:
    """Resend also takes words, such as "in 1 hour"."""
    with suppress(ValueError, OverflowError):
        return clock.to_iso(clock.from_datetime(datetime.fromisoformat(given or "")))
    return given or None


def error_reply(problem: Problem) -> Response:
    status, name = _ERRORS.get(problem.kind, (422, "validation_error"))
    if isinstance(error := problem.error, Coded):
        status, name = error.status, error.code
    elif isinstance(error, KeyReused):
        status, name = 409, "invalid_idempotent_request"
    elif problem.kind is Kind.CREDENTIALS:
        status, name = problem.status, "missing_api_key" if isinstance(error, NoCredentials) else name
    elif problem.kind is Kind.FAILED:
        status, name = problem.status, "service_unavailable" if problem.status == 503 else "application_error"
    return JSONResponse(
        {"statusCode": status, "name": name, "message": problem.text}, status, problem.headers
    )
