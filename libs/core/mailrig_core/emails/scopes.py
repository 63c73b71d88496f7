"""Which mail a name stands for: a mailbox's id, an address, `catch-all` or `*`."""

from typing import NamedTuple

from mailrig_contracts.addresses import find_mailbox
from mailrig_core.commands import Commands
from mailrig_core.errors import Invalid, quoted
from mailrig_core.mailboxes import catch_alls
from mailrig_runtime.projections.tail import Tail

_EVERY_MAILBOX = "*"


class Scope(NamedTuple):
    """None is any."""

    mailbox: str | None
    addressee: str | None


async def scope_of(commands: Commands, tail: Tail, org: str, given: str) -> Scope:
    """The mailbox may not exist, or be another org's: a query finds that out."""
    if given == _EVERY_MAILBOX:
        return Scope(None, None)
    if "@" not in given:
        return Scope(await mailbox_named(commands, tail, org, given), None)
    address = given.strip()
    named = find_mailbox(address.replace(" ", "+"), commands.settings.domain)
    if named and (not named.is_bare or await commands.mailboxes.find_own(org, named.mailbox)):
        return Scope(named.mailbox, address if named.subaddress else None)
    if not all(address.rpartition("@")) or address.endswith(">"):
        raise Invalid("mailbox", f"{quoted(given)} is not a bare address, such as bob@example.com")
    return Scope(None, address)


async def mailbox_named(commands: Commands, tail: Tail, org: str, given: str) -> str:
    """`catch-all` stands for the org's own, which is made when it is first named."""
    if given.lower() != catch_alls.LABEL:
        return given
    mailbox = await commands.catch_alls.of_org(org)
    await tail.note_head()
    return mailbox
