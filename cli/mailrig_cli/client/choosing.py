"""The options that say which mail a command is about."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Literal

import typer

import mailrig
from mailrig_cli.client.connecting import Exit, fail

if TYPE_CHECKING:
    from mailrig._finding import Filters

All = Annotated[bool, typer.Option("--all", help="The mail of every mailbox.")]
Status = Annotated[
    Literal["received", "queued", "sent", "failed"] | None, typer.Option(help="Only with this status.")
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
Search = Annotated[
    list[str] | None,
    typer.Option(
        "--search", "-q", metavar="QUERY", help="Words anywhere in it, is:unread, tag:NAME and so on."
    ),
]


@dataclass(frozen=True)
class Chosen:
    mail: "mailrig.Mailbox | mailrig.AllMail"
    name: str
    filters: "Filters"


def choose(
    client: "mailrig.Client",
    mailbox: str | None,
    everywhere: bool,
    subject: list[str] | None,
    to: list[str] | None,
    from_: list[str] | None,
    subaddress: list[str] | None,
    search: list[str] | None,
    after: list[str] | None = None,
) -> Chosen:
    filters: Filters = {
        "subject": _one("--subject", subject),
        "to": _one("--to", to),
        "from_": _one("--from", from_),
        "subaddress": _one("--subaddress", subaddress),
        "search": _one("--search", search),
    }
    if everywhere and mailbox is not None:
        fail(Exit.USAGE, "--all means every mailbox: give it or a mailbox, not both")
    if since := _one("--after", after):
        filters["after"] = _since(client, since)
    if everywhere:
        return Chosen(client.all_mail(), "the org's mailboxes", filters)
    given = mailbox and mailbox.strip()
    box = _mailbox(client, given)
    if given and "@" in given and not given.lower().startswith(f"{box.id}@"):
        _narrow(filters, given, box)
    return Chosen(box, box.address(), filters)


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
