"""`mailrig list`, `wait` and `tail`."""

from contextlib import suppress
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Literal

import typer

import mailrig
from mailrig_cli.client.connecting import ApiKey, DataDir, Exit, Url, connected, fail, note, seconds
from mailrig_cli.client.output import emit_json, emit_row, emit_rows
from mailrig_cli.client.show import emit_message
from mailrig_cli.commands.options import Json

if TYPE_CHECKING:
    from mailrig._finding import Filters

Mailbox = Annotated[
    str | None,
    typer.Argument(metavar="MAILBOX", help="An id or an address.  [default: the local `up`'s catch-all]"),
]
# These are lists only so that a second value can be refused: it would silently replace the first.
Subject = Annotated[list[str] | None, typer.Option(metavar="TEXT", help="The subject contains this.")]
To = Annotated[list[str] | None, typer.Option(metavar="ADDRESS", help="It is in To, Cc or the envelope.")]
From = Annotated[list[str] | None, typer.Option("--from", metavar="ADDRESS", help="It is the sender.")]
Subaddress = Annotated[list[str] | None, typer.Option(metavar="NAME", help="It was sent to NAME+<mailbox>.")]
After = Annotated[
    list[str] | None,
    typer.Option(metavar="ID|TIME", help="Later than this message, or since this ISO 8601 time."),
]
_COLUMNS = ("id", "time", "status", "from", "to", "subject")


def list_messages(
    mailbox: Mailbox = None,
    subject: Subject = None,
    to: To = None,
    from_: From = None,
    subaddress: Subaddress = None,
    after: After = None,
    status: Annotated[
        Literal["received", "queued", "sent", "failed"] | None, typer.Option(help="Only with this status.")
    ] = None,
    limit: Annotated[int, typer.Option(min=1, metavar="N", help="Only the newest N.")] = 50,
    as_json: Json = False,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
) -> None:
    """List a mailbox's messages, newest first."""
    with connected(url, api_key, data_dir) as client:
        box, filters = _search(client, mailbox, subject, to, from_, subaddress, after)
        found = box.summaries(status=status, limit=limit + 1, **filters)
        shown = found[:limit]
        emit_json({"messages": shown}) if as_json else emit_rows(_COLUMNS, [_row(each) for each in shown])
        if not found:
            fail(Exit.NOTHING, f"No mail in {box.address()} matches")
        if len(found) > limit:
            note(f"These are the newest {limit}: raise --limit for more.")


def wait(
    mailbox: Mailbox = None,
    subject: Subject = None,
    to: To = None,
    from_: From = None,
    subaddress: Subaddress = None,
    after: After = None,
    timeout: Annotated[float, typer.Option(metavar="SECONDS", callback=seconds, help="How long.")] = 30,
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
        box, filters = _search(client, mailbox, subject, to, from_, subaddress, after)
        message = box.wait(timeout=timeout, **filters)
        if code and not message.codes:
            fail(Exit.NOTHING, f"The message {message.subject!r} has no code")
        if code or link:
            name, value = ("code", message.codes[0]) if code else ("link", message.link(link_text or ""))
            emit_json({"emailId": message.id, name: value}) if as_json else emit_row([value])
        else:
            emit_json(message) if as_json else emit_message(message)


def tail(
    mailbox: Mailbox = None,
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
        box, filters = _search(client, mailbox, subject, to, from_, subaddress, None)
        recent = box.summaries(limit=last + 1, **filters)
        filters["after"] = recent[last] if len(recent) > last else None
        note(f"Watching {box.address()}; Ctrl-C stops it.")
        for message in box.watch(**filters):
            emit_json(message) if as_json else emit_row(_row(message))


def _search(
    client: "mailrig.Client",
    mailbox: str | None,
    subject: list[str] | None,
    to: list[str] | None,
    from_: list[str] | None,
    subaddress: list[str] | None,
    after: list[str] | None,
) -> "tuple[mailrig.Mailbox, Filters]":
    filters: Filters = {
        "subject": _one("--subject", subject),
        "to": _one("--to", to),
        "from_": _one("--from", from_),
        "subaddress": _one("--subaddress", subaddress),
    }
    given = mailbox and mailbox.strip()
    box = _mailbox(client, given)
    if given and "@" in given and not given.lower().startswith(f"{box.id}@"):
        _narrow(filters, given, box)
    if since := _one("--after", after):
        filters["after"] = _since(client, since)
    return box, filters


def _one(flag: str, values: list[str] | None) -> str | None:
    if not values:
        return None
    if len(set(values)) > 1:
        fail(Exit.USAGE, f"Give {flag} only once")
    if not values[0].strip():
        # Most likely a variable that was never set.
        fail(Exit.USAGE, f"{flag} is empty: leave it out to match all mail")
    return values[0]


def _narrow(filters: "Filters", address: str, box: "mailrig.Mailbox") -> None:
    """To that address's mail, or else a wait for it would print the code that went to another."""
    name, _, rest = address.rpartition("+")
    if (filters["to"] or address).lower() == address.lower():
        filters["to"] = address
    elif rest.lower() == box.address().lower() and filters["subaddress"] in (None, name):
        filters["subaddress"] = name
    else:
        fail(Exit.USAGE, f"{address} and --to name different recipients: give only one")


def _mailbox(client: "mailrig.Client", given: str | None) -> "mailrig.Mailbox":
    """The mail of an address that names no mailbox is in the catch-all."""
    from mailrig._mailboxes import mailbox_id

    if given and "@" in mailbox_id(given):
        return client.mailbox()
    try:
        return client.mailbox(given)
    except mailrig.ApiError as error:
        # On another domain, 16 letters and digits only look like a mailbox's id.
        if error.status == 404 and given and "@" in given:
            with suppress(mailrig.ConfigurationError):
                catch_all = client.mailbox()
                if not given.lower().endswith(catch_all.domain):
                    return catch_all
        raise


def _since(client: "mailrig.Client", after: str) -> "mailrig.MessageSummary | datetime":
    from uuid import UUID

    try:
        return client.status(str(UUID(after)))
    except ValueError:
        pass
    try:
        return datetime.fromisoformat(after).astimezone()
    except (ValueError, OverflowError):
        fail(Exit.USAGE, "--after takes a message's id, or a time such as 2026-03-08T06:33:10Z")


def _row(message: "mailrig.MessageSummary") -> tuple[object, ...]:
    return (message.id, message.time, message.status, message.from_, message.to, message.subject)
