"""`GET /api/json`."""

from dataclasses import replace
from email.utils import parsedate_to_datetime
from typing import Annotated, Any

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.responses import JSONResponse, RedirectResponse
from pydantic import BaseModel, BeforeValidator, Field

from mailrig_contracts import clock
from mailrig_contracts.addresses import find_mailbox
from mailrig_contracts.limits import MIB
from mailrig_core.emails.filters import EmailFilter
from mailrig_core.emails.parses import Parsed
from mailrig_core.emails.reading import PAGE_BYTES, Reading, within_page
from mailrig_core.emails.records import Email
from mailrig_core.errors import Invalid, NotFound, Unauthorized
from mailrig_gateway.http.bodies import read_query
from mailrig_gateway.http.context import Call, Gateway
from mailrig_gateway.http.errors import Failure
from mailrig_gateway.http.guard import new_app
from mailrig_gateway.http.parameters import Parameters
from mailrig_gateway.http.replies import Encoded, ReadResponse, Reply, json_reply
from mailrig_mail.reading.content import Attachment, Content
from mailrig_runtime.outside.spamd import NoSpamReport
from mailrig_runtime.process.tasks import each_of

router = APIRouter()
# `&pretty` with no value means yes.
Flag = Annotated[bool, BeforeValidator(lambda given: given or True)]
Moment = Annotated[int, Field(ge=-(2**63), lt=2**63)]


class Inquiry(BaseModel):
    namespace: Annotated[str, Field(min_length=1)]
    tag: str | None = None
    tag_prefix: str | None = None
    timestamp_from: Moment | None = None
    timestamp_to: Moment | None = None
    limit: Annotated[int, Field(ge=1, le=100)] = 10
    offset: Annotated[int, Field(ge=0, le=9899)] = 0
    livequery: Flag = False
    pretty: Flag = False
    headers: Flag = False
    spam_report: Flag = False

    def to_filter(self) -> EmailFilter:
        return EmailFilter(
            self.namespace,
            status="received",
            subaddress=self.tag,
            subaddress_prefix=self.tag_prefix,
            received_after=self.timestamp_from,
            received_until=self.timestamp_to,
            skip=self.offset,
            limit=self.limit,
        )


_PARAMETERS = Parameters(
    Inquiry,
    "apikey",
    mailbox="namespace",
    to="tag",
    subaddress="tag",
    since="timestamp_from",
    until="timestamp_to",
    wait="livequery",
)


@router.get("/api/json")
async def get_emails(request: Request, apikey: str = "") -> Response:
    if not apikey.strip():
        raise Unauthorized("Missing API key: pass it as the parameter apikey")
    call = await Call.with_key(request, apikey.strip())
    _PARAMETERS.check(request.query_params)
    try:
        return await _answer(call, read_query(request, Inquiry))
    except NotFound as error:
        if error.thing != "Mailbox":
            raise
        raise Invalid("namespace", "is unknown; it is the id of one of the org's mailboxes") from None


async def _answer(call: Call, inquiry: Inquiry) -> Response:
    wanted, emails = inquiry.to_filter(), call.queries.emails
    if inquiry.livequery:
        seconds = min(call.settings.livequery_seconds, call.settings.max_wait_seconds)
        if not (await call.wait(replace(wanted, skip=0, limit=1), 1, seconds)).records:
            return RedirectResponse(f"{call.base_url}/api/json?{call.request.url.query}", 307)
    found, count = (await emails.find(call.org, wanted)).records, await emails.count(call.org, wanted)
    page, notes = within_page(found), set[str]()
    if len(page) < len(found):
        notes.add(
            f"This page ends early, since its emails add up to over {PAGE_BYTES // MIB} MiB:"
            f" ask for the rest with offset={inquiry.offset + len(page)}"
        )

    async def make(reading: Reading) -> Reply:
        described = [_described(call, inquiry, email, await reading.content(email)) for email in page]
        if inquiry.spam_report:
            scores = await each_of(page, lambda email: _spam_fields(reading, email, notes))
            described = [fields | score for fields, score in zip(described, scores, strict=True)]
        body = {
            "result": "success",
            "message": "; ".join(sorted(notes)) or None,
            "count": count,
            "limit": inquiry.limit,
            "offset": inquiry.offset,
            "emails": described,
        }
        return json_reply(body, indent=2 if inquiry.pretty else None)

    return ReadResponse(call.queries.reader.reading(call.org, page), make)


def _described(call: Call, inquiry: Inquiry, email: Email, parsed: Parsed) -> dict[str, Any]:
    bulk, content = parsed
    to, tag = _addressed(email, inquiry, call.settings.domain)
    fields: dict[str, Any] = {
        "id": email.id,
        "namespace": email.mailbox,
        "from": email.from_address,
        "to": to,
        "cc": ", ".join(email.heading.cc),
        "envelope_from": email.envelope.sender,
        "envelope_to": to,
        "subject": email.heading.subject,
        "text": _body(bulk.text),
        "html": _body(bulk.html),
        "tag": tag,
        "timestamp": email.time,
        "date": _date_of(content) or email.time,
        "downloadUrl": call.links.raw(call.base_url, email),
        "attachments": [
            _attachment(each, call.links.attachment(call.base_url, email, index))
            for index, each in enumerate(content.attachments)
        ],
    }
    if inquiry.headers:
        fields["headers"] = [{"line": each.line, "key": each.name.lower()} for each in content.headers]
    return _without_nulls(fields)


def _body(encoded: bytes) -> Encoded | None:
    return None if encoded == b"null" else Encoded(encoded)


async def _spam_fields(reading: Reading, email: Email, notes: set[str]) -> dict[str, Any]:
    try:
        report = await reading.spam_report(email)
    except NoSpamReport as why:
        notes.add(str(why))
        return {}
    return {"spam_score": report.score, "spam_report": report.text}


def _attachment(attachment: Attachment, url: str) -> dict[str, Any]:
    return _without_nulls(
        {
            "filename": attachment.filename,
            "contentType": attachment.content_type,
            "size": attachment.size,
            "cid": attachment.content_id,
            "downloadUrl": url,
        }
    )


def _without_nulls(fields: dict[str, Any]) -> dict[str, Any]:
    """The schema has no null."""
    return {name: value for name, value in fields.items() if value is not None}


def _date_of(content: Content) -> int | None:
    """The Date header, in milliseconds."""
    written = next((each.value for each in content.headers if each.name.lower() == "date"), "")
    try:
        return clock.from_datetime(parsedate_to_datetime(written))
    except (ValueError, OverflowError):
        return None


def _addressed(email: Email, inquiry: Inquiry, domain: str) -> tuple[str, str]:
    """A recipient and its tag: of several in this mailbox, the one that was asked for."""
    tagged = []
    for address in email.envelope.recipients:
        found = find_mailbox(address, domain)
        tagged.append((address, (found.subaddress if found else None) or ""))
    return max(
        tagged, key=lambda each: (each[1] == inquiry.tag, each[1].startswith(inquiry.tag_prefix or ""))
    )


def _error_reply(request: Request, failure: Failure) -> Response:
    return JSONResponse({"result": "fail", "message": failure.text}, failure.status, failure.headers)


def build(gateway: Gateway) -> FastAPI:
    return new_app(gateway, _error_reply, [router])
