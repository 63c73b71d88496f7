"""The checks of an email: its spam score, its HTML and its links."""

from fastapi import APIRouter, Depends, HTTPException, Response

from mailrig_core.checks.outcomes import CheckedLink
from mailrig_core.errors import Refusal
from mailrig_gateway.http.shared_inbox import SharedInbox
from mailrig_gateway.mailpit.finding import Found, mark_read, refuse_embedding
from mailrig_gateway.mailpit.scores import html_report
from mailrig_gateway.mailpit.wire import as_json
from mailrig_runtime.outside.spamd import NoSpamReport

# Mailpit's status for a link that it may not ask for.
_BLOCKED = 451
router = APIRouter(prefix="/api/v1/message/{email_id}", dependencies=[Depends(refuse_embedding)])


@router.get("/sa-check")
async def check_spam(inbox: SharedInbox, email: Found) -> Response:
    try:
        async with inbox.call.queries.reader.reading(email.org, [email]) as reading:
            report = await reading.spam_report(email)
    except NoSpamReport as why:
        if not inbox.call.settings.spamd_url:
            # Without SpamAssassin, Mailpit has no such route.
            raise HTTPException(404, str(why)) from None
        return as_json({"IsSpam": False, "Error": str(why), "Score": 0, "Rules": None})
    rules = [
        {"Score": each.score, "Name": each.name, "Description": each.description} for each in report.rules
    ]
    return as_json({"IsSpam": report.is_spam, "Error": "", "Score": report.score, "Rules": rules})


@router.get("/html-check")
async def check_html(inbox: SharedInbox, email: Found) -> Response:
    report = await inbox.call.queries.html_checks.check(email)
    if not report.html_bytes:
        raise Refusal("This email has no HTML")
    return as_json(html_report(report))


@router.get("/link-check")
async def check_links(inbox: SharedInbox, email: Found, follow: str = "") -> Response:
    report = await inbox.call.queries.link_checks.check(email, follow=follow in ("true", "1"))
    await mark_read(inbox, email)
    links = [each for each in report.links if each.is_web and each.outcome != "skipped"]
    rows = [{"URL": it.url, "StatusCode": _code(it), "Status": it.status or it.reason or ""} for it in links]
    return as_json(
        {"Errors": report.unlisted + sum(not 0 < _code(each) < 400 for each in links), "Links": rows}
    )


def _code(link: CheckedLink) -> int:
    return link.status_code or (_BLOCKED if link.outcome == "unchecked" else 0)
