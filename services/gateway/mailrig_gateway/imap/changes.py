"""STORE, EXPUNGE and APPEND (§6.4.6, §6.4.3, §6.3.11)."""

from collections.abc import Sequence
from typing import get_args

from mailrig_contracts import ids
from mailrig_contracts.addresses import mailbox_address
from mailrig_contracts.events.emails import Origin, storable_username
from mailrig_contracts.events.marks import Flag
from mailrig_contracts.limits import LimitExceeded
from mailrig_core.capturing.routing import Confinement, Routing
from mailrig_core.emails.heading import heading_of
from mailrig_core.emails.queries import Place
from mailrig_core.errors import Refusal, TooLarge
from mailrig_gateway.imap.flags import Flags
from mailrig_gateway.imap.grammar.commands import Change
from mailrig_gateway.imap.inbox import Inbox
from mailrig_gateway.retrieval.logins import Login
from mailrig_gateway.retrieval.wire import Wire
from mailrig_mail.reading.structure import checked_summary

Step = tuple[Place, Flags, Flags]
"""An email, with its flags before and after."""


async def store(inbox: Inbox, uids: Sequence[int], change: Change, with_uids: bool) -> None:
    inbox.check_writable()
    given = Flags.of(change.flags)
    async for rows in inbox.roster.rows(uids):
        before = ((row.place, Flags(row.marks, row.tags)) for row in rows)
        steps = [(place, flags, flags.changed(change.sign, given)) for place, flags in before]
        await change_flags(inbox, steps)
        if not change.is_silent:
            await inbox.tell_of_flags([(place.sequence, after) for place, _, after in steps], with_uids)


async def change_flags(inbox: Inbox, steps: Sequence[Step]) -> None:
    await _apply(inbox.login, steps)
    for place, before, after in steps:
        if before != after:
            inbox.note_own_change(place.sequence, after)


async def _apply(login: Login, steps: Sequence[Step]) -> None:
    changes = login.gateway.queries.changes

    def where(mark: str, is_set: bool) -> list[Place]:
        return [place for place, old, new in steps if (mark in new.marks) == is_set != (mark in old.marks)]

    for is_set in (True, False):
        if places := where("read", is_set):
            await changes.mark(login.org, places, is_set)
        for flag in get_args(Flag):
            if places := where(flag, is_set):
                await changes.flag(login.org, places, flag, is_set)
    for place, before, after in steps:
        if before.tags != after.tags:
            await changes.tag_at(login.org, place, after.tags)


async def expunge(inbox: Inbox, only: Sequence[int] | None = None) -> None:
    """`only` are the UIDs of UID EXPUNGE (RFC 4315 §2.1)."""
    doomed = await inbox.roster.matching([{"deleted": True}])
    async for rows in inbox.roster.rows(doomed if only is None else sorted(set(doomed) & set(only))):
        await inbox.queries.changes.erase(inbox.org, [row.place for row in rows])


async def append(login: Login, wire: Wire, written_flags: Sequence[str], raw: bytes) -> int:
    """Captures the message as one to the login's own address, whatever its headers say. Returns its UID."""
    commands, settings, flags = login.gateway.commands, login.gateway.settings, Flags.of(written_flags)
    if not raw:
        raise Refusal("The message is empty")
    try:
        summary = await commands.runtime.offload.run(
            len(raw), checked_summary, raw, settings.structure_limits
        )
    except LimitExceeded as error:
        raise TooLarge(str(error)) from None
    heading, email_id = heading_of(summary), ids.new_uuid()
    before = Flags((), heading.tags)
    after = before.changed("+", flags)

    mailbox = login.scope.mailbox or await commands.catch_alls.of_org(login.org)
    routing = Routing(commands, "", Confinement(login.org, mailbox))
    await routing.add(login.scope.addressee or mailbox_address(mailbox, settings.domain))
    origin = Origin(channel="imap", ip=wire.ip, tls=wire.is_tls, username=storable_username(login.user))
    await routing.store(raw, heading, origin, email_id)

    await login.gateway.queries.tail.note_head()
    email = await login.gateway.queries.emails.get(login.org, email_id)
    await _apply(login, [(Place(email.id, email.mailbox, email.sequence), before, after)])
    return email.sequence
