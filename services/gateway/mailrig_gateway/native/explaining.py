"""`/api/explain`: why a wait found nothing. Every client and MCP shows these same words."""

from collections.abc import Iterator, Sequence
from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from mailrig_contracts import clock
from mailrig_contracts.addresses import mailbox_address
from mailrig_core.emails.filters import EmailFilter
from mailrig_core.emails.near_misses import SHOWN, NearMisses, near_misses
from mailrig_core.emails.records import Email
from mailrig_gateway.http import documenting
from mailrig_gateway.http.bodies import read_query
from mailrig_gateway.http.context import Call, Caller
from mailrig_gateway.http.parameters import Parameters
from mailrig_gateway.http.schemas import Body
from mailrig_gateway.native.filters import Filters
from mailrig_gateway.native.instance import Smtp
from mailrig_gateway.native.messages import EmailSummary, summary_fields

router = APIRouter(prefix="/api", tags=["messages"])
_LONGEST_TEXT = 80


class FailedWait(Filters):
    waited: Annotated[float, Field(ge=0, le=10**7, description="How many seconds the wait took.")] = 0


class Explanation(Body):
    text: str = Field(description="Some lines for a person. They quote mail, which is untrusted.")
    arrived: list[EmailSummary] = Field(description="The newest mail at that mailbox or address.")
    elsewhere: list[EmailSummary] = Field(description="What the org got at other addresses in that time.")
    smtp: Smtp


_PARAMETERS = Parameters(FailedWait, since="receivedAfter", state="status", search="q", wait="waited")


@router.get("/explain", openapi_extra=documenting.query(FailedWait))
async def explain_wait(call: Caller) -> Explanation:
    """Says why a wait with these filters found nothing, and where the app should send."""
    _PARAMETERS.check(call.request.query_params)
    query = read_query(call.request, FailedWait)
    return await explain(call, await query.to_filter(call), query.waited)


async def explain(call: Call, wanted: EmailFilter, waited: float) -> Explanation:
    misses = await near_misses(call.queries.emails, call.org, wanted, waited)
    smtp = Smtp.for_client_of(call.request)
    lines = [*_about_mail(misses), *await _about_mailbox(call, wanted), await _advice(call, wanted, smtp)]
    return Explanation(
        text="\n".join(lines),
        arrived=[EmailSummary(**summary_fields(each)) for each in misses.arrived[:SHOWN]],
        elsewhere=[EmailSummary(**summary_fields(each)) for each in misses.elsewhere[:SHOWN]],
        smtp=smtp,
    )


def _about_mail(misses: NearMisses) -> Iterator[str]:
    if email := misses.in_another_case:
        yield f"The subject {_shown(email.heading.subject)} differs only in case, which `subject` heeds."
    if email := misses.too_early:
        yield f"{_shown(email.heading.subject)} matches, but came too early to count ({_age(email)})."
    if misses.arrived:
        yield f"This did arrive, newest first:{_rows(misses.arrived)}"
    else:
        yield "Nothing has arrived."
    if misses.elsewhere:
        yield f"At about that time, this came to other addresses:{_rows(misses.elsewhere)}"


async def _about_mailbox(call: Call, wanted: EmailFilter) -> list[str]:
    """Mail to a fixed address goes to the catch-all, so its state counts there."""
    mailbox = wanted.mailbox or await call.commands.catch_alls.find(call.org)
    state = await call.commands.mailboxes.find_own(call.org, mailbox.lower()) if mailbox else None
    name = "The mailbox" if wanted.mailbox else "The catch-all"
    if state and not state.enabled:
        return [f"{name} is disabled, so it refuses mail."]
    if state and state.fault and state.fault_users:
        return [f"{name} has a fault set. It was used {len(state.fault_users)} of {state.fault.times} times."]
    return []


async def _advice(call: Call, wanted: EmailFilter, smtp: Smtp) -> str:
    where = f"The app should send to SMTP host {smtp.host}, port {smtp.port}"
    catch_alls = call.commands.catch_alls
    if wanted.mailbox and wanted.mailbox.lower() != await catch_alls.find(call.org):
        address = wanted.addressee or mailbox_address(wanted.mailbox.lower(), call.settings.domain)
        return f"{where}, and write to {address} or log in as that mailbox."
    if await catch_alls.gets_anonymous_mail(call.org):
        return f"{where}."
    return f"{where}, and log in with a mailbox's id and an API key, so that its mail reaches this org."


def _rows(emails: Sequence[Email]) -> str:
    rows = [
        f"{_age(each)}  {_shown(each.heading.subject)} from {_shown(each.from_address)}"
        f" to {_shown(', '.join(each.envelope.recipients))}"
        for each in emails[:SHOWN]
    ]
    return "".join(f"\n  {row}" for row in rows + ["and more"] * (len(emails) > SHOWN))


def _shown(text: str) -> str:
    """As a repr, so that mail's text cannot steer a terminal or pass for a line of ours."""
    return repr(text) if len(repr(text)) <= _LONGEST_TEXT else f"{repr(text)[: _LONGEST_TEXT - 2]}…'"


def _age(email: Email) -> str:
    """Not a time of day, since the reader's zone is not known here."""
    seconds = max(clock.now() - email.time, 0) / clock.SECOND
    for unit, size in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit} ago"
    return f"{seconds:.1f} s ago"
