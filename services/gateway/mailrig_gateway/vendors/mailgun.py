"""Mailgun: `POST /v3/{domain}/messages` and `messages.mime`."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from email.utils import parsedate_to_datetime
from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse
from pydantic_core import to_json

from mailrig_contracts import clock
from mailrig_contracts.limits import KIB, MIB
from mailrig_core.capturing.commands import check_batch_size
from mailrig_core.capturing.handovers import Details, Handover, Maker, Terms, Verbatim
from mailrig_core.errors import Invalid, NotFound
from mailrig_gateway.http.basic_auth import BASIC_CHALLENGE, basic_credentials
from mailrig_gateway.http.forms import Form, FormPart
from mailrig_gateway.vendors.fields import file_of, header_values, json_object
from mailrig_gateway.vendors.intake import MOST_FIELDS, Intake
from mailrig_gateway.vendors.problems import BadAddress, Missing, Problem
from mailrig_mail.headers.addresses import Address
from mailrig_mail.writing.compose import Draft, File

router = APIRouter(prefix="/mailgun/v3/{domain}")

_MOST_RECIPIENTS = 1000
_MOST_OPTION_BYTES = 16 * KIB
_VARIABLE = r"%(recipient(?:\.[^%\s]{1,200}|_(?:email|name|fname|lname))?)%"
_VARIABLES_HEADER = "h:x-mailgun-variables"
_FILES = ("attachment", "inline", "message")


@dataclass(frozen=True, slots=True)
class Parameters:
    pairs: list[tuple[str, str]]
    files: list[FormPart] = field(default_factory=list)

    def all(self, name: str) -> list[str]:
        return [value for each, value in self.pairs if each.lower() == name and value]

    def one(self, name: str) -> str:
        return next(iter(self.all(name)), "")

    def under(self, prefix: str) -> list[tuple[str, str]]:
        return [(name.removeprefix(prefix), value) for name, value in self.pairs if name.startswith(prefix)]


@router.post("/messages")
async def send(request: Request, domain: str) -> dict[str, str]:
    intake, given = await _open(request, domain)
    if not given.one("from"):
        raise Missing("from")
    if not any(map(given.one, ("text", "html", "amp-html", "template"))):
        raise Missing("text", "is required, unless there is html, amp-html or a template")
    to, files = _recipients(intake, given), list(_files(given))
    if not (batch := given.one("recipient-variables")):
        return await _catch(intake, domain, given, [partial(_mail, intake, given, to, files)])
    variables = {name.lower(): each for name, each in json_object("recipient-variables", batch).items()}
    common = Parameters([pair for pair in given.pairs if pair[0] not in ("to", "recipient-variables")])
    size = sum(len(name) + len(value) for name, value in common.pairs) + sum(len(each.data) for each in files)
    check_batch_size(size * len(to), intake.settings.max_message_bytes)
    mails = [
        partial(_own_mail, intake, common, each, files, variables.get(each.address.lower())) for each in to
    ]
    return await _catch(intake, domain, given, mails)


@router.post("/messages.mime")
async def send_mime(request: Request, domain: str) -> dict[str, str]:
    intake, given = await _open(request, domain)
    if not (message := next((bytes(each.data) for each in given.files if each.name == "message"), b"")):
        raise Missing("message")
    details = _details(given, next(iter(header_values(message, "x-mailgun-variables")), ""))
    if given.one("recipient-variables"):
        details = replace(details, warnings=["mailrig does not fill recipient variables into raw MIME."])
    tags = [*given.all("o:tag"), *header_values(message, "x-mailgun-tag")]

    async def mail() -> Verbatim:
        return Verbatim(message, None, _recipients(intake, given), tags, details)

    return await _catch(intake, domain, given, [mail])


async def _open(request: Request, domain: str) -> tuple[Intake, Parameters]:
    user, password = basic_credentials(request)
    intake = await Intake.open(request, password, user)
    if not re.fullmatch(r"[\w.-]{1,230}", domain):
        raise NotFound("Domain")
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        parts = (await Form.read(request, intake.settings.max_message_bytes, MOST_FIELDS)).parts
    else:
        parts = [FormPart(name, data=bytearray(value.encode())) for name, value in await intake.pairs()]
    given = Parameters([])
    for part in parts:
        # As PHP writes a list.
        part.name = re.sub(r"\[\d*\]$", "", part.name)
        if part.name in _FILES:
            given.files.append(part)
        else:
            given.pairs.append((part.name, part.text()))
    options = (name + value for name, value in given.pairs if name.startswith(("o:", "h:", "v:")))
    if sum(len(each.encode()) for each in options) > _MOST_OPTION_BYTES:
        raise Invalid("options", f"those with o:, h: and v: may have {_MOST_OPTION_BYTES} bytes in all")
    return intake, given


async def _catch(intake: Intake, domain: str, given: Parameters, mails: Sequence[Maker]) -> dict[str, str]:
    terms = Terms(
        "mailgun",
        lambda email_id: f"<{email_id.replace('-', '')}@{domain}>",
        has_one_id=True,
        only_checks=given.one("o:testmode").lower() in ("yes", "true"),
        most_recipients=_MOST_RECIPIENTS,
        most_bytes=25 * MIB,
    )
    return {"id": str((await intake.catch(mails, terms))[0]), "message": "Queued. Thank you."}


def _recipients(intake: Intake, given: Parameters) -> list[Address]:
    if not (to := intake.addresses.listed("to", *given.all("to"))):
        raise Missing("to")
    if len(to) > _MOST_RECIPIENTS:
        raise Invalid("to", f"may have at most {_MOST_RECIPIENTS} addresses")
    return to


def _files(given: Parameters) -> Iterator[File]:
    if amp := given.one("amp-html"):
        yield File("content.amp.html", "text/x-amp-html; charset=utf-8", amp.encode())
    for each in given.files:
        name = each.filename or each.name
        # Most clients call every file that, and Mailgun then goes by its name.
        content_type = None if each.content_type == "application/octet-stream" else each.content_type
        yield file_of(each.name, name, content_type, bytes(each.data), name if each.name == "inline" else "")


async def _own_mail(intake: Intake, given: Parameters, to: Address, files: list[File], own: Any) -> Handover:
    """One recipient's mail of a batch."""
    first, _, last = to.name.partition(" ")
    values = {"recipient": f"{to.name} <{to.address}>" if to.name else to.address}
    values |= {"recipient_email": to.address, "recipient_name": to.name}
    values |= {"recipient_fname": first, "recipient_lname": last}
    values |= {f"recipient.{name}": value for name, value in (own.items() if isinstance(own, dict) else ())}
    is_json = [name.lower() in ("t:variables", _VARIABLES_HEADER) for name, _ in given.pairs]
    plain = [pair for pair, json in zip(given.pairs, is_json, strict=True) if not json]
    coded = [pair for pair, json in zip(given.pairs, is_json, strict=True) if json]
    pairs, warnings = list[tuple[str, str]](), list[str]()
    for group, within in ((plain, values), (coded, _escaped(values))):
        filled = await intake.fill([value for _, value in group], _VARIABLE, within)
        pairs += zip((name for name, _ in group), filled.texts, strict=True)
        warnings += filled.warnings
    mail = await _mail(intake, Parameters(pairs), [to], files)
    return replace(mail, details=replace(mail.details, warnings=warnings))


