"""Who has logged in, and which mail their user name stands for."""

from dataclasses import dataclass, field

from mailrig_contracts import ids
from mailrig_core.emails.rosters import Roster
from mailrig_core.emails.scopes import Scope, scope_of
from mailrig_core.errors import Invalid, Unauthorized
from mailrig_gateway.http.context import Gateway

_USER_NAMES = "The user name must be the id of one of this org's mailboxes, an address, catch-all or *"
_LONGEST_USER = 320


@dataclass(frozen=True, slots=True)
class Login:
    gateway: Gateway
    user: str
    org: str
    scope: Scope
    digest: str | None = field(repr=False)
    """That of the key. None on an open instance."""

    def roster(self) -> Roster:
        return Roster(self.gateway.commands, self.gateway.queries, self.org, self.scope)

    async def confirm(self) -> None:
        """Raises a `Refusal` once the key is revoked, the org suspended or the mailbox erased."""
        queries = self.gateway.queries
        await queries.tail.note_head()
        if self.digest:
            await queries.keys.find_working(self.digest)
        (await queries.org(self.org)).check_standing()
        if self.scope.mailbox and not await self.gateway.commands.mailboxes.find(self.scope.mailbox):
            raise Unauthorized("The mailbox was erased")


async def log_in(gateway: Gateway, given_user: bytes, given_password: bytes) -> Login:
    commands, queries = gateway.commands, gateway.queries
    user, password = (each.decode(errors="replace").strip() for each in (given_user, given_password))
    org, digest = await _org_of(gateway, password)
    (await queries.org(org)).check_standing()
    if len(user) > _LONGEST_USER or not user.isprintable():
        raise Unauthorized(_USER_NAMES)
    try:
        mailbox, addressee = await scope_of(commands, queries.tail, org, user)
    except Invalid:
        raise Unauthorized(_USER_NAMES) from None
    if mailbox is not None:
        mailbox = ids.as_mailbox_id(mailbox)
        if not mailbox or not await commands.mailboxes.find_own(org, mailbox):
            raise Unauthorized(_USER_NAMES)
    return Login(gateway, user, org, Scope(mailbox, addressee), digest)


async def _org_of(gateway: Gateway, password: str) -> tuple[str, str | None]:
    """An open instance passes over any password but one of our keys, which may be another org's."""
    commands, queries = gateway.commands, gateway.queries
    if gateway.settings.open and not await commands.keys.is_ours(password):
        if not (org := await commands.catch_alls.first_org()):
            raise Unauthorized("This instance is open, but has no org yet")
        await queries.tail.note_head()
        return org, None
    digest = ids.key_digest(password)
    try:
        return (await queries.keys.authenticate(digest)).org, digest
    except Unauthorized:
        raise Unauthorized("The password must be a working API key") from None
