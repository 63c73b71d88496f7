"""SMTP logins: a mailbox with an API key of its org, or a sending account with its password."""

from dataclasses import dataclass, field

from mailrig_contracts import ids
from mailrig_contracts.addresses import find_mailbox
from mailrig_core.accounts.commands import Account
from mailrig_core.commands import Commands
from mailrig_core.errors import Refusal
from mailrig_ingest.replies import Refused


@dataclass(frozen=True, slots=True)
class Login:
    org: str
    mailbox: str
    api_key: str = field(repr=False)


async def log_in(commands: Commands, user: str, password: str) -> Login | Account | None:
    """None lets the client in as if anonymous, so that an app's existing credentials work."""
    if account := await commands.accounts.named(user):
        if not commands.accounts.lets_in(account, password):
            raise Refused(535, "5.7.8", "The password is wrong, or the account is cancelled")
        return account
    address = find_mailbox(user, commands.settings.domain)
    mailbox_id = address.mailbox if address else ids.as_mailbox_id(user)
    mailbox = await commands.mailboxes.find(mailbox_id) if mailbox_id else None
    if mailbox is None and commands.settings.catch_all:
        return None
    if mailbox is None or not await commands.keys.works_for(mailbox.org, password):
        raise Refused(535, "5.7.8", "Log in with a mailbox id as the user and an API key as the password")
    return Login(mailbox.org, mailbox.id, password)


async def confirm(commands: Commands, login: Login | Account) -> Login | Account:
    """The login as it is now. A revoked key or a cancelled account stops at once, on this connection too."""
    if isinstance(login, Account):
        if not (login := await commands.accounts.get(login.org, login.id)).is_active:
            raise Refused(530, "5.7.0", "The account of this login was cancelled")
    elif not await commands.keys.works_for(login.org, login.api_key):
        raise Refused(530, "5.7.0", "The API key of this login was revoked")
    try:
        (await commands.orgs.get(login.org)).check_standing()
    except Refusal as refusal:
        raise Refused(550, "5.7.1", str(refusal)) from None
    return login
