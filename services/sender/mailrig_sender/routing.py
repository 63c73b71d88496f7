"""Sorts a send's recipients by where they lead."""

from dataclasses import dataclass, field

from mailrig_contracts.addresses import find_mailbox, local_part_at
from mailrig_contracts.events.emails import EmailQueued
from mailrig_core.commands import Commands
from mailrig_core.emails.receiving import Destination


@dataclass(slots=True)
class Routes:
    mailboxes: dict[str, Destination] = field(default_factory=dict)
    outside: list[str] = field(default_factory=list)
    undeliverable: dict[str, str] = field(default_factory=dict)
    """Reasons by recipient."""


async def route(commands: Commands, send: EmailQueued) -> Routes:
    routes, domain = Routes(), commands.settings.domain
    for recipient in send.envelope.recipients:
        if local_part_at(recipient, domain) is None:
            routes.outside.append(recipient)
        elif not (named := find_mailbox(recipient, domain)):
            routes.undeliverable[recipient] = f"{recipient} names no mailbox: use name+<mailbox>@{domain}"
        elif not (mailbox := await commands.mailboxes.find_own(send.org, named.mailbox)):
            routes.undeliverable[recipient] = f"The mailbox of {recipient} does not exist"
        elif not mailbox.enabled:
            routes.undeliverable[recipient] = f"The mailbox of {recipient} is disabled"
        else:
            routes.mailboxes.setdefault(mailbox.id, Destination(mailbox)).add(recipient, named.subaddress)
    return routes
