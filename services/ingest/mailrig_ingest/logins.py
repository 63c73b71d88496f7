"""SMTP logins: a mailbox with an API key of its org, or a sending account with its password."""

import re
from dataclasses import dataclass, field

from mailrig_contracts import ids
from mailrig_contracts.addresses import find_mailbox, local_part_at
from mailrig_contracts.patterns import regex
from mailrig_core.accounts.commands import Account, account_id_in
from mailrig_core.commands import Commands
from mailrig_core.errors import Refusal
from mailrig_ingest.replies import Refused

_ATTEMPT_AT_A_MAILBOX = regex(r"[^@]*\+.*|\W*[a-z0-9]{12,20}\W*", re.IGNORECASE)
_ACCOUNT_PASSWORD = regex(r"[a-z0-9]{32}")


@dataclass(frozen=True, slots=True)
class Login:
    org: str
    mailbox: str | None
    """None where the user name is an ordinary one: mail then goes where its recipients lead."""
    api_key: str | None = field(repr=False)
    """None on an open instance."""


async def log_in(commands: Commands, user: str, password: str | None) -> Login | Account | None:
    """None lets the client in as if anonymous, so that an app's existing credentials work.

    Nothing of ours is ever let in so, since its mail would land in the catch-all, which may be another
    org's. `password` is None for a mechanism that does not show it.
    """
    if account := await commands.accounts.named(user):
        if password is None or not commands.accounts.lets_in(account, password):
            raise _refusal(password, "The password is wrong, or the account is cancelled")
        return account
    address = find_mailbox(user, commands.settings.domain)
    mailbox_id = address.mailbox if address else ids.as_mailbox_id(user)
    mailbox = await commands.mailboxes.find(mailbox_id) if mailbox_id else None
    if mailbox is None and (catch_all := commands.settings.catch_all):
        if not await _are_ours(commands, user, password or "", mailbox_id):
            return None
        if not _ATTEMPT_AT_A_MAILBOX.fullmatch(local_part_at(user, commands.settings.domain) or user):
            # With any ordinary user name, a key of the catch-all's own org is let in.
            own = await commands.mailboxes.find(catch_all)
            if own and password and await commands.keys.works_for(own.org, password):
                return Login(own.org, None, password)
    if mailbox and await _is_open(commands, mailbox.org) and not await commands.keys.is_ours(password or ""):
        return Login(mailbox.org, mailbox.id, None)
    if mailbox is None or password is None or not await commands.keys.works_for(mailbox.org, password):
        raise _refusal(
            password, "Log in with a mailbox id as the user and an API key of its org as the password"
        )
    return Login(mailbox.org, mailbox.id, password)


async def _is_open(commands: Commands, org: str) -> bool:
    return commands.settings.open and org == await commands.catch_alls.first_org()


async def _are_ours(commands: Commands, user: str, password: str, mailbox_id: str | None) -> bool:
    """Whether credentials that name no mailbox or account were still meant for mailrig."""
    return (
        bool(account_id_in(user) and _ACCOUNT_PASSWORD.fullmatch(password))
        or ids.KEY_PREFIX in user
        or await commands.keys.is_ours(password)
        or bool(mailbox_id and await commands.mailboxes.ever_existed(mailbox_id))
    )


def _refusal(password: str | None, text: str) -> Refused:
    return Refused(535, "5.7.8", "This user must log in by PLAIN or LOGIN" if password is None else text)


async def confirm(commands: Commands, login: Login | Account) -> Login | Account:
    """The login as it is now. A revoked key or a cancelled account stops at once, on this connection too."""
    if isinstance(login, Account):
        if not (login := await commands.accounts.get(login.org, login.id)).is_active:
            raise Refused(530, "5.7.0", "The account of this login was cancelled")
    elif login.api_key and not await commands.keys.works_for(login.org, login.api_key):
        raise Refused(530, "5.7.0", "The API key of this login was revoked")
    try:
        (await commands.orgs.get(login.org)).check_standing()
    except Refusal as refusal:
        raise Refused(550, "5.7.1", str(refusal)) from None
    return login
