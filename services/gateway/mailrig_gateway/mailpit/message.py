"""`/api/v1/message/{id}`: an email, its headers, its source and its parts."""

from collections.abc import Callable
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from urllib.parse import quote

from fastapi import APIRouter, Depends, Response

from mailrig_contracts import clock
from mailrig_core.emails.delivered import addresses_as_written
from mailrig_core.emails.reading import Reading
from mailrig_core.emails.records import Email
from mailrig_core.errors import Forbidden, Invalid, NotFound, Refusal
from mailrig_gateway.http.replies import Encoded, ReadResponse, Reply, json_reply
from mailrig_gateway.http.shared_inbox import Inbox, SharedInbox
from mailrig_gateway.mailpit import parses
from mailrig_gateway.mailpit.finding import Found, email_of, mark_read, refuse_embedding
from mailrig_gateway.mailpit.parses import File
from mailrig_gateway.mailpit.summaries import in_order, message_id, people
from mailrig_gateway.mailpit.thumbnails import thumbnail_of
from mailrig_gateway.mailpit.unsubscribe import list_unsubscribe
from mailrig_gateway.mailpit.wire import READ
from mailrig_mail.defects import Defects
from mailrig_mail.headers.encoded_words import decode_words

router = APIRouter(prefix="/api/v1/message/{email_id}")
INERT = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "private, no-store",
}
"""For what a sender wrote: a browser that opens it runs none of it."""
PLAIN_TEXT = INERT | {"Content-Type": "text/plain; charset=utf-8"}


@router.api_route("", methods=READ, dependencies=[Depends(refuse_embedding)])
async def get_message(inbox: SharedInbox, email: Found) -> Response:
    async def make(reading: Reading) -> Reply:
        message = await reading.parsed(email, parses.MESSAGE)
        await mark_read(inbox, email)
        return json_reply(_whole(email, message))

    return ReadResponse(inbox.call.queries.reader.reading(email.org, [email]), make)


@router.api_route("/headers", methods=READ)
async def get_headers(inbox: SharedInbox, email: Found) -> Response:
    """With those that Mailpit writes into a mail from its envelope."""

    async def make(reading: Reading) -> Reply:
        head = await reading.parsed(email, parses.HEAD)
        fields = {"Message-Id": [f"<{message_id(email)}>"], **head.fields}
        fields["Return-Path"] = [f"<{email.envelope.sender}>"]
        if "Bcc" not in fields and (blind := addresses_as_written(head.addresses, email).bcc):
            fields["Bcc"] = [", ".join(each.address for each in blind)]
        return json_reply(dict(sorted(fields.items())))

    return ReadResponse(inbox.call.queries.reader.reading(email.org, [email]), make)


@router.api_route("/raw", methods=READ)
async def get_source(inbox: SharedInbox, email: Found, dl: str = "") -> Response:
    async def make(reading: Reading) -> Reply:
        as_download = {"Content-Disposition": f'attachment; filename="{email.id}.eml"'} if dl == "1" else {}
        return Reply([await reading.message(email)], PLAIN_TEXT | as_download)

    return ReadResponse(inbox.call.queries.reader.reading(email.org, [email]), make)


@router.api_route("/part/{number}", methods=READ)
async def get_part(inbox: SharedInbox, email: Found, number: str) -> Response:
    return _part(inbox, email, number, lambda file: file, NotFound("Part"))


@router.api_route("/part/{number}/thumb", methods=READ)
async def get_thumbnail(inbox: SharedInbox, email_id: str, number: str) -> Response:
    """Here Mailpit answers 400 for what is not there."""
    try:
        email = await email_of(inbox, email_id)
    except NotFound as missing:
        raise Refusal(str(missing)) from None
    return _part(inbox, email, number, thumbnail_of, Invalid("PartID", "is not a part of this email"))


def _part(
    inbox: Inbox, email: Email, number: str, shown: Callable[[File], File], missing: Refusal
) -> Response:
    destination = inbox.call.request.headers.get("sec-fetch-dest", "")
    if destination == "script" or destination.endswith(("worker", "worklet")):
        raise Forbidden("Sec-Fetch-Dest: a mail's part may not be loaded as a script")

    async def make(reading: Reading) -> Reply:
        if not (found := (await reading.parsed(email, parses.FILES)).get(number)):
            raise missing
        file = shown(found)
        disposition = f'inline; filename="{quote(file.name, safe="$&+=:@")}"'
        return Reply(
            [file.data], INERT | {"Content-Type": file.content_type, "Content-Disposition": disposition}
        )

    return ReadResponse(inbox.call.queries.reader.reading(email.org, [email]), make)


def _whole(email: Email, message: parses.Message) -> dict[str, object]:
    head, named = message.head, addresses_as_written(message.head.addresses, email)
    lists = (named.from_, named.to, named.cc, named.bcc, named.reply_to)
    everyone = people(*([(each.name, each.address) for each in addresses] for addresses in lists))
    return {
        "ID": email.id,
        "MessageID": message_id(email),
        **everyone,
        "ReturnPath": email.envelope.sender or everyone["From"]["Address"],
        "Subject": email.heading.subject,
        "ListUnsubscribe": list_unsubscribe(
            decode_words(head.first("List-Unsubscribe"), Defects()), head.first("List-Unsubscribe-Post")
        ),
        "Date": _date(head.first("Date")) or clock.to_iso(email.time),
        "Tags": in_order(email.all_tags),
        "Username": email.origin.username or "",
        "Text": Encoded(message.text),
        "HTML": Encoded(message.html),
        "Size": email.blob.size,
        "Inline": Encoded(message.inline),
        "Attachments": Encoded(message.attachments),
    }


def _date(header: str) -> str | None:
    with suppress(ValueError, OverflowError):
        moment = parsedate_to_datetime(header)
        return moment.replace(tzinfo=moment.tzinfo or UTC).isoformat().replace("+00:00", "Z")
    return None
