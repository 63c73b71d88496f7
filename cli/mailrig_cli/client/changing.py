"""`mailrig delete`, `mark` and `tag`."""

import sys
from typing import TYPE_CHECKING, Annotated, Literal, cast

import typer

import mailrig
from mailrig_cli.client.choosing import All, Chosen, From, Search, Status, Subaddress, Subject, To, choose
from mailrig_cli.client.connecting import ApiKey, DataDir, Exit, Url, connected, fail, note
from mailrig_cli.client.naming import MAILBOX_HELP, MESSAGE_HELP, message_id
from mailrig_cli.client.output import cell, emit_json, emit_row
from mailrig_cli.commands.options import Json

if TYPE_CHECKING:
    from mailrig._changing import Selection

Ids = Annotated[list[str] | None, typer.Argument(metavar="[ID]...", help=MESSAGE_HELP)]
Mailbox = Annotated[
    list[str] | None,
    typer.Option("--mailbox", metavar="MAILBOX", help=f"{MAILBOX_HELP}  [default: the catch-all]"),
]
Since = Annotated[list[str] | None, typer.Option(metavar="TIME", help="Since an ISO 8601 time, or 5m ago.")]
_COUNTED = 1000
_SHOWN = 5


def delete(
    ids: Ids = None,
    mailbox: Mailbox = None,
    everywhere: All = False,
    search: Search = None,
    subject: Subject = None,
    to: To = None,
    from_: From = None,
    subaddress: Subaddress = None,
    after: Since = None,
    status: Status = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask before erasing by filters.")] = False,
    as_json: Json = False,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
) -> None:
    """Erase messages, by their ids or by filters."""
    filters = (subject, to, from_, subaddress, search, after)
    _check_choice(ids, mailbox, everywhere, status, *filters)
    if not (ids or yes or sys.stdin.isatty()):
        fail(Exit.USAGE, "There is no terminal to ask on: add --yes to erase all that matches")
    with connected(url, api_key, data_dir) as client:
        if ids:
            found = _looked_up(client, ids)
            for message in found:
                client.delete_message(message.id)
            count = len(found)
        else:
            chosen = choose(client, mailbox[0] if mailbox else None, everywhere, *filters)
            count = _delete_matching(chosen, _selection(chosen, status), must_ask=not yes)
        emit_json({"deleted": count}) if as_json else emit_row([f"Deleted {_messages(count)}."])


def mark(
    state: Annotated[Literal["read", "unread"], typer.Argument(metavar="read|unread", help="The mark.")],
    ids: Ids = None,
    mailbox: Mailbox = None,
    everywhere: All = False,
    search: Search = None,
    subject: Subject = None,
    to: To = None,
    from_: From = None,
    subaddress: Subaddress = None,
    after: Since = None,
    status: Status = None,
    as_json: Json = False,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
) -> None:
    """Mark messages as read or unread, by their ids or by filters."""
    filters, read = (subject, to, from_, subaddress, search, after), state == "read"
    _check_choice(ids, mailbox, everywhere, status, *filters)
    with connected(url, api_key, data_dir) as client:
        if ids:
            found = _looked_up(client, ids)
            for message in found:
                client.mark(message.id, read=read)
            count = sum(each.read != read for each in found)
        else:
            chosen = choose(client, mailbox[0] if mailbox else None, everywhere, *filters)
            count = chosen.mail.mark_all(read=read, **_selection(chosen, status))
        emit_json({"updated": count}) if as_json else emit_row([f"Marked {_messages(count)} as {state}."])


def tag(
    email_id: Annotated[str, typer.Argument(metavar="ID", help=MESSAGE_HELP)],
    add: Annotated[list[str] | None, typer.Argument(metavar="[TAG]...", help="The tags to add.")] = None,
    remove: Annotated[list[str] | None, typer.Option(metavar="TAG", help="Repeatable.")] = None,
    clear: Annotated[bool, typer.Option("--clear", help="First remove all that it has.")] = False,
    as_json: Json = False,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
) -> None:
    """Add or remove a message's tags, and print those that it has."""
    with connected(url, api_key, data_dir) as client:
        message: mailrig.MessageSummary = client.status(message_id(client, email_id))
        if add or remove or clear:
            removed = {" ".join(each.lower().split()) for each in remove or ()}
            kept = [] if clear else [each for each in message.tags if each.lower() not in removed]
            message = client.set_tags(message.id, [*kept, *(add or ())])
        if as_json:
            emit_json({"emailId": message.id, "tags": message.tags})
            return
        for each in message.tags:
            emit_row([each])


def _check_choice(ids: list[str] | None, mailbox: list[str] | None, *others: object) -> None:
    """With neither ids nor filters, most likely a list of ids came out empty."""
    if bool(ids) == any((mailbox, *others)):
        how = "not both" if ids else "such as --mailbox, --search or --all"
        fail(Exit.USAGE, f"Give either ids or filters, {how}")
    if len(set(mailbox or ())) > 1:
        fail(Exit.USAGE, "Give --mailbox only once")


def _looked_up(client: "mailrig.Client", ids: list[str]) -> "list[mailrig.MessageStatus]":
    """All before the first is changed, so that a wrong id changes nothing."""
    found = {}
    for email_id in ids:
        try:
            message = client.status(message_id(client, email_id))
        except mailrig.ApiError as error:
            if error.status != 404:
                raise
            fail(Exit.NOTHING, f"There is no message {email_id!r}, so nothing was changed")
        found[message.id] = message
    return list(found.values())


def _selection(chosen: Chosen, status: Status) -> "Selection":
    if isinstance(chosen.filters.get("after"), mailrig.MessageSummary):
        fail(Exit.USAGE, "Here --after takes a time: for what came after a message, pass ids from `list`")
    given = {name: value for name, value in chosen.filters.items() if value is not None}
    return cast("Selection", given | {"status": status})


def _delete_matching(chosen: Chosen, selection: "Selection", must_ask: bool) -> int:
    if must_ask:
        if not (found := chosen.mail.summaries(limit=_COUNTED + 1, **selection)):
            return 0
        _confirm(found, chosen.name)
        # Mail that came while the question stood was not agreed to.
        until = f"before:{found[0].time.isoformat(timespec='milliseconds')}"
        selection = selection | {"search": f"{until} {selection.get('search', '')}"}
    return chosen.mail.delete_messages(**selection) if any(selection.values()) else chosen.mail.clear()


def _confirm(found: "list[mailrig.MessageSummary]", place: str) -> None:
    for each in found[:_SHOWN]:
        note(f"  {cell(each.time)}  {each.from_}  {each.subject[:80]}")
    if len(found) > _SHOWN:
        note("  and more")
    how_many = f"more than {_messages(_COUNTED)}" if len(found) > _COUNTED else _messages(len(found))
    print(f"Erase {how_many} in {place} for good? [y/N] ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        fail(Exit.REFUSED, "Nothing was deleted")


def _messages(count: int) -> str:
    return "1 message" if count == 1 else f"{count:,} messages"
