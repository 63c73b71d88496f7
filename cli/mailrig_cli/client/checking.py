"""`mailrig check html` and `mailrig check links`, whose exit codes can fail a CI job."""

from enum import StrEnum
from typing import Annotated

import typer

import mailrig
from mailrig_cli.client.connecting import ApiKey, DataDir, Exit, Url, connected, fail
from mailrig_cli.client.naming import MESSAGE_HELP, message_id
from mailrig_cli.client.output import cell, emit_json, emit_row
from mailrig_cli.commands.options import Json

app = typer.Typer(help="Check a message's HTML or its links.", no_args_is_help=True)
Id = Annotated[str, typer.Argument(metavar="ID", help=MESSAGE_HELP)]
_SHOWN_FEATURES, _NAMED_CLIENTS = 15, 3


class Problem(StrEnum):
    PLACEHOLDER = "placeholder"
    CLIPPED = "clipped"
    NO_TEXT_PART = "no-text-part"
    MISSING_ALT = "missing-alt"


class Doubt(StrEnum):
    UNKNOWN = "unknown"
    UNCHECKED = "unchecked"


@app.command()
def html(
    email_id: Id,
    clients: Annotated[
        list[str] | None,
        typer.Option("--client", metavar="NAME", help="Such as gmail or outlook.windows.  [default: all]"),
    ] = None,
    min_score: Annotated[
        float | None, typer.Option(min=0, max=100, metavar="SCORE", help="Fail below this score.")
    ] = None,
    allow: Annotated[list[Problem] | None, typer.Option(help="Do not fail for this kind of problem.")] = None,
    as_json: Json = False,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
) -> None:
    """Print a message's problems, and what mail clients lack. It fails on a problem or a low score."""
    failures: list[str] = []
    with connected(url, api_key, data_dir) as client:
        report = client.check_html(message_id(client, email_id), clients=clients or ())
        # Judged before it is printed: a reader that closes the pipe must not make it pass.
        failures += dict.fromkeys(each.kind for each in report.problems if each.kind not in (allow or ()))
        if min_score is not None and report.html_bytes is None:
            failures.append("there is no HTML to score")
        elif min_score is not None and report.score is not None and not report.score >= min_score:
            failures.append(f"the score of {report.score:g} is below {min_score:g}")
        emit_json(report) if as_json else _emit_html(report)
    if failures:
        fail(Exit.REFUSED, f"The HTML check failed: {', '.join(failures)}")


@app.command()
def links(
    email_id: Id,
    exclude: Annotated[
        list[str] | None, typer.Option(metavar="TEXT", help="Do not request a URL that holds this text.")
    ] = None,
    follow: Annotated[bool, typer.Option(help="Follow redirects.")] = True,
    allow: Annotated[
        list[Doubt] | None, typer.Option(help="Do not fail for links with this outcome.")
    ] = None,
    as_json: Json = False,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
) -> None:
    """Ask for each link and image with HEAD. It fails unless all are ok or skipped.

    Some servers use up a one-time link even on HEAD: leave it out with --exclude.
    """
    failures: list[str] = []
    with connected(url, api_key, data_dir) as client:
        report = client.check_links(message_id(client, email_id), exclude=exclude or (), follow=follow)
        counts = {"broken": report.broken, "unknown": report.unknown, "unchecked": report.unchecked}
        failures += (
            f"{count} {name}" for name, count in counts.items() if count and name not in (allow or ())
        )
        emit_json(report) if as_json else _emit_links(report)
    if failures:
        fail(Exit.REFUSED, f"The link check failed: {', '.join(failures)}")


def _emit_html(report: "mailrig.HtmlCheck") -> None:
    print("There is nothing to score." if report.score is None else f"Score {report.score:g} of 100")
    if report.problems:
        print("\nProblems")
    for problem in report.problems:
        print(f"  {problem.kind}: {cell(problem.message)}")
        # The message of a placeholder quotes the first.
        for example in filter(None, problem.examples[problem.kind == "placeholder" :]):
            print(f"    {cell(example)}")
    if shown := report.warnings[:_SHOWN_FEATURES]:
        print("\nFeatures that clients lack, worst first")
        width = max(len(each.title) for each in shown)
        for each in shown:
            print(f"  {cell(each.title):<{width}}  {cell(_lacking(each))}")
    if more := len(report.warnings) - len(shown):
        print(f"  and {more} more, which --json lists")


def _lacking(warning: "mailrig.FeatureWarning") -> str:
    parts = []
    for support, words in (("no", "unsupported"), ("partial", "partial")):
        if names := [each.name for each in warning.clients if each.support == support]:
            named = ", ".join(names) if len(names) <= _NAMED_CLIENTS else f"{len(names)} clients"
            parts.append(f"{words} in {named}")
    return "; ".join(parts)


def _emit_links(report: "mailrig.LinkCheck") -> None:
    for link in report.links:
        led = f"Redirects to {link.redirects[-1]}" if link.redirects else None
        emit_row([link.outcome, link.status_code or "-", link.url, *filter(None, (link.reason, led))])
