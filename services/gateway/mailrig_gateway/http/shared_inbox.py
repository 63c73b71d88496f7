"""Mailpit's and MailHog's APIs know a single inbox. This finds the caller, and which mailbox that is."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from mailrig_contracts import ids
from mailrig_contracts.addresses import find_mailbox
from mailrig_core.capturing.routing import Confinement
from mailrig_core.emails.filters import EmailFilter
from mailrig_core.emails.records import Email
from mailrig_core.errors import Unauthorized
from mailrig_core.mailboxes import catch_alls
from mailrig_gateway.http.basic_auth import basic_credentials
from mailrig_gateway.http.context import Call, admit, gateway_of, key_in_headers
from mailrig_gateway.http.sites import check_site

_HOW_TO_GET_IN = (
    "Pass a mailrig API key as the password of Basic auth, with any user name."
    " Or open the instance with `mailrig up --open` or MAILRIG_OPEN=true."
)


@dataclass(frozen=True, slots=True)
class Inbox:
    call: Call
    mailbox: str
    is_narrowed: bool
    """The user name chose the mailbox, in place of the org's catch-all."""

    @property
    def confinement(self) -> Confinement:
        """For the mail that this caller hands in."""
        return Confinement(self.call.org, self.mailbox if self.is_narrowed else None)

    @property
    def everything(self) -> EmailFilter:
        """These APIs know only received mail, so the mailbox's sends are left out."""
        return EmailFilter(self.mailbox, status="received")

    def holds(self, email: Email) -> bool:
        return email.mailbox == self.mailbox and email.status == "received"


async def open_inbox(request: Request) -> Inbox:
    gateway = gateway_of(request)
    # A browser repeats Basic credentials by itself, whichever page makes the request.
    check_site(request, gateway.settings)
    user, password = basic_credentials(request)
    try:
        call = await _call(request, user, password)
    except Unauthorized as refusal:
        raise Unauthorized(f"{str(refusal).partition(':')[0]}. {_HOW_TO_GET_IN}") from None
    address = find_mailbox(user, gateway.settings.domain)
    if not (mailbox := address.mailbox if address else ids.as_mailbox_id(user)):
        return Inbox(call, await call.mailbox_id(catch_alls.LABEL), is_narrowed=False)
    # Never the catch-all instead, which a suite's "delete all" would then empty.
    if not await gateway.commands.mailboxes.find_own(call.org, mailbox):
        raise Unauthorized("The user name has the form of a mailbox's id, but this org has no such mailbox.")
    return Inbox(call, mailbox, is_narrowed=True)


async def _call(request: Request, user: str, password: str) -> Call:
    gateway = gateway_of(request)
    if ids.KEY_PREFIX in user and not password:
        raise Unauthorized("The API key was given as the user name")
    # An open instance passes over the credentials that a suite had for Mailpit, but never one of our keys.
    is_key = password and (not gateway.settings.open or await gateway.commands.keys.is_ours(password))
    return await (
        Call.with_key(request, password) if is_key and not key_in_headers(request) else admit(request)
    )


SharedInbox = Annotated[Inbox, Depends(open_inbox)]
