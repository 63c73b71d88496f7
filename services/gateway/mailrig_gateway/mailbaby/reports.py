"""`/mail/log`, `/mail/stats` and `/mail/blocks`."""

from datetime import UTC, datetime
from ipaddress import ip_address
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from mailrig_contracts import clock, ids, subjects
from mailrig_contracts.events.accounts import BlocksLifted
from mailrig_core.accounts.commands import username_of
from mailrig_core.errors import Invalid, NotFound, quoted
from mailrig_core.sending.addresses import check_address
from mailrig_core.sendlog.queries import RowFilter
from mailrig_core.sendlog.records import Block, Row
from mailrig_gateway.http.context import Call, KeyHolder
from mailrig_gateway.http.parameters import Parameters
from mailrig_gateway.http.schemas import Body
from mailrig_gateway.mailbaby.bodies import ok, read_body
from mailrig_gateway.mailbaby.dates import read_date

router = APIRouter(prefix="/mail")
Window = Literal["all", "billing", "month", "7d", "24h", "day", "1h"]


class LogQuery(Body):
    id: int | None = None
    origin: str | None = None
    mx: str | None = None
    from_: str | None = None
    to: str | None = None
    subject: str | None = None
    mailid: Annotated[str, Field(min_length=18, max_length=19)] | None = None
    message_id: Annotated[str, Field(max_length=1000)] | None = None
    replyto: str | None = None
    headerfrom: str | None = None
    delivered: Annotated[int, Field(ge=0, le=1)] | None = None
    skip: Annotated[int, Field(ge=0, lt=2**31)] = 0
    limit: Annotated[int, Field(ge=1, le=10_000)] = 100
    start_date: str | None = None
    end_date: str | None = None
    sort: Literal["time"] = "time"
    dir: Literal["asc", "desc"] = "desc"
    groupby: Literal["message", "recipient"] = "recipient"


_PARAMETERS = Parameters(
    LogQuery, since="startDate", until="endDate", offset="skip", id="mailid", state="delivered"
)


class Delist(BaseModel):
    email: str


@router.get("/log")
async def view_log(call: KeyHolder, query: Annotated[LogQuery, Query()]) -> dict[str, Any]:
    _PARAMETERS.check(call.request.query_params)
    total, rows = await call.queries.sendlog.rows(
        call.org,
        await _filter(call, query),
        query.skip,
        query.limit,
        query.dir == "asc",
        query.groupby == "message",
    )
    return {"total": total, "skip": query.skip, "limit": query.limit, "emails": [_entry(row) for row in rows]}


@router.get("/stats")
async def get_stats(call: KeyHolder, time: Window = "1h") -> dict[str, Any]:
    found = await call.queries.sendlog.statistics(call.org, _start_of(time))
    usage = await call.queries.sendlog.accepted_since(call.org, _start_of("billing"))
    return {
        "time": time,
        "usage": usage,
        "currency": call.settings.currency,
        "cost": round(usage / 1000 * call.settings.price_per_thousand, 2),
        "received": found.accepted,
        "sent": found.delivered,
        "volume": {"to": found.by_recipient, "from": found.by_sender, "ip": found.by_ip},
    }


@router.get("/blocks")
async def get_blocks(call: KeyHolder) -> dict[str, Any]:
    log = call.queries.sendlog
    return {
        "local": [_block(each) for each in await log.refused(call.org, "suppression", days=5)],
        "mbtrap": [_block(each) for each in await log.refused(call.org, "trap", days=5)],
        "subject": [
            {"from": sender, "subject": subject}
            for sender, subject in await log.repeated_subjects(call.org, days=3)
        ],
    }


@router.post("/blocks/delete")
async def delist(call: KeyHolder) -> dict[str, str]:
    sender = check_address("email", (await read_body(call, Delist)).email.strip(), call.settings.domain)
    await call.commands.runtime.log.append(
        BlocksLifted(org=call.org, sender_digest=subjects.digest(sender.lower()))
    )
    return ok("Address delisted")


async def _filter(call: Call, query: LogQuery) -> RowFilter:
    accounts = call.commands.accounts
    try:
        account = await (accounts.default(call.org) if query.id is None else accounts.get(call.org, query.id))
        ip = str(ip_address(query.origin)) if query.origin else None
    except NotFound:
        raise Invalid("id", "is not one of the mail orders that GET /mail lists") from None
    except ValueError:
        raise Invalid("origin", "must be an IP address") from None

    def address(field: str, given: str | None) -> str | None:
        # A + that was not encoded arrives as a space.
        return check_address(field, given.strip().replace(" ", "+"), call.settings.domain) if given else None

    earliest, latest = _date("startDate", query.start_date), _date("endDate", query.end_date)
    return RowFilter(
        account.id,
        ip=ip,
        host=query.mx,
        sender=address("from", query.from_),
        recipient=address("to", query.to),
        subject=query.subject,
        email_id=query.mailid,
        message_id=query.message_id,
        reply_to=address("replyto", query.replyto),
        header_from=address("headerfrom", query.headerfrom),
        delivered=None if query.delivered is None else bool(query.delivered),
        earliest=earliest,
        latest=None if latest is None else latest + clock.SECOND - 1,
    )


def _date(field: str, given: str | None) -> int | None:
    try:
        return read_date(given, datetime.now(UTC)) * clock.SECOND if given else None
    except ValueError:
        raise Invalid(
            field, f"{quoted(given or '')} is not a Unix time, or a date such as 2026-01-15 or last monday"
        ) from None


def _start_of(window: Window) -> int:
    now = clock.now()
    month = clock.from_datetime(datetime.fromisoformat(f"{clock.day_of(now)[:7]}-01"))
    starts = {"all": 0, "billing": month, "month": month, "day": now - now % clock.DAY}
    return (starts | {"7d": now - 7 * clock.DAY, "24h": now - clock.DAY, "1h": now - clock.DAY // 24})[window]


def _entry(row: Row) -> dict[str, Any]:
    is_smtp, reply = row.origin.channel == "submission", row.reply
    return {
        "_id": row.id,
        "id": ids.short_email_id(row.email_id),
        "from": row.sender,
        "to": row.recipient,
        "subject": row.subject,
        "messageId": row.message_id,
        "created": clock.to_iso(row.time)[:19].replace("T", " "),
        "time": row.time // clock.SECOND,
        "user": username_of(row.account_id),
        "transtype": ("ESMTP{}A" if is_smtp else "HTTP{}").format("S" if row.origin.tls else ""),
        "origin": row.origin.ip or "",
        "interface": "smtp" if is_smtp else "api",
        "bodySize": row.body_size,
        "seq": row.position,
        "delivered": None if row.delivered is None else int(row.delivered),
        "code": reply and reply.code,
        "response": reply and reply.text,
        "recipient": row.recipient,
        "domain": row.recipient.rpartition("@")[2].lower(),
        "queued": clock.to_iso(row.time),
        "mxHostname": reply and reply.host,
        **dict.fromkeys(("sendingZone", "locked", "lockTime", "assigned")),
    }


def _block(block: Block) -> dict[str, Any]:
    return {
        "date": clock.day_of(block.time),
        "from": block.sender,
        "messageId": block.message_id and block.message_id.strip("<>"),
        "subject": block.subject,
        "to": str(list(block.recipients)),
    }
