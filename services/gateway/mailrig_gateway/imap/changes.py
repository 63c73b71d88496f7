"""STORE, EXPUNGE and APPEND (§6.4.6, §6.4.3, §6.3.11)."""

from collections.abc import Sequence
from typing import get_args

from mailrig_contracts import ids
from mailrig_contracts.addresses import mailbox_address
from mailrig_contracts.events.emails import Origin, storable_username
from mailrig_contracts.events.marks import Flag
from mailrig_contracts.limits import LimitExceeded
from mailrig_core.capturing.routing import Confinement, Routing
from mailrig_core.emails.changes import Tags
from mailrig_core.emails.heading import heading_of
from mailrig_core.emails.queries import Place
from mailrig_core.emails.rosters import Row
from mailrig_core.errors import Refusal, TooLarge
from mailrig_gateway.imap.flags import Flags
from mailrig_gateway.imap.grammar.commands import Change
from mailrig_gateway.imap.inbox import Inbox
from mailrig_gateway.retrieval.logins import Login
from mailrig_gateway.retrieval.wire import Wire
from mailrig_mail.reading.structure import checked_summary
from mailrig_runtime.errors import Unavailable


async def store(inbox: Inbox, uids: Sequence[int], change: Change, with_uids: bool) -> int:
    """Returns how many of them are still there."""
    inbox.check_writable()
    given, count = Flags.of(change.flags), 0
    async for rows in inbox.roster.rows(uids):
        changed = await change_flags(inbox, rows, change.sign, given, is_told=not change.is_silent)
        if not change.is_silent:
            await inbox.tell_of_flags(changed, with_uids)
        count += len(rows)
    return count


async def change_flags(
    inbox: Inbox, rows: Sequence[Row], sign: str, by: Flags, is_told: bool
) -> list[tuple[int, Flags]]:
    """Returns each UID with its flags."""
    before = {row.place: Flags(row.marks, row.tags) for row in rows}
    after = await _apply(inbox.login, before, sign, by)
    for row in rows:
        if is_told:
            inbox.note_told(row.place.sequence, after[row.place])
        if after[row.place] != before[row.place]:
            known = after[row.place] if is_told else before[row.place].changed(sign, by)
            inbox.note_own_change(row, known, is_told)
    return [(place.sequence, flags) for place, flags in after.items()]


async def _apply(login: Login, before: dict[Place, Flags], sign: str, by: Flags) -> dict[Place, Flags]:
    changes = login.gateway.queries.changes
    after = {place: flags.changed(sign, by) for place, flags in before.items()}

    def where(mark: str, is_set: bool) -> list[Place]:
        return [at for at in before if (mark in after[at].marks) == is_set != (mark in before[at].marks)]

    def retagged(tags: Tags) -> Tags:
        return Flags((), tags).changed(sign, by).tags

    for is_set in (True, False):
        if places := where("read", is_set):
            await changes.mark(login.org, places, is_set)
        for flag in get_args(Flag):
            if places := where(flag, is_set):
                await changes.flag(login.org, places, flag, is_set)
    for place, old in before.items():
        if old.tags != after[place].tags:
            after[place] = Flags(
                after[place].marks, await changes.retag(login.org, place, old.tags, retagged)
            )
    return after


async def expunge(inbox: Inbox, only: Sequence[int] | None = None) -> None:
    """`only` are the UIDs of UID EXPUNGE (RFC 4315 §2.1)."""
    doomed = await inbox.roster.matching([{"deleted": True}])
    async for rows in inbox.roster.rows(doomed if only is None else sorted(set(doomed) & set(only))):
        await inbox.queries.changes.erase(inbox.org, [row.place for row in rows])


async def append(login: Login, wire: Wire, written_flags: Sequence[str], raw: bytes) -> int | None:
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
    # Too many tags are refused before anything is stored.
    before.changed("+", flags)

    mailbox = login.scope.mailbox or await commands.catch_alls.of_org(login.org)
    routing = Routing(commands, "", Confinement(login.org, mailbox))
    await routing.add(login.scope.addressee or mailbox_address(mailbox, settings.domain))
    origin = Origin(channel="imap", ip=wire.ip, tls=wire.is_tls, username=storable_username(login.user))
    await routing.store(raw, heading, origin, email_id)

    try:
        await login.gateway.queries.tail.note_head()
        email = await login.gateway.queries.emails.get(login.org, email_id)
        await _apply(login, {Place(email.id, email.mailbox, email.sequence): before}, "+", flags)
    except Unavailable:
        # It is stored, and a NO would have the client send it again.
        return None
    return email.sequence
