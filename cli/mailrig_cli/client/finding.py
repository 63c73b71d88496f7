"""`mailrig list`, `wait` and `tail`."""

from typing import Annotated

import typer

from mailrig_cli.client.choosing import After, All, From, Search, Status, Subaddress, Subject, To, choose
from mailrig_cli.client.connecting import ApiKey, DataDir, Exit, Url, connected, fail, note
from mailrig_cli.client.naming import MAILBOX_HELP
from mailrig_cli.client.output import emit_json, emit_row
from mailrig_cli.client.rows import emit_line, emit_table
from mailrig_cli.client.show import emit_message
from mailrig_cli.commands.options import Json, duration_option

Mailbox = Annotated[
    str | None,
    typer.Argument(metavar="MAILBOX", help=f"{MAILBOX_HELP}  [default: the catch-all]"),
]


def list_messages(
    mailbox: Mailbox = None,
    everywhere: All = False,
    search: Search = None,
    subject: Subject = None,
    to: To = None,
    from_: From = None,
    subaddress: Subaddress = None,
    after: After = None,
    status: Status = None,
    limit: Annotated[int, typer.Option(min=1, metavar="N", help="Only the newest N.")] = 50,
    as_json: Json = False,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
) -> None:
    """List a mailbox's messages, newest first."""
    with connected(url, api_key, data_dir) as client:
        chosen = choose(client, mailbox, everywhere, subject, to, from_, subaddress, search, after)
        found = chosen.mail.summaries(status=status, limit=limit + 1, **chosen.filters)
        shown = found[:limit]
        emit_json({"messages": shown}) if as_json else emit_table(shown, everywhere)
        if not found:
            fail(Exit.NOTHING, f"No mail in {chosen.name} matches")
        if len(found) > limit:
            note(f"These are the newest {limit}: raise --limit for more.")


def wait(
    mailbox: Mailbox = None,
    everywhere: All = False,
    search: Search = None,
    subject: Subject = None,
    to: To = None,
    from_: From = None,
    subaddress: Subaddress = None,
    after: After = None,
    timeout: Annotated[float, duration_option("How long to wait.")] = 30,
    code: Annotated[bool, typer.Option("--code", help="Print only its likeliest one-time code.")] = False,
    link: Annotated[bool, typer.Option("--link", help="Print only the link that it asks to follow.")] = False,
    link_text: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Print only the link with this in its text or URL.")
    ] = None,
    as_json: Json = False,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
) -> None:
    """Wait for a message, and print it, its code or a link."""
    if link_text is not None and not link_text.strip():
        fail(Exit.USAGE, "--link-text is empty: use --link for the link that the mail asks to follow")
    link = link or link_text is not None
    if code and link:
        fail(Exit.USAGE, "Ask for a code or for a link, not both")
    with connected(url, api_key, data_dir) as client:
        chosen = choose(client, mailbox, everywhere, subject, to, from_, subaddress, search, after)
        message = chosen.mail.wait(timeout=timeout, **chosen.filters)
        if code and not message.codes:
            fail(Exit.NOTHING, f"The message {message.subject!r} has no code")
        if code or link:
            name, value = ("code", message.codes[0]) if code else ("link", message.link(link_text or ""))
            emit_json({"emailId": message.id, name: value}) if as_json else emit_row([value])
        else:
            emit_json(message) if as_json else emit_message(message)


def tail(
    mailbox: Mailbox = None,
    everywhere: All = False,
    search: Search = None,
    subject: Subject = None,
    to: To = None,
    from_: From = None,
    subaddress: Subaddress = None,
    last: Annotated[int, typer.Option("--last", "-n", min=0, metavar="N", help="Start N back.")] = 0,
    as_json: Json = False,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
) -> None:
    """Print a line for each message as it arrives."""
    with connected(url, api_key, data_dir) as client:
        chosen = choose(client, mailbox, everywhere, subject, to, from_, subaddress, search)
        filters = chosen.filters
        recent = chosen.mail.summaries(limit=last + 1, **filters)
        filters["after"] = recent[last] if len(recent) > last else None
        note(f"Watching {chosen.name}; Ctrl-C stops it.")
        for message in chosen.mail.watch(**filters):
            emit_json(message) if as_json else emit_line(message, everywhere)
