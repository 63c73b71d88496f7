"""`/api/messages/{id}/spam`."""

from dataclasses import asdict

from fastapi import APIRouter
from pydantic import Field

from mailrig_gateway.http.context import Caller
from mailrig_gateway.http.schemas import Body
from mailrig_runtime.outside.spamd import NoSpamReport

router = APIRouter(prefix="/api", tags=["messages"])


class SpamRule(Body):
    name: str
    score: float
    description: str


class SpamReport(Body):
    score: float | None = None
    threshold: float | None = None
    is_spam: bool | None = None
    report: str | None = None
    rules: tuple[SpamRule, ...] = ()
    message: str | None = Field(None, description="Why there is no score.")


@router.get("/messages/{email_id}/spam")
async def get_spam_report(call: Caller, email_id: str) -> SpamReport:
    """What SpamAssassin makes of the email."""
    email = await call.queries.emails.get(call.org, email_id)
    try:
        async with call.queries.reader.reading(call.org, [email]) as reading:
            found = await reading.spam_report(email)
    except NoSpamReport as why:
        return SpamReport(message=str(why))
    rules = tuple(SpamRule(**asdict(rule)) for rule in found.rules)
    return SpamReport(
        score=found.score, threshold=found.threshold, is_spam=found.is_spam, report=found.text, rules=rules
    )
