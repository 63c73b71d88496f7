"""Sorts a send's recipients on our own domain by where they lead."""

from dataclasses import dataclass, field

from mailrig_contracts.addresses import MailboxAddress, find_mailbox
from mailrig_contracts.events.emails import EmailQueued
from mailrig_core.capturing.postmaster import is_postmaster
from mailrig_core.commands import Commands
from mailrig_core.emails.receiving import Destination


@dataclass(slots=True)
class Routes:
    mailboxes: dict[str, Destination] = field(default_factory=dict)
    undeliverable: dict[str, str] = field(default_factory=dict)
    """Reasons by recipient."""


def no_such_mailbox(recipient: str) -> str:
    return f"The mailbox of {recipient} does not exist"


async def route(commands: Commands, send: EmailQueued) -> Routes:
    routes, domain, outside = Routes(), commands.settings.domain, set(send.outside)
    for recipient in send.envelope.recipients:
        if recipient in outside:
            continue
        named = find_mailbox(recipient, domain)
        if send.origin.channel == "submission" and is_postmaster(recipient, domain):
            # SMTP must take it, yet what comes with an org's login stays in that org.
            named = MailboxAddress(await commands.catch_alls.of_org(send.org), None)
        if not named:
            routes.undeliverable[recipient] = f"{recipient} names no mailbox: use name+<mailbox>@{domain}"
        elif not (mailbox := await commands.mailboxes.find_own(send.org, named.mailbox)):
            routes.undeliverable[recipient] = no_such_mailbox(recipient)
        elif not mailbox.enabled:
            routes.undeliverable[recipient] = f"The mailbox of {recipient} is disabled"
        else:
            routes.mailboxes.setdefault(mailbox.id, Destination(mailbox)).add(recipient, named.subaddress)
    return routes