def _escaped(values: Mapping[str, Any]) -> dict[str, Any]:
    """For a place between the quotes of a JSON string."""
    texts = {name: each if isinstance(each, str) else to_json(each).decode() for name, each in values.items()}
    return {name: to_json(text).decode()[1:-1] for name, text in texts.items()}


async def _mail(intake: Intake, given: Parameters, to: list[Address], files: list[File]) -> Handover:
    read, template = intake.addresses, given.one("template") or None
    headers = [pair for pair in given.under("h:") if pair[1] and f"h:{pair[0].lower()}" != _VARIABLES_HEADER]
    draft = Draft(
        to=to,
        cc=read.listed("cc", *given.all("cc")),
        bcc=read.listed("bcc", *given.all("bcc")),
        subject=given.one("subject"),
        text=given.one("text") or None,
        html=given.one("html") or None,
        files=files,
        headers=headers,
    )
    details = _details(given, given.one(_VARIABLES_HEADER))
    if template:
        # Without variables of its own, a template gets the metadata.
        data = json_object("t:variables", given.one("t:variables")) or details.metadata
        details = replace(details, template_id=template, template_data=data)
    return Handover(read.one("from", given.one("from")), read.finished(draft), given.all("o:tag"), details)


def _details(given: Parameters, variables: str) -> Details:
    metadata, scheduled_at = json_object("X-Mailgun-Variables", variables) | dict(given.under("v:")), None
    if time := given.one("o:deliverytime"):
        try:
            scheduled_at = clock.to_iso(clock.from_datetime(parsedate_to_datetime(time)))
        except (ValueError, OverflowError):
            raise Invalid("o:deliverytime", "must be a date as in RFC 2822") from None
    return Details(metadata=metadata, scheduled_at=scheduled_at)


def error_reply(problem: Problem) -> Response:
    """Apps tell these two from other errors by their words."""
    text, headers = problem.text, problem.headers
    if isinstance(error := problem.error, BadAddress):
        text = f"{error.field} parameter is not a valid address. please check documentation"
    elif isinstance(error, Missing) and error.field != "text":
        text = f"{error.field} parameter is missing"
    elif problem.status == 401:
        headers = BASIC_CHALLENGE
    return JSONResponse({"message": text}, problem.status, headers)
