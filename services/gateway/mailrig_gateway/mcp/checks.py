"""The tools that check an email's HTML and its links, with what is wrong first."""

from pydantic import Field

from mailrig_core.checks.outcomes import Outcome
from mailrig_gateway.http.context import Call
from mailrig_gateway.http.schemas import Body, omitted_if_none
from mailrig_gateway.mcp.excerpts import short
from mailrig_gateway.mcp.mail import EmailId
from mailrig_gateway.mcp.results import Untrusted
from mailrig_gateway.mcp.room import fitting, size_of
from mailrig_gateway.mcp.tools import Tool
from mailrig_gateway.native import checks

_ROOM = 7000
_PROBLEMS_ROOM = 3500
_WORST_FIRST: tuple[Outcome, ...] = ("broken", "unknown", "unchecked", "skipped", "ok")
# With more clients than this, their notes would crowd out the other features.
_FEW_CLIENTS = 6


class CheckHtml(EmailId):
    client: list[str] | str = Field([], description="Such as gmail, outlook.windows or *.ios. Default: all.")


class Lacking(Body):
    feature: str
    found: int
    unsupported: list[str]
    partial: list[str]
    notes: list[str] | None = omitted_if_none()


class HtmlFindings(Untrusted):
    score: float | None
    problems: list[checks.MailProblem]
    warnings: list[Lacking]
    cut: str | None = omitted_if_none()


class CheckLinks(checks.LinkCheckOptions, EmailId):
    pass


class Link(Body):
    url: str
    outcome: Outcome
    status_code: int | None = omitted_if_none()
    reason: str | None = omitted_if_none()
    redirected_to: str | None = omitted_if_none()


class LinkFindings(checks.LinkCounts, Untrusted):
    links: list[Link]
    cut: str | None = omitted_if_none()


async def check_html(call: Call, given: CheckHtml) -> HtmlFindings:
    """Finds an email's `problems`, such as template placeholders left in, and the HTML and CSS that mail
    clients lack, worst first, with a `score` out of 100. Name a few clients to get notes on each feature."""
    clients = [given.client] if isinstance(given.client, str) else given.client
    report = await checks.check_html(call, given.email_id, clients)
    problems = [
        each.model_copy(update={"examples": tuple(short(it, 100) for it in each.examples[:3])})
        for each in report.problems
    ]
    problems = fitting(problems, _PROBLEMS_ROOM)
    chosen = [each.client for each in report.clients]
    warnings = fitting([_lacking(each, chosen) for each in report.warnings], _ROOM - size_of(problems))
    left_out = len(report.warnings) - len(warnings) + len(report.problems) - len(problems)
    cut = f"{left_out} more are left out. Name fewer clients to see them." if left_out else None
    return HtmlFindings(score=report.score, problems=problems, warnings=warnings, cut=cut)


async def check_links(call: Call, given: CheckLinks) -> LinkFindings:
    """Asks for each link and image of an email with HEAD, and lists the broken ones first. Some servers use
    up a one-time link even so: put a piece of its URL in `exclude` if you still need it."""
    report = await checks.check_links(call, given.email_id, given)
    ranked = sorted(report.links, key=lambda each: _WORST_FIRST.index(each.outcome))
    links = fitting([_link(each) for each in ranked], _ROOM)
    counts = report.model_dump(exclude={"links"})
    left_out = sum(counts[outcome] for outcome in _WORST_FIRST) - len(links)
    return LinkFindings(
        **counts, links=links, cut=f"{left_out} more links are left out." if left_out else None
    )


def _lacking(warning: checks.FeatureWarning, chosen: list[str]) -> Lacking:
    def named(support: str) -> list[str]:
        """A family's name stands for all of its platforms that were asked about."""
        own = [each.client for each in warning.clients if each.support == support]
        split = {_family(each) for each in chosen if each not in own}
        is_few = len(chosen) <= _FEW_CLIENTS
        return list(
            dict.fromkeys(each if is_few or _family(each) in split else _family(each) for each in own)
        )

    notes = list(warning.notes.values()) if len(chosen) <= _FEW_CLIENTS else None
    return Lacking(
        feature=warning.title,
        found=warning.found,
        unsupported=named("no"),
        partial=named("partial"),
        notes=notes or None,
    )


def _family(client: str) -> str:
    return client.partition(".")[0]


def _link(link: checks.CheckedLink) -> Link:
    """A long URL is shortened, since here it is only to be recognised."""
    return Link(
        url=short(link.url),
        outcome=link.outcome,
        status_code=link.status_code,
        reason=link.reason,
        redirected_to=short(link.redirects[-1]) if link.redirects else None,
    )


TOOLS = (Tool(check_html, "reads"), Tool(check_links, "sends"))
