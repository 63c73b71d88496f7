"""Whose mail a request is. As over SMTP, a vendor's key is anonymous, and is never stored or logged."""

from fastapi import Request

from mailrig_contracts import ids
from mailrig_core.capturing.routing import Confinement
from mailrig_core.errors import Forbidden, Unauthorized
from mailrig_gateway.http.context import Call, gateway_of
from mailrig_gateway.http.sites import check_host, check_site

# Some SDKs and apps want a key to start as their vendor's do.
_PREFIXES = ("re_", "SG.", "key-")


class NoCredentials(Unauthorized):
    pass


async def confinement_of(request: Request, secret: str, user: str = "") -> Confinement | None:
    """A mailrig key may come as `<mailbox>:<key>`, or with a mailbox as its user, to send all mail there."""
    gateway = gateway_of(request)
    settings, commands = gateway.settings, gateway.commands
    try:
        check_site(request, settings)
    except Forbidden as refusal:
        raise Unauthorized(str(refusal)) from None
    if not secret:
        raise NoCredentials("Missing API key: send your own key for this vendor, or a mailrig API key")
    mailbox, key = _read(secret, user)
    for candidate in dict.fromkeys((key, secret)):
        if await commands.keys.is_ours(candidate):
            org = (await Call.with_key(request, candidate)).org
            if mailbox and not await commands.mailboxes.find_own(org, mailbox):
                raise Unauthorized("The credentials name a mailbox that this org does not have")
            return Confinement(org, mailbox)
    # Nothing of ours is let in as anonymous, since the catch-all may be another org's.
    if ids.KEY_PREFIX in user or (mailbox and await commands.mailboxes.ever_existed(mailbox)):
        raise Unauthorized("To name a mailbox, give its id as the user and a mailrig API key as the password")
    try:
        if not settings.catch_all and settings.open:
            return Confinement((await Call.without_key(request)).org)
        if "origin" in request.headers:
            check_host(request, settings)
    except Forbidden as refusal:
        raise Unauthorized(str(refusal)) from None
    if not settings.catch_all:
        raise Unauthorized("This instance has no catch-all: send a mailrig API key in place of the vendor's")
    return None


def _read(secret: str, user: str) -> tuple[str | None, str]:
    key = next((secret.removeprefix(each) for each in _PREFIXES if secret.startswith(each)), secret)
    name, colon, rest = key.partition(":")
    if colon and (mailbox := ids.as_mailbox_id(name)):
        return mailbox, rest
    return ids.as_mailbox_id(user), key
