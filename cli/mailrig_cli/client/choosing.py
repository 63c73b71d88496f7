"""The options that say which mail a command is about."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Annotated, Literal

import typer

import mailrig
from mailrig_cli.client.connecting import Exit, fail
from mailrig_cli.client.naming import find_mailbox, message_id, names_a_message
from mailrig_cli.commands.options import read_duration

if TYPE_CHECKING:
    from mailrig._finding import Filters

All = Annotated[bool, typer.Option("--all", help="The mail of every mailbox.")]
Status = Annotated[
    Literal["received", "queued", "sent", "failed"] | None, typer.Option(help="Only with this status.")
]
# These are lists only so that a second value can be refused: it would silently replace the first.
Subject = Annotated[list[str] | None, typer.Option(metavar="TEXT", help="The subject contains this.")]
To = Annotated[
    list[str] | None, typer.Option(metavar="ADDRESS", help="It went there. Alone, in any mailbox.")
]
From = Annotated[list[str] | None, typer.Option("--from", metavar="ADDRESS", help="It is the sender.")]
Subaddress = Annotated[list[str] | None, typer.Option(metavar="NAME", help="It was sent to NAME+<mailbox>.")]
After = Annotated[
    list[str] | None,
    typer.Option(metavar="ID|TIME", help="Later than this message, or since an ISO 8601 time or 5m ago."),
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
    to_alone = filters["to"] if mailbox is None else None
    # Such as `undefined`, which an app may well write to.
    if everywhere or (to_alone and "@" not in to_alone):
        return Chosen(client.all_mail(), "the org's mailboxes", filters)
    given = to_alone or mailbox
    box = find_mailbox(client, given := given and given.strip())
    if not given or "@" not in given or given.lower().startswith(f"{box.id}@"):
        return Chosen(box, box.address(), filters)
    if to_alone:
        filters["to"] = None
    if filters["to"] or filters["subaddress"]:
        _narrow(filters, given, box)
    return Chosen(box, given, filters)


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
    elif name and rest.lower() == box.address().lower() and filters["subaddress"] in (None, name):
        filters["subaddress"] = name
    else:
        fail(Exit.USAGE, f"{address} and --to name different recipients: give only one")


def _since(client: "mailrig.Client", after: str) -> "mailrig.MessageSummary | datetime":
    with suppress(ValueError, OverflowError):
        if (seconds := read_duration(after)) is not None:
            return datetime.now(UTC) - timedelta(seconds=seconds)
        # First, since 20260308 could be the start of an id too.
        return datetime.fromisoformat(after).astimezone()
    if not names_a_message(after):
        fail(Exit.USAGE, "--after takes a message, a time such as 2026-03-08T06:33:10Z, or an age such as 5m")
    return client.status(message_id(client, after))
