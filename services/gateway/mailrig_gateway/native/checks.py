"""`/api/messages/{id}/html-check` and `/link-check`."""

from dataclasses import asdict
from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import ConfigDict, Field, StrictBool

from mailrig_core.checks.outcomes import Outcome
from mailrig_core.errors import Invalid
from mailrig_gateway.http import documenting
from mailrig_gateway.http.bodies import read_json
from mailrig_gateway.http.context import Call, Caller
from mailrig_gateway.http.schemas import Body
from mailrig_mail.checking import inventory, problems
from mailrig_mail.checking.caniemail.table import Support, table
from mailrig_mail.checking.scoring import Finding, Tally

router = APIRouter(prefix="/api/messages", tags=["messages"])


class Scored(Body):
    score: float | None = Field(description="From 0 to 100. Null if there is nothing to score.")
    supported: int
    partial: int
    unsupported: int


class ClientScore(Scored):
    client: str
    name: str


class ClientSupport(Body):
    client: str
    name: str
    version: str
    support: Support
    notes: tuple[str, ...] = Field(description="Keys of the feature's `notes`.")


class FeatureWarning(Scored):
    slug: str
    title: str
    description: str
    url: str
    category: str
    found: int
    clients: list[ClientSupport] = Field(description="Those that lack all or part of it.")
    notes: dict[str, str]


class MailProblem(Body):
    kind: problems.Kind
    message: str
    count: int
    examples: tuple[str, ...]


class HtmlCheck(Scored):
    html_bytes: int | None
    problems: list[MailProblem]
    warnings: list[FeatureWarning] = Field(description="Worst first.")
    clients: list[ClientScore]
    data_date: str = Field(description="When caniemail.com last changed the data that was used.")


class LinkCheckOptions(Body):
    model_config = ConfigDict(extra="forbid")

    follow: StrictBool = Field(True, description="Whether to follow redirects.")
    exclude: list[str] = Field([], description="A URL that holds one of these texts is not requested.")


class CheckedLink(Body):
    url: str
    kind: inventory.Kind
    outcome: Outcome
    status_code: int | None
    status: str | None
    reason: str | None
    redirects: tuple[str, ...]


class LinkCounts(Body):
    passed: bool = Field(description="Whether no link is broken, unknown or unchecked.")
    ok: int = 0
    broken: int = 0
    unknown: int = 0
    unchecked: int = 0
    skipped: int = 0


class LinkCheck(LinkCounts):
    links: list[CheckedLink]


@router.get("/{email_id}/html-check")
async def get_html_check(
    call: Caller,
    email_id: str,
    client: Annotated[
        list[str] | None, Query(description="Such as `gmail`, `outlook.windows` or `*.ios`. Default: all.")
    ] = None,
) -> HtmlCheck:
    """Which of the email's HTML and CSS features mail clients lack, and what else would break it."""
    if "clients" in call.request.query_params:
        raise Invalid("clients", "is not a parameter; did you mean client?")
    return await check_html(call, email_id, client or [])


@router.post("/{email_id}/link-check", openapi_extra=documenting.json_body(LinkCheckOptions))
async def run_link_check(call: Caller, email_id: str) -> LinkCheck:
    """Asks for each of the email's links and images with HEAD."""
    # An `exclude` that was ignored could cost a one-time link.
    for name in LinkCheckOptions.model_fields.keys() & call.request.query_params.keys():
        raise Invalid(name, "belongs in the JSON body, not in the query")
    return await check_links(call, email_id, await read_json(call.request, LinkCheckOptions))


async def check_html(call: Call, email_id: str, clients: list[str]) -> HtmlCheck:
    report = await call.queries.html_checks.check(await call.queries.emails.get(call.org, email_id), clients)
    return HtmlCheck(
        **asdict(report.tally),
        score=report.score,
        html_bytes=report.html_bytes,
        problems=[MailProblem(**asdict(each)) for each in report.problems],
        warnings=[_warning(each) for each in report.warnings],
        clients=[
            ClientScore(client=client.id, name=client.name, **_scored(tally))
            for client, tally in report.tallies().items()
        ],
        data_date=table().date,
    )


async def check_links(call: Call, email_id: str, options: LinkCheckOptions) -> LinkCheck:
    email = await call.queries.emails.get(call.org, email_id)
    report = await call.queries.link_checks.check(email, follow=options.follow, exclude=options.exclude)
    links = [CheckedLink(**asdict(each), status=each.status) for each in report.links]
    return LinkCheck.model_validate({"passed": report.passed, "links": links, **dict(report.counts.items())})


def _scored(tally: Tally) -> dict[str, Any]:
    return {"score": tally.score, **asdict(tally)}


def _warning(finding: Finding) -> FeatureWarning:
    feature = finding.feature
    lacking = [each for each in finding.results if each.is_latest and each.support != "yes"]
    cited = {number for each in lacking for number in each.notes}
    return FeatureWarning(
        **_scored(finding.tally),
        slug=feature.slug,
        title=feature.title,
        description=feature.description,
        url=feature.url,
        category=feature.category,
        found=finding.found,
        clients=[
            ClientSupport(
                client=each.client.id,
                name=each.client.name,
                version=each.version,
                support=each.support,
                notes=tuple(number for number in each.notes if number in feature.notes),
            )
            for each in lacking
        ],
        notes={number: note for number, note in feature.notes.items() if number in cited},
    )
