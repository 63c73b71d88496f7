"""The short names of mailboxes and messages: a label, `latest`, and the start of an id."""

import re
from typing import NoReturn

import mailrig
from mailrig_cli.client.connecting import Exit, fail
from mailrig_cli.client.output import cell

MAILBOX_HELP = "An address, a label, `latest`, or an id or its start."
MESSAGE_HELP = "`latest`, or an id from `mailrig list` or its start."
_LATEST = "latest"
# Fewer would too easily be a slip that happens to match.
_SHORTEST_PREFIX = 4
_SHOWN = 10


def find_mailbox(client: "mailrig.Client", given: str | None) -> "mailrig.Mailbox":
    if not given or "@" in given or given.lower() == "catch-all":
        return client.mailbox(given)
    if re.fullmatch(r"[A-Za-z0-9]{16}", given):
        try:
            return client.mailbox(given)
        except mailrig.ApiError as error:
            # A label may look like an id.
            if error.status != 404:
                raise
    found = _mailboxes_called(given, client.mailboxes())
    if not found and given == _LATEST:
        fail(
            Exit.NOTHING, "No mailbox has been created yet: for the newest message, use `mailrig show latest`"
        )
    if not found:
        fail(Exit.NOTHING, f"Mailbox not found: none is called {given!r} in `mailrig mailbox list`")
    if len(found) > 1:
        _ambiguous(given, "mailboxes", [(each.id, each.created_at, each.label) for each in found])
    return client.mailbox(found[0].id)


def _mailboxes_called(given: str, mailboxes: "list[mailrig.MailboxInfo]") -> "list[mailrig.MailboxInfo]":
    if given == _LATEST:
        # Those that the server makes for itself would get in the way of the one that the user just made.
        return [each for each in mailboxes if not each.automatic and not each.catch_all][:1]
    is_long_enough = len(given) >= _SHORTEST_PREFIX
    return (
        [each for each in mailboxes if each.label == given]
        or [each for each in mailboxes if (each.label or "").casefold() == given.casefold()]
        or [each for each in mailboxes if is_long_enough and each.id.startswith(given.lower())]
    )


def names_a_message(given: str) -> bool:
    return given == _LATEST or bool(re.fullmatch(rf"[0-9a-f]{{{_SHORTEST_PREFIX},32}}", _digits(given)))


def message_id(client: "mailrig.Client", given: str) -> str:
    """A whole id, and what is no name at all, are left for the server to judge."""
    if given == _LATEST:
        if not (found := client.all_mail().summaries(status=None, limit=1)):
            fail(Exit.NOTHING, "There is no latest message: the org has no mail")
        return found[0].id
    if re.fullmatch(rf"[0-9a-f]{{1,{_SHORTEST_PREFIX - 1}}}", _digits(given)):
        fail(
            Exit.NOTHING, f"There is no message {given!r}: give at least {_SHORTEST_PREFIX} digits of its id"
        )
    if not names_a_message(given) or len(given) == 36:
        return given
    found = client.all_mail().summaries(status=None, limit=_SHOWN + 1, id_prefix=given)
    if not found:
        fail(Exit.NOTHING, f"There is no message whose id starts with {given!r}")
    if len(found) > 1:
        _ambiguous(given, "messages", [(each.id, each.time, each.subject[:80]) for each in found])
    return found[0].id


def _digits(given: str) -> str:
    return given.strip().lower().replace("-", "")


def _ambiguous(given: str, kind: str, candidates: list[tuple[object, ...]]) -> NoReturn:
    rows = ["  " + "  ".join(cell(each) for each in row if each) for row in candidates[:_SHOWN]]
    more = ["  and more"] * (len(candidates) > _SHOWN)
    fail(Exit.USAGE, f"{given!r} fits several {kind}: give one of these ids", *rows, *more)
